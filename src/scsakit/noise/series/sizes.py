"""How the size of a series' noise changes: not at all, with the level, or with the place."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from scsakit.noise.cells import Cells, centres, join, split
from scsakit.noise.field import NoiseField, fit_field
from scsakit.noise.images.level_curve import LevelCurve
from scsakit.noise.rician import RAYLEIGH_VARIANCE, variance_at_mean
from scsakit.noise.series.residuals import Residuals, by_tiles, tile_slabs
from scsakit.noise.windows import window_shape
from scsakit.runtime.threads import threads

# The brightest few samples have bins of their own, since that is where transients lie.
_BIN_EDGES = (0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99, 0.997)
_FEWEST = 400
_PATCH = 16
# A mean under this many sigmas counts as air's, or its scatter would drag sigma down.
_AIR = 1.45


@dataclass(frozen=True)
class Evidence:
    """Each sample's level, squared residual and weight, as (tiles, frames, *tile).

    The expected squared residual is the weight times the variance of the noise.
    """

    cells: Cells
    levels: np.ndarray
    squares: np.ndarray
    weights: np.ndarray

    def pooled(self, sums: np.ndarray) -> np.ndarray:
        """(tiles, *tile) summed over small patches, as (stretches of time, *grid)."""
        tile = sums.shape[1:]
        grid = [len(at) // side for at, side in zip(self.cells.places[1:], tile, strict=True)]
        patches = split(join(sums.reshape(-1, *grid, *tile)), self.patch)
        return patches.sum(axis=tuple(range(-len(tile), 0)))

    @property
    def patch(self) -> tuple[int, ...]:
        return window_shape(self.levels.shape[2:], _PATCH)

    @property
    def centres(self) -> list[np.ndarray]:
        return centres(self.cells.places[1:], self.patch)

    def sigmas(
        self,
        variance_at: Callable[[np.ndarray], np.ndarray | float],
        unit: np.ndarray | float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each patch's noise over that which is expected at its levels, and its weight.

        `variance_at` is given the levels in this `unit`.
        """

        def summed(*parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            levels, units, squares, weights = parts
            return np.sum(squares / variance_at(levels / units), axis=1), weights.sum(axis=1)

        units = np.broadcast_to(unit, self.levels.shape)
        sums = by_tiles(summed, self.levels, units, self.squares, self.weights)
        squares, weights = map(self.pooled, sums)
        return np.sqrt(squares / np.maximum(weights, 1e-9)), weights


class Fit(NamedTuple):
    sigma: float
    misfit: float
    """The mean size of the log error in the patches' sigmas."""
    field: NoiseField | None = None
    curve: LevelCurve | None = None


def gather(cells: Cells, tiles: np.ndarray, found: Residuals, usable: np.ndarray) -> Evidence:
    """`found` is of the `tiles` themselves, and `usable` broadcasts against them."""
    shares = found.shares.reshape(*found.shares.shape, *(1,) * (tiles.ndim - 2))
    # The little that is left of a frame unlike all others is mostly the others' noise.
    weights = shares * (shares > 0.4 * shares.mean())
    return Evidence(cells, *by_tiles(_evidence, tiles, found.values, weights, usable))


def _evidence(
    tiles: np.ndarray, residuals: np.ndarray, weights: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, ...]:
    mean = tiles.mean(axis=1, keepdims=True)
    around = (1, 1) + (3,) * (tiles.ndim - 2)
    levels = mean + uniform_filter(tiles - residuals - mean, around, mode="nearest")
    weights = np.broadcast_to(weights * usable, tiles.shape)
    return levels, residuals**2 * (weights > 0), weights


def even(evidence: Evidence) -> Fit:
    sigmas, weights = evidence.sigmas(lambda _: 1.0)
    middle = np.median(sigmas[weights > 0])
    sigma = np.sqrt(np.average(np.minimum(sigmas, 3 * middle or np.inf) ** 2, weights=weights))
    return Fit(float(sigma), _misfit(sigmas / sigma, weights))


def by_place(evidence: Evidence) -> Fit:
    return _with_field(evidence, *evidence.sigmas(lambda _: 1.0))


def rician(evidence: Evidence) -> Fit:
    fit = _with_field(evidence, *evidence.sigmas(lambda _: RAYLEIGH_VARIANCE))
    tile, places = evidence.levels.shape[2:], evidence.cells.places[1:]
    for _ in range(3):
        ratios = split(fit.field.at(places)[None], tile) if fit.field else np.ones(tile)
        ratios = ratios.reshape(-1, 1, *tile)
        units = np.resize(fit.sigma * ratios, (len(evidence.levels), 1, *tile))
        fit = _with_field(evidence, *evidence.sigmas(_rician_variance, units))
    return fit


def _rician_variance(means: np.ndarray) -> np.ndarray:
    return np.where(means < _AIR, RAYLEIGH_VARIANCE, variance_at_mean(means))


def by_level(evidence: Evidence, before: LevelCurve | None = None) -> Fit:
    """`before` is the curve by which the residuals were evened out, if they were."""
    levels = evidence.levels[evidence.weights > 0]
    shares = [edge for edge in _BIN_EDGES if min(edge, 1 - edge) * len(levels) >= _FEWEST]
    edges = np.quantile(levels[:: len(levels) // 100_000 + 1], shares)

    def binned(part: tuple[slice, ...]) -> np.ndarray:
        own, squares, weights = (
            values[part].ravel() for values in (evidence.levels, evidence.squares, evidence.weights)
        )
        bins = np.searchsorted(edges, own)
        terms = weights, own * weights, squares
        return np.array([np.bincount(bins, term, len(edges) + 1) for term in terms])

    sums = np.sum(list(threads().map(binned, tile_slabs(evidence.levels))), axis=0)
    level, variance = sums[1:, sums[0] > 0] / sums[0, sums[0] > 0]
    middle, sigmas = threads().gather(
        partial(np.median, levels, overwrite_input=True),
        partial(evidence.sigmas, lambda own: np.interp(own, level, variance) + 1e-300),
    )
    curve = _continued(level, variance * (before(level) if before else 1.0))
    return Fit(float(np.sqrt(curve(middle))), _misfit(*sigmas), curve=curve)


def _continued(level: np.ndarray, variance: np.ndarray) -> LevelCurve:
    """The curve through these points, which goes on above them as photon noise would."""
    # Saturation stills the noise. The transform must not stretch it without bound.
    variance = np.maximum(variance, np.maximum.accumulate(variance) / 4)
    half = len(level) // 2
    if half < 2:
        return LevelCurve(level, variance)
    dark, bright = (
        max(np.polyfit(level[part] - level[half], variance[part], 1)[0], 0.0)
        for part in (slice(half), slice(half, None))
    )
    # The slope in the dark is one photon. As in Anscombe's transform, a lone one is no outlier.
    variance = np.maximum(variance, max(min(3 / 8 * dark**2, variance[-1]), 1e-4 * variance.max()))
    beyond = np.ptp(level) * np.geomspace(0.25, 256, 11)
    return LevelCurve(
        np.append(level, level[-1] + beyond), np.append(variance, variance[-1] + bright * beyond)
    )


def _with_field(evidence: Evidence, sigmas: np.ndarray, weights: np.ndarray) -> Fit:
    sigma, field = fit_field(sigmas, weights, evidence.centres, evidence.cells.shape[1:])
    if not field.matters:
        return Fit(sigma, _misfit(sigmas / sigma, weights))
    return Fit(sigma, _misfit(sigmas / (sigma * field.at(evidence.centres)), weights), field)


def _misfit(ratios: np.ndarray, weights: np.ndarray) -> float:
    return float(np.average(np.abs(np.log(np.clip(ratios, 0.25, 4))), weights=weights))
