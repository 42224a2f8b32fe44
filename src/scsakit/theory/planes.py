"""How a volume is cut into planes, for its noise's spectrum and for its patches alike."""

from collections.abc import Sequence

import numpy as np


def depth_axis(shape: Sequence[int]) -> int:
    """The axis across a volume's planes: the first, unless another is much shorter."""
    return 0 if min(shape[1:]) >= min(shape[0], 32) else int(np.argmin(shape))


def depth_first(shape: Sequence[int]) -> tuple[int, int, int]:
    """The order of axes that gives long rows, and many of them."""
    depth = depth_axis(shape)
    rows, columns = (axis for axis in range(3) if axis != depth)
    return depth, rows, columns
