"""The passes of the denoiser, one after another."""

import numpy as np

from scsakit.patches.matching import Triple
from scsakit.patches.matrices import Floats
from scsakit.patches.passes import run_pass
from scsakit.patches.plan import Plan
from scsakit.runtime.threads import Runner


def denoise(block: Floats, plan: Plan, runner: Runner, origin: Triple = (0, 0, 0)) -> Floats:
    """Remove white noise of standard deviation 1 from a block (Z, Y, X, C).

    `origin` is the block's place in the whole array, which keeps the grid of patches global.
    """
    noisy = split_channels(block, plan)
    estimate = first_guide(noisy, plan)
    refine(noisy, estimate, plan, runner, origin)
    del noisy
    return merge_channels(estimate, plan)


def split_channels(block: Floats, plan: Plan) -> Floats:
    """Decorrelated channels (C, Z, Y, X), with the axes in the plan's order."""
    centred = block.transpose(3, *plan.axes) - plan.offset[:, None, None, None]
    return np.ascontiguousarray(np.tensordot(plan.basis, centred, 1), np.float32)


def merge_channels(channels: Floats, plan: Plan) -> Floats:
    block = np.tensordot(channels, plan.basis, (0, 0))
    block += plan.offset
    return block.transpose(*np.argsort(plan.axes), 3)


def first_guide(noisy: Floats, plan: Plan) -> Floats:
    """A light blur, on which the first pass matches patches."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(noisy, (0, *plan.blur), radius=2)


def refine(noisy: Floats, estimate: Floats, plan: Plan, runner: Runner, origin: Triple) -> None:
    """Run the plan's passes on `estimate`, in place."""
    for index, step in enumerate(plan.passes):
        # Each pass shifts the grid, so that patch borders do not pile up.
        shifts = (index, index, index + index // 2)
        anchor = [shift - origin[axis] for shift, axis in zip(shifts, plan.axes, strict=True)]
        run_pass(noisy, estimate, plan.guides, step, anchor, runner.step(index, len(plan.passes)))
