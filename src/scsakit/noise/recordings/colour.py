"""How much of what a signal's bands show can be taken for noise."""

import numpy as np
from numpy.typing import NDArray

from scsakit.noise.recordings.bands import (
    CENTRES,
    Floats,
    band_of,
    bands_for,
    chi_square_quantile,
    extended,
    live_cells,
    total_variance,
    typical_in_frequency,
    typical_in_time,
    typical_of_bands,
)
from scsakit.noise.recordings.stretches import each_unrepeated, stretch_length

# Real beats differ from each other by up to about 1% of their variance. What does not repeat is
# not at all noise below the first share, and wholly noise above the second.
_OWN_VARIATION = 0.008, 0.018
# Likewise for what is surely noise, but so faint that the recording counts as clean.
_FAINT = 0.0025, 0.004
# Density ratios over an octave: noise that has levelled off, and the steepest that is plausible.
_LEVEL, _STEEPEST = 1.8, 4.5
# Coloured noise rises this far above its finest bands, of which this many may be empty.
_RISE, _MOST_EMPTY = 1.6, 4
_CELL_FREEDOM, _FEWEST_CELLS = 6, 8


def measurable_bands(period: int) -> int:
    """How many bands can show noise: a slower wave passes for a stretch's own level and tilt."""
    return band_of(max(2 / stretch_length(period), 1.5 / period)) + 1


def trust(excess: Floats, variance: float) -> Floats:
    """From 0 to 1, for densities that do not repeat, in a signal of this variance."""
    return np.interp(total_variance(excess) / variance, _OWN_VARIATION, (0.0, 1.0))


def colour_between_beats(
    signals: Floats, rest: Floats, live: NDArray[np.bool_], period: int, floor: Floats
) -> Floats:
    """The densities of the noise, from the `rest` of signals that repeat. `floor` is known."""
    between_tones = 1.3 * extended(typical_in_frequency(signals))
    measured = np.minimum(extended(typical_in_time(rest, live)), between_tones)
    measured = extended(measured[: measurable_bands(period)])
    # Few beats foretell each other less well.
    variance = beat_variance(signals, live, period) * (1 + 8 * period / signals.shape[1])
    trusted = trust(np.maximum(measured - floor, 0), variance)
    floor = floor + _above_the_beat(signals, rest, np.maximum(measured, floor), floor, variance)

    if trusted and signals.shape[1] > 12 * period:
        measured = _with_slow_noise(measured, signals, live, period, between_tones)
    return floor + trusted * np.maximum(measured - floor, 0)


def _above_the_beat(
    signals: Floats, rest: Floats, measured: Floats, floor: Floats, variance: float
) -> Floats:
    """What to add to `floor` for the fine bands in which nothing repeats.

    That is surely noise, and is taken to go on evenly under the beat.
    """
    bands = bands_for(signals.shape[-1])
    whole, left = (np.mean(bands.split(one) ** 2, axis=(1, 2)) for one in (signals, rest))
    # The finest bands can be empty but for the ends.
    count = max(int(np.argmax((whole > 1.5 * left) & (whole > 1e-5 * variance))), 1)
    excess = np.maximum(extended(measured[:count]) - floor, 0)
    return np.interp(total_variance(excess) / variance, _FAINT, (0.0, 1.0)) * excess


def _with_slow_noise(
    measured: Floats, signals: Floats, live: NDArray[np.bool_], period: int, bound: Floats
) -> Floats:
    """Slow noise partly passes for a stretch's own shape, and is measured too low.

    Noise that is still rising where it is measured well is continued as first-order noise would
    go on, as far as stretches of several beats bear that out.
    """
    last = max(band_of(5 / stretch_length(period)), 3)
    finer, coarser = measured[last - 2], measured[last + 1 : last + 3].mean()
    if not (measured[last - 3 :].all() and 1.25 * finer < measured[last] < coarser / 0.9):
        return measured
    squares = np.sin(np.pi * CENTRES) ** 2
    known = slice(last - 3, last + 1)
    slope, level = np.polyfit(squares[known], 1 / measured[known], 1, w=measured[known])
    slow = np.arange(last + 1, max(band_of(0.5 / period), last) + 1)
    rising = 1 / (max(level, 0) + abs(slope) * squares[slow])
    longer = each_unrepeated(signals, period, 4 * period)
    bound = np.minimum(extended(typical_in_time(longer, live)), bound)[slow]
    raised = measured.copy()
    raised[slow] = np.maximum(
        measured[slow], np.minimum(rising, np.minimum.accumulate(bound[::-1])[::-1])
    )
    raised[last:] = np.maximum.accumulate(raised[last:])
    return raised


