"""Checks of an array's type and values."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_lazy(x: Any) -> bool:
    """Whether `x` is a Dask array, without importing Dask."""
    return "dask.array" in sys.modules and isinstance(x, sys.modules["dask.array"].Array)


def real_array(x: Any, name: str = "x") -> Any:
    """`x` as a non-empty array of real numbers. A Dask array stays lazy; a mask becomes NaN."""
    if np.ma.is_masked(x) and x.dtype.kind in "iuf":
        x = x.astype(np.result_type(x, np.float32)).filled(np.nan)
    if is_lazy(x):
        if np.isnan(x.shape).any():
            raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    else:
        try:
            x = np.asarray(x)
        except ValueError as error:
            raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if x.dtype.kind == "c":
        raise TypeError(f"{name} is complex ({x.dtype}); pass its magnitude or its real part")
    if x.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got dtype {x.dtype}")
    if x.ndim == 0:
        raise ValueError(f"{name} must be an array of samples, got a single number")
    if x.size == 0:
        raise ValueError(f"{name} is empty: its shape is {x.shape}")
    return x


def finite_array(x: Any, name: str = "x") -> NDArray[Any]:
    """`x` in memory, with no NaN and no infinity."""
    x = np.asarray(real_array(x, name))
    if x.dtype.kind == "f":
        refuse_any(~np.isfinite(x), name, "NaN or infinite")
    return x


def finite_pair(reference: Any, x: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """A reference and the array that is scored against it."""
    reference, x = finite_array(reference, "reference"), finite_array(x)
    if reference.shape != x.shape:
        raise ValueError(f"reference has shape {reference.shape}, but x has shape {x.shape}")
    return reference, x


def refuse_any(bad: Any, name: str, what: str, advice: str = "") -> None:
    """Raise if any of `bad` is true, saying how many are and where the first is."""
    if not bad.any():
        return
    count = int(bad.sum())
    first = []
    for _ in range(bad.ndim):
        # Axis by axis, as flattening a Dask array would move all of it.
        first.append(int(np.asarray(bad.any(axis=tuple(range(1, bad.ndim)))).argmax()))
        bad = bad[first[-1]]
    where = first[0] if len(first) == 1 else tuple(first)
    values = "value" if count == 1 else "values"
    raise ValueError(f"{name} has {count} {what} {values}, the first at index {where}{advice}")
