"""Inputs that many tests share."""

import numpy as np
from skimage import data


def photo(size=96):
    """The whole of a grey photograph with dark parts, thinned to about `size` pixels a side."""
    step = 512 // size
    return data.camera()[::step, ::step][:size, :size] / 255


def soliton(order=2, samples=800, spacing=0.05):
    """N(N + 1) sech²x, which at h = 1 has the kappas N, ..., 1 and is rebuilt exactly."""
    return order * (order + 1) / np.cosh((np.arange(samples) - samples // 2) * spacing) ** 2


def pulse_wave(periods):
    """Beats of the given lengths, each with a steep upstroke and a dicrotic wave."""
    phase = np.concatenate([np.arange(n) / n for n in periods])
    systole = (phase / 0.18) ** 2 * np.exp(2 - 2 * phase / 0.18)
    return 80 + 40 * systole + 10 * np.exp(-(((phase - 0.55) / 0.08) ** 2))


def decibels(a, b, peak=1.0):
    return -10 * np.log10(np.mean((np.asarray(a, float) - b) ** 2) / peak**2 + 1e-300)
