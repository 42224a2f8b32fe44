"""Models that are fitted to a sample of the data, and scale its noise to unit size."""

from .channels import allow_for_shared_noise
from .gaussian import fit_gaussian
from .model import NoiseModel
from .poisson import fit_poisson

__all__ = ["NoiseModel", "allow_for_shared_noise", "fit_gaussian", "fit_poisson"]
