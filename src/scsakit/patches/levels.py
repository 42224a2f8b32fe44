"""The quality levels: the shape of each pass, and the numbers that were fitted for them.

The numbers were fitted by Gauss-Newton steps on crops of the Berkeley Segmentation Dataset, at
three noise levels. Between those they are interpolated by the detail that stands above the noise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scsakit.patches.matching import Triple
from scsakit.patches.passes import Pass

# The tuning crops' detail (see `plan`) at σ = 75, 25 and 6 of 255.
_DETAIL = (0.07, 0.48, 2.03)
# The first pass's ε(-Δ) + τ stays below this share of c, so that sharpening cannot run away.
_CEILING = 0.35

Curve = tuple[float, float, float]
"""A setting's value at each of `_DETAIL`."""


def at(curve: Curve, detail: float) -> float:
    return float(np.exp(np.interp(detail, _DETAIL, np.log(curve))))


class Shape(NamedTuple):
    side: int
    group: int
    stride: int
    window: int

    def geometry(self) -> tuple[Triple, int, Triple, Triple]:
        side, group, stride, window = self
        return (1, side, side), group, (1, stride, stride), (1, window, window)


@dataclass(frozen=True)
class FirstPass:
    """It stands apart, as only it sees all the noise."""

    shape: Shape
    blur: Curve
    distance_cost: Curve
    shrinkage: Curve
    sharpening: tuple[float, ...]
    kinetic: Curve

    def at(self, detail: float) -> Pass:
        return Pass(
            *self.shape.geometry(),
            distance_cost=at(self.distance_cost, detail),
            shrinkage=at(self.shrinkage, detail),
            sharpening=self.sharpening,
            kinetic=at(self.kinetic, detail),
            threshold=_CEILING - at(self.kinetic, detail),
            centring=0.0,
        )


@dataclass(frozen=True)
class Ramp:
    """Later passes whose numbers run from the first of a pair to the second."""

    shapes: tuple[Shape, ...]
    distance_cost: Curve
    shrinkage: tuple[Curve, Curve]
    midway_factor: float
    """The factor by which the shrinkage lies below a geometric run, half way through."""
    sharpening: tuple[float, ...]
    feedback: tuple[Curve, Curve]
    relaxation: tuple[Curve, Curve]

    def at(self, detail: float) -> tuple[Pass, ...]:
        count = len(self.shapes)

        def ends(pair: tuple[Curve, Curve]) -> tuple[float, float]:
            return at(pair[0], detail), at(pair[1], detail)

        shrinkage = np.geomspace(*ends(self.shrinkage), count)
        shrinkage *= self.midway_factor ** (1 - np.linspace(-1, 1, count) ** 2)
        feedback = np.geomspace(*ends(self.feedback), count)
        relaxation = np.linspace(*ends(self.relaxation), count)
        return tuple(
            Pass(
                *shape.geometry(),
                distance_cost=at(self.distance_cost, detail),
                shrinkage=shrinkage[index],
                sharpening=self.sharpening,
                feedback=feedback[index],
                relaxation=relaxation[index],
            )
            for index, shape in enumerate(self.shapes)
        )


@dataclass(frozen=True)
class Stage:
    """A later pass with numbers of its own."""

    shape: Shape
    mirrored: bool
    shrinkage: Curve
    feedback: Curve
    relaxation: Curve
    sharpening: tuple[float, ...]


@dataclass(frozen=True)
class Stages:
    distance_cost: Curve
    stages: tuple[Stage, ...]

    def at(self, detail: float) -> tuple[Pass, ...]:
        return tuple(
            Pass(
                *stage.shape.geometry(),
                distance_cost=at(self.distance_cost, detail),
                shrinkage=at(stage.shrinkage, detail),
                sharpening=stage.sharpening,
                feedback=at(stage.feedback, detail),
                relaxation=at(stage.relaxation, detail),
                mirrored=stage.mirrored,
            )
            for stage in self.stages
        )


@dataclass(frozen=True)
class Level:
    first: FirstPass
    later: Ramp | Stages
    half_size_share: Curve | None = None
    """See `Plan`."""

    def settings(self, detail: float) -> tuple[float, tuple[Pass, ...]]:
        """The first guide's blur and the passes, for images."""
        return at(self.first.blur, detail), (self.first.at(detail), *self.later.at(detail))


