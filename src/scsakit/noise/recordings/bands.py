"""A signal split into half-octave bands that add up to it, and the noise that each one shows.

Frequencies are in cycles a sample. A density is the variance of the white noise that would put as
much into the band.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scsakit.runtime.threads import Runner, threads

Floats = NDArray[np.float64]

CENTRES = 0.5 * 2 ** (-np.arange(26) / 2)
"""From fine to coarse. The last band that is used also holds all that is slower."""
_EDGES = np.concatenate([[0.5], CENTRES[:-1] / 2**0.25, [0]])
_WIDTHS = -2 * np.diff(_EDGES)
# A band is of use if the signal has this many of its cycles.
_FEWEST_CYCLES = 6


def threads_for(signals: Floats) -> Runner:
    """The threads for work on each band. Short signals are done before another thread wakes."""
    return threads() if signals.size >= 2**13 else Runner()


def responses(frequencies: Floats, count: int) -> Floats:
    """The gains (bands, frequencies) of the first `count` bands."""
    place = np.minimum(-2 * np.log2(np.maximum(frequencies, 1e-12) / 0.5), count - 1)
    distance = np.abs(place - np.arange(count)[:, None])
    gains = np.zeros(distance.shape)
    gains[distance < 1] = np.cos(np.pi / 2 * distance[distance < 1]) ** 2
    return gains


def density_at(densities: Floats, frequencies: Floats) -> Floats:
    """The density between the bands' centres."""
    return densities @ responses(frequencies, len(densities))


def variance_below(densities: Floats, frequencies: Floats | float) -> Floats:
    """The variance of the noise that is slower than `frequencies`, from all its densities."""
    variances = np.cumsum((densities * _WIDTHS)[::-1])
    return np.interp(frequencies, _EDGES[::-1], [0, *variances])


def total_variance(densities: Floats) -> Floats:
    """The variance of noise with these densities, which lie along the last axis."""
    return extended(densities) @ _WIDTHS


def extended(densities: Floats) -> Floats:
    """The densities of all bands, with the last one given for every slower one."""
    return densities[..., np.minimum(np.arange(len(CENTRES)), densities.shape[-1] - 1)]


def band_of(frequency: float) -> int:
    return int(np.clip(round(-2 * math.log2(frequency / 0.5)), 0, len(CENTRES) - 1))


class Bands:
    """The bands of signals of one length, with reflected ends."""

    def __init__(self, length: int) -> None:
        from scipy import fft

        self.count = max(band_of(_FEWEST_CYCLES / length), 1) + 1
        self._length, self._padded = length, fft.next_fast_len(max(length, 8), real=True)
        self._gains = responses(np.arange(self._padded) / (2 * self._padded), self.count)
        self.share = np.mean(self._gains**2, axis=1)
        """Of the variance of white noise."""
        self.freedom = self.share**2 / np.mean(self._gains**4, axis=1)
        """Degrees of freedom a sample."""

    def split(self, signals: Floats) -> Floats:
        """(..., length) as (bands, ..., length)."""
        from scipy import fft

        margins = [(0, 0)] * (signals.ndim - 1) + [(0, self._padded - self._length)]
        spectrum = fft.dct(np.pad(signals, margins, "symmetric"))
        bands = np.empty((self.count, *signals.shape))

        def fill(index: int) -> None:
            bands[index] = fft.idct(spectrum * self._gains[index])[..., : self._length]

        threads_for(signals).run(fill, range(self.count))
        return bands

    def cells(self, band: Floats, index: int, freedom: float, least: int = 1) -> tuple[Floats, int]:
        """The density in successive cells of one band, and their length.

        They are scaled so that, for steady Gaussian noise, their median is its density.
        """
        size = min(max(round(freedom / self.freedom[index]), least), self._length)
        whole = band[..., : self._length // size * size].reshape(*band.shape[:-1], -1, size)
        median = chi_square_quantile(max(size * self.freedom[index], 1), 0)
        return np.mean(whole**2, axis=-1) / (self.share[index] * median), size


@lru_cache(maxsize=4)
def bands_for(length: int) -> Bands:
    return Bands(length)


def chi_square_quantile(freedom: float, deviate: float) -> float:
    """Of a mean square, at this normal deviate (Wilson and Hilferty)."""
    return (1 - 2 / (9 * freedom) + deviate * math.sqrt(2 / (9 * freedom))) ** 3


def typical_in_time(signals: Floats, live: NDArray[np.bool_]) -> Floats:
    """The densities that (count, length) signals have most of the time, so not those of peaks."""
    return typical_of_bands(bands_for(signals.shape[-1]).split(signals), live)


def typical_of_bands(split: Floats, live: NDArray[np.bool_]) -> Floats:
    bands = bands_for(split.shape[-1])
    densities = []
    for index, band in enumerate(split):
        cells, size = bands.cells(band, index, 3)
        densities.append(np.median(live_cells(cells, size, live)))
    return np.array(densities)


def live_cells(cells: Floats, size: int, live: NDArray[np.bool_]) -> Floats:
    """The cells that lie mostly outside gaps and flat lines, or all if none does."""
    chosen = live[..., : cells.shape[-1] * size].reshape(*cells.shape, size).mean(axis=-1) > 0.8
    return cells[chosen] if chosen.any() else cells.ravel()


def periodogram(signals: Floats, fade: float = 0.5) -> Floats:
    """The density at each frequency, fading in and out over this share of the length."""
    length = signals.shape[-1]
    inwards = np.minimum(np.arange(length) + 0.5, np.arange(length)[::-1] + 0.5)
    taper = np.sin(np.pi / 2 * np.minimum(inwards / (fade * length), 1)) ** 4
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return np.abs(np.fft.rfft(centred * taper)) ** 2 / np.sum(taper**2)


def typical_in_frequency(signals: Floats, fade: float = 0.5) -> Floats:
    """The densities that most frequencies of each band have, so not those of steady tones."""
    length, power = signals.shape[-1], periodogram(signals, fade) / math.log(2)
    bins = CENTRES[: bands_for(length).count] * length
    # Wide enough that a tone's main lobe is the lesser part.
    reaches = np.maximum(0.2 * bins, 10)
    return np.array(
        [
            np.median(power[:, max(round(centre - reach), 0) : round(centre + reach) + 1])
            for centre, reach in zip(bins, reaches, strict=True)
        ]
    )
