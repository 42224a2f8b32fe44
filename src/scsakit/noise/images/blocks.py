"""Square blocks of a sample, in a cosine basis, and the two halves of their coefficients.

Turning a block by 180° keeps its even coefficients and negates its odd ones. In stationary Gaussian
noise of any spectrum the two halves are therefore independent. So one half can choose the quiet
blocks and the other measure them, without the bias that choosing by the measure itself would have.
Texture, which comes in patches, shows in both halves at once.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scsakit.noise.windows import all_within
from scsakit.theory.planes import depth_axis


class Blocks(NamedTuple):
    corners: tuple[np.ndarray, ...]
    """The plane, row and column of each."""
    side: int
    overlap: float
    """How many blocks cover a pixel."""

    def of(self, planes: np.ndarray) -> np.ndarray:
        """Their pixels in (planes, rows, columns), as (blocks, side, side)."""
        return sliding_window_view(planes, (self.side,) * 2, axis=(1, 2))[self.corners]


def as_planes(sample: np.ndarray) -> np.ndarray:
    """(frames, *signal_shape, channels) as (channels, planes, rows, columns)."""
    if sample.ndim == 5:
        sample = np.moveaxis(sample, 1 + depth_axis(sample.shape[1:4]), 1)
    return np.moveaxis(sample.reshape(-1, *sample.shape[-3:]), -1, 0)


def place_blocks(live: np.ndarray, side: int, most: int) -> Blocks:
    """About `most` evenly spread blocks, or fewer, that hold only `live` pixels."""
    whole = all_within(live, (side, side))
    # An odd step never falls in with the blocks of a JPEG or with a colour mosaic.
    step = max(side // 4, math.isqrt(np.count_nonzero(whole) // most)) | 1
    plane, row, column = np.nonzero(whole[:, ::step, ::step])
    return Blocks((plane, row * step, column * step), side, max(1.0, (side / step) ** 2))


def transform(pixels: np.ndarray) -> np.ndarray:
    """The coefficients (..., side * side) of blocks (..., side, side)."""
    side = pixels.shape[-1]
    cosines = _cosines(side)
    rows = (pixels.reshape(-1, side) @ cosines).reshape(pixels.shape)
    return (cosines.T @ rows).reshape(*pixels.shape[:-2], -1)


def inverse_transform(coefficients: np.ndarray) -> np.ndarray:
    side = math.isqrt(coefficients.shape[-1])
    return _cosines(side) @ coefficients.reshape(-1, side, side) @ _cosines(side).T


@cache
def _cosines(side: int) -> np.ndarray:
    columns = np.cos(np.pi / side * np.outer(np.arange(side) + 0.5, np.arange(side)))
    # With a ramp for the first cosine, a slope leaks into no other coefficient.
    columns[:, 1] = np.linspace(1, -1, side)
    return np.linalg.qr(columns).Q.astype(np.float32)


def frequencies(side: int) -> np.ndarray:
    """Each coefficient's distance from the constant one, with 1 at an axis's Nyquist frequency."""
    return np.hypot(*np.indices((side, side))).ravel() / side


def halves(side: int) -> np.ndarray:
    """(2, side * side): which coefficients are even, and which odd."""
    return np.indices((side, side)).sum(axis=0).ravel() % 2 == np.arange(2)[:, None]


def half_energies(squares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(2, blocks): the weighted mean of `squares` (blocks, coefficients) over each half."""
    weights = weights * halves(math.isqrt(len(weights)))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32) @ squares.T


def quietest(scores: np.ndarray, count: int) -> np.ndarray:
    """The indices of the `count` least scores along the last axis."""
    count = min(max(count, 1), scores.shape[-1])
    return np.argpartition(scores, count - 1)[..., :count]
