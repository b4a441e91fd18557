"""Exact slope-constrained DTW, one SIMD lane a pair.

With d the squared difference at cell (i, j) and g = cost(i-1, j-1):

    entered = d + g                        a step has just come in on the diagonal
    down    = d + min(g, entered above)    ... or has gone one cell further down
    across  = d + min(g, entered left)     ... or one cell further across
    cost    = d + min(g, down above, across left)

So a row needs only the row before it. Rows go two at a time, which keeps the first one's state
in registers; with one at a time the stores, not the arithmetic, set the pace.

One plain path bounds each cost from above. A column at either end of a row is dropped once it costs
more than that in every lane, which changes no result.
"""

from typing import Any

import numpy as np

from gpuecg.arrays import Floats, Index, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import kernel
from gpuecg.compute.layout import orient_pairs, sorted_by
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    cheaper,
    lanes_less,
    load,
    load_first,
    splat,
    store,
    transpose,
)

# A column's state is five vectors side by side. These are their offsets.
_SAMPLE, _ENTERED, _DOWN, _COST_FIRST, _COST_SECOND, _COLUMN = range(0, 6 * LANES, LANES)


def dtw_pairs(beats: BeatSet, pairs: Ints) -> Floats:
    """The cost of each pair. Pairs of like lengths share a vector, so few cells are wasted."""
    costs = np.empty(len(pairs), np.float32)
    if len(pairs) == 0:
        return costs
    short, long, heights, widths = orient_pairs(beats.lengths, pairs)
    order, widest = sorted_by(heights, widths), int(widths.max())
    rows, columns = aligned((widest + LANES) * LANES), aligned((widest + LANES) * _COLUMN)
    _align_all(
        beats.samples, beats.starts, beats.lengths,
        short, long, heights, order, rows, columns, costs,
    )  # fmt: skip
    return costs


@kernel
def _align_all(
    samples: Floats, starts: Ints, lengths: Ints,
    short: Ints, long: Ints, heights: Ints, order: Ints,
    rows: Floats, columns: Floats, costs: Floats,
) -> None:  # fmt: skip
    bounds = np.empty(LANES, np.float32)
    downs, acrosses = np.zeros((2, LANES), np.int64)
    in_rows, in_columns = np.empty((2, LANES), np.int64)
    for lane in range(LANES):
        in_rows[lane], in_columns[lane] = lane * LANES, lane * _COLUMN
    for at in range(0, len(order), LANES):
        group = order[at : at + LANES]
        least_height, most_height = heights[group[0]], heights[group[-1]]
        least_width = most_width = np.int64(lengths[long[group[0]]])
        for lane in range(LANES):
            pair = group[min(lane, len(group) - 1)]
            a, b = short[pair], long[pair]
            downs[lane], acrosses[lane] = starts[a], starts[b]
            if lane >= len(group):
                bounds[lane] = -1
            elif heights[pair] > lengths[a]:
                bounds[lane] = np.inf
            else:
                bounds[lane] = _plain_cost(samples, starts[a], lengths[a], starts[b], lengths[b])
            least_width = min(least_width, np.int64(lengths[b]))
            most_width = max(most_width, np.int64(lengths[b]))
        _lay_out(samples, downs, most_height, rows, in_rows)
        _lay_out(samples, acrosses, most_width, columns, in_columns)
        for lane in range(len(group)):
            for i in range(lengths[short[group[lane]]], heights[group[lane]]):
                rows[i * LANES + lane] = 0

        _start(rows, columns, most_width)
        done, row, low, high = 0, 0, 0, 0
        while True:
            # A lane's result is its own last cell; whatever it computes beyond that is unused.
            while done < len(group) and heights[group[done]] - 1 <= row:
                slot = _COST_SECOND if heights[group[done]] - 1 == row else _COST_FIRST
                last = lengths[long[group[done]]] - 1
                costs[group[done]] = columns[last * _COLUMN + slot + done]
                bounds[done] = -1
                done += 1
            if done == len(group):
                break
            # Only cells within a slope of 3 from both corners, for some lane, can be on a path.
            was_low, bound = low, load(bounds, 0)
            while low < high and _exceeds(columns, low, bound):
                low += 1
            while high > low and _exceeds(columns, high, bound):
                high -= 1
            low = max(low, row // 3 + 1, least_width - 3 * (most_height - row - 1))
            high = min(high + 6, int(most_width - 1 - max(least_height - row - 3, 0) // 3))
            _two_rows(rows, columns, row + 1, low, high, low > was_low)
            row += 2


@kernel
def _lay_out(samples: Floats, starts: Ints, length: Index, out: Floats, places: Ints) -> None:
    """So many samples from each start, into its own lane. `places` are those of the first few."""
    step, whole = places[1], len(samples) - LANES
    for lane in range(LANES):
        whole = min(whole, len(samples) - LANES - starts[lane])
    for first in range(0, length, LANES):
        if first <= whole:
            transpose(samples, starts, first, out, places, first * step)
            continue
        for i in range(first, min(first + LANES, length)):
            for lane in range(LANES):
                out[i * step + lane] = samples[min(starts[lane] + i, len(samples) - 1)]


@kernel
def _plain_cost(samples: Floats, short: int, height: int, long: int, width: int) -> float:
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


@kernel
def _exceeds(columns: Floats, column: int, bound: Any) -> bool:
    return bool(
        lanes_less(bound, load(columns, column * _COLUMN + _COST_SECOND)) == (1 << LANES) - 1
    )


@kernel
def _start(rows: Floats, columns: Floats, width: np.int64) -> None:
    """Row 0, where only the corner can be reached."""
    never = splat(np.inf)
    for at in range(0, width * _COLUMN, _COLUMN):
        store(columns, at + _ENTERED, never)
        store(columns, at + _DOWN, never)
        store(columns, at + _COST_SECOND, never)
    gap = load(rows, 0) - load(columns, _SAMPLE)
    store(columns, _COST_SECOND, gap * gap)


@kernel
def _two_rows(rows: Floats, columns: Floats, row: int, low: int, high: int, moved: bool) -> None:
    """Columns `low` to `high` of two rows. Unless `low` has moved, the cell before it is stale."""
    never = splat(np.inf)
    x1, x2 = load(rows, row * LANES), load(rows, (row + 1) * LANES)
    g1 = load(columns, (low - 1) * _COLUMN + _COST_SECOND) if moved else never
    g2 = entered1 = entered2 = across1 = across2 = never
    for j in range(low, high + 1):
        at = j * _COLUMN
        y = load(columns, at + _SAMPLE)
        gap1, gap2 = x1 - y, x2 - y
        d1, d2 = gap1 * gap1, gap2 * gap2

        cost1 = d1 + cheaper(cheaper(g1, across1), load(columns, at + _DOWN))
        down1 = d1 + cheaper(g1, load(columns, at + _ENTERED))
        across1 = d1 + cheaper(g1, entered1)
        entered1 = d1 + g1

        cost2 = d2 + cheaper(cheaper(g2, across2), down1)
        down2 = d2 + cheaper(g2, entered1)
        across2 = d2 + cheaper(g2, entered2)
        entered2 = d2 + g2

        g1, g2 = load(columns, at + _COST_SECOND), cost1
        store(columns, at + _ENTERED, entered2)
        store(columns, at + _DOWN, down2)
        store(columns, at + _COST_FIRST, cost1)
        store(columns, at + _COST_SECOND, cost2)
