"""Beats as a few coarse sums, so that one can be compared with many at little cost.

The squared distance between two sketches is at most that between their beats.
"""

import math

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float32Tables, Floats, Int32s, Int64s, Ints
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    aligned,
    bits,
    first_lanes,
    greatest_lane,
    lane_numbers,
    lay_out,
    load,
    minimum,
    multiply_add,
    prefetch,
    splat,
    splat_at,
    store,
    transpose,
    where,
    whole_vectors,
)

SUMS = 32
CELL_BEATS = 2000  # on average, in a cell of beats with like sketches
TRIES = 8  # beats with the nearest sketches that a beat is compared with in full
_EARLY = 14  # the sums up to here hold the QRS, by which most beats are already too far
_COVERED = 0.9  # the share of beats that are sketched to their end


def sketch(samples: Float32s, starts: Int64s, lengths: Int32s) -> Float32Rows:
    """One row a beat."""
    width, sketches = sum_width(lengths), aligned(whole_vectors(len(starts)), SUMS, zeroed=False)
    waves = aligned((SUMS * width + 1) * LANES)
    _add_up(samples, starts, lengths, width, np.empty(LANES, np.int64), waves, sketches)
    return sketches[: len(starts)]


def sum_width(lengths: Ints) -> int:
    """The samples in each sum, for beats of these lengths."""
    return math.ceil(np.quantile(lengths, _COVERED) / SUMS)


@fused
def _add_up(
    samples: Float32s, starts: Int64s, lengths: Int32s, width: int, in_lanes: Int64s,
    waves: Float32s, sketches: Float32Rows,
) -> None:  # fmt: skip
    """A beat in each lane. `waves` has a vector a moment, and then one of the lengths."""
    scale, last = splat(1 / math.sqrt(width)), SUMS * width * LANES
    for first in range(0, len(starts), LANES):
        for lane in range(LANES):
            k = min(first + lane, len(starts) - 1)
            in_lanes[lane], waves[last + lane] = starts[k], lengths[k]
            for at in range(0, SUMS * width, 16):
                prefetch(samples, starts[min(k + LANES, len(starts) - 1)] + at)
        lay_out(samples, in_lanes, SUMS * width, waves, LANES)
        for number in range(SUMS):
            total = splat(0)
            for time in range(number * width, (number + 1) * width):
                total += where(load(waves, last) > time, scale * load(waves, time * LANES), 0.0)
            store(waves, number * LANES, total)
        for number in range(0, SUMS, LANES):
            transpose(waves, LANES, number * LANES, sketches, SUMS, first * SUMS + number)


def table_of(rows: Floats) -> Float32Tables:
    """Rows side by side, one a lane: (vectors, values of a row, LANES)."""
    table = aligned(whole_vectors(len(rows)) // LANES, rows.shape[1], LANES)
    _side_by_side(np.ascontiguousarray(rows, np.float32), table)
    return table


@fused
def _side_by_side(rows: Float32Rows, table: Float32Tables) -> None:
    for row in range(len(rows)):
        for value in range(rows.shape[1]):
            table[row // LANES, value, row % LANES] = rows[row, value]


@part
def compare(
    sketches: Float32Rows,
    row: int,
    table: Float32Tables,
    count: int,
    limit: float,
    distances: Float32s,
) -> None:
    """From one sketch to the first `count` of a table. The last vector is filled with infinity.

    A distance over `limit` may be understated, though not to under that.
    """
    for first in range(0, count, LANES):
        even = odd = splat(0)
        for number in range(0, SUMS, 2):
            own, other = row * SUMS + number, first * SUMS + number * LANES
            gap = splat_at(sketches, own) - load(table, other)
            even = multiply_add(gap, gap, even)
            gap = splat_at(sketches, own + 1) - load(table, other + LANES)
            odd = multiply_add(gap, gap, odd)
            if number == _EARLY and not bits(even + odd <= limit):
                break
        store(distances, first, first_lanes(count - first, even + odd, np.inf))


@part
def place_of_least(distances: Float32s, count: int) -> int:
    """The first such place among `count` distances, which infinity pads to whole vectors."""
    lanes, firsts = splat(np.inf), splat(0)
    for first in range(0, count, LANES):
        here = load(distances, first)
        lanes, firsts = minimum(here, lanes), where(here < lanes, first, firsts)
    is_least = -lanes == greatest_lane(-lanes)
    return int(-greatest_lane(where(is_least, -(firsts + lane_numbers()), -np.inf)))
