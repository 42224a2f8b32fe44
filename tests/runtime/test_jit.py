import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scsakit

PROGRAM = "from scsakit.probe import double; assert double(21) == 42"
PROBE = "from .runtime.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache folder the Linux way")
@pytest.mark.parametrize(("home_is_writable", "compilations"), [(True, 1), (False, 2)])
def test_a_read_only_install_compiles_once_and_says_so(tmp_path, home_is_writable, compilations):
    package = tmp_path / "scsakit"
    shutil.copytree(Path(scsakit.__file__).parent / "runtime", package / "runtime")
    (package / "__init__.py").touch()
    (package / "probe.py").write_text(PROBE)
    # Permissions do not stop root, but a file in the folder's place stops anyone.
    (package / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    environment = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    environment.pop("NUMBA_CACHE_DIR", None)
    runs = [
        subprocess.run(
            [sys.executable, "-c", PROGRAM],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            check=True,
        )
        for _ in range(2)
    ]
    assert sum(b"compiling" in run.stderr for run in runs) == compilations
