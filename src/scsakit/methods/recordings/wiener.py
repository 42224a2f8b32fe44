"""A Wiener filter in sliding windows, which the formula's result guides. Not in the paper."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsakit.blocks.method import Block
from scsakit.inputs import units
from scsakit.methods.recordings.groups import cosine_variances
from scsakit.methods.scsa_denoising import Channel, ScsaDenoising
from scsakit.noise import NoiseModel
from scsakit.noise.recordings.bands import Floats
from scsakit.noise.recordings.model import densities_of, keep_exact
from scsakit.noise.recordings.stretches import cosines
from scsakit.runtime.jit import kernel
from scsakit.runtime.threads import Runner
from scsakit.runtime.windows import cut, overlap_add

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
    scales = [_Windows(length, residual, pilot, size, colour) for length in _WINDOWS]

    def change(lean: Floats | None) -> Floats:
        sums, weights = np.sum([scale.changes(lean) for scale in scales], axis=0)
        return sums / weights

    return _SHARE * _evenness(pilot, size) * change(0.45 * change(None))


def _evenness(pilot: Floats, size: Floats) -> Floats:
    """From 1 down to 0 at a lone narrow peak, whose height the formula keeps better."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    detail = (pilot - gaussian_filter1d(pilot, 2)) ** 2 + 0.2 * size
    around = uniform_filter1d(detail, 129)
    return around / np.maximum(gaussian_filter1d(detail, 3), around)


class _Windows:
    """The cosines of the pilot and of the noisy signal, in the windows of one length."""

    def __init__(
        self, length: int, residual: Floats, pilot: Floats, size: Floats, colour: Floats
    ) -> None:
        count, samples = self._shape = pilot.shape
        grid = np.mgrid[:count, : samples - length + 1 : length // _COVER]
        self._corners, self._basis = grid.reshape(2, -1).T, cosines(length, length)
        self._taper = np.hanning(length + 2)[1:-1]
        self._own = self._cut(pilot) @ self._basis
        self._noisy = self._cut(residual + pilot) @ self._basis
        self._sizes = self._cut(size).mean(axis=-1)
        self._variances = cosine_variances(length, length, colour)

    def _cut(self, signals: Floats) -> Floats:
        return cut(signals, self._corners, (1, len(self._basis)))[:, 0]

    def changes(self, lean: Floats | None) -> Floats:
        """The weighted sum of what the windows would add to the pilot, and that of the weights.

        The guide is the pilot plus `lean`. With None, hard thresholds decide.
        """
        hard = lean is None
        leans = self._own if lean is None else self._cut(lean) @ self._basis
        changes, weights = np.empty(self._own.shape), np.empty(len(self._own))
        _shrink(self._noisy, self._own, leans, hard, self._sizes, self._variances, changes, weights)
        parts = changes @ (self._basis.T * self._taper), np.outer(weights, self._taper)
        return np.array([overlap_add(part[:, None], self._corners, self._shape) for part in parts])


@kernel
def _shrink(
    noisy: Floats,
    own: Floats,
    leans: Floats,
    hard: bool,
    sizes: Floats,
    variances: Floats,
    changes: Floats,
    weights: Floats,
) -> None:
    """Each window's weight, and that times its filtered cosines less the pilot's `own`."""
    for window in range(len(noisy)):
        # A window's mean is kept.
        kept_noise = sizes[window] * variances[0]
        changes[window, 0] = noisy[window, 0] - own[window, 0]
        for k in range(1, noisy.shape[1]):
            noise, value = sizes[window] * variances[k], noisy[window, k]
            guide = own[window, k] + leans[window, k]
            if hard:
                gain = 1.0 if value * value > _THRESHOLD * _THRESHOLD * noise else 0.0
            else:
                gain = guide * guide / (guide * guide + noise)
            kept_noise += gain * gain * noise
            changes[window, k] = gain * value - own[window, k]
        # The window that keeps the least noise counts for the most.
        weights[window] = 1 / kept_noise
        for k in range(noisy.shape[1]):
            changes[window, k] *= weights[window]
