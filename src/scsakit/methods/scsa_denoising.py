"""Denoising by the paper's formula, with h found from the noisy data alone."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engines.parameters import Parameters
from ..inputs import units
from ..inputs.gaps import fill_gaps
from ..inputs.sampling import Sample
from ..noise import NoiseModel
from ..runtime.threads import Runner
from . import scsa
from .baseline import Baseline, fit_baseline
from .blocks import Block
from .search import least_cost_h

# The probe's size in sigmas: far above the engine's error, and small enough to be linear.
_PROBE = 0.2
# Probes are repeated until they hold this many samples.
_PROBED_SAMPLES = 2**15


@dataclass(frozen=True)
class Channel:
    """One channel's settings. `stabiliser` is there for noise that depends on the level."""

    h: float
    baseline: Baseline
    stabiliser: NoiseModel | None = None

    def potential(
        self, values: NDArray, lowest: NDArray, highest: NDArray
    ) -> tuple[NDArray, NDArray]:
        """The signals as the formula sees them, and their lifts."""
        if self.stabiliser is not None:
            values, lowest, highest = map(self.stabiliser.stabilise, (values, lowest, highest))
        signals = values if self.baseline.sign > 0 else np.negative(values, dtype=np.float64)
        return signals, self.baseline.lift(lowest, highest)

    def restore(self, result: NDArray[np.float64], values: NDArray) -> NDArray[np.float64]:
        result *= self.baseline.sign
        return result if self.stabiliser is None else self.stabiliser.restore(result, values)


@dataclass(frozen=True)
class ScsaDenoising:
    """A channel that is None has no noise, and passes through."""

    channels: tuple[Channel | None, ...]
    parameters: Parameters
    halo: tuple[int, ...]
    periodic: bool = False
    engines_used: set[str] = field(default_factory=set)

    def __call__(self, block: Block, runner: Runner, out: NDArray[Any]) -> None:
        for index, channel in enumerate(self.channels):
            values, lowest, highest = block.channel(index)
            if channel is not None:
                signals, lifts = channel.potential(values, lowest, highest)
                step = runner.step(index, len(self.channels))
                results, engines = scsa.rebuild(signals, lifts, channel.h, self.parameters, step)
                self.engines_used.update(engines)
                values = channel.restore(results[0], values)
            out[..., index] = units.cast(values, out.dtype)


def settle_channel(
    sample: Sample, model: NoiseModel, h: float | None, parameters: Parameters, runner: Runner
) -> tuple[Channel | None, float]:
    """Settings for a sample of one channel, and the typical height of its potential."""
    if (h is None and model.sigma == 0) or (sample.lowest == sample.highest).all():
        return None, 0.0
    stabiliser = model if model.gain is not None else None
    sigma = model.sigma if stabiliser is None else 1.0
    tiles = fill_gaps(sample.tiles)[..., 0]
    noisy = ~np.isnan(sample.tiles[..., 0])
    if stabiliser is None:
        for level in (*(model.clip or ()), *(background.value for background in model.backgrounds)):
            noisy &= tiles != level

    channel = Channel(h or 1.0, Baseline(), stabiliser)
    extremes = sample.lowest[..., 0], sample.highest[..., 0]
    if parameters.dimensions == 1:
        signals, _ = channel.potential(tiles, *extremes)
        channel = replace(channel, baseline=fit_baseline(signals, sigma))
    signals, lifts = channel.potential(tiles, *extremes)
    height = float(np.maximum(signals + lifts, 0).mean())
    if h is None:
        if height == 0:  # The sample is all black.
            return None, 0.0
        channel = replace(
            channel, h=_least_risk_h(signals + lifts, noisy, sigma, parameters, runner)
        )
    return channel, height


def _least_risk_h(
    potentials: NDArray[np.float64],
    noisy: NDArray[np.bool_],
    sigma: float,
    parameters: Parameters,
    runner: Runner,
) -> float:
    """The h that minimises Stein's unbiased risk estimate, |f(y) - y|² + 2σ² div f(y).

    The divergence is measured by a random probe of the samples that are `noisy` (Monte-Carlo SURE).
    """
    repeats = int(np.clip(_PROBED_SAMPLES // potentials.size, 1, 15))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (repeats, *potentials.shape)) * noisy
    both = np.concatenate([potentials, *(potentials + _PROBE * sigma * probes)])
    weights = probes
    if not noisy.all():
        from scipy.ndimage import uniform_filter

        # Clipped noise that spares a share p of the samples has a variance of about σ² p^1.6.
        spared = uniform_filter(noisy.astype(float), (1,) + (7,) * parameters.dimensions)
        weights = probes * np.maximum(spared, 0) ** 0.6
    parameters = replace(parameters, engine="draft")

    def risk(h: float) -> float:
        results, _ = scsa.rebuild(both, np.zeros(1), h, parameters, Runner(runner.workers))
        plain, *probed = np.split(results[0], 1 + repeats)
        divergence = np.sum(weights * (probed - plain)) / (repeats * _PROBE * sigma)
        # The root leans against SURE's own scatter, which favours too small an h on short signals.
        penalty = 2 * divergence + 4 * np.sqrt(abs(divergence))
        return float(np.sum(np.square((plain - potentials) / sigma)) + penalty)

    start = scsa.stiffest_h(float(potentials.max()), parameters)
    if parameters.dimensions > 1:
        steps = 2 ** np.arange(4.0)
    else:
        # A short signal's risk ripples as its few states come and go, so it is scanned closely.
        steps = 2 ** np.arange(0, 8, 1 / 6 if potentials.size < _PROBED_SAMPLES else 1)
    with warnings.catch_warnings(action="ignore"):
        return least_cost_h(risk, list(start * steps), 0.07, runner)
