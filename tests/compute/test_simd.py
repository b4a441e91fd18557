"""The vector operations, against NumPy."""

import numba
import numpy as np
import pytest

from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    arcsinh,
    exp,
    first_lanes,
    greatest_lane,
    load,
    load_clipped,
    load_every,
    load_first,
    log,
    multiply_add,
    one_lane_on,
    row_sums,
    splat,
    splat_at,
    store,
    store_first,
    tanh,
    transpose,
    where,
)


@numba.njit
def exercise(values, starts, places, turned, out):
    transpose(values, starts, 2, turned, places, 1)
    a, b = load(values, 0), load(values, LANES)
    store(out, 0, multiply_add(absolute(a), splat_at(values, 5), a / b))
    for row, count in enumerate((-1, 3, LANES + 9)):
        store(out, (row + 1) * LANES, first_lanes(count, a, splat(7)))
    store(out, 4 * LANES, load_first(values, 297, 3) + load_first(values, 0, 2))
    return add_lanes(a), greatest_lane(a)


def test_each_operation_agrees_with_numpy():
    rng, lanes = np.random.default_rng(0), np.arange(LANES)
    values, starts = rng.normal(size=300).astype(np.float32), rng.integers(250, size=LANES)
    turned, out = np.zeros((LANES, 40), np.float32), np.zeros((5, LANES), np.float32)
    total, greatest = exercise(values, starts, 40 * lanes, turned, out)
    a, b = values[: 2 * LANES].reshape(2, -1)
    np.testing.assert_array_equal(turned[:, 1 : LANES + 1], values[starts + 2 + lanes[:, None]])
    assert np.count_nonzero(turned) == LANES**2
    np.testing.assert_allclose(out[0], np.abs(a) * values[5] + a / b, rtol=1e-5)
    np.testing.assert_array_equal(out[1:4], np.where(lanes < [[0], [3], [LANES]], a, 7))
    np.testing.assert_allclose([total, greatest], [a.sum(), a.max()], rtol=1e-5)
    np.testing.assert_array_equal(np.trim_zeros(out[4]), values[297:] + np.append(a[:2], a[0] * 0))


@numba.njit
def at_edges(values, counts, out):
    for row, at in enumerate((-99, -3, 4, 15, 99)):
        store(out, row, 0, load_clipped(values, at, 20))
    a = load(values, 0)
    store(out, 5, 0, where((a > 2.0) & ~(a > 4.0), -a, 1 - one_lane_on(a, 9.0) * 2))
    store(out, 6, 0, load_every(counts, 1, 3))
    store(out, 7, 0, row_sums(values))
    store_first(out, 8, 0, 3, a + 1.0)


def test_ends_masks_and_whole_numbers():
    values, lanes = np.arange(LANES**2, dtype=np.float32), np.arange(LANES)
    out = np.zeros((9, LANES), np.float32)
    at_edges(values, -np.arange(99, dtype=np.int16), out)
    expected = [
        *np.clip(np.add.outer([-99, -3, 4, 15, 99], lanes), 0, 19),
        np.where((lanes > 2) & (lanes <= 4), -lanes, 1 - 2 * np.r_[9, lanes[:-1]]),
        -1 - 3 * lanes,
        values.reshape(LANES, -1).sum(axis=1),
        np.where(lanes < 3, lanes + 1, 0),
    ]
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize(
    ("function", "exact", "values"),
    [
        (log, np.log, np.geomspace(1e-30, 1e30, 4000)),
        (exp, np.exp, np.linspace(-80, 80, 4000)),
        (arcsinh, np.arcsinh, np.sinh(np.linspace(-20, 20, 4000))),
        (tanh, np.tanh, np.linspace(-99, 99, 4000)),
    ],
)
def test_logarithms_and_their_kin(function, exact, values):
    @numba.njit
    def apply(values):
        for at in range(0, len(values), LANES):
            store(values, at, function(load(values, at)))

    values = values.astype(np.float32)
    expected = exact(values.astype(float))
    apply(values)
    np.testing.assert_allclose(values, expected, rtol=1e-6, atol=0 if function is exp else 3e-7)
