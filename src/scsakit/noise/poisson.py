import numpy as np

from .model import Curve, NoiseModel


def fit_poisson(
    sample: np.ndarray, gain: float | None = None, read_noise: float | None = None
) -> NoiseModel:
    gain, read_noise = gain or 1.0, read_noise or 0.0
    stable = np.geomspace(0.1, 1e6, 2000)
    level = gain * (stable**2 / 4 - 3 / 8) - read_noise**2 / gain
    sigma = float(np.sqrt(gain * abs(np.nanmean(sample)) + read_noise**2))
    return NoiseModel(
        sigma,
        gain,
        read_noise,
        forward=Curve(level, stable),
        inverse=Curve(stable, level + gain / 4),
    )
