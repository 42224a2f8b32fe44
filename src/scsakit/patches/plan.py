"""The settings of the non-local denoiser."""

from dataclasses import dataclass

import numpy as np

from scsakit.patches.matching import Triple
from scsakit.patches.matrices import Floats
from scsakit.patches.passes import Pass


@dataclass(frozen=True)
class Plan:
    passes: tuple[Pass, ...]
    basis: Floats
    halo: Triple
    blur: float = 0.6


def make_plan(sample: Floats, quality: str) -> Plan:
    volume = sample.shape[1] > 1
    flat = sample.reshape(-1, sample.shape[-1])[:: max(1, sample.size // 2_000_001)]
    flat = flat - flat.mean(0, dtype=np.float64)
    basis = np.linalg.eigh(flat.T @ flat)[1].T[::-1].astype(np.float32)
    geometry = (
        ((4, 4, 4), 48, (3, 3, 3), (7, 12, 16))
        if volume
        else ((1, 7, 7), 48, (1, 4, 4), (1, 32, 32))
    )
    passes = (
        Pass(*geometry, 4.0, bends=(0, 2, 0, 2), pilot=None),
        Pass(*geometry, 0.5, phase=1),
        Pass(*geometry, 0.8, phase=2),
    )
    return Plan(passes, basis, (12, 24, 24) if volume else (0, 48, 48))
