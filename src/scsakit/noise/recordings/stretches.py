"""Stretches of a signal, the groups of those that are alike, and the signal made from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from scsakit.noise.recordings.bands import Floats
from scsakit.noise.recordings.nearest import gather_groups, next_leaders
from scsakit.runtime.threads import SLAB, slabs, threads
from scsakit.runtime.windows import cut, overlap_add

Indices = NDArray[np.intp]
Estimate = TypeVar("Estimate")

# A stretch is described by at most this many cosines, and starts at this many places a length.
_MOST_COSINES = 96
_PLACES = 128
# Stretches that overlap by all but this share of their length need not each lead a group.
_HOP = 0.2
_LEADERS = 12


@lru_cache(maxsize=8)
def cosines(length: int, count: int) -> Floats:
    """The first columns of the orthonormal cosine basis."""
    columns = np.cos(np.pi / length * np.outer(np.arange(length) + 0.5, np.arange(count)))
    return columns / np.linalg.norm(columns, axis=0)


class Stretches:
    """All stretches of one `length` in signals of `total` samples, as their first cosines."""

    def __init__(self, length: int, total: int) -> None:
        self.length, self._total = length, total
        self.stride = -(-length // _PLACES)
        self.starts = np.append(np.arange(0, total - length, self.stride), total - length)
        self.cosines = cosines(length, min(length, _MOST_COSINES))

    def describe(self, signals: Floats) -> Floats:
        """(channels, total) as (stretches, channels, cosines)."""
        signals = np.ascontiguousarray(signals)
        described = np.empty((len(self.starts), len(signals), self.cosines.shape[1]))

        def fill(part: tuple[slice, ...]) -> None:
            for index, channel in enumerate(signals):
                windows = cut(channel, self.starts[part][:, None], (self.length,))
                np.matmul(windows, self.cosines, out=described[part[0], index])

        threads().run(fill, slabs(self.starts.shape, SLAB // self.length))
        return described

    def assemble(self, sums: Floats, weights: Floats) -> Floats:
        """The signals, from the weighted `sums` of each stretch's estimates."""
        used = np.flatnonzero(weights)
        taper = np.hanning(self.length + 2)[1:-1]
        synthesis = self.cosines.T * taper

        def added_up(some: Indices) -> Floats:
            corners = self.starts[some, None] - self.starts[some[0]]
            span = (corners[-1, 0] + self.length,)
            pieces = np.outer(weights[some], taper), *(sums[some].swapaxes(0, 1) @ synthesis)
            return np.array([overlap_add(piece, corners, span) for piece in pieces])

        parts = [used[part] for part in slabs(used.shape, SLAB // self.length)]
        totals = np.zeros((1 + sums.shape[1], self._total))
        for some, added in zip(parts, threads().map(added_up, parts), strict=True):
            first = self.starts[some[0]]
            totals[:, first : first + added.shape[1]] += added
        return totals[1:] / totals[0]

    def groups(self, described: Floats, size: int, apart: int = 0) -> Iterator[Indices]:
        """Groups that cover the signal, each with its leader first and the rest by likeness.

        A stretch's mean does not count. Members start at least `apart` samples from each other.
        """
        shapes = _telling(described[..., 1:].reshape(len(described), -1))
        halves = np.einsum("ij,ij->i", shapes, shapes) / 2
        hop, last = max(round(_HOP * self.length / self.stride), 1), len(shapes) - 1
        covered = np.zeros(len(shapes), bool)

        candidates = np.append(np.arange(0, last, hop), last)
        leaders, members = np.empty(_LEADERS, np.intp), np.empty((_LEADERS, size), np.intp)
        counts, passed = np.empty(_LEADERS, np.intp), 0
        # Several leaders at a time: one alone would spend its time waiting for memory.
        while passed < len(candidates):
            count, passed = next_leaders(candidates, passed, covered, hop // 2, leaders)
            distances = halves - shapes[leaders[:count]] @ shapes.T
            gather_groups(
                distances, leaders, covered, hop // 2, apart // self.stride, members, counts
            )
            for group, found in zip(members.copy(), counts[:count].tolist(), strict=False):
                if found:
                    yield group[:found]


def _telling(shapes: Floats) -> Floats:
    """The columns that hold nearly all of the energy: matching takes time by their number."""
    energies = np.einsum("ij,ij->j", shapes, shapes)
    order = np.argsort(-energies, kind="stable")
    count = np.searchsorted(np.cumsum(energies[order]), 0.998 * energies.sum()) + 1
    return np.ascontiguousarray(
        shapes[:, order[: min(count, _MOST_COSINES)]] / (energies.max() ** 0.5 or 1), np.float32
    )


def stretch_length(period: int) -> int:
    """Most of a beat, so that an uneven rhythm matters little; but slow sampling needs more."""
    return max(round(0.6 * period), min(2 * period, 80), 32)


def unrepeated(signals: Floats, period: int, length: int | None = None) -> Floats:
    """What the like stretches of other beats do not foretell of (channels, total) signals.

    Noise is in it at about its own size.
    """
    total = signals.shape[-1]
    stretches = Stretches(min(length or stretch_length(period), total), total)
    described = stretches.describe(signals)
    sums, weights = np.zeros(described.shape), np.zeros(len(described))
    size = int(np.clip(total / period / 2, 6, 32))
    groups = list(stretches.groups(described, size, apart=period // 3))
    for members, others in estimates_by_group(lambda some: _foretold(described[some]), groups):
        sums[members] += others
        weights[members] += 1
    return signals - stretches.assemble(sums, weights)


def _foretold(groups: Floats) -> Floats:
    """Each member of (groups, members, channels, cosines) from the others."""
    others = (groups.sum(axis=1, keepdims=True) - groups) / max(groups.shape[1] - 1, 1)
    # Each beat has its own level, tilt and height.
    shape, own = others[..., 2:], groups[..., 2:]
    heights = np.sum(shape * own, axis=-1) / np.maximum(np.sum(shape**2, axis=-1), 1e-300)
    shape *= np.clip(heights, 0.7, 1.4)[..., None]
    others[..., :2] = groups[..., :2]
    return others


def estimates_by_group(
    estimate: Callable[[Indices], Iterable[Estimate]], groups: Sequence[Indices]
) -> Iterator[tuple[Indices, Estimate]]:
    """Each group with its estimate. `estimate` takes stacks of groups that have one size.

    One group at a time would be mostly Python, which threads cannot share.
    """
    stacks = []
    for size, alike in groupby(sorted(groups, key=len), len):
        members = np.array(list(alike))
        count = max(1, SLAB // 2 // (size * _MOST_COSINES))
        stacks += np.split(members, range(count, len(members), count))
    for stack, estimates in zip(stacks, threads().map(estimate, stacks), strict=True):
        yield from zip(stack, estimates, strict=True)


def each_unrepeated(signals: Floats, period: int, length: int | None = None) -> Floats:
    """The same for signals that are pieces of one channel, and so have groups of their own."""
    return np.concatenate(
        list(threads().map(lambda one: unrepeated(one[None], period, length), list(signals)))
    )
