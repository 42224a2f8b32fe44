"""Running a method over a stack: at once in memory, or chunk by chunk under Dask."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..inputs import units
from ..inputs.arrays import is_lazy
from ..inputs.gaps import fill_gaps
from ..inputs.stack import Stack
from ..runtime.threads import Runner

# A batch goes through a method in parts of this many samples, which bounds its working memory.
_PART = 2**22


@dataclass(frozen=True)
class Block:
    """Signals as (count, *signal, channels), in the input's dtype and with no NaN.

    `lowest` holds the least value of each whole signal and channel, and `origin` is where the
    block starts in its signals.
    """

    values: NDArray[Any]
    lowest: NDArray[np.float64]
    origin: tuple[int, ...]


class Method(Protocol):
    """A filter whose settings are all settled."""

    @property
    def halo(self) -> tuple[int, ...]:
        """How far it looks along each of the signal's axes."""

    @property
    def periodic(self) -> bool:
        """Whether it looks round the ends."""

    def __call__(self, block: Block, runner: Runner, out: NDArray[Any]) -> None:
        """Write the result to `out`, by `units.cast`."""


def apply_method(method: Method, stack: Stack, runner: Runner) -> Any:
    """The result in the caller's axes, by the rule on dtypes. Lazy if the input is."""
    if is_lazy(stack.data):
        from .lazy import apply_lazily

        return stack.restore(apply_lazily(method, stack, runner.workers))
    origin = (0,) * stack.dimensions
    result = filter_block(method, stack.data, stack.lowest, origin, stack.has_gaps, runner)
    return np.ascontiguousarray(stack.restore(result))


def filter_block(
    method: Method,
    data: NDArray[Any],
    lowest: NDArray[np.float64],
    origin: tuple[int, ...],
    has_gaps: bool,
    runner: Runner,
) -> NDArray[Any]:
    """Filter (*batch, *signal, channels)."""
    signals, lowest = (
        array.reshape(-1, *array.shape[-1 - len(origin) :]) for array in (data, lowest)
    )
    result = np.empty(signals.shape, units.result_dtype(data.dtype))
    size = max(1, _PART // signals[0].size)
    count = math.ceil(len(signals) / size)
    for index in range(count):
        part = slice(index * size, (index + 1) * size)
        values = fill_gaps(signals[part]) if has_gaps else signals[part]
        method(Block(values, lowest[part], origin), runner.step(index, count), result[part])
        if has_gaps:
            result[part][np.isnan(signals[part])] = np.nan
    return result.reshape(data.shape)
