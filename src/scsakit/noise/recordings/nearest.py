"""The kernels that choose the leading stretches, and the nearest others of each.

A stretch is `covered` once it is in the nearest third of a group. One that has a covered stretch
within `reach` need not lead a group, unless it is the first or the last.
"""

import numpy as np
from numpy.typing import NDArray

from scsakit.runtime.jit import inline, kernel

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@inline
def _is_needed(leader: int, covered: Flags, reach: int) -> bool:
    if leader == 0 or leader == len(covered) - 1:
        return True
    near = False
    for other in range(max(leader - reach, 0), min(leader + reach + 1, len(covered))):
        near |= covered[other]
    return not near


@kernel
def next_leaders(
    candidates: Indices, passed: int, covered: Flags, reach: int, leaders: Indices
) -> tuple[int, int]:
    """Fill `leaders`. Returns how many there are, and how many candidates are now `passed`."""
    count = 0
    while count < len(leaders) and passed < len(candidates):
        if _is_needed(candidates[passed], covered, reach):
            leaders[count] = candidates[passed]
            count += 1
        passed += 1
    return count, passed


@kernel
def gather_groups(
    distances: NDArray[np.float32],
    leaders: Indices,
    covered: Flags,
    reach: int,
    apart: int,
    members: Indices,
    counts: Indices,
) -> None:
    """Each leader's `members`, by rising distance. It has none if an earlier group covered it."""
    for row in range(len(distances)):
        counts[row] = 0
        if _is_needed(leaders[row], covered, reach):
            distances[row, leaders[row]] = -np.inf
            counts[row] = _nearest(distances[row], apart, members[row])
            for rank in range(counts[row] // 3):
                covered[members[row, rank]] = True


@inline
def _nearest(distances: NDArray[np.float32], apart: int, members: Indices) -> int:
    """Insert each place that is among the nearest so far, and the nearest within `apart`."""
    count, bound = 0, np.float32(np.inf)
    for place in range(len(distances)):
        if distances[place] < bound and _is_lowest(distances, place, apart):
            count = min(count + 1, len(members))
            rank = count - 1
            while rank and distances[members[rank - 1]] > distances[place]:
                members[rank] = members[rank - 1]
                rank -= 1
            members[rank] = place
            if count == len(members):
                bound = distances[members[count - 1]]
    return count


@inline
def _is_lowest(distances: NDArray[np.float32], place: int, apart: int) -> bool:
    for step in range(1, apart + 1):
        before, after = max(place - step, 0), min(place + step, len(distances) - 1)
        if min(distances[before], distances[after]) < distances[place]:
            return False
    return True
