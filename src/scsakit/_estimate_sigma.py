"""`estimate_sigma`: the noise level, from the noisy data alone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scsakit import noise
from scsakit.inputs.axes import Axes
from scsakit.inputs.sampling import draw_sample
from scsakit.inputs.stack import NanPolicy, open_stack


def estimate_sigma(
    x: ArrayLike,
    *,
    channel_axis: int | None = None,
    axes: Axes = None,
    per_channel: bool = False,
    nan_policy: NanPolicy = "raise",
) -> Any:
    """The standard deviation of white Gaussian noise in `x`, in its units, before any clipping.

    Masked and saturated regions are passed over. Large input is sampled, so this takes a fraction
    of a second at any size. `channel_axis`, `axes` and `nan_policy` are as in `reconstruct`.

    Returns
    -------
    float
        The mean over the channels; with `per_channel`, a tuple with one float a channel.

    Examples
    --------
    >>> import numpy as np, scsakit
    >>> ramp = np.add.outer(np.arange(200.0), np.arange(200.0))
    >>> round(scsakit.estimate_sigma(scsakit.add_noise(ramp, 5, seed=0)))
    5
    """
    stack = open_stack(x, axes=axes, channel_axis=channel_axis, nan_policy=nan_policy).squeezed()
    channels = np.moveaxis(draw_sample(stack).tiles, -1, 0)
    sigmas = tuple(float(noise.fit_gaussian(channel).sigma) for channel in channels)
    return sigmas if per_channel else sum(sigmas) / len(sigmas)
