import re

import numba
import numpy as np
import pytest

from scsakit.runtime.jit import subroutine
from scsakit.runtime.lanes import (
    RUN,
    add_runs,
    aligned_empty,
    below,
    count_bits,
    lane_count,
    load,
    load_runs,
    maximum,
    splat,
    sqrt,
    store,
)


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


@numba.njit
def _compare_and_root(a, b, out):
    x, y = load(a, 0), load(b, 0)
    store(out, 0, sqrt(maximum(x, y)))
    return below(x, 0.5), count_bits(below(x, y))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_comparisons_and_roots_match_numpy(dtype):
    a, b, out = np.random.default_rng(1).random((3, lane_count(dtype))).astype(dtype)
    flags, count = _compare_and_root(a, b, out)
    assert flags == sum(1 << int(lane) for lane in np.flatnonzero(a < 0.5))
    assert count == np.count_nonzero(a < b)
    np.testing.assert_allclose(out, np.sqrt(np.maximum(a, b)), rtol=1e-6)


@numba.njit
def _copy_runs(source, starts, shift, columns, total):
    vectors = load_runs(source, starts, shift)
    for j in range(RUN):
        store(columns, j, vectors[j])
    add_runs(total, starts, shift, vectors)


def test_runs_are_transposed_and_added_back_even_where_they_overlap():
    rng = np.random.default_rng(2)
    source, starts = rng.random(50, np.float32), rng.integers(0, 40, 16)
    columns, total = np.empty((RUN, 16), np.float32), np.zeros_like(source)
    _copy_runs(source, starts, 3, columns, total)
    places = starts + 3 + np.arange(RUN)[:, None]
    np.testing.assert_array_equal(columns, source[places])
    np.testing.assert_allclose(total, source * np.bincount(places.ravel(), minlength=50), rtol=1e-6)


@subroutine
def _add_forty_vectors(source, starts, total):
    a, b = load_runs(source, starts, 0), load_runs(source, starts, 1)
    c, d = load_runs(source, starts, 2), load_runs(source, starts, 3)
    e = load_runs(source, starts, 4)
    for runs in a, b, c, d, e:
        add_runs(total, starts, 0, runs)


@numba.njit
def _more_vectors_than_registers(source, starts, total):
    _add_forty_vectors(source, starts, total)


def test_vectors_are_spilled_to_aligned_addresses():
    source, total = np.ones(200, np.float32), np.zeros(128, np.float32)
    _more_vectors_than_registers(source, RUN * np.arange(16), total)
    assert (total == 5).all()
    (code,) = _more_vectors_than_registers.inspect_asm().values()
    # Only x86 has separate instructions for aligned addresses.
    if "%ymm" in code or "%zmm" in code:
        spills = re.findall(r"vmovap[sd]\s+%[yz]mm\d+, -?\d*\(%rsp\)", code)
        assert len(spills) >= 8
