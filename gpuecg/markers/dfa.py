"""Detrended fluctuation analysis of the NN intervals."""

import numpy as np

from gpuecg.aliases import Float64Rows, Float64s, Floats, Int64s
from gpuecg.compute.jit import fused, named_rows, part
from gpuecg.compute.simd import (
    DOUBLE_LANES,
    aligned,
    load,
    load_first,
    multiply_add,
    splat_double,
    store,
)
from gpuecg.markers.intervals import SLACK_MS
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

_FEWEST_BOXES = 4
_PIECE = 520  # starts whose boxes fit the first cache
_BOX = named_rows("height total moment squares residual")


def fractal_exponents(time_s: Floats, nn_ms: Floats, settings: Settings) -> MarkerValues:
    length = min(settings.dfa_segment_beats, len(nn_ms))
    marks = np.arange(time_s[0], time_s[-1] + 1e-6, settings.dfa_step_s) if length else time_s
    starts = np.unique(np.searchsorted(time_s, marks))
    starts = starts[starts + length <= len(nn_ms)]
    squared = np.zeros((len(starts), settings.dfa_longest_box + 1))
    boxes = aligned(_BOX.COUNT, _PIECE, dtype=float)
    _squared_fluctuations(np.require(nn_ms, float, ["C", "W"]), starts, length, boxes, squared)

    def exponent(name: str, shortest: int, longest: int) -> MarkerValues:
        if length < _FEWEST_BOXES * longest:
            return MarkerValues.empty(name, f"under {_FEWEST_BOXES * longest} NN intervals")
        sizes = np.arange(shortest, longest + 1)
        varied = squared[(squared[:, sizes] > SLACK_MS**2).all(axis=1)]
        if len(varied) == 0:
            return MarkerValues.empty(name, "the NN intervals are constant")
        slopes = np.polyfit(np.log(sizes), np.log(varied[:, sizes]).T / 2, 1)[0]
        return MarkerValues({name: slopes.mean()})

    short = exponent("dfa_alpha1", settings.dfa_shortest_box, settings.dfa_middle_box)
    return short + exponent("dfa_alpha2", settings.dfa_middle_box, settings.dfa_longest_box)


@fused
def _squared_fluctuations(
    nn_ms: Float64s, starts: Int64s, length: int, boxes: Float64Rows, out: Float64Rows
) -> None:
    """`out[segment, n]` becomes the mean squared residual in boxes of `n` intervals.

    A box's residual depends only on where it starts, and segments overlap twelvefold. So a box at
    every start of a piece is grown one interval at a time, and each segment takes those it needs.
    """
    ended = begun = 0
    for first in range(0, len(nn_ms), _PIECE):
        while begun < len(starts) and starts[begun] < first + _PIECE:
            begun += 1
        while ended < begun and starts[ended] + length <= first:
            ended += 1
        for at in range(0, boxes.size, DOUBLE_LANES):
            store(boxes, at, splat_double(0))
        for n in range(1, min(out.shape[1], length + 1)):
            _grow_boxes(nn_ms, first, n, boxes)
            covered = np.int64(length / n) * n
            for segment in range(ended, begun if n >= 3 else 0):
                start, residual = starts[segment] - first, 0.0
                skipped = np.int64((n - 1 - min(start, 0)) / n) * n
                for at in range(start + skipped, min(start + covered, _PIECE), n):
                    residual += boxes[_BOX.residual, np.uint64(at)]
                out[segment, n] += residual / covered


@part
def _grow_boxes(nn_ms: Float64s, first: int, n: int, boxes: Float64Rows) -> None:
    """To `n` intervals.

    Each is integrated less its own first interval, which changes only the line that is taken away,
    and keeps the sums small.
    """
    centre, per_spread, left = (n + 1) / 2, 12 / max(n * (n * n - 1), 1), len(nn_ms) - first - n + 1
    for k in range(0, min(_PIECE, left), DOUBLE_LANES):
        last = load_first(nn_ms, first + k + n - 1, left - k)
        height = load(boxes, _BOX.height, k) + last - load_first(nn_ms, first + k, left - k)
        total = load(boxes, _BOX.total, k) + height
        moment = multiply_add(height, n, load(boxes, _BOX.moment, k))
        squares = multiply_add(height, height, load(boxes, _BOX.squares, k))
        tilt = moment - centre * total
        store(boxes, _BOX.height, k, height)
        store(boxes, _BOX.total, k, total)
        store(boxes, _BOX.moment, k, moment)
        store(boxes, _BOX.squares, k, squares)
        store(boxes, _BOX.residual, k, squares - total * total * (1 / n) - tilt * tilt * per_spread)
