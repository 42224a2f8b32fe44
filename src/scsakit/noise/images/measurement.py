"""The two steps of measuring an image's noise: against the level, and then against frequency."""

from dataclasses import dataclass

import numpy as np

from scsakit.noise.clipping import clipped_moments
from scsakit.noise.images import evidence, level_curve, spectrum
from scsakit.noise.images.blocks import Blocks, as_planes, place_blocks, transform
from scsakit.noise.images.level_curve import LevelCurve, Points
from scsakit.noise.images.stabilising import evened, stabilising_transform
from scsakit.noise.model import Curve, NoiseModel
from scsakit.noise.windows import flat_regions
from scsakit.runtime.threads import threads

_MOST_SMALL_BLOCKS, _MOST_LARGE_BLOCKS = 8000, 3000
# With fewer blocks than this that do not overlap, texture cannot be told from noise.
_FEWEST_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel's planes, as (values - low) / span, and their noise against the level."""

    planes: np.ndarray
    low: float
    span: float
    step: float
    """A 255th of the span, or the spacing of the values if that is more; as a share of the span."""
    white_sigma: float
    """As a share of the span."""
    points: Points
    curve: LevelCurve
    evidence: evidence.Evidence

    def tempered(self, exponent: float) -> LevelCurve:
        """The curve, taken only part of the way from a constant. It keeps its typical size."""
        typical = np.exp(np.log(self.curve(self.points.level)).mean())
        return LevelCurve(self.curve.level, typical * (self.curve.variance / typical) ** exponent)


def measure_levels(
    sample: np.ndarray, white: list[NoiseModel]
) -> tuple[list[Channel], Blocks] | None:
    """The channels of (frames, *signal_shape, channels), and the blocks for their spectrum.

    None if the sample is too small, or too much of it is masked.
    """
    channels = as_planes(sample)
    if min(channels.shape[2:]) < spectrum.SIDE:
        return None
    flat = np.array(list(threads().map(flat_regions, list(channels))))
    known = np.isfinite(channels)
    # One saturated colour does not spoil a block for the others.
    live = known.all(axis=0) & (flat.mean(axis=0) < 0.5)
    large = place_blocks(live, spectrum.SIDE, _MOST_LARGE_BLOCKS // min(-(-len(channels) // 4), 8))
    if len(large.corners[0]) < _FEWEST_BLOCKS * large.overlap:
        return None

    def measure(index: int) -> Channel | None:
        own = known[index] & ~flat[index]
        small = place_blocks(own, level_curve.SIDE, _MOST_SMALL_BLOCKS)
        if len(small.corners[0]) < _FEWEST_BLOCKS * small.overlap:
            return None
        return _measure_channel(channels[index], own, small, white[index])

    measured = list(filter(None, threads().map(measure, range(len(channels)))))
    return (measured, large) if len(measured) == len(channels) else None


def _measure_channel(
    planes: np.ndarray, live: np.ndarray, blocks: Blocks, white: NoiseModel
) -> Channel:
    values = planes[live]
    # A few hot pixels must not set the range over which the curve is smooth.
    some = np.sort(values[:: values.size // 50_000 + 1])
    low, high = some[len(some) // 10_000], some[-1 - len(some) // 10_000]
    span = float(high - low) or float(np.ptp(values)) or 1.0
    planes = ((planes - low) / span).astype(np.float32)
    points = level_curve.measure_by_level(planes, blocks)
    curve = level_curve.smooth_curve(points, 0.0, 1.0)
    if_uniform = np.ones(len(points.level))
    if white.clip is not None and white.sigma:
        levels = low + span * np.linspace(-0.3, 1.3, 161)
        moments = clipped_moments(levels, white.sigma, white.clip)
        if_uniform = np.maximum(
            np.interp(low + span * points.level, *moments) / white.sigma**2, 0.02
        )
    spacings = np.diff(some)
    step = max(np.median(spacings[spacings > 0]) / span if spacings.any() else 0, 1 / 255)
    return Channel(
        planes,
        low,
        span,
        step,
        white.sigma / span,
        points,
        curve,
        evidence.of_level(points, curve, if_uniform),
    )


def transforms(channels: list[Channel], exponent: float) -> list[Curve]:
    curves = threads().map(lambda one: evened(one.tempered(exponent), one.points), channels)
    return list(map(stabilising_transform, curves))


def stabilised_blocks(planes: np.ndarray, forward: Curve, blocks: Blocks) -> np.ndarray:
    """The coefficients (blocks, SIDE²) of one channel's blocks after its transform."""
    if blocks.overlap > 1:
        return transform(blocks.of(forward(planes).astype(np.float32)))
    return transform(forward(blocks.of(planes)).astype(np.float32))


def level_evidence(channels: list[Channel]) -> evidence.Evidence:
    names = channels[0].evidence
    return {name: float(np.mean([one.evidence[name] for one in channels])) for name in names}


def all_evidence(
    channels: list[Channel], exponent: float, quiet: spectrum.Quiet
) -> list[evidence.Evidence]:
    """For each component of `quiet`."""
    gains = [np.mean(c.tempered(exponent)(c.points.level) ** -0.5) for c in channels]
    sizes = np.array([[c.step, c.white_sigma] for c in channels]) * np.array(gains)[:, None]
    if quiet.mixed:
        sizes[:] = sizes.mean(axis=0)
    shared = level_evidence(channels)
    return [shared | evidence.of_spectrum(quiet, index, *own) for index, own in enumerate(sizes)]


def measure_spectrum(
    channels: list[Channel], forwards: list[Curve], blocks: Blocks
) -> spectrum.Quiet:
    coefficients = threads().map(
        lambda i: stabilised_blocks(channels[i].planes, forwards[i], blocks), range(len(channels))
    )
    return spectrum.find_quiet(np.array(list(coefficients)), blocks.overlap)
