import numpy as np

from .model import NoiseModel


def fit_gaussian(sample: np.ndarray, sigma: float | None = None) -> NoiseModel:
    finite = sample[np.isfinite(sample)]
    if sigma is None:
        detail = sample
        for axis in range(1, sample.ndim):
            if detail.shape[axis] > 2:
                detail = np.diff(detail, 2, axis) / np.sqrt(6)
        detail = np.abs(detail[np.isfinite(detail) & (detail != 0)])
        sigma = float(np.median(detail) / 0.6745) if 0 < detail.size < finite.size else 0.0
    return NoiseModel(sigma, centre=float(finite.mean()) if finite.size else 0.0)
