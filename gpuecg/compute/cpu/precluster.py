"""The cheap first round: beats so alike sample by sample that one can stand for the rest.

Each beat joins a stand-in that is near enough, by the plain sum of squared differences, or else
becomes one. To keep that search short, beats are first dealt into cells of roughly like shape.
"""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float32Tables, Int16s, Int32s, Int64s, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.heap import release_gaps
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    first_lanes,
    load,
    multiply_add,
    prefetch,
    splat,
    store,
    whole_vectors,
)
from gpuecg.compute.sketches import (
    CELL_BEATS,
    SUMS,
    TRIES,
    compare,
    place_of_least,
    sketch,
    table_of,
)

_AHEAD = 3  # beats whose samples are already on their way to the cache


class _Members(NamedTuple):
    samples: Float32s
    starts: Int64s
    lengths: Int32s
    sketches: Float32Rows


class _StandIns(NamedTuple):
    """Scratch for those of one cell."""

    members: Int64s
    table: Float32Tables  # their sketches
    bounds: Float32s  # on their distances from one beat


def stand_ins(beats: BeatSet, members: Ints, radius: float) -> Ints:
    """For each member, the member within `radius` of it that stands for it."""
    release_gaps(len(beats.samples))
    starts, lengths = beats.starts[members], beats.lengths[members]
    own = _Members(beats.samples, starts, lengths, sketch(beats.samples, starts, lengths))
    cells, stand_in = _cells(own.sketches), np.empty(len(members), np.int64)
    room = whole_vectors(max(SUMS, *map(len, cells)))
    table = aligned(room // LANES, SUMS, LANES)
    chosen = _StandIns(np.empty(room, np.int64), table, aligned(room))
    for cell in cells:
        _gather(own, cell, radius, chosen, stand_in)
    return members[stand_in]


def _cells(sketches: Float32Rows) -> list[Ints]:
    """The rows that are nearest to each of some evenly spaced ones. So cells are of like sizes."""
    pivots = sketches[::CELL_BEATS]
    nearest = np.empty(len(sketches), np.int16)
    distances = aligned(whole_vectors(len(pivots)))
    _find_nearest(sketches, table_of(pivots), len(pivots), distances, nearest)
    order = np.argsort(nearest, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(nearest[order])) + 1)


@fused
def _find_nearest(
    sketches: Float32Rows, table: Float32Tables, count: int, distances: Float32s, nearest: Int16s
) -> None:
    for k in range(len(sketches)):
        compare(sketches, k, table, count, np.inf, distances)
        nearest[k] = place_of_least(distances, count)


@fused
def _gather(
    members: _Members, cell: Int64s, radius: float, chosen: _StandIns, stand_in: Int64s
) -> None:
    samples, starts, lengths, sketches = members
    # Centres are chosen among stand-ins, so the most typical beat is made one.
    first, count, bounds = _most_typical(sketches, cell, chosen.bounds), 0, chosen.bounds
    for turn in range(len(cell)):
        k = cell[first if turn == 0 else turn - (turn <= first)]
        soon, later = (
            cell[min(turn + _AHEAD, len(cell) - 1)],
            cell[min(turn + 2 * _AHEAD, len(cell) - 1)],
        )
        prefetch(starts, later)
        prefetch(lengths, later)
        for at in range(0, lengths[soon] + 16, 16):
            prefetch(samples, starts[soon] + at)
        compare(sketches, k, chosen.table, count, radius, bounds)
        stand_in[k] = k
        for _ in range(min(count, TRIES)):
            place = place_of_least(bounds, count)
            if bounds[place] >= radius:
                break
            other, bounds[place] = chosen.members[place], np.inf
            if _distance(samples, starts[k], lengths[k], starts[other], lengths[other]) < radius:
                stand_in[k] = other
                break
        if stand_in[k] == k:
            chosen.members[count] = k
            for number in range(SUMS):
                chosen.table[count // LANES, number, count % LANES] = sketches[k, number]
            count += 1


@part
def _most_typical(sketches: Float32Rows, cell: Int64s, mean: Float32s) -> int:
    """The place in the cell of the sketch that is nearest to their mean."""
    for first in range(0, SUMS, LANES):
        total = splat(0)
        for k in cell:
            total += load(sketches, k, first)
        store(mean, first, total / len(cell))
    least, typical = np.inf, 0
    for place in range(len(cell)):
        squares = splat(0)
        for first in range(0, SUMS, LANES):
            gap = load(sketches, cell[place], first) - load(mean, first)
            squares = multiply_add(gap, gap, squares)
        if add_lanes(squares) < least:
            least, typical = add_lanes(squares), place
    return typical


@part
def _distance(samples: Float32s, a: int, a_length: int, b: int, b_length: int) -> float:
    """With the shorter padded by zeros, which is what lies between beats."""
    longest, lanes, zero = max(a_length, b_length), splat(0), splat(0)
    loadable = min(longest, len(samples) - max(a, b) - LANES + 1)
    i = 0
    while i < loadable:
        ours = first_lanes(a_length - i, load(samples, a + i), zero)
        gap = ours - first_lanes(b_length - i, load(samples, b + i), zero)
        lanes = multiply_add(gap, gap, lanes)
        i += LANES
    total = add_lanes(lanes)
    for j in range(i, longest):  # at the very end of the recording
        own = samples[a + j] if j < a_length else np.float32(0)
        other = samples[b + j] if j < b_length else np.float32(0)
        total += (own - other) ** 2
    return total
