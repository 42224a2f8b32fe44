"""Zarr stores of version 2 and 3, plain or OME-Zarr."""

from scsakit.io.zarr.reading import read
from scsakit.io.zarr.writing import check, write

__all__ = ["check", "read", "write"]
