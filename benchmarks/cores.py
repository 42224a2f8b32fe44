"""What a second core gains, and the serial share that limits what sixteen would."""

import ctypes
import heapq
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np
from common import median_times, parser, print_table, read_image
from numba.extending import intrinsic
from PIL import Image
from scipy.ndimage import gaussian_filter1d

import scsakit
from scsakit.runtime import pool
from scsakit.runtime.threads import Runner

CORES = 16
Call = Callable[..., object]


def pulse(length: int) -> np.ndarray:
    t = np.arange(length)
    return scsakit.add_noise(np.exp(2 * np.sin(t / 40 + 3 * np.sin(t / 3000))), 0.2, seed=0)


def peaks(length: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    lines = (rng.random(length) < 0.004) * rng.exponential(20, length)
    return rng.normal(gaussian_filter1d(lines, 6), 0.1)


def folder_of_files(noisy: np.ndarray, folder: Path) -> Call:
    """The command on 100 PNG files of 128 x 128."""
    eight_bits = np.uint8(np.rint(255 * noisy.clip(0, 1)))
    for index in range(100):
        Image.fromarray(eight_bits[3 * index :][:128, 200:328]).save(folder / f"{index}.png")
    command = [sys.executable, "-m", "scsakit", "denoise", folder, "-o", folder / "out", "--force"]
    return lambda workers: subprocess.run(
        [*command, "--workers", str(workers)], check=True, capture_output=True
    )


def second_core(image: np.ndarray, scratch: Path) -> None:
    noisy = scsakit.add_noise(image, 25 / 255, seed=0)
    square = np.ones((512, 512), np.float32)
    calls: dict[str, tuple[Call, int]] = {
        "matrix products, for what this machine allows": (
            lambda workers: Runner(workers).run(lambda _: square @ square, range(64)),
            9,
        ),
        "`denoise`, 512 × 512": (partial(scsakit.denoise, noisy), 9),
        "the same, σ given": (partial(scsakit.denoise, noisy, 25 / 255), 5),
        "`denoise`, 64 frames of 64 × 64": (
            partial(scsakit.denoise, noisy.reshape(8, 64, 8, 64), axes=(1, 3)),
            3,
        ),
        "`reconstruct`, 512 × 512": (partial(scsakit.reconstruct, image, 0.2), 50),
        "`denoise`, 20,000 samples of peaks": (partial(scsakit.denoise, peaks(20_000)), 9),
        "`denoise`, 20,000 samples that repeat": (partial(scsakit.denoise, pulse(20_000)), 9),
        "`denoise`, 200,000 samples of peaks": (partial(scsakit.denoise, peaks(200_000)), 3),
        "`denoise`, 200,000 samples that repeat": (partial(scsakit.denoise, pulse(200_000)), 3),
        "`scsakit denoise`, 100 files of 128 × 128": (folder_of_files(noisy, scratch), 1),
    }
    rows = []
    for name, (call, repeats) in calls.items():
        one, two, stolen = median_times([partial(call, workers=n) for n in (1, 2)], repeats)
        rows.append([name, f"{one:.3g}", f"{two:.3g}", f"{one / two:.2f}", f"{stolen:.0%}"])
    print_table(
        "Gain from a second core",
        ["call", "one, seconds", "two", "gain", "taken by the host"],
        rows,
    )


@intrinsic
def counters_at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.CPointer(numba.int64)(numba.int64), generate


class Trace:
    """Runs a call on one thread, while it takes itself to have `CORES`, and times its tasks."""

    def __init__(self) -> None:
        self.saved = 0.0
        # How many tasks are under way, and the samples: outside tasks, within, and with the GIL.
        self.counters = np.zeros(4, np.int64)
        address = self.counters.ctypes.data
        holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))

        @numba.cfunc("void(intc)")
        def sample(number: int) -> None:
            counters = counters_at(address)
            counters[2 + holds_gil() if counters[0] else 1] += 1

        self._sample = sample

    def in_order(self, task: Call, items: Sequence[Any], workers: int) -> Iterator[Any]:
        """Hands each task to the first of `CORES` to be free, on paper."""
        finishes, work = [0.0] * CORES, 0.0
        for item in items:
            start, saved = time.perf_counter(), self.saved
            self.counters[0] += 1
            result = task(item)
            self.counters[0] -= 1
            seconds = time.perf_counter() - start
            work += seconds
            heapq.heapreplace(finishes, finishes[0] + seconds - (self.saved - saved))
            self.saved = saved
            yield result
        self.saved += work - max(*finishes, work / CORES)

    def run(self, call: Call) -> tuple[float, float, float, float]:
        """Seconds, the shares outside tasks and under the GIL within them, and the speed-up."""
        self.counters[:], self.saved = 0, 0.0
        # Python's own handlers run only with the GIL, so this one goes past them.
        ctypes.CDLL(None).signal(signal.SIGALRM, ctypes.c_void_p(self._sample.address))
        with mock.patch.object(pool, "in_order", self.in_order):
            start = time.perf_counter()
            signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
            call(workers=CORES)
            signal.setitimer(signal.ITIMER_REAL, 0)
            seconds = time.perf_counter() - start
        outside, _, locked = self.counters[1:] / self.counters[1:].sum()
        return seconds, outside, locked, 1 / (1 - self.saved / seconds + locked)


