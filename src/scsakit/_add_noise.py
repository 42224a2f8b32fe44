"""`add_noise`: test data with a known sigma."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scsakit.inputs import checks, units
from scsakit.inputs.arrays import finite_array


def add_noise(
    x: ArrayLike,
    sigma: float,
    *,
    seed: int | np.random.Generator | None = None,
    clip: bool | tuple[float, float] | None = None,
) -> NDArray[Any]:
    """Add white Gaussian noise of standard deviation `sigma`, in the units of `x`.

    Parameters
    ----------
    seed : int or Generator, optional
    clip : bool or (low, high), optional
        By default, 8- and 16-bit integers are rounded and clipped to their dtype, and floats are
        not clipped. True clips floats too, to [0, 1]. False never clips, so integers come back as
        float64.

    Examples
    --------
    >>> import numpy as np, scsakit
    >>> noisy = scsakit.add_noise(np.full((100, 100), 128, np.uint8), 20, seed=0)
    >>> noisy.dtype, round(float(noisy.std()))
    (dtype('uint8'), 20)
    """
    x = finite_array(x)
    noise = np.random.default_rng(seed).standard_normal(x.shape)
    noisy = x + checks.not_negative("sigma", sigma) * noise
    dtype = units.result_dtype(x.dtype)
    if clip is None:
        return units.cast(noisy, dtype)
    if not isinstance(clip, bool | np.bool_):
        if np.shape(clip) != (2,) or not clip[0] < clip[1]:
            raise ValueError(f"clip must be True, False or (low, high), got {clip!r}")
        np.clip(noisy, *clip, out=noisy)
    elif not clip:
        return noisy.astype(dtype if dtype.kind == "f" else np.float64, copy=False)
    elif dtype.kind == "f":
        if x.min() < 0 or x.max() > 1:
            raise ValueError(
                f"clip=True clips to [0, 1], but x spans {x.min():g} to {x.max():g}; "
                "pass the limits, as in clip=(0, 255)"
            )
        np.clip(noisy, 0, 1, out=noisy)
    return units.cast(noisy, dtype)
