"""Which noise the channels of a 1-D sample show."""

from functools import partial

import numpy as np

from scsakit.noise.gaussian import fit_gaussian
from scsakit.noise.model import NoiseModel
from scsakit.noise.recordings import colour, size, steps
from scsakit.noise.recordings.bands import Floats, periodogram, total_variance
from scsakit.noise.recordings.bursts import local_densities
from scsakit.noise.recordings.model import (
    RecordingNoise,
    SignalNoise,
    densities_of,
    with_densities,
)
from scsakit.noise.recordings.period import find_period
from scsakit.noise.recordings.pieces import Pieces, pieces_of
from scsakit.noise.recordings.stretches import each_unrepeated
from scsakit.runtime.threads import threads

_SHORTEST = 64
# Noise is called white unless it holds this much more than its finest detail shows.
_COLOURED = 1.3


def find_recording_noise(sample: Floats) -> RecordingNoise:
    """The noise of `sample`: (frames, length, channels), with NaN at gaps."""
    found = threads().map(_channel_noise, list(np.moveaxis(sample, -1, 0)))
    models, periods, remarks = zip(*found, strict=True)
    shaped = [model for model in models if isinstance(model, SignalNoise)]
    traits = {
        "correlated": any(np.ptp(model.colour) > 0 for model in shaped),
        "level-dependent": any(isinstance(model.size, size.LevelLaw) for model in shaped),
    }
    kind = ", ".join(name for name, found in traits.items() if found) or "gaussian"
    phrases = tuple(dict.fromkeys(phrase for some in remarks for phrase in some))
    return RecordingNoise(kind, models, 1, phrases, periods=periods)


def _channel_noise(channel: Floats) -> tuple[NoiseModel, int | None, list[str]]:
    pieces = pieces_of(channel)
    if channel.shape[1] < _SHORTEST or not pieces.live.any():
        model, remarks = _finest_noise(channel)
        return model, None, remarks
    (model, remarks), period = threads().gather(
        partial(_finest_noise, channel), partial(find_period, *pieces)
    )
    model = _without_tones(model, pieces)
    if period is not None:
        model = _between_beats(model, pieces, period)
    elif not isinstance(model, SignalNoise) and model.sigma > 0:
        model = _between_peaks(model, pieces)
    if isinstance(model, SignalNoise) and (model.bursts or isinstance(model.size, size.Unevenness)):
        remarks.append("it comes and goes")
    return model, period, remarks


def _finest_noise(channel: Floats) -> tuple[NoiseModel, list[str]]:
    """White noise, unless equal neighbours hide it."""
    white = fit_gaussian(channel)
    if held := steps.held_noise(channel):
        return with_densities(white, held[1]), [f"each sample is stored {held[0]:.2g} times"]
    rounded = steps.rounding_noise(channel)
    if rounded and white.sigma**2 < 0.7 * total_variance(rounded[1]):
        step, densities = rounded
        return with_densities(white, densities, step=step), [f"rounded to steps of {step:.3g}"]
    return white, []


def _without_tones(model: NoiseModel, pieces: Pieces) -> NoiseModel:
    """Fast tones pass for noise in a few samples, but not in the whole spectrum."""
    if isinstance(model, SignalNoise) or not pieces.live.mean() > 0.9:
        return model
    # A quarter of the densities of noise lie below 0.29 of their mean.
    sigma = float(np.sqrt(np.quantile(periodogram(pieces.signals), 0.25) / 0.288))
    return NoiseModel(sigma, centre=model.centre) if sigma < model.sigma / 2 else model


def _between_beats(model: NoiseModel, pieces: Pieces, period: int) -> NoiseModel:
    signals, live = pieces
    rest = each_unrepeated(signals, period)
    variance = colour.beat_variance(signals, live, period)
    floor = densities_of(model)
    densities = colour.colour_between_beats(signals, rest, live, period, floor)
    if total_variance(densities) > _COLOURED * total_variance(floor):
        model = with_densities(model, densities, step=0.0)
    usual = np.maximum(densities_of(model), 1e-9 * variance)
    if _has_bursts(pieces, rest, period, usual, variance):
        model = with_densities(model, usual, bursts=True, step=0.0)
    return model


def _has_bursts(pieces: Pieces, rest: Floats, period: int, usual: Floats, variance: float) -> bool:
    places = np.arange(0, rest.shape[1], period // 2)
    local = np.array(
        [
            local_densities(*pair, period, usual, variance, places)
            for pair in zip(pieces.signals, rest, strict=True)
        ]
    )
    sizes = total_variance(local)[pieces.live[:, places]]
    return bool(np.count_nonzero(sizes > 4 * total_variance(usual)) >= 3)


def _between_peaks(model: NoiseModel, pieces: Pieces) -> NoiseModel:
    fits = colour.colour_between_peaks, size.fit_level_law, size.fit_unevenness
    densities, law, unevenness = threads().gather(*(partial(fit, *pieces) for fit in fits))
    if densities is not None and total_variance(densities) > _COLOURED * model.sigma**2:
        return with_densities(model, densities)
    # Clipping also changes the size with the level, and the white model knows it.
    found = law or (not model.clip and unevenness)
    if not found:
        return model
    return SignalNoise(found[0] ** 0.5, centre=model.centre, size=found[1])
