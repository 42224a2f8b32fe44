"""Cut the grid of reference patches into tiles, and address a tile's pixels as one flat array."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scsakit.patches.matching import ROWS, Integers, Triple
from scsakit.patches.matrices import LANES, Floats
from scsakit.runtime.lanes import RUN

# Small pictures get smaller tiles, so that there are about this many to share out.
_REFERENCES_PER_TILE, _TILES = (400, 1200), 16


class Tile:
    """Some reference patches, and the box of the picture that their search windows cover."""

    def __init__(
        self, grid: Sequence[Integers], shape: Sequence[int], patch: Triple, window: Triple
    ) -> None:
        self.patch = patch
        self._grid = grid
        # At a border the window slides inwards, so that it keeps all its candidates.
        self._firsts = [
            np.clip(corners - w // 2, 0, n - p + 1 - w)
            for corners, n, p, w in zip(grid, shape, patch, window, strict=True)
        ]
        self.box = tuple(
            slice(int(firsts[0]), int(firsts[-1]) + w + p - 1)
            for firsts, p, w in zip(self._firsts, patch, window, strict=True)
        )
        self.shape = tuple(side.stop - side.start for side in self.box)
        self.size = math.prod(self.shape)
        self.steps = (self.shape[1] * self.shape[2], self.shape[2], 1)

    def references(self) -> Integers:
        """(G, 3) corners of the reference patches within the box."""
        return self._points(self._grid)

    def first_candidates(self) -> Integers:
        return self._points(self._firsts)

    def _points(self, axes: Sequence[Integers]) -> Integers:
        z, y, x = (axis - side.start for axis, side in zip(axes, self.box, strict=True))
        points = np.empty((len(z), len(y), len(x), 3), np.int64)
        points[..., 0], points[..., 1], points[..., 2] = z[:, None, None], y[:, None], x
        return points.reshape(-1, 3)

    def column_tops(self, channels: int) -> Integers:
        """Flat offsets of the first row of a patch, in every plane and channel."""
        planes = np.arange(channels)[:, None] * self.size + np.arange(self.patch[0]) * self.steps[0]
        return (planes[..., None] + np.arange(self.patch[2])).ravel()

    def runs(self) -> Integers:
        """(R, 2) flat offset and pixel number of each run of a patch; see `groups`."""
        depth, height, width = self.patch
        starts = itertools.product(range(depth), range(height), range(0, width, RUN))
        return np.array(
            [
                (z * self.steps[0] + y * self.steps[1] + x, (z * height + y) * width + x)
                for z, y, x in starts
            ],
            np.int64,
        )

    def flatten(self, values: Floats) -> Floats:
        """A flat copy of values in the box, with room for the kernels to overshoot."""
        flat = np.zeros(values.size + (ROWS + 1) * self.steps[1] + LANES, np.float32)
        flat[: values.size].reshape(values.shape)[...] = values
        return flat

    def unflatten(self, flat: Floats) -> Floats:
        return flat[: self.size].reshape(self.shape)


# The frames of a batch are all cut alike.
@lru_cache(maxsize=32)
def cut(
    shape: Sequence[int], patch: Triple, stride: Triple, window: Triple, anchor: Sequence[int]
) -> list[Tile]:
    """Tiles whose reference patches cover a picture, on the grid that passes through `anchor`."""
    grids = [
        np.unique(np.r_[0, np.arange(start % step, n - p, step), n - p]).astype(np.int64)
        for n, p, step, start in zip(shape, patch, stride, anchor, strict=True)
    ]
    pieces = [1, 1, 1]
    lengths = np.array([len(grid) for grid in grids])
    most = np.clip(lengths.prod() / _TILES, *_REFERENCES_PER_TILE)
    while np.prod(lengths / pieces) > most:
        pieces[np.argmax(lengths / pieces)] += 1
    parts = map(np.array_split, grids, pieces)
    return [Tile(grid, shape, patch, window) for grid in itertools.product(*parts)]
