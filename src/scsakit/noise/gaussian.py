"""Gaussian noise of one size throughout, clipped or not."""

import numpy as np

from .clipping import NORMAL_NODES, NORMAL_WEIGHTS, Limits, clipped_moments, find_limits
from .model import Curve, NoiseModel
from .survey import Survey, survey
from .variance import Energies, noise_variance

# The end of the curves on a side without a limit, in sigmas.
_FAR = 1e9
POWER = 0.0


def fit_gaussian(sample: np.ndarray, sigma: float | None = None) -> NoiseModel:
    """The model of `sample`: float64 of shape (frames, *signal_shape), with NaN at gaps.

    `sigma`, given or estimated, is the standard deviation before any clipping.
    """
    data = survey(sample)
    if data.energies is None or sigma == 0:
        return NoiseModel(sigma or 0.0, centre=data.centre)
    measured, clip = _measure(data, data.energies)
    sigma = measured if sigma is None else float(sigma)
    backgrounds = data.backgrounds(sigma)
    if clip is None:
        return NoiseModel(sigma, centre=data.centre, backgrounds=backgrounds)

    # A sigma above the data's asks for more smoothing. It must not deepen the shadows too.
    actual = min(sigma, 1.05 * measured)
    levels = _levels(actual, *clip)
    means, variances = clipped_moments(levels, actual, clip)
    spread = np.sqrt(variances) / actual
    outcomes = np.clip(levels[:, None] + actual * NORMAL_NODES, *clip)
    knots = np.unique(np.r_[means, levels[0], levels[-1]])
    slope = np.interp((knots[1:] + knots[:-1]) / 2, means, spread) ** -POWER
    values = np.r_[0, np.cumsum(np.diff(knots) * slope)] / sigma
    forward = Curve(knots, values - np.interp(data.centre, knots, values))
    inverse = Curve(forward(outcomes) @ NORMAL_WEIGHTS, levels)
    return NoiseModel(sigma, clip=clip, forward=forward, inverse=inverse, backgrounds=backgrounds)


def _measure(data: Survey, energies: Energies) -> tuple[float, Limits | None]:
    """Sigma before clipping, and the limits."""
    rough = data.scale * float(np.sqrt(np.median(energies.fine[0])))
    clip = find_limits(data.live, rough, rough)
    if clip is None:
        sigma = data.scale * noise_variance(energies) ** 0.5
    else:
        low, high = ((limit - data.centre) / data.scale for limit in clip)
        sigma = data.scale * _sigma_before_clipping(energies, rough / data.scale, low, high)
        clip = find_limits(data.live, sigma, sigma)
    rounding = 4 * np.finfo(float).eps * (abs(data.centre) + 8 * data.scale)
    return (sigma, clip) if sigma > rounding else (0.0, None)


def _sigma_before_clipping(energies: Energies, sigma: float, low: float, high: float) -> float:
    """The sigma whose clipped variance, at each window's level, matches that window's energy."""
    for _ in range(20):
        moments = clipped_moments(_levels(sigma, low, high), sigma, (low, high))
        expected = np.interp(energies.level, *moments)
        # Windows that lost much of their noise say the least about it.
        telling = expected >= min(0.7 * sigma**2, float(np.median(expected)))
        ratio = noise_variance(energies.over(expected).where(telling)) ** 0.5
        # Noise wider than the range leaves little but the two limits, whatever its size.
        sigma, previous = min(sigma * ratio, high - low), sigma
        if abs(sigma - previous) < 0.004 * previous or not sigma:
            break
    return sigma


def _levels(sigma: float, low: float, high: float) -> np.ndarray:
    """Knots for curves from `low` to `high`: close together near the limits, where they bend."""
    low_end = low if np.isfinite(low) else high - _FAR * sigma
    high_end = high if np.isfinite(high) else low + _FAR * sigma
    depths = np.linspace(0, min(5 * sigma, 0.495 * (high - low)), 51)
    return np.concatenate([low_end + depths, high_end - depths[::-1]])
