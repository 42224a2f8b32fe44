import numpy as np
from command_line import run
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio


def test_demo_prints_the_scores_of_the_files_that_it_writes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("demo")
    assert result.exit_code == 0, result.stderr
    files = {path.stem: np.asarray(Image.open(path)) for path in tmp_path.glob("scsakit-demo/*")}
    assert set(files) == {"clean", "noisy", "scsa", "nonlocal", "before-after"}
    np.testing.assert_array_equal(files["clean"], data.astronaut())
    scores = []
    for name in ("noisy", "scsa", "nonlocal"):
        scores.append(peak_signal_noise_ratio(files["clean"], files[name]))
        [line] = [line for line in result.stdout.splitlines() if line.endswith(f"{name}.png")]
        assert f"{scores[-1]:.2f} dB" in line
    assert min(np.diff(scores)) > 3
