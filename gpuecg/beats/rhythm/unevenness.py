"""Measures of how each interval stands among its neighbours, which tell fibrillation."""

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Vector
from gpuecg.beats.running import mean_around
from gpuecg.compute.jit import fused, named_rows, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    aligned,
    clip,
    lane_numbers,
    load,
    load_between,
    load_clipped,
    log,
    maximum,
    minimum,
    splat,
    square_root,
    store,
    tanh,
    where,
    whole_vectors,
)

UNEVEN = named_rows(
    "with_1 with_2 with_3 with_4 spread skew flatness change_1 change_2 change_3 change_4 interval "
    "least_change bend turn leap nearest nearest_pair alike under_longer"
)
_LAGS = 4
_REACH = 12  # intervals on each side among which a like one is sought
_LOCAL = 21  # intervals that give the level and the spread
_JITTER = 0.015  # a change in the log of an interval that sampling alone can make


def measure_unevenness(rr_s: Floats) -> Float32Rows:
    """A row for each of `UNEVEN`, with columns to spare. There must be over `_LAGS` intervals."""
    table = aligned(UNEVEN.COUNT + 4, whole_vectors(len(rr_s)) + LANES)
    mirrored, deviation, squares, standard = table[UNEVEN.COUNT :]
    mirrored[: len(rr_s) + 2 * _LAGS] = np.concatenate(
        [rr_s[_LAGS:0:-1], rr_s, rr_s[-2 : -2 - _LAGS : -1]]
    )
    _measure(mirrored, len(rr_s), deviation, squares, standard, table)
    return table


@fused
def _measure(
    mirrored: Float32s, count: int, deviation: Float32s, squares: Float32s, standard: Float32s,
    table: Float32Rows,
) -> None:  # fmt: skip
    """`mirrored` has `_LAGS` more intervals at each end. The next three rows are scratch."""
    size = table[UNEVEN.interval]
    for k in range(0, count + 2 * _LAGS, LANES):
        store(mirrored, k, log(load(mirrored, k)))
    for k in range(0, count, LANES):
        store(size, k, load(mirrored, _LAGS + k))
    for k in range(0, count, LANES):
        off = load(size, k) - mean_around(size, k, count, _LOCAL)
        store(deviation, k, off)
        store(squares, k, off * off)
    for k in range(0, count, LANES):
        spread = square_root(mean_around(squares, k, count, _LOCAL)) + _JITTER
        here = clip(load(deviation, k) / spread, -2.5, 2.5)
        store(standard, k, here)
        store(table, UNEVEN.spread, k, log(spread))
        store(table, UNEVEN.skew, k, here * here * here)
        store(table, UNEVEN.flatness, k, absolute(here))
        for lag in range(1, _LAGS + 1):
            earlier = load_between(standard, k - lag, lag - k, LANES)
            store(table, UNEVEN.with_1 + lag - 1, k, here * earlier)
        _measure_changes(mirrored, k, table)
        _measure_likes(size, k, count, table)


@part
def _distance(change: Vector) -> Vector:
    return log(minimum(absolute(change), 0.5) + _JITTER)


@part
def _measure_changes(mirrored: Float32s, at: int, table: Float32Rows) -> None:
    size = load(mirrored, _LAGS + at)
    for lag in range(1, _LAGS + 1):
        change = size - load(mirrored, _LAGS + at - lag)
        store(table, UNEVEN.change_1 + lag - 1, at, _distance(change))
    change, following = size - load(mirrored, _LAGS + at - 1), load(mirrored, _LAGS + at + 1) - size
    store(table, UNEVEN.least_change, at, _distance(minimum(absolute(change), absolute(following))))
    store(table, UNEVEN.bend, at, _distance(following - change))
    store(table, UNEVEN.turn, at, tanh(change / 0.04) * tanh(following / 0.04))
    store(table, UNEVEN.leap, at, minimum(absolute(change), 0.7))


@part
def _measure_likes(size: Float32s, at: int, count: int, table: Float32Rows) -> None:
    """Among those near it: the distance to the most alike, that of its pair with the next to the
    most alike pair, the share that are alike, and how much longer the rest are.
    """
    here, following = load(size, at), load_clipped(size, at + 1, count)
    nearest = nearest_pair = splat(np.inf)
    alike = longer = others = splat(0)
    for step in range(-_REACH, _REACH + 1):
        exists = (lane_numbers() >= -at - step) & (lane_numbers() < count - at - step)
        if step:
            excess = where(exists, load_clipped(size, at + step, count) - here, -np.inf)
            apart = absolute(excess)
            next_apart = absolute(load_clipped(size, at + step + 1, count) - following)
            nearest = minimum(nearest, apart)
            nearest_pair = minimum(nearest_pair, maximum(apart, next_apart))
            alike += maximum(1.0 - apart * (1 / (4 * _JITTER)), 0.0)
            longer, others = longer + maximum(excess, 0.0), others + where(exists, 1.0, 0.0)
    store(table, UNEVEN.nearest, at, _distance(nearest))
    store(table, UNEVEN.nearest_pair, at, _distance(nearest_pair))
    store(table, UNEVEN.alike, at, alike / others)
    store(table, UNEVEN.under_longer, at, minimum(longer / others, 0.5))
