"""Noise models: fitted to a sample of the data, they turn its noise into white noise of unit size."""

from .gaussian import fit_gaussian
from .model import NoiseModel
from .poisson import fit_poisson

__all__ = ["NoiseModel", "fit_gaussian", "fit_poisson"]
