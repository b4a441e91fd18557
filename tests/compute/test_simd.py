"""The vector operations, against NumPy."""

import numba
import numpy as np

from gpuecg.beats import comparison, filters, templates
from gpuecg.compute import jit
from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    first_lanes,
    greatest_lane,
    load,
    load_first,
    multiply_add,
    quotient,
    splat,
    splat_at,
    store,
    transpose,
)


@numba.njit
def exercise(values, starts, places, turned, out):
    transpose(values, starts, 2, turned, places, 1)
    a, b = load(values, 0), load(values, LANES)
    store(out, 0, multiply_add(absolute(a), splat_at(values, 5), quotient(a, b)))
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


def test_a_kernel_is_cached_under_the_code_that_it_borrows():
    simd_digest, templates_digest = map(jit._digest, ("gpuecg.compute.simd", templates.__name__))
    assert filters._fir.py_func.__qualname__ == "_fir" + simd_digest
    assert comparison._follow.py_func.__qualname__ == "_follow" + templates_digest + simd_digest
