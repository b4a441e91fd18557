"""Exact slope-constrained DTW, one SIMD lane a pair.

With d the squared difference at cell (i, j) and g = cost(i-1, j-1):

    entered = d + g                        a step has just come in on the diagonal
    down    = d + min(g, entered above)    ... or has gone one cell further down
    across  = d + min(g, entered left)     ... or one cell further across
    cost    = d + min(g, down above, across left)

So a row needs only the row before it. Rows go three at a time, which keeps the state between them
in registers; with one at a time the stores, not the arithmetic, set the pace.

The caller's limit, or else one plain path, bounds each cost from above. A column at either end of a
row is dropped once it costs more than that in every lane, which changes no result.
"""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32s, Floats, Int32s, Int64Rows, Int64s, Ints, Vector
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused, named_rows, part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    bits,
    lay_out,
    load,
    load_first,
    minimum,
    multiply_add,
    prefetch,
    splat,
    store,
)

# A column's state is four vectors side by side. These are their offsets.
_SAMPLE, _ENTERED, _DOWN, _COST, _COLUMN = range(0, 5 * LANES, LANES)
_ROWS = 3
State = tuple[Vector, Vector, Vector]  # what a cell hands down a column, or along a row
# Of a pair: where its shorter and its longer beat start, and their lengths. The shorter goes down
# the rows, padded to the height, since few long rows have the least overhead.
_PAIR = named_rows("down across short width height")


class _Lanes(NamedTuple):
    """Scratch for a vector of pairs."""

    pairs: Int64Rows  # a row for each of `_PAIR`
    bounds: Float32s
    rows: Float32s
    columns: Float32s


def dtw_pairs(beats: BeatSet, pairs: Ints) -> Floats:
    return Aligner(beats, int(beats.lengths[pairs].max(initial=0))).costs(pairs, np.inf)


class Aligner:
    """With scratch for those of the beats that have up to `longest` samples."""

    def __init__(self, beats: BeatSet, longest: int) -> None:
        self._beats, self._tally = beats, np.empty(longest + 2, np.int64)
        rows, columns = (aligned((longest + LANES) * size) for size in (LANES, _COLUMN))
        self._lanes = _Lanes(
            np.empty((_PAIR.COUNT, LANES), np.int64), aligned(LANES), rows, columns
        )

    def costs(self, pairs: Ints, limits: Floats | float) -> Floats:
        """The cost of each pair, or infinity where that is over its limit."""
        beats, count = self._beats, len(pairs)
        costs = np.full(count, limits, np.float32)
        table, order = np.empty((count, _PAIR.COUNT), np.int64), np.empty((2, count), np.int64)
        _cost_pairs(
            beats.samples, beats.starts, beats.lengths, np.ascontiguousarray(pairs, np.int64),
            table, self._tally, order, self._lanes, costs,
        )  # fmt: skip
        return costs


@fused
def _cost_pairs(
    samples: Float32s, starts: Int64s, lengths: Int32s, pairs: Int64Rows, table: Int64Rows,
    tally: Int64s, order: Int64Rows, lanes: _Lanes, costs: Float32s,
) -> None:  # fmt: skip
    """Pairs of like lengths share a vector, so few cells are wasted. `costs` brings the limits."""
    _orient(starts, lengths, pairs, table)
    _sort(table, tally, order)
    _align_all(samples, table, order[0], lanes, costs)