def large_calls(image: np.ndarray, photograph: np.ndarray) -> dict[str, partial]:
    large = np.tile(image, (8, 8))
    drift = np.array([np.roll(image[:256, :256], z, axis=0) for z in range(64)])
    noisy, volume = (scsakit.add_noise(x, 0.1, seed=0) for x in (large[:3000, :4000], drift))
    series = scsakit.add_noise(np.array([image[128:384, 128:384]] * 128), 0.1, seed=0)
    return {
        "`reconstruct`, 4096 × 4096": partial(scsakit.reconstruct, large, 0.2),
        "the same, h chosen": partial(scsakit.reconstruct, large),
        "`reconstruct`, 10 million samples": partial(scsakit.reconstruct, pulse(10**7), 2),
        "`denoise`, 12 MP grey, white noise": partial(scsakit.denoise, noisy),
        "`denoise`, 12 MP RGB, camera noise": partial(
            scsakit.denoise, np.tile(photograph, (6, 8, 1)), channel_axis=-1
        ),
        "`denoise`, a volume of 64 × 256 × 256": partial(scsakit.denoise, volume),
        "`denoise`, a series of 128 × 256 × 256": partial(scsakit.denoise, series, time_axis=0),
        "`denoise`, 4 million samples of peaks": partial(scsakit.denoise, peaks(4 * 10**6)),
        "`denoise`, 2 million samples that repeat": partial(scsakit.denoise, pulse(2 * 10**6)),
        "`features`, 20,000 frames of 100": partial(
            scsakit.features, pulse(2 * 10**6), h=2, frame=100
        ),
    }


def serial_shares(image: np.ndarray, photograph: np.ndarray) -> None:
    trace, rows = Trace(), []
    for name, call in large_calls(image, photograph).items():
        # A corner loads the kernels and the modules.
        x, *rest = call.args
        corner = x[:60_000] if x.ndim == 1 else x[:400, :400]
        call.func(corner[:24] if len(corner) < 400 else corner, *rest, **call.keywords)
        seconds, outside, locked, speed_up = trace.run(call)
        rows.append([name, f"{seconds:.1f}", f"{outside:.1%}", f"{locked:.1%}", f"{speed_up:.1f}"])
    header = ["call", "one core, seconds", "serial", "under the GIL", f"{CORES} cores, estimated"]
    print_table("Serial share on large input", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = parser(__doc__).parse_args().data
    picture = read_image(folder / "authors" / "lena512.png")
    with tempfile.TemporaryDirectory() as scratch:
        second_core(picture, Path(scratch))
    serial_shares(picture, np.asarray(Image.open(min(folder.glob("cameras/cc/*_noisy*")))))
