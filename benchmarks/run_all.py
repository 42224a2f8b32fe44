"""Run every benchmark, one after the other, and print the tables that docs/ holds."""

import subprocess
import sys
import time
from pathlib import Path

from common import parser

PAGES = {
    "accuracy": "engines",
    "paper": "paper",
    "ablation": "nonlocal",
    "noise": "noise",
    "signals": "signals",
    "recordings": "signals",
    "beats": "beats",
    "mri": "series",
    "series": "series",
    "spikes": "series",
    "quality": "nonlocal",
    "real_noise": "noise",
    "speed": "engines",
    "cores": "large-data",
    "features_speed": "beats",
    "patch_kernels": "nonlocal",
    "growth": "large-data",
    "out_of_core": "large-data",
}

if __name__ == "__main__":
    data, failed = parser(__doc__).parse_args().data, []
    for script, page in PAGES.items():
        print(f"\n## {script}.py, for docs/{page}.md", flush=True)
        start = time.perf_counter()
        if subprocess.call([sys.executable, Path(__file__).with_name(f"{script}.py"), data]):
            failed.append(script)
        print(f"\n{script}.py took {time.perf_counter() - start:.0f} s.", flush=True)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
