"""A Wiener filter in sliding windows, which the formula's result guides. Not in the paper."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scsakit.blocks.method import Block
from scsakit.inputs import units
from scsakit.methods.recordings.groups import cosine_variances
from scsakit.methods.scsa_denoising import Channel, ScsaDenoising
from scsakit.noise import NoiseModel
from scsakit.noise.recordings.bands import Floats
from scsakit.noise.recordings.model import densities_of, keep_exact
from scsakit.noise.recordings.stretches import cosines
from scsakit.runtime.threads import Runner

# Windows of each length cover a sample this many times.
_WINDOWS, _COVER = (32, 64, 256), 8
_MARGIN = 2 * max(_WINDOWS)
_THRESHOLD = 3.5
# The result is a mixture with the formula's, which errs elsewhere.
_SHARE = 0.8
# Samples in a task: a short signal is cut finer, so that there are some to share out.
_TASK_SIZES = 2**12, 2**15


@dataclass(frozen=True)
class WienerDenoising:
    formula: ScsaDenoising
    models: tuple[NoiseModel, ...]
    periodic: bool = False

    @property
    def halo(self) -> tuple[int, ...]:
        return (self.formula.halo[0] + _MARGIN,)

    def used(self) -> dict[str, Any]:
        return self.formula.used()

    def __call__(self, block: Block, runner: Runner, out: NDArray[Any]) -> None:
        pilot = np.empty(out.shape)
        self.formula(block, runner.part(0, 0.6), pilot)
        for index, model in enumerate(self.models):
            result, channel = pilot[..., index], self.formula.channels[index]
            if channel is not None and channel.stabiliser is None and model.sigma > 0:
                values, step = (
                    block.values[..., index],
                    runner.part(0.6, 1).step(index, len(self.models)),
                )
                result = _refined(values, result, block.origin[0], model, channel, step)
            out[..., index] = units.cast(result, out.dtype)


def _refined(
    values: NDArray[Any],
    pilot: Floats,
    origin: int,
    model: NoiseModel,
    channel: Channel,
    runner: Runner,
) -> Floats:
    count, length = values.shape
    # The windows lie on a grid of the whole signal, wherever this block starts.
    grid = max(_WINDOWS)
    before = _MARGIN + origin % grid
    margins = (0, 0), (before, _MARGIN + -(before + length) % grid)
    residual, guide, size = (
        np.pad(np.broadcast_to(array, values.shape), margins, "symmetric")
        for array in ((values - pilot) / model.sigma, pilot / model.sigma, channel.size(values))
    )
    colour = densities_of(model) / model.sigma**2
    change = np.zeros(guide.shape)
    most = grid * math.ceil(np.clip(values.size / 8, *_TASK_SIZES) / grid)

    def refine(task: tuple[slice, int]) -> None:
        rows, start = task
        place = rows, slice(start - _MARGIN, start + most + _MARGIN)
        found = wiener_change(residual[place], guide[place], size[place], colour)[
            :, _MARGIN:-_MARGIN
        ]
        change[rows, start : start + found.shape[1]] = found

    rows = max(most // guide.shape[1], 1)
    starts = range(_MARGIN, guide.shape[1] - _MARGIN, most)
    runner.run(
        refine, [(slice(row, row + rows), s) for row in range(0, count, rows) for s in starts]
    )
    return keep_exact(model, pilot + model.sigma * change[:, before : before + length], values)


def wiener_change(residual: Floats, pilot: Floats, size: Floats, colour: Floats) -> Floats:
    """What to add to `pilot`, which left `residual`. All are in sigmas, as (count, length).

    Hard thresholds give a second opinion, which errs elsewhere. The guide leans towards it.
    """
    second = _shrink(residual, pilot, None, size, colour)
    change = _shrink(residual, pilot, pilot + 0.45 * second, size, colour)
    return _SHARE * _evenness(pilot, size) * change


def _evenness(pilot: Floats, size: Floats) -> Floats:
    """From 1 down to 0 at a lone narrow peak, whose height the formula keeps better."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    detail = (pilot - gaussian_filter1d(pilot, 2)) ** 2 + 0.2 * size
    around = uniform_filter1d(detail, 129)
    return around / np.maximum(gaussian_filter1d(detail, 3), around)


def _shrink(
    residual: Floats, pilot: Floats, guide: Floats | None, size: Floats, colour: Floats
) -> Floats:
    sums, weights = np.zeros(pilot.shape), np.zeros(pilot.shape)
    for length in _WINDOWS:
        hop, basis = length // _COVER, cosines(length, length)

        def windows(array: Floats, length: int = length, hop: int = hop) -> Floats:
            return sliding_window_view(array, length, axis=1)[:, ::hop]

        own = windows(pilot) @ basis
        noisy = own + windows(residual) @ basis
        noise = windows(size).mean(axis=-1, keepdims=True) * cosine_variances(
            length, length, colour
        )
        if guide is None:
            gains = 1.0 * (noisy**2 > _THRESHOLD**2 * noise)
        else:
            energy = (windows(guide) @ basis) ** 2
            gains = energy / (energy + noise)
        gains[..., 0] = 1
        # The window that keeps the least noise counts for the most.
        weight = np.hanning(length + 2)[1:-1] / np.sum(gains**2 * noise, axis=-1, keepdims=True)
        changes = (gains * noisy - own) @ basis.T * weight
        for total, pieces in (sums, changes), (weights, weight):
            for first in range(0, length, hop):
                part = pieces[..., first : first + hop].reshape(len(total), -1)
                total[:, first : first + part.shape[1]] += part
    return sums / weights
