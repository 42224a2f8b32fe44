"""`estimate_noise`: the whole noise model, from the noisy data alone."""

from numpy.typing import ArrayLike

from scsakit.inputs.axes import Axes
from scsakit.inputs.layout import noisy_parts
from scsakit.inputs.series import frame_axes
from scsakit.inputs.stack import NanPolicy
from scsakit.methods.examining import examine
from scsakit.methods.noise_arguments import asked_noise
from scsakit.noise import Noise
from scsakit.runtime.threads import single_threaded_blas

__all__ = ["Noise", "estimate_noise"]


@single_threaded_blas()
def estimate_noise(
    x: ArrayLike,
    *,
    noise: str = "auto",
    channel_axis: int | None = None,
    axes: Axes = None,
    time_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> Noise:
    """The noise that `denoise` would find: its size at each level, and how it is correlated.

    Fit it on one frame or a flat region, and pass it to `denoise` for many. Large input is
    sampled, so the time is bounded. The arguments are as in `denoise`.

    Examples
    --------
    >>> import numpy as np, scsakit
    >>> noisy = scsakit.add_noise(np.add.outer(np.arange(200.0), np.arange(200.0)), 5, seed=0)
    >>> noise = scsakit.estimate_noise(noisy)
    >>> noise.kind, round(noise.sigma)
    ('gaussian', 5)
    >>> scsakit.denoise(noisy[:64], noise=noise).shape
    (64, 200)
    """
    axes = frame_axes(x, axes, channel_axis, time_axis)
    parts = noisy_parts(x, axes, channel_axis, nan_policy)
    stack = parts.opened().squeezed()
    asked = asked_noise(stack, noise, None, None, None, jointly=stack.dimensions > 1)
    time_axis = parts.axis(time_axis)
    return examine(stack, asked, time_axis=time_axis, jointly=asked.jointly).noise
