"""A fitted noise model, and the pointwise maps to and from noise of unit size."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# How far, in sigmas, a curve runs on a side that has no limit.
FAR = 1e9


@dataclass(frozen=True, eq=False)
class Curve:
    """A rising, piecewise linear function, constant beyond its first and last knots."""

    knots: np.ndarray
    values: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.knots, self.values)


class Background(NamedTuple):
    """The value of a noise-free region, such as a mask.

    A sample of this value keeps it unless denoising moves it by more than `reach`.
    """

    value: float
    reach: float


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one channel. Every quantity is in the data's units.

    Noise that depends on the level has the maps `forward` and `inverse`. One does not undo the
    other: a denoiser returns the mean of the stabilised data, and `inverse` maps that mean to the
    true level. Other noise needs only a shift by `centre` and a scale.
    """

    sigma: float
    gain: float | None = None
    read_noise: float | None = None
    offset: float | None = None
    clip: tuple[float, float] | None = None
    centre: float = 0.0
    forward: Callable[[np.ndarray], np.ndarray] | None = None
    inverse: Callable[[np.ndarray], np.ndarray] | None = None
    backgrounds: tuple[Background, ...] = ()

    def stabilise(self, x: np.ndarray) -> np.ndarray:
        """`x` as float64 with an offset near zero and noise of standard deviation near 1."""
        if self.forward is not None:
            return self.forward(x)
        stable = np.subtract(x, self.centre, dtype=np.float64)
        stable /= self.sigma or 1.0
        return stable

    def restore(self, denoised: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The denoised form of `stabilise(x)`, as float64 in the data's units."""
        if self.inverse is not None:
            result = self.inverse(denoised)
        else:
            result = np.multiply(denoised, self.sigma or 1.0, dtype=np.float64)
            result += self.centre
        if self.clip is not None:
            # Clipped noise cannot lie outside its limits. A mask or a label drawn later can.
            np.copyto(result, x, where=(x < self.clip[0]) | (x > self.clip[1]))
        for value, reach in self.backgrounds:
            result[(x == value) & (result >= value - reach) & (result <= value + reach)] = value
        return result
