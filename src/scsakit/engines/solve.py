"""The engines' one entry: non-negative potentials in, reconstructions out."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scsakit.engines import exact, full
from scsakit.engines.parameters import Parameters
from scsakit.engines.separable import exact_seconds, separable
from scsakit.runtime.threads import Runner
from scsakit.theory.formula import separable_bias

_INSTANT_SECONDS = 0.3
# At a gamma below 2, one level that the fast engine puts on the wrong side of λ can take an image
# under 65 dB, unless it is larger than this cost allows: about 350 x 350.
_SMALL_GAMMA_SECONDS = 12
# Images below this size share the threads one each; larger ones share them line by line.
_SMALL_IMAGE = 128 * 128
# Short signals go through an engine together, this many samples at a time.
_SIGNAL_GROUP = 2**22


def settle_engine(shape: tuple[int, ...], parameters: Parameters) -> Parameters:
    """Refuse what is too large, and make "auto" exact where that is as good as instant.

    `shape` is that of all the data, with the signal's axes last.
    """
    signal = shape[-parameters.dimensions :]
    if parameters.operator == "full" and parameters.dimensions > 1:
        full.check_size(signal)
        return replace(parameters, engine="exact")
    if parameters.engine == "exact":
        exact.check_length(max(signal))
    touchy = parameters.dimensions > 1 and max(parameters.gammas) < 2
    patience = _SMALL_GAMMA_SECONDS if touchy else _INSTANT_SECONDS
    if parameters.engine == "auto" and exact_seconds(shape, parameters) < patience:
        return replace(parameters, engine="exact")
    return parameters


def solve(
    potentials: NDArray[np.float64], h: float, parameters: Parameters, runner: Runner
) -> tuple[NDArray[np.float64], set[str]]:
    """Reconstruct (count, *signal) as (gammas, count, *signal), and name the engines used."""
    if parameters.dimensions == 1:
        size = max(1, _SIGNAL_GROUP // potentials.shape[1])
        parts = [potentials[first : first + size] for first in range(0, len(potentials), size)]
    else:
        parts = list(potentials)
    if len(parts) > 1 and parts[0].size < _SMALL_IMAGE and parameters.operator == "separable":
        solved = list(runner.map(lambda part: _solve_part(part, h, parameters, Runner()), parts))
    else:
        solved = [
            _solve_part(part, h, parameters, runner.step(index, len(parts)))
            for index, part in enumerate(parts)
        ]
    results = [result.reshape(len(result), -1, *potentials.shape[1:]) for result, _ in solved]
    whole = results[0] if len(results) == 1 else np.concatenate(results, axis=1)
    return whole, {engine for _, engine in solved if engine}


def _solve_part(
    potential: NDArray[np.float64], h: float, parameters: Parameters, runner: Runner
) -> tuple[NDArray[np.float64], str | None]:
    # V → V/s, h → h/√s, λ → λ/s is an exact symmetry. It keeps high powers within range.
    scale = float(potential.max()) + parameters.lam
    if scale <= 0:
        return np.full((len(parameters.gammas), *potential.shape), 0.0 - parameters.lam), None
    is_full = parameters.operator == "full" and parameters.dimensions > 1
    result, engine = (full.full if is_full else separable)(
        potential / scale,
        h / math.sqrt(scale),
        replace(parameters, lam=parameters.lam / scale),
        runner,
    )
    for one, gamma in zip(result, parameters.gammas, strict=True):
        debias = parameters.debias and not is_full
        one *= scale / (separable_bias(parameters.dimensions, gamma) if debias else 1)
    if parameters.lam:
        result -= parameters.lam
    return result, engine
