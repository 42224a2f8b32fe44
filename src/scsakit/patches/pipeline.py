"""The passes of the denoiser, one after another."""

import numpy as np
from scipy.ndimage import gaussian_filter

from scsakit.patches.matching import Triple
from scsakit.patches.matrices import Floats
from scsakit.patches.passes import run_pass
from scsakit.patches.plan import Plan
from scsakit.runtime.threads import Runner


def denoise(block: Floats, plan: Plan, runner: Runner, origin: Triple = (0, 0, 0)) -> Floats:
    noisy = np.ascontiguousarray(np.einsum("kc,zyxc->kzyx", plan.basis, block))
    estimate = gaussian_filter(noisy, (0, plan.blur, plan.blur, plan.blur))
    data = noisy
    for index, step in enumerate(plan.passes):
        data = estimate + step.keep * (data - estimate) + step.feedback * (noisy - estimate)
        pilot = None if step.pilot is None else estimate + step.pilot * (data - estimate)
        guide = estimate[:1] + step.guide * (data[:1] - estimate[:1])
        new = run_pass(data, pilot, guide, step, origin, runner.step(index, len(plan.passes)))
        estimate = estimate + step.relax * (new - estimate)
    return np.einsum("kc,kzyx->zyxc", plan.basis, estimate)
