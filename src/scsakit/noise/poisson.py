"""Photon noise with read noise: x = gain * Poisson(photons) + offset + Normal(0, read_noise)."""

import math

import numpy as np

from .camera import Camera, calibrate
from .clipping import NORMAL_NODES, NORMAL_WEIGHTS, Limits
from .model import Curve, NoiseModel
from .survey import survey

_MOST_PHOTONS = 1e12


def fit_poisson(
    sample: np.ndarray, gain: float | None = None, read_noise: float | None = None
) -> NoiseModel:
    """The model of `sample`: float64 of shape (frames, *signal_shape), with NaN at gaps.

    `gain` is in the data's units for each photon, and `read_noise` is a standard deviation in the
    data's units. The camera's offset is always found from the data.

    Raises ValueError if `gain` is not given and the data does not tell it.
    """
    if sample.ndim == 4 and min(sample.shape[2:]) >= 16:
        # A window must lie at one level, and the slices of a stack are often far apart.
        sample = sample.reshape(-1, *sample.shape[2:])
    data = survey(sample)
    values = np.concatenate([data.live, data.flat])
    if np.all(values == data.centre):
        return NoiseModel(0.0, gain or 0.0, read_noise or 0.0, 0.0, centre=data.centre)
    camera, clip = calibrate(data, gain, read_noise)
    typical = max(float(camera.photons((data.live if data.live.size else values).mean())), 0.01)
    sigma = camera.gain * math.sqrt(typical + camera.read_variance)
    forward, inverse = _curves(camera, clip or (-np.inf, np.inf), typical)
    # A run of zero counts is no mask, and keeping it would darken the mean.
    masks = tuple(mask for mask in data.backgrounds(sigma) if mask.reach == np.inf)
    return NoiseModel(
        sigma,
        camera.gain,
        camera.read_noise,
        camera.offset,
        clip,
        forward=forward,
        inverse=inverse,
        backgrounds=masks,
    )


def _curves(camera: Camera, clip: Limits, typical: float) -> tuple[Curve, Curve]:
    """The generalised Anscombe transform, and the inverse of its mean."""
    # 2 sqrt(photons + shift) has unit variance. Below `bend` it goes on as a straight line, so
    # that no two values of the data are merged, and none is stretched without bound.
    shift = 3 / 8 + camera.read_variance
    bend = shift / 2
    roots = np.sqrt(np.geomspace(bend, max(_MOST_PHOTONS, 1e4 * (shift + typical)), 4000))
    photons = np.append(-1e6 * roots[0], roots**2 - shift)
    stable = np.append(2 * roots[0] + (photons[0] - photons[1]) / roots[0], 2 * roots)
    stable -= 2 * math.sqrt(typical + shift)
    forward = Curve(camera.level(photons), stable)

    darkest, brightest = np.clip(camera.photons(np.array(clip)), 0, photons[-1] / 4)
    rates = np.expm1(np.linspace(np.log1p(darkest), np.log1p(brightest), 300))
    # The mean bends sharply within a few sigmas of saturation.
    shoulder = brightest - math.sqrt(brightest + shift) * np.linspace(0.1, 5, 30)
    rates = np.unique(np.append(rates, shoulder[shoulder > darkest]))
    counts, chances = _poisson_nodes(rates)
    outcomes = camera.level(counts)[..., None] + camera.read_noise * NORMAL_NODES[::2]
    weights = NORMAL_WEIGHTS[::2] / NORMAL_WEIGHTS[::2].sum()
    means = (forward(np.clip(outcomes, *clip)) @ weights * chances).sum(axis=1)
    levels = camera.level(rates)
    if not np.isfinite(clip[0]):
        # Cutting off at no photons would lift the mean of a dark region.
        slope = (levels[1] - levels[0]) / (means[1] - means[0])
        means, levels = np.append(means[0] - 1e6, means), np.append(levels[0] - 1e6 * slope, levels)
    return forward, Curve(means, levels)


def _poisson_nodes(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts and their chances, a row for each rate; every count where the rate is low."""
    rates = np.maximum(rates, 1e-300)[:, None]
    step = np.ceil(np.sqrt(rates) / 3)
    counts = np.maximum(np.round(rates) - 20 * step, 0) + step * np.arange(41)
    exact = counts * np.log(rates) - np.vectorize(math.lgamma)(counts + 1)
    # At high rates those two terms cancel, and the normal law is the more accurate.
    logs = np.where(rates < 1e6, exact, -((counts - rates) ** 2) / (2 * np.maximum(rates, 1)))
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return counts, chances / chances.sum(axis=1, keepdims=True)
