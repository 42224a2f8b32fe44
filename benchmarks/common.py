"""What the benchmark scripts share: arguments, timing, peak memory and Markdown tables."""

import argparse
import importlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from PIL import Image


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    folder = os.environ.get("SCSAKIT_DATA")
    arguments.add_argument(
        "data",
        type=Path,
        nargs="?" if folder else None,
        default=folder,
        help="the folder of outside data; by default, SCSAKIT_DATA",
    )
    return arguments


def read_image(path: Path) -> np.ndarray:
    """An 8-bit picture as float64 in [0, 1]."""
    return np.asarray(Image.open(path)) / 255


def optional(module: str) -> ModuleType | None:
    """A peer's package, or None where it is not installed."""
    try:
        return importlib.import_module(module)
    except ImportError:
        print(f"{module} is not installed: left out", file=sys.stderr)
        return None


def slow_peer(module: str) -> ModuleType | None:
    """A peer that takes long to score on a whole set. Its scores do not move with our code."""
    return None if os.environ.get("SCSAKIT_SKIP_SLOW_PEERS") else optional(module)


def best_time(job: Callable[[], Any], repeats: int = 5) -> float:
    """The least wall time in seconds of several runs, so that compilation does not count."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def stolen_seconds() -> float:
    """For how long a virtual machine's host has kept its cores from it so far (Linux)."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def median_times(jobs: Sequence[Callable[[], Any]], repeats: int) -> list[float]:
    """The median seconds of each job, and then the median share that the host stole.

    The jobs take turns, so that a slow spell hits all alike. Best times would favour one thread,
    which needs only one core of a shared machine to be quiet. A disturbed round is tried once more.
    """
    rounds: list[list[float]] = []
    while len(rounds) < 2 * repeats and sum(one[-1] < 0.03 for one in rounds) < repeats:
        before = stolen_seconds()
        times = [best_time(job, 1) for job in jobs]
        rounds.append([*times, (stolen_seconds() - before) / sum(times)])
    return np.median(sorted(rounds, key=lambda one: one[-1])[:repeats], axis=0).tolist()


def peak_memory(program: str) -> float:
    """Peak resident megabytes of a fresh Python process that runs `program` (Linux)."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.check_output([sys.executable, "-c", program + report], text=True)
    return int(output.split()[-1]) * 1024 / 1e6


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header)]:
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
