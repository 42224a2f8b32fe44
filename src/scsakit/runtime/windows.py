"""Cutting overlapping windows out of an array, and adding them back, without holding the GIL.

The windows must lie within the array, which is not checked.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scsakit.runtime.jit import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def cut(array: Floats, corners: Indices, shape: tuple[int, ...]) -> Floats:
    """The windows of this shape, as (count, *shape). `corners` (count, axes) are their starts."""
    windows = np.empty((len(corners), math.prod(shape[:-1]), shape[-1]))
    steps, rows = _offsets(array.shape, shape)
    _cut(np.ascontiguousarray(array, np.float64).reshape(-1), corners @ steps, rows, windows)
    return windows.reshape(len(corners), *shape)


def overlap_add(windows: Floats, corners: Indices, shape: tuple[int, ...]) -> Floats:
    """The sum of the `windows`, each at its corner, in an array of this shape."""
    total = np.zeros(shape)
    steps, rows = _offsets(shape, windows.shape[1:])
    windows = np.ascontiguousarray(windows, np.float64).reshape(len(corners), len(rows), -1)
    _add(windows, corners @ steps, rows, total.reshape(-1))
    return total


@lru_cache(maxsize=64)
def _offsets(whole: tuple[int, ...], window: tuple[int, ...]) -> tuple[Indices, Indices]:
    """In the flattened array: a step along each axis, and the start of each row of a window."""
    steps = np.array([math.prod(whole[axis + 1 :]) for axis in range(len(whole))])
    return steps, steps @ np.indices((*window[:-1], 1)).reshape(len(window), -1)


@kernel
def _cut(flat: Floats, starts: Indices, rows: Indices, windows: Floats) -> None:
    for window in range(len(starts)):
        for row in range(len(rows)):
            source = flat[starts[window] + rows[row] :]
            for i in range(windows.shape[2]):
                windows[window, row, i] = source[i]


@kernel
def _add(windows: Floats, starts: Indices, rows: Indices, flat: Floats) -> None:
    for window in range(len(starts)):
        for row in range(len(rows)):
            target = flat[starts[window] + rows[row] :]
            for i in range(windows.shape[2]):
                target[i] += windows[window, row, i]
