"""One pass over a block: match, filter and aggregate, tile by tile."""

import itertools
from dataclasses import dataclass

import numpy as np

from scsakit.patches.filtering import filter_groups
from scsakit.patches.groups import spread
from scsakit.patches.matching import ROWS, Triple, match
from scsakit.patches.matrices import BLOCK, LANES, Floats, new_stack
from scsakit.runtime.lanes import RUN
from scsakit.runtime.threads import Runner


@dataclass(frozen=True)
class Pass:
    patch: Triple
    count: int
    stride: Triple
    window: Triple
    softness: float
    kinetic: float = 0.0
    threshold: float = 0.0
    bends: tuple[float, ...] = ()
    beta: float = 0.0
    rho: float = 1.0
    w0: float = 3.0
    wmode: int = 0
    taper: float = 2.0
    nearness: float = 0.01
    phase: int = 0
    keep: float = 0.0
    feedback: float = 1.0
    pilot: float | None = 0.0
    guide: float = 0.0
    joint: bool = False
    relax: float = 1.0


def laplacian(patch):
    total = np.zeros((1, 1))
    for n in patch:
        d = np.diff(np.eye(n), axis=0)
        total = np.kron(total, np.eye(n)) + np.kron(np.eye(len(total)), d.T @ d)
    return total


def run_pass(data, pilot, guide, step: Pass, origin, runner: Runner):
    channels, *shape = data.shape
    patch = [
        min(p, (n + 1) // 2) if n < 2 * p and a else min(p, n)
        for a, (p, n) in enumerate(zip(step.patch, shape))
    ]
    places = [n - p + 1 for n, p in zip(shape, patch)]
    window = tuple(min(w, n) for w, n in zip(step.window, places))
    count = min(step.count, int(np.prod(window)))
    grids = []
    for a, (n, s, p, o) in enumerate(zip(places, step.stride, patch, origin)):
        s = min(s, p)
        g = np.unique(
            np.r_[
                0,
                np.arange(
                    (step.phase * (1, 1, 1)[a] + (step.phase // 2 if a == 2 else 0) - o) % s, n, s
                ),
                n - 1,
            ]
        )
        grids.append(np.array_split(g, -(-len(g) // (48 if shape[0] == 1 else 12))))
    together = channels if step.joint else 1
    size = int(np.prod(patch)) * together
    by_pixel = size <= count or step.kinetic > 0
    order = size if by_pixel else count
    free = np.zeros((order + BLOCK, order + BLOCK), np.float32)
    free[:order, :order] = step.threshold * np.eye(order)
    if step.kinetic:
        free[:order, :order] += step.kinetic * np.kron(np.eye(together), laplacian(patch))
    free /= step.softness
    tapers = [
        np.exp(-step.taper * ((np.arange(p) - (p - 1) / 2) / p * 2) ** 2 / 2).astype(np.float32)
        for p in patch
    ]
    full = np.einsum("i,j,k", *tapers)
    nrun = -(-patch[2] // RUN)
    taper = np.tile(
        np.pad(full, ((0, 0), (0, 0), (0, nrun * RUN - patch[2]))).reshape(-1, RUN), (together, 1)
    )
    bends = np.array(step.bends, np.float32)

    def task(tile):
        firsts = [np.clip(g - w // 2, 0, n - w) for g, w, n in zip(tile, window, places)]
        box = tuple(slice(f[0], f[-1] + w + p - 1) for f, w, p in zip(firsts, window, patch))
        ext = [b.stop - b.start for b in box]
        steps = (ext[1] * ext[2], ext[2], 1)
        n = ext[0] * steps[0]
        lead = sum((p - 1) * s for p, s in zip(patch, steps)) + LANES
        tail = ROWS * steps[1] + LANES

        def flat(a):
            out = np.zeros(len(a) * n + tail, np.float32)
            out[: len(a) * n].reshape(len(a), *ext)[...] = a[(slice(None), *box)]
            return out

        def points(axes):
            return np.stack(
                np.meshgrid(*[g - b.start for g, b in zip(axes, box)], indexing="ij"), -1
            ).reshape(-1, 3)

        def offsets(c):
            return np.indices((c, *patch)).reshape(4, -1).T @ np.array((n, *steps))

        refs = points(tile)
        groups = np.empty((len(refs), count), np.int64)
        match(
            flat(guide),
            steps,
            offsets(len(guide)),
            refs,
            points(firsts),
            window,
            max(step.nearness, 1e-6) * np.prod(patch),
            groups,
        )
        starts = np.flatnonzero(np.arange(size) % patch[2] % RUN == 0)
        runs = np.stack([offsets(together)[starts], starts], 1)
        stacks = (
            new_stack(count, size + RUN),
            new_stack(count, size + RUN),
            new_stack(order, order),
            new_stack(order, order),
            new_stack(0, max(size, count)),
        )
        totals, weights = [], []
        for c in range(0, channels, together):
            d = flat(data[c : c + together])
            total = np.zeros_like(d)
            w = np.zeros(lead + n, np.float32)
            filter_groups(
                d,
                d if pilot is None else flat(pilot[c : c + together]),
                pilot is not None,
                groups,
                runs,
                taper,
                size,
                by_pixel,
                free,
                float(step.softness),
                bends,
                np.float32(step.beta),
                np.float32(step.rho),
                np.float32(step.w0),
                step.wmode,
                0.0,
                stacks,
                total,
                w[lead:],
            )
            for t, s in zip(tapers, steps):
                if len(t) > 1:
                    spread(w, t, s)
            totals.append(total[: together * n].reshape(together, *ext))
            weights.append(w[lead:].reshape(ext))
        return (slice(None), *box), np.concatenate(totals), np.stack(weights)

    noise = np.zeros_like(data)
    weight = np.zeros((channels // together, *shape), np.float32)
    for box, t, w in runner.map(task, list(itertools.product(*grids))):
        noise[box] += t
        weight[box] += w
    noise /= weight
    return np.subtract(data, noise, out=noise)
