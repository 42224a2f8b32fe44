"""A camera's gain, read noise and offset, from how the noise grows with the level.

The variance is a line, gain * (level - offset) + read_noise**2. Its slope is the gain. Its height
mixes the other two, and the skew of the noise tells them apart: photons have it, read noise has not.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .clipping import Limits, find_limits, moments_before_clipping
from .survey import Survey
from .variance import Energies, basis, least_variance

_BINS = 10
_LEAST_FREEDOM = 50
# Texture leaves about this relative error in a variance, however many windows it rests on.
_TEXTURE_ERROR = 0.03
_ROUNDING = 1e-30


@dataclass(frozen=True)
class Camera:
    gain: float
    read_noise: float
    offset: float

    @property
    def read_variance(self) -> float:
        """In photons."""
        return (self.read_noise / self.gain) ** 2

    def photons(self, level: Any) -> Any:
        return (level - self.offset) / self.gain

    def level(self, photons: Any) -> Any:
        return photons * self.gain + self.offset


class _Line(NamedTuple):
    slope: float
    height: float
    slope_error: float = 0.0
    misfit: float = 0.0

    def __call__(self, level: Any) -> Any:
        return self.slope * level + self.height


class _Points(NamedTuple):
    """The noise in bins of rising level."""

    level: np.ndarray
    variance: np.ndarray
    relative_error: np.ndarray


def calibrate(
    data: Survey, gain: float | None, read_noise: float | None
) -> tuple[Camera, Limits | None]:
    """The camera, with whatever is given kept as it is, and the limits of clipping."""
    if data.energies is None:
        if gain is None:
            raise _no_gain("it has no region of noise large enough to measure")
        return Camera(gain, read_noise or 0.0, 0.0), None

    # From here on, levels are in the survey's units, in which the data's zero lies at `zero`.
    scale, zero = data.scale, -data.centre / data.scale
    slope = None if gain is None else gain / scale
    floor = None if read_noise is None else (read_noise / scale) ** 2
    clip = _limits(data, data.energies)
    low, high = (np.array(clip or (-np.inf, np.inf)) - data.centre) / scale
    margin = high - data.energies.level
    unsaturated = margin >= min(2 * np.quantile(data.energies.fine[0], 0.9) ** 0.5, margin.max())
    energies = data.energies.where(unsaturated)
    points = _binned_noise(
        energies,
        np.full(len(energies), max(energies.fine[0].mean(), _ROUNDING)),
        data.windows[0].size,
    )
    points = _binned_noise(energies, np.interp(energies.level, *points[:2]), data.windows[0].size)
    points = _Points(*moments_before_clipping(*points[:2], low), points.relative_error)

    free = _fit(points, slope)
    # Data without an offset is common, and knowing that makes the fit much more precise.
    anchored = _fit(points, slope, through=(zero, floor or 0.0))
    no_offset = anchored.slope > 0 and anchored.misfit < free.misfit + 6
    line = anchored if no_offset and (floor is not None or free(zero) < 0) else free
    if gain is None:
        span = np.ptp(points.level) if line is free else points.level[-1] - zero
        if not line.slope > max(3 * line.slope_error, 0.15 * line(points.level[-1]) / (span or 1)):
            raise _no_gain("its noise does not clearly grow with its brightness")

    darkest = points.level[0] + 0.05 * np.sqrt(points.variance[0])
    noiseless = min(-line.height / line.slope, darkest)
    if line is anchored:
        offset = zero
    elif floor is not None:
        offset = np.clip(noiseless + floor / line.slope, min(zero, darkest), darkest)
    else:
        skewed, error = _offset_from_skew(data, data.energies, line, low, high)
        likely = [
            guess
            for guess in (zero, darkest)
            if noiseless <= guess <= darkest and abs(guess - skewed) < 2.5 * error
        ]
        offset = likely[0] if likely else np.clip(skewed, noiseless, darkest)
    if read_noise is None:
        read_noise = 0.0 if line is anchored else scale * max(float(line(offset)), 0.0) ** 0.5
    offset = 0.0 if offset == zero else float(data.centre + scale * offset)
    return Camera(gain or float(scale * line.slope), read_noise, offset), clip


def _no_gain(reason: str) -> ValueError:
    return ValueError(
        f'noise="poisson" cannot find the gain of this data: {reason}. '
        'Give gain (the data\'s units for each photon), or use noise="gaussian"'
    )


def _limits(data: Survey, energies: Energies) -> Limits | None:
    level, fine = energies.level, energies.fine[0]
    dark = np.median(fine[level <= np.quantile(level, 0.05)])
    return find_limits(data.live, *data.scale * np.sqrt([dark, np.quantile(fine, 0.9)]))


def _binned_noise(energies: Energies, expected: np.ndarray, window_size: int) -> _Points:
    """The noise by level, given the variance `expected` of each window."""
    order = np.argsort(energies.level)
    levels = energies.level[order]
    # Bins of equal counts alone would lose the few bright objects on a dark field.
    shares = np.arange(1, _BINS) / _BINS
    by_level = np.searchsorted(levels, levels[0] + np.ptp(levels) * shares**2)
    # A bin narrower than the noise of the levels would sort by that noise, and flatten the line.
    width = 4 * np.sqrt(expected[order] / window_size)
    edges, start = [0], len(order) // 50
    for edge in np.union1d(by_level, (len(order) * shares).astype(int)):
        freedom = min(edge - edges[-1], len(order) - edge) * energies.freedom[0]
        if freedom >= _LEAST_FREEDOM and levels[edge] > levels[start] + width[start]:
            edges.append(start := edge)
    relative = energies.over(expected)
    rows = []
    for members in np.split(order, edges[1:]):
        ratio, error, chosen = least_variance(relative.where(members))
        chosen = members[chosen]
        rows.append((energies.level[chosen].mean(), ratio * expected[chosen].mean(), error))
    level, variance, errors = np.transpose(rows)
    return _Points(level, np.maximum(variance, _ROUNDING), np.hypot(errors, _TEXTURE_ERROR))


def _fit(points: _Points, slope: float | None, through: tuple[float, float] | None = None) -> _Line:
    """The line nearest to the points, with the given `slope` and `through` the given point."""
    errors = points.variance * points.relative_error
    weights = errors**-2.0
    for _ in range(12):
        level, variance = through or (
            np.average(points.level, weights=weights),
            np.average(points.variance, weights=weights),
        )
        run, rise = points.level - level, points.variance - variance
        leverage = max(weights @ run**2, 1e-100)
        best = weights @ (run * rise) / leverage if slope is None else slope
        excess = (rise - best * run) / errors
        # A bin of nothing but edges lies far above the line, and should not pull at it.
        tolerance = np.where(excess > 0, 2.0, 8.0)
        weights = errors**-2.0 / (1 + excess**2 / tolerance)
    misfit = tolerance @ np.log1p(excess**2 / tolerance)
    scatter = max(1.0, misfit / len(errors))
    return _Line(best, variance - best * level, np.sqrt(scatter / leverage), misfit)


def _offset_from_skew(
    data: Survey, energies: Energies, line: _Line, low: float, high: float
) -> tuple[float, float]:
    """The offset and its standard error: the third cumulant is gain**2 * (level - offset)."""
    variance = line(energies.level)
    margin = np.minimum(energies.level - low, high - energies.level)
    plain = (energies.coarse < 3 * variance) & (margin**2 > 9 * variance)
    if np.count_nonzero(plain) * energies.freedom[0] < _LEAST_FREEDOM:
        return 0.0, np.inf
    level, variance = energies.level[plain], variance[plain]
    # Pictures have a skew of their own, most of it in the coarsest coefficients.
    detail = basis(data.windows.shape[1:])[:, data.windows[0].size // 4 :]
    projection = detail @ detail.T
    residuals = data.windows[plain].reshape(len(level), -1) @ projection
    cubes = np.einsum("ij,ij,ij->i", residuals, residuals, residuals)
    offsets = level - cubes / np.sum(projection**3) / line.slope**2
    weights = (np.maximum(variance, np.quantile(variance, 0.2)) / variance.max()) ** -3
    weights /= weights.sum()
    offset = weights @ offsets
    sampling = np.sqrt(weights**2 @ (offsets - offset) ** 2 * data.overlap)
    # The gain enters squared, and with it its own error.
    return offset, np.hypot(sampling, 2 * _TEXTURE_ERROR * (weights @ level - offset))
