"""K-SVD denoising, after Elad and Aharon, IEEE Trans. Image Processing 15(12), 2006.

A dictionary is learnt on the patches of the noisy image. Each patch is then replaced by its
sparsest fit that leaves a residual the size of the noise. The pursuit works on the Gram matrix, and
an atom gets one power step in place of an SVD (Rubinstein, Zibulevsky and Elad, 2008).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from scsakit.runtime.jit import allocating_kernel, inline
from scsakit.runtime.threads import Runner

# The settings of Elad and Aharon, for grey levels from 0 to 255.
PATCH = 8
ATOMS_A_SIDE = 16
ITERATIONS = 10
NOISE_GAIN = 1.15
_FIDELITY = 30 / 255

_TRAINING_PATCHES = 65_000
_BLOCK = 2048


def ksvd_denoise(noisy: np.ndarray, sigma: float, runner: Runner) -> np.ndarray:
    """Denoise a grey image whose clean values lie in [0, 1]. It must hold at least one patch."""
    windows = sliding_window_view(noisy, (PATCH, PATCH))
    rows, columns = windows.shape[:2]
    tolerance = (NOISE_GAIN * PATCH * sigma) ** 2
    count = min(rows * columns, _TRAINING_PATCHES)
    chosen = np.random.default_rng(0).choice(rows * columns, count, replace=False)
    training, _ = _centred(windows[np.divmod(chosen, columns)])
    atoms = learn_dictionary(training, tolerance, runner.part(0, 0.7))

    band = max(1, _BLOCK // columns)

    def fit_band(top: int) -> np.ndarray:
        patches, means = _centred(windows[top : top + band])
        fits = sparse_code(patches, atoms, tolerance) @ atoms + means
        return fits.reshape(-1, columns, PATCH, PATCH)

    weight = _FIDELITY / sigma
    total = weight * noisy
    tops = range(0, rows, band)
    for top, fits in zip(tops, runner.part(0.7, 1).map(fit_band, tops), strict=True):
        for i, j in np.ndindex(PATCH, PATCH):
            total[top + i : top + i + len(fits), j : j + columns] += fits[..., i, j]
    overlaps = (np.convolve(np.ones(length), np.ones(PATCH)) for length in (rows, columns))
    return total / (weight + np.outer(*overlaps))


def _centred(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    patches = windows.reshape(-1, PATCH * PATCH)
    means = patches.mean(axis=1, keepdims=True)
    return patches - means, means


def cosine_dictionary() -> np.ndarray:
    """The overcomplete DCT from which learning starts: one unit-length atom a row."""
    waves = np.cos(np.outer(np.arange(ATOMS_A_SIDE), np.arange(PATCH)) * np.pi / ATOMS_A_SIDE)
    waves[1:] -= waves[1:].mean(axis=1, keepdims=True)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.kron(waves, waves)


def learn_dictionary(patches: np.ndarray, tolerance: float, runner: Runner) -> np.ndarray:
    """Alternate between coding the patches (one a row) and refitting each atom to its users."""
    atoms = cosine_dictionary()
    # A patch that is all noise uses no atom, whatever the dictionary.
    patches = patches[np.sum(patches**2, axis=1) > tolerance]
    if len(patches) == 0:
        return atoms
    blocks = [patches[start : start + _BLOCK] for start in range(0, len(patches), _BLOCK)]
    for iteration in range(ITERATIONS):
        coded = runner.step(iteration, ITERATIONS).map(
            lambda block: sparse_code(block, atoms, tolerance), blocks
        )
        codes = sparse.vstack(list(coded))
        _refit_atoms(atoms, codes.tocsc(), patches - codes @ atoms)
    return atoms


def _refit_atoms(atoms: np.ndarray, codes: sparse.csc_array, residuals: np.ndarray) -> None:
    for k, atom in enumerate(atoms):
        entries = slice(*codes.indptr[k : k + 2])
        users, weights = codes.indices[entries], codes.data[entries]
        if len(users):
            target = residuals[users] + np.outer(weights, atom)
            atom[:] = weights @ target
            atom /= np.linalg.norm(atom)
            residuals[users] = target - np.outer(target @ atom, atom)


def sparse_code(patches: np.ndarray, atoms: np.ndarray, tolerance: float) -> sparse.csr_array:
    """Orthogonal matching pursuit: add atoms until the squared residual is within `tolerance`."""
    energies = np.sum(patches**2, axis=1)
    codes = _pursue(patches @ atoms.T, energies, atoms @ atoms.T, tolerance, patches.shape[1])
    return sparse.csr_array(codes, shape=(len(patches), len(atoms)))


@inline
def _largest(values: np.ndarray) -> int:
    best, size = 0, 0.0
    for k in range(len(values)):
        if abs(values[k]) > size:
            best, size = k, abs(values[k])
    return best


@allocating_kernel
def _pursue(
    products: np.ndarray, energies: np.ndarray, gram: np.ndarray, tolerance: float, limit: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Code each patch, given its products with the atoms. Returns the arrays of a CSR matrix."""
    count, size = products.shape
    weights = np.empty(count * limit)
    chosen = np.empty(count * limit, np.int64)
    starts = np.zeros(count + 1, np.int64)
    # basis[n, k]: the product of atom k with the n-th orthonormal direction of the chosen atoms.
    basis = np.empty((limit, size))
    for patch in range(count):
        product, energy = products[patch], energies[patch]
        weight, atom = weights[starts[patch] :], chosen[starts[patch] :]
        n = 0
        while energy > tolerance and n < limit:
            best = _largest(product)
            direction = basis[n]
            for k in range(size):
                direction[k] = gram[best, k]
            for m in range(n):
                earlier, overlap = basis[m], basis[m, best]
                for k in range(size):
                    direction[k] -= overlap * earlier[k]
            if direction[best] < 1e-10:
                break
            length = np.sqrt(direction[best])
            step = product[best] / length
            for k in range(size):
                direction[k] /= length
                product[k] -= step * direction[k]
            energy -= step * step
            weight[n], atom[n] = step, best
            n += 1
        # Back-substitution turns the steps along the directions into the weights of the atoms.
        for m in range(n - 1, -1, -1):
            for later in range(m + 1, n):
                weight[m] -= basis[m, atom[later]] * weight[later]
            weight[m] /= basis[m, atom[m]]
        starts[patch + 1] = starts[patch] + n
    return weights[: starts[count]].copy(), chosen[: starts[count]].copy(), starts
