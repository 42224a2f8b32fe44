"""Which noise to look for in a sample: the one that was asked for, or whichever it shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scsakit.noise.cells import Cells
from scsakit.noise.channels import allow_for_shared_noise
from scsakit.noise.found import Noise
from scsakit.noise.gaussian import fit_gaussian
from scsakit.noise.images.finding import find_image_noise
from scsakit.noise.magnitude import find_rician
from scsakit.noise.model import NoiseModel
from scsakit.noise.poisson import fit_poisson
from scsakit.runtime.threads import threads


@dataclass(frozen=True)
class Asked:
    """What the caller said of the noise. Lists have an entry a channel, None where unknown."""

    kind: str
    sigmas: list[float | None]
    gains: list[float | None]
    read_noises: list[float | None]
    jointly: bool = True
    """Whether the channels will be filtered together, so that the noise they share adds up."""
    insist: bool = False
    """Whether the noise is known to be correlated, so that it need not be told from texture."""


def find_noise(sample: np.ndarray, asked: Asked) -> Noise:
    """The noise of `sample`: float64 of shape (frames, *signal_shape, channels), NaN at gaps."""
    return _FINDERS[asked.kind](sample, asked)


def _by_channel(
    fit: Callable[..., NoiseModel], sample: np.ndarray, *given: list[float | None]
) -> list[NoiseModel]:
    arguments = list(zip(np.moveaxis(sample, -1, 0), *given, strict=True))
    return list(threads().map(lambda own: fit(*own), arguments))


def _gaussian(sample: np.ndarray, asked: Asked) -> Noise:
    models = _by_channel(fit_gaussian, sample, asked.sigmas)
    if asked.jointly and all(sigma is None for sigma in asked.sigmas):
        models = allow_for_shared_noise(sample, models)
    return Noise("gaussian", tuple(models), sample.ndim - 2)


def _poisson(sample: np.ndarray, asked: Asked) -> Noise:
    models = _by_channel(fit_poisson, sample, asked.gains, asked.read_noises)
    return Noise("poisson", tuple(models), sample.ndim - 2)


def _rician(sample: np.ndarray, asked: Asked) -> Noise:
    shape = sample.shape[1:-1]
    noise = find_rician(Cells(sample, shape, tuple(map(np.arange, shape)), shape), asked.sigmas)
    assert noise is not None
    # Where the sample's tiles lie in the whole is not known here.
    return replace(noise, field=None)


def _auto(sample: np.ndarray, asked: Asked) -> Noise:
    if sample.ndim == 3:
        from scsakit.noise.recordings.find import find_recording_noise

        return find_recording_noise(sample)
    return find_image_noise(sample, _gaussian(sample, asked), insist=asked.insist)


_FINDERS = {"auto": _auto, "gaussian": _gaussian, "poisson": _poisson, "rician": _rician}
KINDS = tuple(_FINDERS)
