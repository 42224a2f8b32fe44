"""What an engine is asked: the spectral moments of many 1-D operators of one kind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scsakit.theory.expansion import Expansion
from scsakit.theory.kinetic import Boundary


@dataclass(frozen=True)
class LineProblem:
    """λ - H = diag(depth) - stiffness · k², whose positive eigenvalues are the binding energies.

    A line's depth is its share of V, plus λ. The stiffness is (h / spacing)². `shift` is this
    line's share of the λ that the separable formula adds back when it sums energies.
    """

    stiffness: float
    boundary: Boundary
    expansion: Expansion
    shift: float = 0.0

    def functions(self, energies: NDArray[Any]) -> NDArray[Any]:
        return self.expansion(energies + self.shift)


@dataclass(frozen=True)
class Batch:
    """One task of an engine: pieces of lines, each beginning at its start.

    `moments()[piece, sample, k]` is Σ f_k(λ - μ) φ² over the line's bound states, with Σ φ² = 1.
    A piece may reach past the end of its line.
    """

    lines: NDArray[np.intp]
    starts: NDArray[np.intp]
    moments: Callable[[], NDArray[Any]]

    def write(self, values: NDArray[Any], whole: NDArray[Any]) -> None:
        """Put values[piece, sample] in its place in whole[line, sample]."""
        if values.shape[1] == whole.shape[1]:
            whole[self.lines] = values
            return
        length = values.shape[1]
        fits = self.starts + length <= whole.shape[1]
        places = np.moveaxis(sliding_window_view(whole, length, axis=1, writeable=True), -1, 2)
        places[self.lines[fits], self.starts[fits]] = values if fits.all() else values[fits]
        for start in np.unique(self.starts[~fits]):
            last = self.starts == start
            whole[self.lines[last], start:] = values[last, : whole.shape[1] - start]
