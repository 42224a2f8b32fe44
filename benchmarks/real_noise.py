"""Blind denoising of real cameras and microscopes, beside peers that are tuned on the truth."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from common import best_time, optional, parser, print_table, slow_peer
from peer_cache import cached
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data
from skimage.restoration import denoise_nl_means

import scsakit

sys.path.append(str(Path(__file__).parents[1] / "tuning"))
import instruments

Pair = tuple[np.ndarray, np.ndarray]
Denoiser = Callable[[np.ndarray, float], np.ndarray]
# A peer's strength is searched over these multiples of the noise's true standard deviation.
STRENGTHS = (1, 1.4, 2, 2.8, 4, 5.6)
TUNING_SIDE, TUNING_PICTURES = 128, 6


def psnr(clean: np.ndarray, result: np.ndarray) -> float:
    return scsakit.metrics.psnr(clean, np.clip(result, 0, 255), data_range=255)


def read(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path), float)


def pairs(folder: Path, pattern: str = "*_noisy*") -> list[Pair]:
    paths = sorted(folder.glob(pattern))
    names = (path.name.split("_noisy")[0] + "_clean" + path.suffix for path in paths)
    return [(read(path), read(folder / name)) for path, name in zip(paths, names, strict=True)]


def middle(x: np.ndarray, side: int) -> np.ndarray:
    top, left = ((length - side) // 2 for length in x.shape[:2])
    return x[top : top + side, left : left + side]


def simulated(folder: Path, instrument: str) -> list[Pair]:
    scenes = [read(path) / 255 for path in sorted((folder / "set12").glob("*.png"))[:6]]
    rng = np.random.default_rng(2026)
    return [instruments.INSTRUMENTS[instrument](scene, rng) for scene in scenes]


def sets(folder: Path) -> Iterator[tuple[str, list[Pair]]]:
    yield "CC, 15 photographs", pairs(folder / "cameras" / "cc")
    yield "FMD, the first capture of 12 fields", pairs(folder / "microscopes" / "fmd", "*noisy1*")
    every_fifth = pairs(folder / "cameras" / "tuning")[::5]
    yield "PolyU, 11 crops (tuned on)", [(middle(x, 256), middle(c, 256)) for x, c in every_fifth]
    yield "SEM, 3 pictures (tuned on)", pairs(folder / "microscopes" / "tuning", "sem*_noisy*")
    yield "simulated speckle", simulated(folder, "speckle")
    yield "simulated CT", simulated(folder, "tomography")


def ours(x: np.ndarray, sigma: float | None = None) -> np.ndarray:
    return scsakit.denoise(x, sigma, channel_axis=-1 if x.ndim == 3 else None)


def nonlocal_means(x: np.ndarray, sigma: float) -> np.ndarray:
    return denoise_nl_means(x, 5, 6, 0.6 * sigma, channel_axis=-1 if x.ndim == 3 else None)


def bm3d(x: np.ndarray, sigma: float) -> np.ndarray:
    import bm3d

    run = bm3d.bm3d_rgb if x.ndim == 3 else bm3d.bm3d
    return sigma * cached("bm3d", lambda unit: run(unit, 1.0), x / sigma)


def best_blur(noisy: np.ndarray, clean: np.ndarray) -> float:
    blurs = (ndimage.gaussian_filter(noisy, w, axes=(0, 1)) for w in np.geomspace(0.3, 5, 14))
    return max(psnr(clean, blur) for blur in blurs)


def tuned_score(denoiser: Denoiser, pictures: Sequence[Pair]) -> float:
    """Each picture's true noise level, times the one factor that suits the set best."""
    sized = [(noisy, clean, float(np.std(noisy - clean))) for noisy, clean in pictures]
    some = sized[:: max(1, len(sized) // TUNING_PICTURES)]
    crops = [(middle(x, TUNING_SIDE), middle(c, TUNING_SIDE), sigma) for x, c, sigma in some]

    def score(among: Sequence[tuple[np.ndarray, np.ndarray, float]], factor: float) -> float:
        return float(np.mean([psnr(c, denoiser(x, factor * sigma)) for x, c, sigma in among]))

    return score(sized, max(STRENGTHS, key=partial(score, crops)))


def quality(folder: Path) -> None:
    peers: dict[str, Denoiser] = {"NL-means": nonlocal_means}
    peers |= {"`bm3d`": bm3d} if slow_peer("bm3d") else {}
    peers["scsakit with `sigma`"] = ours

    def row(name: str, pictures: list[Pair]) -> list[str]:
        scores = [
            np.mean([psnr(clean, noisy) for noisy, clean in pictures]),
            np.mean([best_blur(*pair) for pair in pictures]),
            *(tuned_score(peer, pictures) for peer in peers.values()),
            np.mean([psnr(clean, ours(noisy)) for noisy, clean in pictures]),
        ]
        return [name, *(f"{score:.2f}" for score in scores)]

    header = ["set", "noisy", "Gaussian blur", *peers, "scsakit, blind"]
    print_table("Mean PSNR in dB", header, (row(*named) for named in sets(folder)))
    every = pairs(folder / "microscopes" / "fmd")
    blind = np.mean([psnr(clean, ours(noisy)) for noisy, clean in every])
    print(f"\nAll {len(every)} captures of FMD, blind: {blind:.2f} dB.")


def page_of_text(size: int) -> np.ndarray:
    page = Image.new("L", (300, 200), 255)
    words = "\n".join(["Sphinx of black quartz, judge my vow. 0123456789"] * 20)
    ImageDraw.Draw(page).text((2, 2), words, 0, ImageFont.load_default(size), spacing=1)
    return np.asarray(page)


def harm(folder: Path) -> None:
    def files(name: str) -> list[np.ndarray]:
        return [np.asarray(Image.open(path)) for path in sorted((folder / name).glob("*.png"))]

    pictures = {
        "Kodak, 12": files("clean"),
        "Set12 and Set5": files("set12") + files("colour"),
        "grass, gravel, brick": [data.grass(), data.gravel(), data.brick()],
        "text in four sizes": [page_of_text(size) for size in (8, 11, 16, 30)],
    }
    rows = []
    for name, clean in pictures.items():
        scores = np.minimum([psnr(x, ours(x)) for x in clean], 99)
        shown = np.quantile(scores, [0.5, 0.1, 0])
        rows.append([name, *("unchanged" if score == 99 else f"{score:.1f}" for score in shown)])
    header = ["pictures", "median", "lowest tenth", "lowest"]
    print_table("Clean pictures: the result against the input, in dB", header, rows)


def speed(folder: Path) -> None:
    peer = optional("bm3d")
    white = scsakit.add_noise(data.camera() * 1.0, 25, seed=0)
    pictures = {
        "a CC photograph, RGB": pairs(folder / "cameras" / "cc", "d800_iso6400_1_noisy*")[0][0],
        "an FMD widefield capture": pairs(folder / "microscopes" / "fmd", "Wide*_G_noisy1*")[0][0],
        "white noise": white,
    }
    rows = []
    for name, x in pictures.items():
        blind, given = (best_time(partial(ours, x, sigma), 7) for sigma in (None, 20))
        rows.append([name, f"{blind:.2f}", f"{given:.2f}"])
        if peer:
            run = peer.bm3d_rgb if x.ndim == 3 else peer.bm3d
            seconds = best_time(partial(run, x, 20), 1)
            rows[-1] += [f"{seconds:.1f}", f"{seconds / blind:.0f}"]
    header = ["512 × 512", "blind, s", "with `sigma`, s"]
    print_table("Time", header + ["`bm3d`, s", "blind speed over `bm3d`"] * bool(peer), rows)


TABLES = {table.__name__: table for table in (quality, harm, speed)}

if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    given = arguments.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for table in given.tables:
        TABLES[table](given.data)
