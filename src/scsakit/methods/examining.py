"""What a look at images shows before they are filtered: a series, spikes, magnitudes, the noise."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scsakit.inputs.cells import draw_cells
from scsakit.inputs.sampling import Sample, draw_sample
from scsakit.inputs.series import MANY_CHANNELS, ONE_BY_ONE, as_series
from scsakit.inputs.stack import Stack
from scsakit.methods import choice
from scsakit.methods.despiking import Despiking, Detector, detector_of
from scsakit.methods.recordings.interference import signal_sample
from scsakit.methods.settings import Denoiser, Settings
from scsakit.methods.uneven_noise import Evening, evened
from scsakit.noise import Noise
from scsakit.noise.air import WINDOW, has_rayleigh_background
from scsakit.noise.choice import Asked, find_noise
from scsakit.noise.magnitude import find_rician
from scsakit.noise.windows import window_shape
from scsakit.runtime.threads import Runner, threads


@dataclass(frozen=True)
class Findings:
    """In a series, time is the first signal axis of `stack`, and there is no `sample`."""

    stack: Stack
    sample: Sample | None
    noise: Noise
    detector: Detector | None = None
    """Set if spikes are to be mended."""
    doubts: tuple[str, ...] = ()
    """On this data, as against those on the noise, which may be used again."""

    @property
    def is_series(self) -> bool:
        return self.sample is None


def examine(
    stack: Stack,
    asked: Asked | Noise,
    *,
    time_axis: int | None,
    jointly: bool,
    despike: bool | None = None,
) -> Findings:
    """`jointly` is whether the method can filter frames or channels together.

    Spikes are mended if `despike`, warned of if it is False, and not looked for if it is None.
    """
    doubts: tuple[str, ...] = ()
    if isinstance(asked, Noise) and asked.field and asked.field.shape != stack.signal_shape:
        doubts += (
            f"noise was mapped over a field of view of shape {asked.field.shape}, which x does not "
            "have; its typical size is used throughout",
        )
        asked = replace(asked, field=None)
    if stack.dimensions > 1 and jointly:
        if found := _series(stack, asked, time_axis, despike):
            return replace(found, doubts=doubts + found.doubts)
        if time_axis is not None:
            doubts += (f"{ONE_BY_ONE}: they do not show one scene under changing noise",)
    if isinstance(asked, Noise) and len(asked.channels) < stack.channels:
        asked = replace(asked, channels=asked.channels * stack.channels)

    if stack.dimensions == 1:
        sample = signal_sample(stack)
        return Findings(stack, sample, _noise(stack, sample.tiles, asked, None), None, doubts)
    sample = draw_sample(stack)
    tiles, detector = _mended(stack, sample.tiles, stack.dimensions, despike)
    noise, spikes = threads().gather(
        partial(_noise, stack, tiles, asked, detector),
        partial(_kept_spikes, stack, tiles, stack.dimensions, despike),
    )
    return Findings(stack, replace(sample, tiles=tiles), noise, detector, doubts + spikes)


def settle(findings: Findings, settings: Settings, runner: Runner) -> Denoiser:
    """The method for these findings, with the steps that go before and after it."""
    stack, sample, noise = findings.stack, findings.sample, findings.noise
    denoiser: Denoiser
    if sample is None:
        from scsakit.methods.series_denoising import SeriesDenoising

        denoiser = SeriesDenoising(noise, stack.signal_shape, settings.quality)
    elif noise.field is None:
        denoiser = choice.settle(stack, sample, noise, settings, runner)
    else:
        inner = choice.settle(stack, evened(sample, noise.field), noise, settings, runner)
        denoiser = Evening(inner, noise.field)
    return Despiking(denoiser, findings.detector) if findings.detector else denoiser


def _mended(
    stack: Stack, values: np.ndarray, frame_dimensions: int, despike: bool | None
) -> tuple[np.ndarray, Detector | None]:
    """The sample to measure the noise on, and the detector if spikes are to be mended."""
    if not despike:
        return values, None
    detector = detector_of(stack, values, frame_dimensions).with_stuck_values(values)
    return detector.mended(values), detector


def _kept_spikes(
    stack: Stack, values: np.ndarray, frame_dimensions: int, despike: bool | None
) -> tuple[str, ...]:
    return detector_of(stack, values, frame_dimensions).doubts(values) if despike is False else ()


def _noise(
    stack: Stack, tiles: np.ndarray, asked: Asked | Noise, detector: Detector | None
) -> Noise:
    if isinstance(asked, Noise):
        return asked
    if stack.dimensions == 1:
        return find_noise(tiles, asked)
    suspected = asked.kind == "auto" and stack.channels == 1
    if asked.kind == "rician" or (suspected and has_rayleigh_background(tiles[..., 0])):
        # The sample is too sparse to show how the noise varies from place to place.
        cells = draw_cells(stack, window_shape(stack.signal_shape, min(WINDOW, tiles[0].size)))
        if detector:
            cells = replace(cells, mosaic=detector.mended(cells.mosaic))
        if noise := find_rician(cells, asked.sigmas, on_evidence=suspected):
            return noise
    return find_noise(tiles, asked)


def _series(
    stack: Stack, asked: Asked | Noise, time_axis: int | None, despike: bool | None
) -> Findings | None:
    if time_axis is not None:
        series = as_series(stack, time_axis)
    elif stack.channels >= MANY_CHANNELS and _suits_all_channels(asked):
        series = as_series(stack, stack.order[-1])
    else:
        return None
    from scsakit.noise.series.finding import MEASURABLE, cell_sides, find_series_noise

    if (sides := cell_sides(series.signal_shape)) is None:
        return None
    cells = draw_cells(series, sides, budget=2**22 // series.channels, most_along_first=3)
    mosaic, detector = _mended(series, cells.mosaic, stack.dimensions, despike)
    cells = replace(cells, mosaic=mosaic)
    wanted: Noise | str
    if isinstance(asked, Noise):
        wanted = asked
    elif asked.kind in MEASURABLE and all(sigma is None for sigma in asked.sigmas):
        wanted = asked.kind
    else:
        wanted = find_noise(mosaic.reshape(-1, *mosaic.shape[2:]), replace(asked, jointly=False))
    noise, doubts = threads().gather(
        partial(find_series_noise, cells, wanted, as_channels=time_axis is None),
        partial(_kept_spikes, series, mosaic, stack.dimensions, despike),
    )
    return Findings(series, None, noise, detector, doubts) if noise else None


def _suits_all_channels(asked: Asked | Noise) -> bool:
    if isinstance(asked, Noise):
        return len(asked.channels) == 1
    return asked.kind in ("auto", "rician") and all(sigma is None for sigma in asked.sigmas)
