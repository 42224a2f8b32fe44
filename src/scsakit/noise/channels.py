"""Noise that the channels share, as after JPEG's chroma subsampling or demosaicing."""

import numpy as np

from scsakit.noise.gaussian import fit_gaussian
from scsakit.noise.model import NoiseModel

# Independent noise gives 1, a little more where texture leaks in. Three equal channels give √3.
_SHARED = 1.3
# Below this share of the range, what the channels share is the picture's own grain.
_FAINTEST = 0.01


def allow_for_shared_noise(sample: np.ndarray, models: list[NoiseModel]) -> list[NoiseModel]:
    """Models whose sigma covers the noise in the mean of the channels of (frames, ..., channels).

    Shared noise adds up there, so a filter that works on all channels at once would leave it in.
    """
    channels = list(zip(np.moveaxis(sample, -1, 0), models, strict=True))
    if len(channels) == 1 or not all(
        model.sigma and model.sigma > _FAINTEST * (np.nanmax(channel) - np.nanmin(channel))
        for channel, model in channels
    ):
        return models
    total = np.sum([channel / model.sigma for channel, model in channels], axis=0)
    excess = fit_gaussian(total).sigma / len(channels) ** 0.5
    if excess < _SHARED:
        return models
    return [fit_gaussian(channel, excess * model.sigma) for channel, model in channels]
