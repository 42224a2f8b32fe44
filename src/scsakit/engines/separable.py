"""Proposition 2.1 and Algorithm 1: a 1-D problem along each axis, combined at every sample."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from scsakit.engines import exact
from scsakit.engines.lines import Batch, LineProblem
from scsakit.engines.parameters import Parameters
from scsakit.runtime.threads import Runner
from scsakit.theory.expansion import Expansion
from scsakit.theory.formula import potential_from

_EXPANSION_TOLERANCE = {"exact": 1e-9, "fast": 1e-3}
# "auto" waits this long for the exact engine when the fast one would not be accurate.
_PATIENCE_SECONDS = 1200


def exact_seconds(shape: tuple[int, ...], parameters: Parameters) -> float:
    """The exact engine's rough cost for an array whose last axes are the signal's."""
    size = math.prod(shape)
    lengths = shape[-parameters.dimensions :]
    return sum(exact.seconds(size // length, length, parameters.boundary) for length in lengths)


def separable(
    potential: NDArray[np.float64], h: float, parameters: Parameters, runner: Runner
) -> tuple[NDArray[np.float64], str]:
    """V + λ for each gamma, as (gammas, *shape), and the engine that was used.

    `potential` is one image or volume, or signals as (count, length). V + λ peaks at 1.
    """
    dimensions = parameters.dimensions
    depth = potential / dimensions + parameters.lam
    depths = [
        np.ascontiguousarray(np.moveaxis(depth, axis, -1).reshape(-1, depth.shape[axis]))
        for axis in range(-dimensions, 0)
    ]
    del depth
    engine = "exact" if parameters.engine == "exact" else "fast"
    expansion = Expansion(parameters.gammas, dimensions, _EXPANSION_TOLERANCE[engine])
    shift = -parameters.lam * (dimensions - 1) / dimensions
    grid_hs = parameters.grid_hs(h)
    problems = [LineProblem(one**2, parameters.boundary, expansion, shift) for one in grid_hs]
    if engine == "exact":
        tasks = [exact.batches(*axis) for axis in zip(depths, problems, strict=True)]
    else:
        tasks, accurate = _fast_batches(depths, problems, parameters, runner)
        if not accurate:
            affordable = exact_seconds(potential.shape, parameters) < _PATIENCE_SECONDS
            affordable &= max(potential.shape[-dimensions:]) <= exact.MAX_LENGTH
            if parameters.engine == "auto" and affordable:
                return separable(potential, h, replace(parameters, engine="exact"), runner)
            warnings.warn(
                "the fast engine may agree with the exact one to less than 60 dB here, because of "
                f"black regions at a gamma of {max(parameters.gammas):g}; "
                'engine="exact" is not affected',
                stacklevel=2,
            )

    # Single precision halves the memory; higher powers of a dark line would underflow in it.
    storage = np.float32 if engine == "fast" and max(parameters.gammas) <= 8 else np.float64
    crossing = [np.zeros((*lines.shape, expansion.size), storage) for lines in depths[:-1]]
    jobs: list[Callable[[], None]] = [
        partial(_keep_moments, batch, moments)
        for moments, batches in zip(crossing, tasks, strict=False)
        for batch in batches
    ]
    runner.part(0, 1 - 1 / dimensions).run(lambda job: job(), jobs)

    result = np.zeros((len(parameters.gammas), *depths[-1].shape))

    def finish(batch: Batch) -> None:
        moments = batch.moments()
        for gamma, terms, whole in zip(parameters.gammas, expansion.terms, result, strict=True):
            if crossing:
                from scsakit.engines.combine import combine

                total = combine(batch, moments, crossing, terms)
            else:
                total = moments[..., terms.indices[0, 0]]
            batch.write(potential_from(total, math.prod(grid_hs), dimensions, gamma), whole)

    runner.part(1 - 1 / dimensions, 1).run(finish, tasks[-1])
    return result.reshape(-1, *potential.shape), engine


def _keep_moments(batch: Batch, moments: NDArray) -> None:
    batch.write(batch.moments(), moments)


def _fast_batches(
    depths: list[NDArray], problems: list[LineProblem], parameters: Parameters, runner: Runner
) -> tuple[list[list[Batch]], bool]:
    # Imported here: Numba takes longer to load than the exact engine does on a short signal.
    from scsakit.engines import fast, grades

    def plan(axis: int) -> tuple[list[Batch], bool]:
        survey = grades.survey(depths[axis], problems[axis], parameters.engine == "draft")
        return fast.batches(depths[axis], problems[axis], survey), survey.accurate

    plans = list(Runner(runner.workers).map(plan, range(len(depths))))
    return [batches for batches, _ in plans], all(accurate for _, accurate in plans)
