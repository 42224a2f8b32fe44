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
# The first pass's ε(-Δ) + τ stays below this share of c, so that the bends cannot run away.
_CEILING = 0.35
_THIN_VOLUME = 12

Curve = tuple[float, float, float]
"""A setting's value at each of `_DETAIL`."""


class Shape(NamedTuple):
    side: int
    group: int
    stride: int
    window: int
    cube: Triple
    """The patch in a volume."""


@dataclass(frozen=True)
class Level:
    """The first pass stands apart, as only it sees all the noise. Pairs span the later passes."""

    shapes: tuple[Shape, ...]
    volume_window: Triple
    volume_overlap: int
    blur: Curve
    first_nearness: Curve
    first_softness: Curve
    first_bends: tuple[float, ...]
    kinetic: Curve
    nearness: Curve
    softness: tuple[Curve, Curve]
    sag: float
    """The factor by which the softness lies below a geometric run, half way through."""
    bends: tuple[float, ...]
    feedback: tuple[Curve, Curve]
    relaxation: tuple[Curve, Curve]

    def settings(self, detail: float, depth: int) -> tuple[float, tuple[Pass, ...]]:
        """The first guide's blur and the passes, for data with `depth` related slices."""

        def at(curve: Curve) -> float:
            return float(np.exp(np.interp(detail, _DETAIL, np.log(curve))))

        first = Pass(
            *self._geometry(self.shapes[0], depth),
            nearness=at(self.first_nearness),
            softness=at(self.first_softness),
            bends=self.first_bends,
            kinetic=at(self.kinetic),
            threshold=_CEILING - at(self.kinetic),
            centring=0.0,
        )
        count = len(self.shapes) - 1
        softness = np.geomspace(at(self.softness[0]), at(self.softness[1]), count)
        softness *= self.sag ** (1 - np.linspace(-1, 1, count) ** 2)
        feedback = np.geomspace(at(self.feedback[0]), at(self.feedback[1]), count)
        relaxation = np.linspace(at(self.relaxation[0]), at(self.relaxation[1]), count)
        later = (
            Pass(
                *self._geometry(shape, depth),
                nearness=at(self.nearness),
                softness=softness[index],
                bends=self.bends,
                feedback=feedback[index],
                relaxation=relaxation[index],
            )
            for index, shape in enumerate(self.shapes[1:])
        )
        return at(self.blur), (first, *later)

    def _geometry(self, shape: Shape, depth: int) -> tuple[Triple, int, Triple, Triple]:
        """The patch, count, stride and window."""
        side, count, stride, window, cube = shape
        if depth == 1:
            return (1, side, side), count, (1, stride, stride), (1, window, window)
        z, y, x = (max(3, length - self.volume_overlap) for length in cube)
        planes, rows, columns = self.volume_window
        if depth < _THIN_VOLUME:
            rows, columns = max(rows, 32), max(columns, 32)
        return cube, count, (z, y, x), (planes, rows, columns)


LEVELS = {
    "quick": Level(
        shapes=(
            Shape(4, 32, 4, 16, (2, 3, 3)),
            Shape(6, 24, 6, 32, (3, 4, 4)),
            Shape(8, 16, 8, 32, (4, 4, 4)),
        ),
        volume_window=(3, 16, 16),
        volume_overlap=0,
        blur=(0.536, 0.55, 0.626),
        first_nearness=(0.0083, 0.012, 0.013),
        first_softness=(1.94, 2.49, 3.06),
        first_bends=(0, 2.1),
        kinetic=(0.729, 1.21, 1.24),
        nearness=(0.0053, 0.02, 0.02),
        softness=((0.568, 0.79, 0.734), (0.698, 0.934, 0.858)),
        sag=1.0,
        bends=(0.22, 2.43),
        feedback=((0.008, 0.0093, 0.0069), (0.11, 0.069, 0.02)),
        relaxation=((2.19, 1.5, 1.22), (1.12, 1.09, 1.0)),
    ),
    "balanced": Level(
        shapes=(
            Shape(6, 80, 6, 48, (3, 3, 4)),
            Shape(4, 32, 4, 32, (3, 3, 3)),
            Shape(7, 32, 6, 48, (4, 4, 4)),
            Shape(5, 32, 5, 48, (3, 3, 4)),
            Shape(8, 24, 6, 64, (5, 5, 5)),
            Shape(6, 24, 5, 64, (4, 4, 4)),
            Shape(12, 16, 8, 64, (6, 6, 6)),
        ),
        volume_window=(7, 16, 16),
        volume_overlap=1,
        blur=(0.566, 0.541, 0.732),
        first_nearness=(0.0071, 0.0081, 0.007),
        first_softness=(1.44, 1.55, 1.37),
        first_bends=(0, 2, 0, 2),
        kinetic=(0.584, 1.17, 1.13),
        nearness=(0.006, 0.016, 0.019),
        softness=((0.233, 0.482, 1.0), (0.0424, 0.014, 0.0215)),
        sag=0.5,
        bends=(-0.7, 2.06),
        feedback=((0.09, 0.06, 0.028), (0.055, 0.04, 0.015)),
        relaxation=((1.19, 0.895, 0.506), (1.63, 1.33, 0.789)),
    ),
    "best": Level(
        shapes=(
            Shape(6, 96, 4, 80, (3, 3, 4)),
            Shape(4, 40, 3, 64, (3, 3, 3)),
            Shape(7, 48, 4, 96, (4, 4, 4)),
            Shape(5, 40, 3, 96, (3, 3, 4)),
            Shape(8, 40, 4, 96, (5, 5, 5)),
            Shape(6, 32, 3, 96, (4, 4, 4)),
            Shape(10, 24, 4, 96, (5, 5, 5)),
            Shape(4, 32, 3, 64, (3, 3, 3)),
            Shape(7, 24, 3, 96, (4, 4, 4)),
            Shape(14, 16, 5, 96, (6, 6, 6)),
        ),
        volume_window=(9, 24, 32),
        volume_overlap=1,
        blur=(0.541, 0.541, 0.541),
        first_nearness=(0.006, 0.006, 0.006),
        first_softness=(1.45, 1.45, 1.45),
        first_bends=(0, 2, 0, 2),
        kinetic=(1.21, 1.21, 1.21),
        nearness=(0.016, 0.016, 0.016),
        softness=((0.443, 0.443, 0.443), (0.00784, 0.00784, 0.00784)),
        sag=0.45,
        bends=(-0.7, 2.06),
        feedback=((0.059, 0.059, 0.059), (0.032, 0.032, 0.032)),
        relaxation=((0.731, 0.731, 0.731), (0.991, 0.991, 0.991)),
    ),
}
