"""The h of least cost."""

import math
from collections.abc import Callable

import numpy as np

from scsakit.runtime.threads import Runner

_MOST_REFINEMENTS = 30


def least_cost_h(
    cost: Callable[[float], float], guesses: list[float], tolerance: float, runner: Runner
) -> float:
    """Try the rising `guesses`, go on past an end while that helps, then close in on the best.

    `tolerance` is relative. Costs are jagged for short signals, so no smoothness is assumed.
    """
    costs: dict[float, float] = {}
    expected = len(guesses) + 2 * math.log2(math.log(guesses[1] / guesses[0]) / tolerance)

    def evaluate(h: float) -> None:
        costs[h] = cost(h)
        runner.report(min(len(costs) / expected, 0.99))

    for h in guesses:
        evaluate(h)
    while len(costs) < len(guesses) + _MOST_REFINEMENTS:
        tried = sorted(costs)
        best = int(np.argmin([costs[h] for h in tried]))
        h = tried[best]
        if best in (0, len(tried) - 1):
            if not guesses[0] / 60 < h < guesses[-1] * 8:
                break
            evaluate(h / 2 if best == 0 else h * 2)
            continue
        neighbour = max(
            tried[best - 1], tried[best + 1], key=lambda other: abs(math.log(other / h))
        )
        if abs(math.log(neighbour / h)) < tolerance:
            break
        evaluate(math.sqrt(h * neighbour))
    runner.report(1.0)
    return min(sorted(costs), key=costs.__getitem__)
