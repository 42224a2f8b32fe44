"""Estimate the noise in groups of patches, 16 groups at a time."""

import numpy as np

from scsakit.patches.groups import gather, scatter, subtract
from scsakit.patches.matching import Integers
from scsakit.patches.matrices import LANES, Floats, gram, multiply, transposed
from scsakit.patches.states import rejection
from scsakit.runtime.jit import kernel
from scsakit.runtime.lanes import load, maximum, splat, store


@kernel
def filter_groups(
    data,
    pilot,
    piloted,
    groups,
    runs,
    taper,
    size,
    by_pixel,
    free,
    softness,
    bends,
    beta,
    rho,
    w0,
    wmode,
    adapt,
    stacks,
    total,
    corner_weights,
):
    noisy, clean, matrix, work, small = stacks
    count = groups.shape[1]
    corners = np.empty((count, LANES), np.int64)
    mean, pilot_mean, weights = small[0], small[1], small[2]
    for first in range(0, len(groups), LANES):
        used = min(LANES, len(groups) - first)
        for lane in range(LANES):
            for k in range(count):
                corners[k, lane] = groups[first + min(lane, used - 1), k]
        gather(data, corners, runs, size, noisy, mean)
        source, centre = noisy, mean
        if piloted:
            gather(pilot, corners, runs, size, clean, pilot_mean)
            source, centre = clean, pilot_mean
        dc = splat(data, 0)
        for i in range(size):
            dc += load(centre, i)
        dc /= size
        for i in range(size):
            c = load(centre, i)
            shift = (1 - rho) * (dc - c)
            m = load(mean, i)
            store(centre, i, c + shift)
            store(mean, i, c + shift + beta * (m - c))
        subtract(noisy, count, size, mean)
        if piloted:
            subtract(clean, count, size, pilot_mean)
        order = size if by_pixel else count
        if by_pixel:
            gram(transposed(source), matrix, size, count, False)
        else:
            gram(source, matrix, count, size, False)
        rejection(matrix, work, order, count, free, softness, bends)
        if by_pixel:
            multiply(noisy, matrix, clean, count, size, size)
        else:
            multiply(matrix, transposed(noisy), clean, count, size, count)
        kept = splat(data, 0)
        for i in range(order):
            kept += 1 - load(matrix, (i, i))
        kept = kept * kept if wmode == 2 else kept
        for k in range(count):
            if wmode == 1:
                e = splat(data, 0)
                for i in range(size):
                    e += load(clean, (k, i)) * load(clean, (k, i))
            store(weights, k, 1 / (w0 + maximum(kept, 0)))
            for lane in range(used, LANES):
                weights[k, lane] = 0
        scatter(clean, weights, taper, corners, runs, total, corner_weights)
