import numba
import numpy as np
import pytest

from scsakit.runtime.lanes import aligned_empty, lane_count, load, splat, store


@numba.njit
def _every_operation(a, b, out):
    total = splat(a, 0.5)
    for row in range(len(a)):
        x, y = load(a, row), load(b, (row, 0))
        total += (2 - x) * y / (y + 3.0) - x
        store(out, row, total)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vector_arithmetic_matches_numpy(dtype):
    a, b = np.random.default_rng(0).random((2, 5, lane_count(dtype))).astype(dtype)
    out = aligned_empty(a.shape, dtype)
    _every_operation(a, b, out)
    assert out.ctypes.data % 64 == 0
    np.testing.assert_allclose(out, 0.5 + np.cumsum((2 - a) * b / (b + 3) - a, axis=0), atol=1e-5)