LEVELS = {
    "quick": Level(
        FirstPass(
            Shape(4, 32, 4, 16),
            blur=(0.536, 0.55, 0.626),
            distance_cost=(0.0083, 0.012, 0.013),
            shrinkage=(1.94, 2.49, 3.06),
            sharpening=(0, 2.1),
            kinetic=(0.729, 1.21, 1.24),
        ),
        Ramp(
            shapes=(
                Shape(6, 24, 6, 32),
                Shape(8, 16, 8, 32),
            ),
            distance_cost=(0.0053, 0.02, 0.02),
            shrinkage=((0.568, 0.79, 0.734), (0.698, 0.934, 0.858)),
            midway_factor=1.0,
            sharpening=(0.22, 2.43),
            feedback=((0.008, 0.0093, 0.0069), (0.11, 0.069, 0.02)),
            relaxation=((2.19, 1.5, 1.22), (1.12, 1.09, 1.0)),
        ),
    ),
    "balanced": Level(
        FirstPass(
            Shape(6, 80, 6, 48),
            blur=(0.541, 0.541, 0.703),
            distance_cost=(0.0069, 0.0081, 0.0081),
            shrinkage=(1.08, 1.39, 1.25),
            sharpening=(-0.33, 2.1, -0.26, 2.8),
            kinetic=(0.889, 1.22, 1.14),
        ),
        Ramp(
            shapes=(
                Shape(4, 32, 4, 32),
                Shape(7, 32, 6, 48),
                Shape(5, 32, 5, 48),
                Shape(8, 24, 6, 64),
                Shape(6, 24, 5, 64),
                Shape(12, 16, 8, 64),
            ),
            distance_cost=(0.0047, 0.015, 0.021),
            shrinkage=((0.336, 0.733, 2.06), (0.0535, 0.0147, 0.0535)),
            midway_factor=0.46,
            sharpening=(-0.7, 2.06),
            feedback=((0.089, 0.064, 0.037), (0.057, 0.04, 0.019)),
            relaxation=((1.19, 0.753, 0.367), (1.73, 1.14, 0.615)),
        ),
    ),
    "best": Level(
        FirstPass(
            Shape(4, 96, 4, 64),
            blur=(0.541, 0.541, 0.703),
            distance_cost=(0.0081, 0.0081, 0.0081),
            shrinkage=(0.404, 0.57, 0.688),
            sharpening=(-0.66, 2.1, -0.26, 2.8),
            kinetic=(7.26, 2.76, 5.7),
        ),
        Stages(
            (0.0032, 0.016, 0.022),
            (
                Stage(
                    Shape(3, 48, 3, 48),
                    True,
                    (3.58, 4.67, 5.0),
                    (0.134, 0.182, 0.113),
                    (1.89, 0.543, 0.325),
                    (0.219, 2.06),
                ),
                Stage(
                    Shape(5, 48, 5, 64),
                    False,
                    (0.2, 0.467, 0.962),
                    (0.165, 0.164, 0.149),
                    (3.59, 0.944, 0.825),
                    (1.03, 2.06),
                ),
                Stage(
                    Shape(7, 48, 5, 48),
                    True,
                    (0.0766, 0.221, 0.34),
                    (0.0979, 0.127, 0.0499),
                    (6.58, 2.16, 1.33),
                    (0.16, 2.06),
                ),
                Stage(
                    Shape(4, 32, 4, 64),
                    False,
                    (0.115, 0.482, 1.1),
                    (0.0594, 0.0375, 0.0288),
                    (2.46, 1.26, 0.797),
                    (0.773, 2.06),
                ),
                Stage(
                    Shape(6, 32, 5, 48),
                    True,
                    (0.155, 0.356, 0.491),
                    (0.0714, 0.0486, 0.0242),
                    (1.95, 0.795, 0.644),
                    (0.509, 2.06),
                ),
                Stage(
                    Shape(10, 48, 6, 64),
                    False,
                    (0.326, 0.457, 0.846),
                    (0.0587, 0.0633, 0.0218),
                    (1.57, 0.542, 0.451),
                    (0.335, 2.06),
                ),
                Stage(
                    Shape(5, 24, 4, 48),
                    True,
                    (0.478, 0.329, 0.524),
                    (0.0328, 0.0378, 0.0124),
                    (1.27, 0.774, 0.635),
                    (-0.0408, 2.06),
                ),
                Stage(
                    Shape(8, 24, 5, 64),
                    False,
                    (0.486, 0.134, 0.0742),
                    (0.0858, 0.0606, 0.0171),
                    (1.44, 0.298, 0.24),
                    (0.694, 2.06),
                ),
                Stage(
                    Shape(15, 32, 7, 64),
                    False,
                    (0.0709, 0.047, 0.0446),
                    (0.0402, 0.0434, 0.0174),
                    (1.9, 1.02, 0.995),
                    (0.137, 2.06),
                ),
            ),
        ),
        half_size_share=(0.465, 0.389, 0.132),
    ),
}
