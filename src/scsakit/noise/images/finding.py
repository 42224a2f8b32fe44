"""The noise of an image or a volume: the general model where the evidence asks for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scsakit.noise.correlation import Correlation
from scsakit.noise.drawings import is_drawing
from scsakit.noise.found import Noise
from scsakit.noise.images import measurement, rules, spectrum
from scsakit.noise.images.blocks import Blocks
from scsakit.noise.images.evidence import Evidence
from scsakit.noise.images.measurement import Channel
from scsakit.noise.images.stabilising import mean_preserving_inverse
from scsakit.noise.model import Curve, NoiseModel
from scsakit.theory.planes import depth_axis

# The chance of noise, as against texture, from which it is removed, and from which that is sure.
_LIKELY, _SURE = 0.4, 0.7
# Below _LIKELY it is still mentioned down to this chance.
_POSSIBLE = 0.1
# The white model is the more precise, so white noise leaves it only on strong evidence. Faint
# noise needs the strongest, as texture bends its curve: sizes in 8-bit steps, and their chances.
_SURELY_DEPENDENT = (4.5, 8.0), (0.97, 0.72)
# Taking coloured noise for white costs far more than the reverse.
_COLOURED = 0.25
# The curve of coloured noise is measured where there is texture too, which adds up to this factor.
_TEXTURE_IN_CURVE = 1.5
# A second reading is a second chance to err, so it must be the surer.
_BEYOND_DOUBT = 0.85


class _Reading(NamedTuple):
    """What the quiet blocks show once the curves, to the power `exponent`, are taken out."""

    exponent: float
    forwards: list[Curve]
    quiet: spectrum.Quiet
    evidence: list[Evidence]
    chances: np.ndarray
    """Of noise: one for mixed channels, and else one for each."""
    real: float
    coloured: float


def _read(channels: list[Channel], blocks: Blocks, exponent: float) -> _Reading:
    forwards = measurement.transforms(channels, exponent)
    quiet = measurement.measure_spectrum(channels, forwards, blocks)
    evidence = measurement.all_evidence(channels, exponent, quiet)
    # Where channels are mixed the first component speaks for all; where not, the median does.
    voices = evidence[:1] if quiet.mixed else evidence
    chances = np.array([rules.chance("noise", one) for one in voices])
    coloured = float(np.median([rules.chance("coloured", one) for one in voices]))
    return _Reading(
        exponent, forwards, quiet, evidence, chances, float(np.median(chances)), coloured
    )


def find_image_noise(sample: np.ndarray, white: Noise, *, insist: bool = False) -> Noise:
    """The noise of (frames, *signal_shape, channels). `white` stands if nothing is against it.

    With `insist`, whatever the quiet parts hold is taken for noise.
    """
    varying = [
        index
        for index, model in enumerate(white.channels)
        if model.sigma or not is_drawing(sample[..., index])
    ]
    models = [white.channels[index] for index in varying]
    measured = measurement.measure_levels(sample[..., varying], models) if varying else None
    if measured is None:
        return white
    channels, blocks = measured
    dependence = rules.chance("level_dependent", measurement.level_evidence(channels))
    reading = _read(channels, blocks, rules.curve_exponent(dependence))
    if reading.real < _LIKELY and reading.coloured > _COLOURED and reading.exponent < 1:
        # Noise that follows the level looks patchy, like texture, until the curve is taken out.
        second = _read(channels, blocks, 1.0)
        reading = second if second.real > _BEYOND_DOUBT else reading
    exponent, forwards, quiet, evidence, chances, real, coloured = reading
    if not insist and spectrum.is_regular(quiet):
        return white
    is_white = coloured < _COLOURED and not insist
    needed = np.interp(np.exp(evidence[0]["size"]), *_SURELY_DEPENDENT)
    if is_white and (dependence < needed or real < _LIKELY):
        return white
    if real < _LIKELY and not insist:
        return replace(white, doubts=(_PASSED_OVER,)) if real > _POSSIBLE else white

    power = spectrum.noise_power(quiet, [rules.noise_shares(one) for one in evidence], is_white)
    allowance = 1.0 if is_white else _TEXTURE_IN_CURVE
    shortfalls = np.clip(_shortfalls(channels, quiet, power) / allowance, 1, 6) ** exponent
    if not insist:
        power *= np.maximum(chances, 1e-4)[:, None, None]
    sizes = np.sqrt(quiet.components**2 @ power.mean(axis=(1, 2)))
    correlation = Correlation(
        sizes[:, None] * quiet.components,
        power,
        is_white,
        quiet.mixed,
        _between_planes(sample, channels[0], forwards[0], blocks, quiet),
    )
    found, sizes = list(white.channels), sizes * np.sqrt(shortfalls)
    for index, channel, forward, size in zip(varying, channels, forwards, sizes, strict=True):
        found[index] = _model(channel, forward, exponent, float(size), white.channels[index])
    sigmas = [
        _sigma_range(found[index], channel)
        for index, channel in zip(varying, channels, strict=True)
    ]
    dependent = is_white or max(high / low for low, high in sigmas) > 1.3
    traits = ["correlated"] * (not is_white) + ["level-dependent"] * dependent
    return Noise(
        ", ".join(traits),
        tuple(found),
        white.dimensions,
        remarks=_remarks(correlation, sigmas if dependent else None),
        doubts=(_TAKEN_FOR_NOISE,) if real < _SURE and not insist else (),
        correlation=correlation,
    )


_PASSED_OVER = (
    "fine detail was kept that may be correlated noise; if it is, remove it with "
    'noise="correlated" (and strength=K for more or less), or give its size as sigma=S'
)
_TAKEN_FOR_NOISE = (
    "what was removed may be fine texture and not noise, so look at the result; "
    "strength=0.5 removes less, strength=1.5 more, and sigma=S sets the size"
)


def _shortfalls(channels: list[Channel], quiet: spectrum.Quiet, power: np.ndarray) -> np.ndarray:
    """For each channel, the variance that its curve promises, over that in the quiet blocks.

    Those lie where the transform leaves the least noise: at the lowest counts, or near clipping.
    """
    power = np.maximum(power, spectrum.smooth_power(quiet).reshape(power.shape))
    by_channel = quiet.components**2 @ power[:, ::2, ::2].reshape(len(power), -1)
    found = [
        own @ channel.points.weights for own, channel in zip(by_channel, channels, strict=True)
    ]
    return 1 / np.array(found)


def _model(
    channel: Channel, forward: Curve, exponent: float, size: float, white: NoiseModel
) -> NoiseModel:
    """`size` is that of the noise after `forward`."""
    low, span, curve = channel.low, channel.span, channel.tempered(exponent)
    by_level = Curve(low + span * curve.level, span * size * np.sqrt(curve.variance))
    levels = channel.points.level
    sigma = span * size * np.average(curve(levels), weights=channel.points.population) ** 0.5
    # Where only rounding was seen, a flat patch is part of the noise and no mask.
    masks = tuple(mask for mask in white.backgrounds if mask.reach == np.inf)
    model = NoiseModel(float(sigma), centre=white.centre, backgrounds=masks)
    if exponent == 0:
        return model
    inverse = mean_preserving_inverse(forward, channel.points)
    origin = forward(np.median(levels))
    return replace(
        model,
        forward=Curve(low + span * forward.knots, (forward.values - origin) / size),
        inverse=Curve((inverse.knots - origin) / size, low + span * inverse.values),
        by_level=by_level,
    )


def _between_planes(
    sample: np.ndarray, channel: Channel, forward: Curve, blocks: Blocks, quiet: spectrum.Quiet
) -> float:
    """The correlation of the fine detail of quiet blocks with that in the next plane."""
    if sample.ndim < 5:
        return 0.0
    depth = sample.shape[1 + depth_axis(sample.shape[1:4])]
    plane, row, column = (corner[np.unique(quiet.chosen)] for corner in blocks.corners)
    other = plane + np.where(plane % depth < depth - 1, 1, -1)
    fine = spectrum.BANDS[spectrum.MIDDLE] | spectrum.BANDS[spectrum.HIGH]
    here, there = (
        measurement.stabilised_blocks(
            channel.planes, forward, Blocks((at, row, column), blocks.side, 1)
        )[:, fine]
        for at in (plane, other)
    )
    shared = np.sum(here * there, axis=1) / np.maximum(
        np.sum(here**2 + there**2, axis=1) / 2, 1e-20
    )
    known = shared[np.isfinite(shared)]
    return float(np.clip(np.median(known), 0, 0.8)) if known.size else 0.0


def _sigma_range(model: NoiseModel, channel: Channel) -> tuple[float, float]:
    sigmas = model.sigma_at(channel.low + channel.span * channel.points.level)
    return float(sigmas.min()), float(sigmas.max())


def _remarks(correlation: Correlation, sigmas: list[tuple[float, float]] | None) -> tuple[str, ...]:
    remarks = []
    if sigmas:
        remarks.append(f"{np.min(sigmas):.3g} to {np.max(sigmas):.3g} by level")
    down, along = correlation.between_neighbours()
    if not correlation.white and abs(down - along) > 0.15:
        remarks.append(f"neighbours correlate at {along:.2f} along rows, {down:.2f} down columns")
    elif not correlation.white:
        remarks.append(f"neighbours correlate at {(down + along) / 2:.2f}")
    shared = correlation.between_channels()
    if len(shared) > 1 and (mean := shared[np.triu_indices(len(shared), 1)].mean()) > 0.15:
        remarks.append(f"channels correlate at {mean:.2f}")
    return tuple(remarks)
