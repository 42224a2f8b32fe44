import numpy as np
from scipy.fft import dct, idct
from simulated_signals import lines, noise_like, snr

from scsakit import denoise
from scsakit.methods.recordings import wiener
from scsakit.noise.recordings.bands import CENTRES


def test_smooth_waves_gain_over_the_formula():
    clean = np.sin(np.arange(1500) ** 1.5 / 400) + np.sin(np.arange(1500) / 3.1)
    noisy = clean + noise_like(clean)
    assert snr(clean, denoise(noisy)) > snr(clean, denoise(noisy, method="scsa")) + 0.5


def test_lone_narrow_peaks_keep_the_height_that_the_formula_gives_them():
    clean = lines(width=1.2)
    noisy, tops = clean + noise_like(clean, decibels=8), np.argsort(clean)[-5:]
    ours, formula = (denoise(noisy, method=method)[tops].sum() for method in ("auto", "scsa"))
    assert ours > 0.98 * formula


def shrunk_window_by_window(noisy, pilot, guide, size):
    sums, weights = np.zeros((2, len(noisy)))
    for length in 32, 64, 256:
        for start in range(0, len(noisy) - length + 1, length // 8):
            at = slice(start, start + length)
            values, noise = dct(noisy[at], norm="ortho"), size[at].mean()
            if guide is None:
                gains = 1.0 * (np.abs(values) > 3.5 * np.sqrt(noise))
            else:
                energy = dct(guide[at], norm="ortho") ** 2
                gains = energy / (energy + noise)
            gains[0] = 1
            weight = np.hanning(length + 2)[1:-1] / np.sum(gains**2 * noise)
            sums[at] += weight * (idct(gains * values, norm="ortho") - pilot[at])
            weights[at] += weight
    return sums / weights


def test_the_filter_is_that_of_one_window_at_a_time():
    rng = np.random.default_rng(0)
    pilot = np.cumsum(rng.normal(size=(2, 512)), axis=1)
    residual, size = rng.normal(size=pilot.shape), rng.uniform(0.5, 2, pilot.shape)
    found = wiener.wiener_change(residual, pilot, size, np.ones(len(CENTRES)))
    found /= 0.8 * wiener._evenness(pilot, size)
    for own, *rows in zip(found, pilot + residual, pilot, size, strict=True):
        noisy, smooth, sizes = rows
        guide = smooth + 0.45 * shrunk_window_by_window(noisy, smooth, None, sizes)
        expected = shrunk_window_by_window(noisy, smooth, guide, sizes)
        np.testing.assert_allclose(own, expected, atol=1e-9)
