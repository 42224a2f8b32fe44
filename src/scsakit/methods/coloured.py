"""The non-local filter for noise that is correlated, between pixels or between channels."""

from dataclasses import dataclass

import numpy as np

from scsakit.noise.correlation import Correlation
from scsakit.noise.images import spectrum
from scsakit.patches.matching import Triple
from scsakit.patches.matrices import Floats
from scsakit.patches.scales import Scale, denoise_scales, plan_scales, with_minor_margin
from scsakit.runtime.threads import Runner, threads
from scsakit.theory.planes import depth_first


@dataclass(frozen=True, eq=False)
class ColouredPlan:
    mixing: Floats
    axes: Triple
    """The block's axes, with the one across the planes of the spectrum first."""
    scale: Scale

    @property
    def halo(self) -> Triple:
        z, y, x = (self.scale.halo[axis] for axis in np.argsort(self.axes))
        return z, y, x

    def denoise(self, block: Floats, runner: Runner, origin: Triple) -> Floats:
        """Filter (Z, Y, X, C), whose noise has unit size. The block is written over."""
        _mix(block, self.mixing)
        z, y, x = (origin[axis] for axis in self.axes)
        result = denoise_scales(block.transpose(*self.axes, 3), self.scale, runner, (z, y, x))
        return _mix(result, np.linalg.inv(self.mixing)).transpose(*np.argsort(self.axes), 3)


def plan_coloured(sample: Floats, correlation: Correlation, quality: str) -> ColouredPlan:
    """The plan for data like `sample` (N, Z, Y, X, C)."""
    z, y, x = depth_first(sample.shape[1:4])
    mixing = correlation.mixing.astype(np.float32)
    planes = _mix(sample.copy(), mixing).transpose(0, z + 1, y + 1, x + 1, 4)
    # Noise that planes share adds up in a patch that spans them.
    power = correlation.power * (1 + 1.5 * correlation.depth)
    if correlation.mixed:
        power = with_minor_margin(power)
    plainness = spectrum.plainness(planes[..., 0].reshape(-1, *planes.shape[2:4]))
    scale = plan_scales(planes, power, quality, white=correlation.white, plainness=plainness)
    return ColouredPlan(mixing, (z, y, x), scale)


def _mix(pixels: Floats, mixing: Floats) -> Floats:
    """pixels @ mixing, in place."""

    def mix(part: Floats) -> None:
        part[...] = part * mixing[0, 0] if len(mixing) == 1 else part @ mixing

    threads().in_slabs(mix, pixels, whole=1)
    return pixels
