"""The best DTW path itself, for the few pairs whose cost is not enough."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float64Rows, Float64s, Floats, Int64Rows, Ints, Vector
from gpuecg.compute.jit import kernel, part
from gpuecg.compute.simd import DOUBLE_LANES, first_lanes, lane, load, minimum, splat_double, store

_STEPS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1))
_BORDER = 2  # cells that no path reaches, so that a step needs no check of its bounds


class Tracer(NamedTuple):
    """Scratch. Each beat lies after a border, and before the zeros that it needs."""

    a: Float64s
    b: Float64s
    cost: Float64Rows
    path: Int64Rows  # from its end


def make_tracer(longest: int) -> Tracer:
    size = _BORDER + longest + 1 + DOUBLE_LANES
    path = np.empty((2 * longest, 2), np.int64)
    return Tracer(np.zeros(size), np.zeros(size), np.empty((size, size)), path)


def align(a: Floats, b: Floats) -> Ints:
    """The cells of the best DTW path. Where the cost pads a beat, the path stays at its end."""
    tracer = make_tracer(max(len(a), len(b)))
    cells = _trace_alone(np.ascontiguousarray(a), np.ascontiguousarray(b), tracer)
    return tracer.path[:cells][::-1]


@part
def trace_path(one: Floats, other: Floats, tracer: Tracer) -> int:
    """Gives the number of its cells."""
    height, width = _lay_out(one, len(other), tracer.a), _lay_out(other, len(one), tracer.b)
    cells = _trace(tracer.a, height, tracer.b, width, tracer.cost, tracer.path)
    for k in range(cells):
        tracer.path[k, 0] = min(tracer.path[k, 0], len(one) - 1)
        tracer.path[k, 1] = min(tracer.path[k, 1], len(other) - 1)
    return cells


_trace_alone = kernel(trace_path)


@part
def _lay_out(beat: Floats, other_length: int, out: Float64s) -> int:
    """Gives its end, with the zeros that it needs for a path to the other to exist."""
    length = max(len(beat), (other_length + 1) // 3 + 1)
    for k in range(length):
        out[_BORDER + k] = beat[k] if k < len(beat) else 0
    return _BORDER + length


@part
def _trace(
    a: Float64s, height: int, b: Float64s, width: int, cost: Float64Rows, path: Int64Rows
) -> int:
    """No cell depends on another of its row, so a row goes by vectors."""
    for i in range(height):
        for j in range(0, width, DOUBLE_LANES):
            store(cost, i, j, splat_double(np.inf))
    cost[_BORDER, _BORDER] = (a[_BORDER] - b[_BORDER]) ** 2
    for i in range(_BORDER + 1, height):
        # Only cells within a slope of 3 from both corners can be on a path.
        done, left = i - _BORDER, height - 1 - i
        low = max(_BORDER + (done + 2) // 3, width - 1 - 3 * left)
        stop = min(_BORDER + 3 * done, width - 1 - (left + 2) // 3) + 1
        for j in range(low, stop, DOUBLE_LANES):
            best = splat_double(np.inf)
            for total in _totals(a, b, cost, i, j):
                best = minimum(total, best)
            store(cost, i, j, first_lanes(stop - j, best, np.inf))
    i, j, cells = height - 1, width - 1, 0
    while i > _BORDER:
        totals, step = _totals(a, b, cost, i, j), 0
        while step + 1 < len(_STEPS) and lane(totals[step], 0) > cost[i, j]:
            step += 1
        rows, columns = _STEPS[step]
        for back in range(max(rows, columns)):
            path[cells, 0] = i - _BORDER - back * (rows > 1)
            path[cells, 1] = j - _BORDER - back * (columns > 1)
            cells += 1
        i, j = i - rows, j - columns
    path[cells, 0] = path[cells, 1] = 0
    return cells + 1


@part
def _totals(a: Float64s, b: Float64s, cost: Float64Rows, i: int, j: int) -> tuple[Vector, ...]:
    """Of the cells from `j` on, by each of the steps."""
    here = _square(a[i] - load(b, j))
    across, down = _square(a[i] - load(b, j - 1)), _square(a[i - 1] - load(b, j))
    return (
        load(cost, i - 1, j - 1) + here,
        load(cost, i - 1, j - 2) + here + across,
        load(cost, i - 2, j - 1) + here + down,
        load(cost, i - 1, j - 3) + here + across + _square(a[i] - load(b, j - 2)),
        load(cost, i - 3, j - 1) + here + down + _square(a[i - 2] - load(b, j)),
    )


@part
def _square(gap: Vector) -> Vector:
    return gap * gap
