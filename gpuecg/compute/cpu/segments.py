"""DTW over segments of unequal length, one SIMD lane a pair.

A cell's squared difference is weighted by how the path leaves it: by the row's length if down, the
column's if across, and the greater if on the diagonal. A path may stay in a row or a column only
while the segments that it passes there add up to three times that one's length. Each cell remembers
this run for its cheapest path alone, so a dearer path with a shorter run is not followed up.
"""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import LANES, cheaper, load, maximum, splat, store, where

_LEVEL, _LENGTH, _DIAGONAL, _DOWN, _RUN, _COLUMN = range(0, 6 * LANES, LANES)


def segment_pairs(segments: Floats, pairs: Ints) -> Floats:
    costs = np.empty(len(pairs), np.float32)
    rows, columns = np.zeros((2, segments.shape[1] * _COLUMN), np.float32)
    _align_all(segments, pairs, rows, columns, costs)
    return costs


@kernel
def _align_all(segments: Floats, pairs: Ints, rows: Floats, columns: Floats, costs: Floats) -> None:
    never, zero, three = splat(np.inf), splat(0.0), splat(3.0)
    for first in range(0, len(pairs), LANES):
        group = pairs[first : first + LANES]
        for lane, (a, b) in enumerate(group):
            for k in range(segments.shape[1]):
                at = k * _COLUMN + lane
                rows[at + _LEVEL], rows[at + _LENGTH] = segments[a, k, 0], segments[a, k, 1]
                columns[at + _LEVEL], columns[at + _LENGTH] = segments[b, k, 0], segments[b, k, 1]
                columns[at + _DIAGONAL] = columns[at + _DOWN] = np.inf
        for row in range(0, len(rows), _COLUMN):
            level, height = load(rows, row + _LEVEL), load(rows, row + _LENGTH)
            diagonal, across, run_across = zero if row == 0 else never, never, zero
            for at in range(0, len(columns), _COLUMN):
                gap, width = level - load(columns, at + _LEVEL), load(columns, at + _LENGTH)
                run_down, run_across = load(columns, at + _RUN) + height, run_across + width
                above = where(three * width < run_down, never, load(columns, at + _DOWN))
                left = where(three * height < run_across, never, across)
                not_left, squared = cheaper(diagonal, above), gap * gap
                best = cheaper(not_left, left)
                store(columns, at + _RUN, where(above < cheaper(diagonal, left), run_down, height))
                run_across = where(left < not_left, run_across, width)
                diagonal = load(columns, at + _DIAGONAL)
                store(columns, at + _DIAGONAL, best + squared * maximum(height, width))
                store(columns, at + _DOWN, best + squared * height)
                across = best + squared * width
        for lane in range(len(group)):
            costs[first + lane] = columns[len(columns) - _COLUMN + _DIAGONAL + lane]
