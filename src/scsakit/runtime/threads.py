"""Running a job's tasks on several threads, and reporting its progress."""

import itertools
import math
import operator
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from scsakit.runtime.pool import in_order

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], object]
# So many values take far longer than handing them to another thread does.
SLAB = 2**17


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    """How to run a job: on how many threads, and whom to tell the fraction that is done."""

    workers: int = 1
    progress: Progress | None = None

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(fraction)

    def part(self, start: float, stop: float) -> "Runner":
        """The runner for the stage that takes this job from `start` to `stop`."""
        return Runner(self.workers, lambda done: self.report(start * (1 - done) + stop * done))

    def step(self, index: int, count: int) -> "Runner":
        """The runner for one of `count` equal stages."""
        return self.part(index / count, (index + 1) / count)

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield `task(item)` in order. Keep tasks short: Ctrl-C waits for those under way.

        A task may run tasks of its own with `quiet()`. They share these threads.
        """
        with single_threaded_blas():
            for done, result in enumerate(self._results(task, items), start=1):
                self.report(done / len(items))
                yield result

    def run(self, task: Callable[[Item], object], items: Sequence[Item]) -> None:
        """Run tasks that write their own results."""
        deque(self.map(task, items), maxlen=0)

    def gather(self, *calls: Callable[[], Any]) -> list[Any]:
        """The results of unlike calls, made side by side."""
        return list(self.map(operator.call, calls))

    def quiet(self) -> "Runner":
        """The same threads with no reports, for a short stage or for the work within a task."""
        return Runner(self.workers)

    def in_slabs(self, task: Callable[..., object], out: Any, *others: Any) -> None:
        """Call `task(out, *others)` on matching parts of arrays that broadcast to `out`."""
        if out.size <= SLAB:
            task(out, *others)
            return
        arrays = out, *(np.broadcast_to(other, out.shape) for other in others)
        self.quiet().run(lambda slab: task(*(array[slab] for array in arrays)), slabs(out.shape))

    def _results(self, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        if min(self.workers, len(items)) <= 1:
            return map(task, items)
        return in_order(task, items, self.workers)


def slabs(shape: Sequence[int], size: int = SLAB) -> list[tuple[slice, ...]]:
    """Parts of an array, of at most `size` values, that are contiguous in C order."""
    cuts = []
    for axis, length in enumerate(shape):
        step = max(1, size // max(1, math.prod(shape[axis + 1 :])))
        cuts.append([slice(start, start + step) for start in range(0, length, step)])
    return list(itertools.product(*cuts))


@cache
def _controller(scipy_is_loaded: bool) -> Any:
    # Finding the libraries takes milliseconds. SciPy brings a second BLAS, so look again then.
    return ThreadpoolController()


class _BlasLimit:
    """Holds BLAS to one thread while any pool runs. Counted, as the setting is process-wide."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                controller = _controller("scipy.linalg" in sys.modules)
                self._limit = controller.limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


single_threaded_blas = _BlasLimit().single_threaded
