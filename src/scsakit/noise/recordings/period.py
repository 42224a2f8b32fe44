"""Whether a signal resembles itself as beats do, and how long a beat is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsakit.noise.recordings.bands import (
    CENTRES,
    Floats,
    band_of,
    bands_for,
    density_at,
    periodogram,
)
from scsakit.noise.recordings.stretches import each_unrepeated, stretch_length

_FEWEST_BEATS = 5
_SHORTEST, _LONGEST = 8, 8192
# A signal repeats if other beats leave no more than this of what they leave of a random signal.
# Among few beats, chance is harder to rule out.
_LEFT_OVER = (10, 40), (0.35, 0.5)
# By the number of beats: the echo that they give, and that lines at random places do not.
_CLARITY = (40, 120), (0.37, 0.22)
# Quiet beats are at least this share as loud as typical ones.
_EVEN = 0.6
_TRIED_BEATS = 60
# Echoes are looked for in windows of this many smoothed samples. A longer lag needs more smoothing.
_WINDOW, _MOST_WINDOWS, _LONGEST_LAG = 2048, 16, 128
_HUM = 15
_BLURRED = 2


def find_period(signals: Floats, live: NDArray[np.bool_]) -> int | None:
    """The typical length of a beat in (count, length) signals, or None if they do not repeat."""
    rhythms = [
        period
        for period in _rhythms(signals, live)
        if 3 * stretch_length(period) <= signals.shape[-1]
    ]
    # The fastest is the beat, and a slower one breathing. Were that taken, the beat would pass for
    # noise. But one that is far faster than a shaped wave is hum.
    if (
        len(rhythms) > 1
        and rhythms[1] > _HUM * rhythms[0]
        and not _is_plain(signals[0], rhythms[1])
    ):
        rhythms[:2] = rhythms[1::-1]
    return next((period for period in rhythms if _repeats(signals, live, period)), None)


def _repeats(signals: Floats, live: NDArray[np.bool_], period: int) -> bool:
    length = min(_TRIED_BEATS * period, signals.shape[-1])
    pieces, alive = _cut(signals, length), _cut(live, length)
    usable = np.flatnonzero(alive.mean(axis=1) >= 0.9 * alive.mean(axis=1).max())
    tried = usable[np.unique(np.linspace(0, len(usable), 5)[1:-1].astype(int))]
    most = np.interp(length / period, *_LEFT_OVER)
    shares = []
    for index in tried:
        shares.append(left_over(pieces[index], period))
        # One clear piece is enough: the others may be artefacts.
        if shares[-1] < most / 2:
            return True
    return bool(np.median(shares) < most)


def left_over(signal: Floats, period: int) -> float:
    """What does not repeat, over the same for a random signal of the same broad spectrum.

    Any smooth signal has stretches that are alike. Only beats have far more than chance gives.
    """
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    signal = signal - uniform_filter1d(signal, period)
    loudness = np.sqrt(np.maximum(uniform_filter1d(signal**2, 2 * period), 0))
    # Peaks of all heights at all distances, as in a spectrum, are alike too, but are no beats.
    faint, quiet, usual, loud = np.quantile(loudness, [0.15, 0.3, 0.6, 0.85])
    if not quiet > _EVEN * usual:
        return 1.0
    signal /= np.maximum(loudness, usual)
    bands = bands_for(len(signal))
    densities = np.mean(bands.split(signal) ** 2, axis=-1) / bands.share
    frequencies = np.arange(len(signal)) / (2 * len(signal))
    draw = np.random.default_rng(0).standard_normal(len(signal))
    random = fft.idct(draw * np.sqrt(density_at(densities, frequencies)), norm="ortho")
    # Only the bands count that hold the beat: not the drift, nor those of noise alone.
    beat = np.arange(bands.count) <= band_of(0.9 / period)
    # Nor is a plain wave that swells and fades, as a brain's rhythms do.
    if faint < _EVEN * loud and _is_plain(signal, period):
        return 1.0
    beat &= densities > 0.05 * densities[beat].max()
    beat &= CENTRES[: bands.count] < 32 / period
    rests = each_unrepeated(np.array([signal, random]), period)
    left, by_chance = np.sum(bands.split(rests)[beat] ** 2, axis=(0, 2))
    return float(left / by_chance) if by_chance > 0 else 1.0


def _is_plain(signal: Floats, period: int) -> bool:
    """Whether a wave of this period has little in its first harmonics."""
    power, cycles = periodogram(signal, 0.1), np.fft.rfftfreq(len(signal)) * period
    harmonics, whole = (power[(cycles > low) & (cycles < 8)].sum() for low in (1.6, 0.7))
    return bool(harmonics < 0.2 * whole)


def _rhythms(signals: Floats, live: NDArray[np.bool_]) -> list[int]:
    """The periods at which steep flanks echo, shortest first, under ever more smoothing."""
    from scipy.ndimage import gaussian_filter1d

    periods: list[int] = []
    flanks: list[Floats] = []
    smooth, step = signals, 1
    while _SHORTEST * step <= min(signals.shape[-1] // _FEWEST_BEATS, _LONGEST):
        slopes = gaussian_filter1d(smooth, 1.0, order=1)
        # Artefacts must not outweigh the beats.
        limit = np.quantile(np.abs(slopes[live[:, ::step]]), 0.99) if live[:, ::step].any() else 0
        slopes = np.clip(slopes * np.sign(np.sum(slopes**3) or 1), 0, limit)
        # Sharp beats at an uneven rate echo best if their flanks are found first, then smoothed.
        flanks = [*flanks[-_BLURRED:], slopes]
        for kind in flanks[0], slopes:
            period = step * _clear_lag(kind, live[:, ::step])
            if 0 < period <= _LONGEST and all(not 0.77 < period / other < 1.3 for other in periods):
                periods.append(period)
        smooth, *flanks = (gaussian_filter1d(one, 1.5)[:, ::2] for one in (smooth, *flanks))
        step *= 2
    return sorted(periods)


def _clear_lag(flanks: Floats, live: NDArray[np.bool_]) -> int:
    """The median lag if half of all windows have a clear echo, or else 0. The rate may drift."""
    size = flanks.shape[1] // max(flanks.shape[1] // _WINDOW, 1)
    windows, alive = (_cut(array, size) for array in (flanks, live))
    windows = windows[alive.mean(axis=1) >= alive.mean(axis=1).max() / 2]
    windows = windows[:: len(windows) // _MOST_WINDOWS + 1]
    lags = [
        lag
        for lag, clarity in map(_first_echo, windows)
        if _SHORTEST <= lag <= _LONGEST_LAG and clarity > np.interp(size / lag, *_CLARITY)
    ]
    return sorted(lags)[len(lags) // 2] if 2 * len(lags) >= len(windows) else 0


def _cut(signals: NDArray[Any], size: int) -> NDArray[Any]:
    return signals[:, : signals.shape[1] // size * size].reshape(-1, size)


def _first_echo(flanks: Floats) -> tuple[int, float]:
    """The lag of the first strong peak of the autocorrelation, and how far it stands out."""
    from scipy import fft

    longest = len(flanks) // _FEWEST_BEATS
    size = fft.next_fast_len(len(flanks) + longest + 2, real=True)
    power = np.abs(fft.rfft(flanks - flanks.mean(), size)) ** 2
    echo = fft.irfft(power, size)[: longest + 2]
    if not echo[0] > 0:
        return 0, 0.0
    rises = (echo - np.minimum.accumulate(echo)) / echo[0]
    peaks = 1 + np.flatnonzero((echo[1:-1] > echo[:-2]) & (echo[1:-1] >= echo[2:]))
    peaks = peaks[echo[peaks] > 0]
    if not len(peaks):
        return 0, 0.0
    lag = peaks[np.argmax(echo[peaks] > 0.5 * echo[peaks].max())]
    # Bartlett's scatter of an autocorrelation, from the width of its central peak.
    width = 2 * np.sum((echo[: np.argmax(echo < 0.2 * echo[0]) + 1] / echo[0]) ** 2) - 1
    chance = 3 * np.sqrt(width / flanks.size)
    return int(lag), float(rises[lag] - chance)
