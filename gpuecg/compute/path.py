"""The best DTW path itself, for the few pairs whose cost is not enough."""

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.jit import kernel
from gpuecg.compute.layout import padded

_STEPS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1))
_BORDER = 2  # cells that no path reaches, so that a step needs no check of its bounds


def align(a: Floats, b: Floats) -> Ints:
    """The cells of the best DTW path. Where the cost pads a beat, the path stays at its end."""
    path = np.empty((2 * max(len(a), len(b)), 2), np.int64)
    cells = _trace_path(_with_zeros(a, len(b)), _with_zeros(b, len(a)), path)
    return np.minimum(path[:cells][::-1], [len(a) - 1, len(b) - 1])


def _with_zeros(beat: Floats, other_length: int) -> Floats:
    out = np.zeros(_BORDER + padded(len(beat), other_length))
    out[_BORDER:][: len(beat)] = beat
    return out


@kernel
def _trace_path(a: Floats, b: Floats, path: Ints) -> int:
    cost, choice = np.full((len(a), len(b)), np.inf), np.zeros((len(a), len(b)), np.int8)
    cost[_BORDER, _BORDER] = (a[_BORDER] - b[_BORDER]) ** 2
    for i in range(_BORDER + 1, len(a)):
        # Only cells within a slope of 3 from both corners can be on a path.
        done, left = i - _BORDER, len(a) - 1 - i
        low = max(_BORDER + (done + 2) // 3, len(b) - 1 - 3 * left)
        for j in range(low, min(_BORDER + 3 * done, len(b) - 1 - (left + 2) // 3) + 1):
            here = (a[i] - b[j]) ** 2
            across, down = (a[i] - b[j - 1]) ** 2, (a[i - 1] - b[j]) ** 2
            totals = (
                cost[i - 1, j - 1] + here,
                cost[i - 1, j - 2] + here + across,
                cost[i - 2, j - 1] + here + down,
                cost[i - 1, j - 3] + here + across + (a[i] - b[j - 2]) ** 2,
                cost[i - 3, j - 1] + here + down + (a[i - 2] - b[j]) ** 2,
            )
            best, step = totals[0], 0
            for number in range(1, len(_STEPS)):
                if totals[number] < best:
                    best, step = totals[number], number
            cost[i, j], choice[i, j] = best, step
    i, j, cells = len(a) - 1, len(b) - 1, 0
    while i > _BORDER:
        rows, columns = _STEPS[choice[i, j]]
        for back in range(max(rows, columns)):
            path[cells, 0] = i - _BORDER - back * (rows > 1)
            path[cells, 1] = j - _BORDER - back * (columns > 1)
            cells += 1
        i, j = i - rows, j - columns
    path[cells] = 0
    return cells + 1
