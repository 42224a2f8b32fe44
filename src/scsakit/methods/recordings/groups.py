"""Groups of like stretches, each filtered in the eigenvectors of its covariance.

This is the project's extension, and not in the paper.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial

import numpy as np

from scsakit.noise.recordings.bands import Floats, bands_for, extended, responses, threads_for
from scsakit.noise.recordings.stretches import Indices, Stretches, cosines, estimates_by_group

# A group's covariance is taken over the cosines in which its guide has this share of the noise.
_TELLING = 0.02
# A cosine's noise is at least this share of the largest: the stretch's ends leak that much.
_LEAK = 1e-3
# What the groups left out comes back from this many times the energy of noise.
_SIGNIFICANT = 4.0


@lru_cache(maxsize=8)
def _band_shares(length: int, count: int, bands: int) -> Floats:
    power = np.abs(np.fft.rfft(cosines(length, count), 4 * length, axis=0)) ** 2
    return responses(np.linspace(0, 0.5, len(power)), bands) @ (power / power.sum(axis=0))


def cosine_variances(length: int, count: int, densities: Floats) -> Floats:
    """The noise in the first `count` cosines of a stretch, from (..., bands) densities."""
    variances = densities @ _band_shares(length, count, densities.shape[-1])
    return np.maximum(variances, _LEAK * variances.max(axis=-1, keepdims=True))


def filter_groups(
    stretches: Stretches,
    groups: Sequence[Indices],
    noisy: Floats,
    guide: Floats,
    variances: Floats,
    trust_guide: bool,
) -> Floats:
    """One filtered signal, from the cosines of the stretches of `noisy` and `guide`.

    `variances` has a row for each stretch, or one for all. With `trust_guide` the covariances are
    the guide's, and otherwise the noisy signal's.
    """

    def filtered(stack: Indices) -> Iterable[tuple[Floats, float]]:
        noise = variances[stack] if len(variances) > 1 else variances[None]
        return zip(*_filter_stack(noisy[stack], guide[stack], noise, trust_guide), strict=True)

    sums, weights = np.zeros(noisy.shape), np.zeros(len(noisy))
    for members, (estimates, weight) in estimates_by_group(filtered, groups):
        sums[members] += weight * estimates
        weights[members] += weight
    return stretches.assemble(sums[:, None], weights)[0]


def _filter_stack(
    noisy: Floats, guide: Floats, variances: Floats, trust_guide: bool
) -> tuple[Floats, Floats]:
    """Estimates (groups, members, cosines), and weights that grow the less noise a group keeps."""
    from scipy.ndimage import uniform_filter1d

    count, over_members = noisy.shape[1], partial(np.mean, axis=1, keepdims=True)
    # Members in a burst count for less.
    unit = 1 / over_members(1 / variances)
    says = unit / variances
    noisy, guide = noisy / np.sqrt(unit), guide / np.sqrt(unit)
    mean, guide_mean = (over_members(says * a) for a in (noisy, guide))
    if trust_guide:
        kept = guide_mean**2 / (guide_mean**2 + 1 / count)
    else:
        kept = 1 - 1.5 / np.maximum(count * uniform_filter1d(mean**2, 3), 1.5)

    # A group with fewer telling cosines than the others is filled up with zeros.
    energies = over_members(guide**2)
    orders = np.maximum(np.sum(energies > _TELLING, axis=-1, keepdims=True), 2)
    telling = np.argsort(-energies)[..., : orders.max()]
    selection = (telling.mT == np.arange(noisy.shape[2])) * (np.arange(orders.max()) < orders).mT
    selection = selection.astype(float)
    deviations = (noisy - mean) @ selection.mT
    says = np.take_along_axis(says, telling, axis=-1)
    spread = ((guide - guide_mean) @ selection.mT if trust_guide else deviations) * np.sqrt(says)
    values, vectors = np.linalg.eigh(spread.mT @ spread / count)
    values = values[:, None]
    gains = (
        np.maximum(values, 0) / (values + 1)
        if trust_guide
        else _marchenko_pastur_gains(values, orders / count)
    )
    # The gain for unit noise, turned into that for each member's own.
    gains = gains / (gains + (1 - gains) * ((1 / says) @ vectors**2))
    estimates = kept * mean + (deviations @ vectors * gains) @ (vectors.mT @ selection)
    return estimates * np.sqrt(unit), 1 / (1 + np.sum(gains**2, axis=2).mean(axis=1))


def _marchenko_pastur_gains(values: Floats, aspect: Floats) -> Floats:
    """The shrinkage of least squared error under unit noise (Gavish and Donoho, 2017)."""
    edge = (1 + aspect**0.5) ** 2
    above = np.maximum(values, edge)
    return np.sqrt(np.maximum((above - aspect - 1) ** 2 - 4 * aspect, 0)) / above


def standing_out(residual: Floats, densities: Floats, places: Floats) -> Floats:
    """What in one signal's residual is too large for noise: a lone beat, an edge, fine detail.

    `densities` is (places, bands).
    """
    from scipy.ndimage import uniform_filter1d

    bands = bands_for(len(residual))
    densities, time = extended(densities), np.arange(len(residual))
    split = bands.split(residual)

    def kept(index: int) -> Floats:
        band = split[index]
        box = 2 * round(1.5 / bands.freedom[index]) + 1
        energy = uniform_filter1d(uniform_filter1d(band**2, box), box)
        # A band's gains reach to its neighbours' centres.
        density = densities[:, max(index - 1, 0) : index + 2].max(axis=1)
        noise = _SIGNIFICANT * bands.share[index] * np.interp(time, places, density)
        return band * (1 - (noise / np.maximum(energy, noise)) ** 2)

    return sum(threads_for(residual).map(kept, range(bands.count)), np.zeros(len(residual)))
