"""Denoising by the formula: signals beside two peers, and the blind h beside the best h."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import parser, print_table, read_image
from scipy.signal import savgol_filter
from skimage.restoration import denoise_wavelet

import scsakit
from scsakit.metrics import psnr

SEEDS = range(10)
WINDOWS = 5, 7, 9, 13, 17, 23, 31, 45, 61, 91


def read_signals(folder: Path) -> dict[str, np.ndarray]:
    columns = {
        name: np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)[:, 1]
        for name in ("pulse", "mrs")
    }
    return {name: (x - x.min()) / np.ptp(x) for name, x in columns.items()}


def best_of(clean: np.ndarray, candidates: list[np.ndarray]) -> np.ndarray:
    return max(candidates, key=lambda candidate: psnr(clean, candidate))


def results(clean: np.ndarray, sigma: float, seed: int) -> dict[str, np.ndarray]:
    noisy = scsakit.add_noise(clean, sigma, seed=seed)
    plain = [scsakit.reconstruct(noisy, h, engine="fast") for h in np.geomspace(0.3, 10, 12)]
    smooth = [savgol_filter(noisy, window, order) for window in WINDOWS for order in (2, 4)]
    shrunk = [denoise_wavelet(noisy, sigma, wavelet=name) for name in ("db2", "sym4", "sym8")]
    return {
        "scsakit, sigma given": scsakit.denoise(noisy, sigma),
        "scsakit, blind": scsakit.denoise(noisy),
        "plain formula, best h": best_of(clean, plain),
        "Savitzky-Golay, best window": best_of(clean, smooth),
        "wavelets, best family": best_of(clean, shrunk),
    }


def beside_peers(signals: dict[str, np.ndarray]) -> None:
    rows = []
    for name, clean in signals.items():
        top, floor = clean.argmax(), np.median(clean)
        for sigma in 0.02, 0.05, 0.1:
            draws = [results(clean, sigma, seed) for seed in SEEDS]
            row = [name, f"{sigma:.0%}"]
            for method in draws[0]:
                score = np.mean([psnr(clean, draw[method]) for draw in draws])
                height = np.mean([draw[method][top] - floor for draw in draws]) / (1 - floor)
                row.append(f"{score:.1f} / {height:.0%}")
            rows.append(row)
    print_table("PSNR in dB / height of the tallest peak", ["signal", "noise", *draws[0]], rows)


def blind_losses(clean: np.ndarray, sigma: float, seeds: range, steps: int) -> Iterator[float]:
    for seed in seeds:
        noisy = scsakit.add_noise(clean, sigma, seed=seed)
        blind, info = scsakit.denoise(noisy, method="scsa", return_info=True)
        others = [scsakit.denoise(noisy, h=info.h * f) for f in np.geomspace(0.5, 2, steps)]
        yield psnr(clean, best_of(clean, [blind, *others])) - psnr(clean, blind)


def blind_h(folder: Path, signals: dict[str, np.ndarray]) -> None:
    photos = [read_image(path) for path in sorted((folder / "set12").glob("*.png"))[:4]]
    cases = [(f"Set12 1 to 4, sigma {s}", photos, s / 255, range(1), 11) for s in (10, 25, 75)]
    cases += [
        (f"{name}, noise {sigma:.0%}", [clean], sigma, SEEDS, 31)
        for name, clean in signals.items()
        for sigma in (0.02, 0.1)
    ]
    rows = []
    for name, inputs, *settings in cases:
        losses = [loss for clean in inputs for loss in blind_losses(clean, *settings)]
        rows.append([name, f"{np.mean(losses):.2f}", f"{max(losses):.2f}"])
    print_table("What the blind h loses to the best h, dB", ["input", "mean", "worst"], rows)


if __name__ == "__main__":
    data = parser(__doc__).parse_args().data
    beside_peers(read_signals(data / "signals"))
    blind_h(data, read_signals(data / "signals"))
