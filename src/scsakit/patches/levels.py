"""The quality levels: the shape of each pass, and the numbers that were fitted for them.

tuning/patch_levels.py fits the numbers. Most are given at three amounts of detail above the noise,
and are interpolated between those.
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
            shrinkage=(0.235, 0.6, 0.803),
            sharpening=(-0.66, 2.1, -0.26, 2.8),
            kinetic=(2.49, 3.84, 6.24),
        ),
        Stages(
            distance_cost=(0.0032, 0.016, 0.022),
            stages=(
                Stage(
                    Shape(3, 48, 3, 48),
                    mirrored=True,
                    shrinkage=(0.936, 4.44, 5.45),
                    feedback=(0.196, 0.138, 0.1),
                    relaxation=(1.83, 0.676, 0.319),
                    sharpening=(0.0775, 2.06),
                ),
                Stage(
                    Shape(5, 48, 5, 96),
                    mirrored=False,
                    shrinkage=(0.279, 0.278, 0.847),
                    feedback=(0.143, 0.167, 0.166),
                    relaxation=(2.49, 1.46, 0.931),
                    sharpening=(0.701, 2.06),
                ),
                Stage(
                    Shape(7, 48, 5, 48),
                    mirrored=True,
                    shrinkage=(0.0989, 0.22, 0.311),
                    feedback=(0.16, 0.0948, 0.0624),
                    relaxation=(5.51, 2.63, 1.67),
                    sharpening=(0.267, 2.06),
                ),
                Stage(
                    Shape(4, 32, 4, 64),
                    mirrored=False,
                    shrinkage=(0.257, 0.409, 1.14),
                    feedback=(0.0585, 0.0405, 0.0289),
                    relaxation=(2.25, 1.43, 0.811),
                    sharpening=(0.97, 2.06),
                ),
                Stage(
                    Shape(6, 32, 5, 48),
                    mirrored=True,
                    shrinkage=(0.229, 0.373, 0.477),
                    feedback=(0.0478, 0.0538, 0.0249),
                    relaxation=(1.59, 0.863, 0.706),
                    sharpening=(0.613, 2.06),
                ),
                Stage(
                    Shape(10, 48, 6, 96),
                    mirrored=False,
                    shrinkage=(0.514, 0.515, 0.852),
                    feedback=(0.043, 0.0626, 0.0231),
                    relaxation=(1.33, 0.708, 0.45),
                    sharpening=(0.427, 2.06),
                ),
                Stage(
                    Shape(5, 24, 4, 48),
                    mirrored=True,
                    shrinkage=(0.183, 0.409, 0.565),
                    feedback=(0.0225, 0.0373, 0.0122),
                    relaxation=(1.82, 0.781, 0.62),
                    sharpening=(0.211, 2.06),
                ),
                Stage(
                    Shape(8, 24, 5, 96),
                    mirrored=False,
                    shrinkage=(0.129, 0.159, 0.0682),
                    feedback=(0.0458, 0.0577, 0.0175),
                    relaxation=(1.37, 0.306, 0.21),
                    sharpening=(0.903, 2.06),
                ),
                Stage(
                    Shape(15, 32, 7, 96),
                    mirrored=False,
                    shrinkage=(0.128, 0.0579, 0.042),
                    feedback=(0.0391, 0.0421, 0.0189),
                    relaxation=(1.87, 1.07, 1.13),
                    sharpening=(0.195, 2.06),
                ),
            ),
        ),
        half_size_share=(0.825, 0.464, 0.13),
    ),
}