def beat_variance(signals: Floats, live: NDArray[np.bool_], period: int) -> float:
    """The variance within a typical two beats, which drift and artefacts do not change."""
    size = 2 * period
    cells = signals[:, : signals.shape[1] // size * size].reshape(len(signals), -1, size)
    return float(np.median(live_cells(cells.var(axis=-1), size, live))) or 1.0


def colour_between_peaks(signals: Floats, live: NDArray[np.bool_]) -> Floats | None:
    """The densities of coloured noise in signals that do not repeat, or None without evidence.

    Such noise is steady and Gaussian in every band from the finest on. It levels off at low
    frequencies, or else lone peaks stand out of it. And it is not all that there is.
    """
    bands = bands_for(signals.shape[-1])
    split = bands.split(signals)
    densities = np.minimum(typical_of_bands(split, live), 1.3 * typical_in_frequency(signals))
    variance = float(np.var(signals[live]))
    peaks, unsteady, steady = np.zeros(bands.count, bool), 0, 0
    for index, band in enumerate(split[:-1]):
        cells = live_cells(*bands.cells(band, index, _CELL_FREEDOM), live)
        if len(cells) < _FEWEST_CELLS:
            break
        if not _is_steady(cells):
            if steady:
                break
            # Above noise that was low-passed, the signal's own detail shows.
            unsteady += 1
            continue
        peaks[index] = cells.mean() > 2 * np.median(cells)
        steady = index + 1
    if unsteady > _MOST_EMPTY:
        return None
    found = _up_to_the_signal(densities[:steady], peaks, unsteady)
    if found is None or total_variance(found) > 0.5 * variance:
        return None
    end = int(np.argmax(found == found[-1])) + 2
    freedom = int(live.sum()) * min(4 * CENTRES[end - 2], 1)
    return (
        None
        if _is_lopsided(split[: min(end, bands.count - 1)].sum(axis=0)[live], freedom)
        else found
    )


def _is_lopsided(values: Floats, freedom: float) -> bool:
    """Crowded lines all point one way, and noise does not. Lone peaks are passed over."""
    values = values - np.median(values)
    values = values[np.abs(values) <= 4.5 * np.median(np.abs(values))]
    values -= values.mean()
    return bool(abs(np.mean(values**3)) > (0.1 + 3 / np.sqrt(freedom)) * values.std() ** 3)


def _up_to_the_signal(densities: Floats, peaks: NDArray[np.bool_], first: int) -> Floats | None:
    """The densities as far as they level off, or else as far as they lie under lone peaks."""
    ends = [
        end
        for end in range(first + 3, len(densities) + 1)
        if densities[end - 3 : end].min() > _RISE * densities[:2].mean()
    ]
    for end in ends:
        if densities[end - 2 : end].max() < _LEVEL * densities[end - 3]:
            # It may creep up a little further.
            while (
                end < len(densities)
                and densities[end] < 1.3 * densities[end - 1]
                and not peaks[end]
            ):
                end += 1
            return extended(np.append(densities[: end - 1], np.median(densities[end - 3 : end])))
    for end in ends:
        if peaks[end - 1] and densities[end - 1] < _STEEPEST * densities[end - 3]:
            return extended(densities[:end])
    return None


def _is_steady(cells: Floats) -> bool:
    """Whether the quiet cells are as loud, beside the typical ones, as in Gaussian noise."""
    quiet, typical = np.quantile(cells, [0.16, 0.5])
    expected = chi_square_quantile(_CELL_FREEDOM, -1) / chi_square_quantile(_CELL_FREEDOM, 0)
    return bool(quiet > typical * expected * 0.85 * np.exp(-2 / np.sqrt(len(cells))))
