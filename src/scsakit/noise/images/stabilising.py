"""The transform that gives noise the same size at every level, and the way back."""

import numpy as np

from scsakit.noise.images.level_curve import LevelCurve, Points
from scsakit.noise.model import FAR, Curve
from scsakit.runtime.threads import threads

_KNOTS = 200


def stabilising_transform(curve: LevelCurve) -> Curve:
    """The integral of 1 / sigma over the level, straight beyond the curve's ends."""
    places = np.linspace(0, len(curve.level) - 1, _KNOTS)
    knots = np.interp(places, np.arange(len(curve.level)), curve.level)
    far = FAR * np.ptp(knots)
    knots = np.concatenate([[knots[0] - far], knots, [knots[-1] + far]])
    steps = np.diff(knots) / np.sqrt(curve((knots[1:] + knots[:-1]) / 2))
    # Summed from the first near knot, so that the far one does not swallow the digits.
    return Curve(knots, np.concatenate([[-steps[0], 0], np.cumsum(steps[1:])]))


def evened(curve: LevelCurve, points: Points) -> LevelCurve:
    """The curve, raised where its transform leaves more noise than it should.

    The transform is exact for faint noise only. Speckle is as large as the level, and its dark
    tail reaches down to where the transform is steep.
    """
    forward, order = stabilising_transform(curve), np.argsort(points.level)

    def ratio(pixels: np.ndarray) -> float:
        after, before = (values.var(axis=(1, 2)).mean() for values in (forward(pixels), pixels))
        return after / max(before, 1e-20)

    excess = curve(points.level) * list(threads().map(ratio, points.pixels))
    raised = np.interp(curve.level, points.level[order], np.clip(excess, 1, 2)[order])
    return LevelCurve(curve.level, curve.variance * raised)


def mean_preserving_inverse(forward: Curve, points: Points) -> Curve:
    """From the mean of the transformed pixels to the mean of the pixels.

    A curved transform shifts the mean of noise. The shift is read off the quiet blocks, so it
    holds for noise of any distribution.
    """
    shifts = [
        share * (forward(pixels).mean() - forward(pixels.mean(axis=(1, 2))).mean())
        for pixels, share in zip(points.pixels, points.noise_share, strict=True)
    ]
    order = np.argsort(points.level)
    shift = np.interp(forward.knots, points.level[order], np.array(shifts)[order])
    return Curve(np.maximum.accumulate(forward.values + shift), forward.knots)
