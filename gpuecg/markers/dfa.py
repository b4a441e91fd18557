"""Detrended fluctuation analysis of the NN intervals."""

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.jit import summing_kernel
from gpuecg.markers.intervals import SLACK_MS
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

_FEWEST_BOXES = 4


def fractal_exponents(time_s: Floats, nn_ms: Floats, settings: Settings) -> MarkerValues:
    length = min(settings.dfa_segment_beats, len(nn_ms))
    marks = np.arange(time_s[0], time_s[-1] + 1e-6, settings.dfa_step_s) if length else time_s
    starts = np.unique(np.searchsorted(time_s, marks))
    starts = starts[starts + length <= len(nn_ms)]
    squared = np.zeros((len(starts), settings.dfa_longest_box + 1))
    _squared_fluctuations(nn_ms, starts, length, squared)

    def exponent(name: str, shortest: int, longest: int) -> MarkerValues:
        if length < _FEWEST_BOXES * longest:
            return MarkerValues.empty(name, f"under {_FEWEST_BOXES * longest} NN intervals")
        boxes = np.arange(shortest, longest + 1)
        varied = squared[(squared[:, boxes] > SLACK_MS**2).all(axis=1)]
        if len(varied) == 0:
            return MarkerValues.empty(name, "the NN intervals are constant")
        slopes = np.polyfit(np.log(boxes), np.log(varied[:, boxes]).T / 2, 1)[0]
        return MarkerValues({name: slopes.mean()})

    short = exponent("dfa_alpha1", settings.dfa_shortest_box, settings.dfa_middle_box)
    return short + exponent("dfa_alpha2", settings.dfa_middle_box, settings.dfa_longest_box)


@summing_kernel
def _squared_fluctuations(nn_ms: Floats, starts: Ints, length: int, out: Floats) -> None:
    """`out[segment, n]` becomes the mean squared residual in boxes of `n` intervals.

    A box's residual depends only on where it starts, and segments overlap twelvefold. So a box at
    every start is grown one interval at a time. Each is integrated less its own first interval,
    which changes only the line that is taken away, and keeps the sums small.
    """
    height, total, moment, squares = np.zeros((4, len(nn_ms)))
    for n in range(1, min(out.shape[1], length + 1)):
        last = nn_ms[n - 1 :]
        for i in range(len(last)):
            y = height[i] + last[i] - nn_ms[i]
            height[i] = y
            total[i] += y
            moment[i] += n * y
            squares[i] += y * y
        if n < 3:
            continue
        boxes, centre, per_spread = length // n, (n + 1) / 2, 12 / (n * (n * n - 1))
        for segment, start in enumerate(starts):
            residual = 0.0
            for i in range(start, start + boxes * n, n):
                tilt = moment[i] - centre * total[i]
                residual += squares[i] - total[i] ** 2 * (1 / n) - tilt**2 * per_spread
            out[segment, n] = residual / (boxes * n)
