"""The weights of the bound states of H = ε(-Δ) + τ - C, as a matrix and without eigenvectors."""

from scsakit.patches.matrices import Floats, gram, invert, whole_blocks
from scsakit.runtime.jit import kernel
from scsakit.runtime.lanes import load, splat, store

# Float32 knows C only to this share of its trace.
_ROUNDING = 3e-7


@kernel
def rejection(
    matrix: Floats,
    work: Floats,
    size: int,
    count: int,
    free: Floats,
    softness: float,
    bends: Floats,
) -> None:
    """Turn `matrix`, which is `count` times C, into the filter 1 - w(H) that returns the noise.

    `free` (size, size) is ε(-Δ) + τ. A state with binding energy b = -μ starts with the weight
    w = b / (b + softness), so that 1 - w(H) is a resolvent. Each number a of `bends` then maps w
    to a·w + (1 - a)·w², which steepens the step between unbound and bound states.
    """
    padded = whole_blocks(size)
    trace = splat(matrix, 0)
    for i in range(size):
        trace += load(matrix, (i, i))
    scale = 1 / (count * softness)
    # Where rounding would drown the noise, this makes the filter remove less rather than err.
    diagonal = 1 + trace * (_ROUNDING * scale)
    for i in range(padded):
        for j in range(i + 1):
            store(matrix, (i, j), load(matrix, (i, j)) * scale - free[i, j])
        store(matrix, (i, i), load(matrix, (i, i)) + diagonal)
    invert(matrix, work, padded, 0.25)
    for bend in bends:
        gram(matrix, work, padded, size, False)
        linear, square = splat(matrix, 2 - bend), splat(matrix, bend - 1)
        for i in range(size):
            for j in range(size):
                store(matrix, (i, j), linear * load(matrix, (i, j)) + square * load(work, (i, j)))
