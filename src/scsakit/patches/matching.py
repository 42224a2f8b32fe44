"""Find the patches that are most like a reference patch."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from scsakit.patches.matrices import LANES, Floats
from scsakit.runtime.jit import inline, kernel
from scsakit.runtime.lanes import below, count_bits, load, splat, sqrt, store

Integers = NDArray[np.int64]
Triple = tuple[int, int, int]

ROWS = 4
"""Rows of candidates compared at once. Up to `ROWS - 1` rows beyond the window are read."""


@inline
def _distances(guide: Floats, pixels: Integers, reference: int, first: int, step: int) -> tuple:
    """Squared distances from one patch to the 4 x 16 patches from `first` on, `step` a row."""
    sum0 = sum1 = sum2 = sum3 = splat(guide, 0)
    for pixel in pixels:
        value, at = load(guide, first + pixel), first + pixel
        wanted = guide[np.uint64(reference + pixel)]
        gap0 = value - wanted
        gap1 = load(guide, at + step) - wanted
        gap2 = load(guide, at + 2 * step) - wanted
        gap3 = load(guide, at + 3 * step) - wanted
        sum0 += gap0 * gap0
        sum1 += gap1 * gap1
        sum2 += gap2 * gap2
        sum3 += gap3 * gap3
    return sum0, sum1, sum2, sum3


@inline
def _count_below(costs: Floats, size: int, limit: float) -> int:
    count = 0
    for i in range(0, size, LANES):
        count += count_bits(below(load(costs, i), limit))
    return count


@inline
def _select(costs: Floats, places: Integers, size: int, guess: float, chosen: Integers) -> float:
    """Fill `chosen` with the places of the least costs; return the cost that parts them off.

    Bisection on that cost is faster than a heap or a partition, as it has no branch to mispredict.
    """
    wanted = len(chosen)
    low, high, limit = np.float32(0), np.float32(np.inf), np.float32(guess)
    while low < limit < high:
        count = _count_below(costs, size, limit)
        if count <= wanted:
            low = limit
        if count >= wanted:
            high = limit
        limit = np.float32(2 * low if high == np.inf else (low + high) / 2)
    found = 0
    # The second round takes what ties at the limit.
    for ties in range(2):
        for i in range(0, size, LANES):
            vector = load(costs, i)
            bits = below(vector, low)
            if ties:
                bits ^= below(vector, high)
            while bits and found < wanted:
                chosen[found] = places[i // LANES] + trailing_zeros(bits)
                bits &= bits - 1
                found += 1
        if found == wanted:
            break
    return max(low, np.float32(1e-3))


@kernel
def match(
    guide: Floats,
    steps: Triple,
    pixels: Integers,
    references: Integers,
    firsts: Integers,
    window: Triple,
    nearness: float,
    groups: Integers,
) -> None:
    """For each reference patch, find the most similar patches in its window. It is one of them.

    guide: a flat array, in which `steps` lead to the next plane, row and column.
    pixels: (n,) flat offsets of a patch's pixels from its corner.
    references, firsts: (G, 3) corners of the reference patches and of their first candidates.
    window: how many candidates there are along each axis.
    nearness: cost of each pixel of distance, added to the squared difference of two patches.
    groups: (G, K) receives the flat corners, in no particular order.
    """
    depth, height, width = window
    capacity = depth * (height + ROWS) * -(-width // LANES)
    costs = np.empty(capacity * LANES, np.float32)
    places = np.empty(capacity, np.int64)
    across = np.empty(LANES, np.float32)
    limit = np.float32(1)
    for group in range(len(references)):
        z, y, x = references[group, 0], references[group, 1], references[group, 2]
        z0, y0, x0 = firsts[group, 0], firsts[group, 1], firsts[group, 2]
        reference = z * steps[0] + y * steps[1] + x
        used = 0
        for left in range(x0, x0 + width, LANES):
            for lane in range(LANES):
                across[lane] = (left + lane - x) ** 2 if left + lane < x0 + width else np.inf
            for plane in range(z0, z0 + depth):
                for top in range(y0, y0 + height, ROWS):
                    first = plane * steps[0] + top * steps[1] + left
                    sums = _distances(guide, pixels, reference, first, steps[1])
                    for row in range(min(ROWS, y0 + height - top)):
                        apart = sqrt(load(across, 0) + ((plane - z) ** 2 + (top + row - y) ** 2))
                        store(costs, used * LANES, sums[row] + nearness * apart)
                        places[used] = first + row * steps[1]
                        used += 1
        limit = _select(costs, places, used * LANES, limit, groups[group])
