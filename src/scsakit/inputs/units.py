"""The rules on units and dtypes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsakit.inputs import checks


def full_scale(dtype: np.dtype[Any], data_range: float | None) -> float:
    """The value that h takes for 1, so that the paper's values of h apply to pictures."""
    if data_range is not None:
        return checks.positive("data_range", data_range)
    return float(np.iinfo(dtype).max) if dtype.kind == "u" and dtype.itemsize <= 2 else 1.0


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """8- and 16-bit integers and float32 come back as they are, all else as float64."""
    short_integer = dtype.kind in "iu" and dtype.itemsize <= 2
    kept = short_integer or (dtype.kind, dtype.itemsize) == ("f", 4)
    return dtype.newbyteorder("=") if kept else np.dtype(np.float64)


def cast(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """`values` in `dtype`, rounded and clipped if that is an integer type."""
    if dtype.kind in "iu" and values.dtype.kind == "f":
        limits = np.iinfo(dtype)
        values = np.rint(values)
        np.clip(values, limits.min, limits.max, out=values)
    return values.astype(dtype, copy=False)


def write(out: NDArray[Any], values: NDArray[Any]) -> None:
    """Put `values` in `out`, by `cast`."""
    out[...] = cast(values, out.dtype)