@part
def _orient(starts: Int64s, lengths: Int32s, pairs: Int64Rows, table: Int64Rows) -> None:
    for k in range(len(pairs)):
        is_swapped = np.int64(lengths[pairs[k, 0]] > lengths[pairs[k, 1]])
        short, long = pairs[k, is_swapped], pairs[k, 1 - is_swapped]
        length, width = int(lengths[short]), int(lengths[long])
        table[k, _PAIR.down], table[k, _PAIR.across] = starts[short], starts[long]
        table[k, _PAIR.short], table[k, _PAIR.width] = length, width
        table[k, _PAIR.height] = max(length, (width + 1) // 3 + 1)


@part
def _sort(table: Int64Rows, tally: Int64s, order: Int64Rows) -> None:
    """The first row gets the pairs by height, and then by width. It counts, in linear time."""
    for k in range(len(table)):
        order[0, k] = k
    for source, key in ((0, _PAIR.width), (1, _PAIR.height)):
        for value in range(len(tally)):
            tally[value] = 0
        for k in range(len(table)):
            tally[table[k, key] + 1] += 1
        for value in range(1, len(tally)):
            tally[value] += tally[value - 1]
        for pair in order[source]:
            order[1 - source, tally[table[pair, key]]] = pair
            tally[table[pair, key]] += 1


@part
def _align_all(
    samples: Float32s, table: Int64Rows, order: Int64s, lanes: _Lanes, costs: Float32s
) -> None:
    pairs, bounds, rows, columns = lanes
    heights, widths = pairs[_PAIR.height], pairs[_PAIR.width]
    for at in range(0, len(order), LANES):
        count = min(LANES, len(order) - at)
        least_width, most_width = _take_pairs(samples, table, order, at, costs, lanes)
        least_height, most_height = heights[0], heights[LANES - 1]
        _start(rows, columns, most_width)
        done = row = low = high = fetched = 0
        while done < count:
            if fetched < LANES:
                _fetch_pair(samples, table, order, at + LANES + fetched)
                fetched += 1
            was_low, bound = low, load(bounds, 0)
            while low <= high and _exceeds(columns, low, bound):
                low += 1
            while high > low and _exceeds(columns, high, bound):
                high -= 1
            if heights[done] - 1 == row or low > high:
                # A lane's result is its own last cell; whatever it computes beyond that is unused.
                cost = columns[(widths[done] - 1) * _COLUMN + _COST + done]
                is_within = low < widths[done] <= high + 1 and cost <= bounds[done]
                costs[order[at + done]], bounds[done] = cost if is_within else np.inf, -1
                done, low = done + 1, was_low
                continue
            # Only cells within a slope of 3 from both corners, for some lane, can be on a path.
            step = _ROWS if heights[done] - 1 - row >= _ROWS else 1
            low = max(max(low, row // 3 + 1), least_width - 3 * (most_height - row - 1))
            high = min(high + 3 * step, most_width - 1 - max(least_height - row - 1 - step, 0) // 3)
            # Unless `low` has moved, the cell before it is stale.
            corner = load(columns, (low - 1) * _COLUMN + _COST) if low > was_low else splat(np.inf)
            if step == _ROWS:
                _three_rows(rows, columns, row + 1, low, high, corner)
            else:
                _one_row(rows, columns, row + 1, low, high, corner)
            row += step


@part
def _fetch_pair(samples: Float32s, table: Int64Rows, order: Int64s, at: int) -> None:
    """Start to bring its samples into the cache, and the row of the pair a vector later."""
    pair = order[min(at, len(order) - 1)]
    prefetch(table, order[min(at + LANES, len(order) - 1)], 0)
    for k in range(0, table[pair, _PAIR.width] + 16, 16):
        prefetch(samples, table[pair, _PAIR.down] + k)
        prefetch(samples, table[pair, _PAIR.across] + k)


@part
def _take_pairs(
    samples: Float32s,
    table: Int64Rows,
    order: Int64s,
    first: int,
    limits: Float32s,
    lanes: _Lanes,
) -> tuple[int, int]:
    """Lay out a vector of them. Gives their least and their greatest width."""
    pairs, bounds, rows, columns = lanes
    least = most = table[order[first], _PAIR.width]
    for lane in range(LANES):
        pair = table[order[min(first + lane, len(order) - 1)]]
        for k in range(_PAIR.COUNT):
            pairs[k, lane] = pair[k]
        length, width = pair[_PAIR.short], pair[_PAIR.width]
        if first + lane >= len(order):
            bounds[lane] = -1
        elif pair[_PAIR.height] > length or limits[order[first + lane]] < np.inf:
            bounds[lane] = limits[order[first + lane]]
        else:
            bounds[lane] = _plain_cost(samples, pair[_PAIR.down], length, pair[_PAIR.across], width)
        least, most = min(least, width), max(most, width)
    lay_out(samples, pairs[_PAIR.down], pairs[_PAIR.height, LANES - 1], rows, LANES)
    lay_out(samples, pairs[_PAIR.across], most, columns, _COLUMN)
    for lane in range(LANES):
        for i in range(pairs[_PAIR.short, lane], pairs[_PAIR.height, lane]):
            rows[i * LANES + lane] = 0
    return least, most


@part
def _plain_cost(samples: Float32s, short: int, height: int, long: int, width: int) -> float:
    """Along the diagonal, with the extra samples taken up at the end, and room for rounding."""
    straight, lanes = height - (width - height + 1) // 2, splat(0)
    for i in range(0, straight, LANES):
        count = straight - i
        gap = load_first(samples, short + i, count) - load_first(samples, long + i, count)
        lanes = lanes + gap * gap
    total = add_lanes(lanes)
    for j in range(straight, width):
        total += (samples[short + height - 1 - (width - 1 - j) // 3] - samples[long + j]) ** 2
    return float(total) * (1 + 1e-6 * width + 1e-5) + 1e-30


@part
def _exceeds(columns: Float32s, column: int, bound: Vector) -> bool:
    return bool(bits(bound < load(columns, column * _COLUMN + _COST)) == (1 << LANES) - 1)


@part
def _start(rows: Float32s, columns: Float32s, width: int) -> None:
    """Row 0, where only the corner can be reached."""
    never = splat(np.inf)
    for at in range(0, width * _COLUMN, _COLUMN):
        store(columns, at + _ENTERED, never)
        store(columns, at + _DOWN, never)
        store(columns, at + _COST, never)
    gap = load(rows, 0) - load(columns, _SAMPLE)
    store(columns, _COST, gap * gap)


@part
def _three_rows(
    rows: Float32s, columns: Float32s, row: int, low: int, high: int, corner: Vector
) -> None:
    never = splat(np.inf)
    x1, x2 = load(rows, row * LANES), load(rows, (row + 1) * LANES)
    x3, first, second = load(rows, (row + 2) * LANES), (corner, never, never), (never, never, never)
    third = second
    for j in range(low, high + 1):
        y, state = load(columns, j * _COLUMN + _SAMPLE), _load_state(columns, j)
        state, first = _cell(x1 - y, state, first)
        state, second = _cell(x2 - y, state, second)
        state, third = _cell(x3 - y, state, third)
        _store_state(columns, j, state)


@part
def _one_row(
    rows: Float32s, columns: Float32s, row: int, low: int, high: int, corner: Vector
) -> None:
    x, left = load(rows, row * LANES), (corner, splat(np.inf), splat(np.inf))
    for j in range(low, high + 1):
        state, left = _cell(x - load(columns, j * _COLUMN + _SAMPLE), _load_state(columns, j), left)
        _store_state(columns, j, state)


@part
def _cell(gap: Vector, above: State, left: State) -> tuple[State, State]:
    """From the cell above and the one to the left, what those below and to the right need."""
    (cost_above, entered_above, down_above), (g, entered_left, across_left) = above, left
    cost = multiply_add(gap, gap, minimum(minimum(g, across_left), down_above))
    down = multiply_add(gap, gap, minimum(g, entered_above))
    across = multiply_add(gap, gap, minimum(g, entered_left))
    entered = multiply_add(gap, gap, g)
    return (cost, entered, down), (cost_above, entered, across)


@part
def _load_state(columns: Float32s, column: int) -> State:
    at = column * _COLUMN
    return load(columns, at + _COST), load(columns, at + _ENTERED), load(columns, at + _DOWN)


@part
def _store_state(columns: Float32s, column: int, state: State) -> None:
    store(columns, column * _COLUMN + _COST, state[0])
    store(columns, column * _COLUMN + _ENTERED, state[1])
    store(columns, column * _COLUMN + _DOWN, state[2])
