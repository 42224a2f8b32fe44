"""TIFF, with its ImageJ and OME dialects, through tifffile."""

from scsakit.io.tiff.reading import read
from scsakit.io.tiff.writing import check, write

__all__ = ["check", "read", "write"]
