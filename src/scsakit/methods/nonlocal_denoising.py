"""The non-local denoiser as a filter: make the noise unit white, denoise, and map back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsakit import patches
from scsakit.blocks.method import Block
from scsakit.inputs import units
from scsakit.inputs.gaps import fill_gaps
from scsakit.inputs.sampling import Sample
from scsakit.inputs.stack import Stack
from scsakit.methods.coloured import plan_coloured
from scsakit.methods.settings import Settings
from scsakit.noise import Noise, NoiseModel
from scsakit.patches.matching import Triple
from scsakit.runtime.threads import Runner, threads

# Frames up to this size have too few tiles for many threads, and are filtered side by side.
_SMALL_FRAME = 512 * 512

Filter = Callable[[NDArray[np.float32], Runner, Triple], NDArray[np.float32]]
"""Removes noise of unit size from (z, y, x, channels), given the place of that block."""


def _stabilise(model: NoiseModel, out: NDArray[Any], values: NDArray[Any]) -> None:
    out[...] = model.stabilise(values)


def _unit_noise(signals: NDArray[Any], models: dict[int, NoiseModel]) -> NDArray[np.float32]:
    """The channels that have a model, as (count, z, y, x, channels)."""
    stable = np.empty((*signals.shape[:-1], len(models)), np.float32)
    for place, (index, model) in enumerate(models.items()):
        threads().in_slabs(partial(_stabilise, model), stable[..., place], signals[..., index])
    return stable.reshape(len(stable), *(1,) * (5 - stable.ndim), *stable.shape[1:])


@dataclass(frozen=True)
class NonlocalDenoising:
    """`models` has the channels with noise, by index. The others pass through."""

    models: dict[int, NoiseModel]
    filter: Filter | None
    halo: tuple[int, ...]
    quality: str
    periodic: bool = False

    def used(self) -> dict[str, Any]:
        return {"method": "nonlocal", "quality": self.quality}

    def __call__(self, block: Block, runner: Runner, out: NDArray[Any]) -> None:
        if len(self.models) < out.shape[-1]:
            out[...] = block.values
        if (remove_noise := self.filter) is None:
            return
        z, y, x = (0, 0, *block.origin)[-3:]

        def denoise_frame(frame: int, runner: Runner) -> None:
            values = block.values[frame : frame + 1]
            stable = remove_noise(_unit_noise(values, self.models)[0], runner, (z, y, x))
            denoised = stable.reshape(*values.shape[:-1], -1)
            for place, (index, model) in enumerate(self.models.items()):
                restored = model.restore(denoised[..., place], values[..., index])
                runner.in_slabs(units.write, out[frame, ..., index], restored[0])

        runner.each(denoise_frame, range(len(out)), small=out[0].size <= _SMALL_FRAME)


def _white_filter(
    plan: patches.Plan, block: NDArray[np.float32], runner: Runner, origin: Triple
) -> NDArray[np.float32]:
    return patches.denoise(block, plan, runner, origin)


def settle(
    stack: Stack, sample: Sample, noise: Noise, settings: Settings, runner: Runner
) -> NonlocalDenoising:
    dimensions, quality = stack.dimensions, settings.quality
    noisy = {index: model for index, model in enumerate(noise.channels) if model.sigma > 0}
    if not noisy:
        return NonlocalDenoising(noisy, None, (0,) * dimensions, quality)
    stable = _unit_noise(fill_gaps(sample.tiles), noisy)
    if noise.correlation is not None:
        coloured = plan_coloured(stable, noise.correlation, quality)
        return NonlocalDenoising(noisy, coloured.denoise, coloured.halo[-dimensions:], quality)
    plan = patches.make_plan(stable, quality)
    return NonlocalDenoising(noisy, partial(_white_filter, plan), plan.halo[-dimensions:], quality)
