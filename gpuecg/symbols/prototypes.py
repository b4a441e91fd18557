"""A prototype of many beats: pairs are aligned and merged, and so on up a binary tree."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.jit import kernel
from gpuecg.compute.packing import checked_beats
from gpuecg.errors import GpuecgError

_STEPS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1))


def make_prototype(beats: Sequence[ArrayLike]) -> Floats:
    """Average beats in amplitude and in time, so that waves which move are not blurred.

    Beats are aligned in pairs by dynamic time warping and merged, and so on up a binary tree. Each
    weighs the same.

    Parameters
    ----------
    beats : sequence of array_like
        One or more one-dimensional arrays, of any lengths.

    Returns
    -------
    ndarray of float32
        The prototype. It has the beats' mean length, to the nearest sample.

    References
    ----------
    Syed Z (2009). Computational Methods for Physiological Data. PhD thesis, MIT, section 5.2.

    Examples
    --------
    A plain mean of these would have two waves of half the height:

    >>> import gpuecg
    >>> early, late = [0, 0, 0, 1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 0, 0, 0]
    >>> gpuecg.make_prototype([early, late]).tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    """
    packed = checked_beats(beats)
    if len(packed.lengths) == 0:
        raise GpuecgError("There are no beats to merge. Give one or more.")
    waves = packed.pick(np.arange(len(packed.lengths)))
    level = [(wave.astype(float), 1, len(wave)) for wave in waves]
    while len(level) > 1:
        merged = []
        for number, ((a, a_beats, a_samples), (b, b_beats, b_samples)) in enumerate(
            zip(level[::2], level[1::2], strict=False)
        ):
            count, samples = a_beats + b_beats, a_samples + b_samples
            wave = _merge(a, b, a_beats / count, round(samples / count), round_up=number % 2 == 1)
            merged.append((wave, count, samples))
        level = level[2 * len(merged) :] + merged
    return level[0][0].astype(np.float32)


def _merge(a: Floats, b: Floats, weight: float, length: int, *, round_up: bool) -> Floats:
    """Each aligned pair of samples goes to its mean time. Those that land together are averaged.

    Interpolating would round off the peaks at every level. Ties in time go down and up by turns.
    """
    i, j = align(a, b).T
    time = weight * i + (1 - weight) * j
    time *= (length - 1) / max(time[-1], 1e-9)
    place = np.floor(time + 0.5 + (1e-9 if round_up else -1e-9)).astype(int)
    hits = np.bincount(place, minlength=length)
    total = np.bincount(place, weight * a[i] + (1 - weight) * b[j], length)
    filled = np.flatnonzero(hits)
    return np.asarray(np.interp(np.arange(length), filled, total[filled] / hits[filled]))


def align(a: Floats, b: Floats) -> Ints:
    """The cells of the best DTW path. Where the cost pads a beat, the path stays at its end."""
    least = -(-(max(len(a), len(b)) - 1) // 3) + 1
    path = np.empty((2 * max(len(a), len(b)), 2), np.int64)
    padded_a, padded_b = (np.pad(x, (0, max(least - len(x), 0))) for x in (a, b))
    cells = _trace_path(padded_a, padded_b, path)
    return np.minimum(path[:cells][::-1], [len(a) - 1, len(b) - 1])


@kernel
def _trace_path(a: Floats, b: Floats, path: Ints) -> int:
    cost, choice = np.full((len(a), len(b)), np.inf), np.zeros((len(a), len(b)), np.int8)
    cost[0, 0] = (a[0] - b[0]) ** 2
    for i in range(1, len(a)):
        for j in range(1, len(b)):
            for number, (down, across) in enumerate(_STEPS):
                if down > i or across > j:
                    continue
                total = cost[i - down, j - across]
                for back in range(max(down, across)):
                    total += (a[i - back * (down > 1)] - b[j - back * (across > 1)]) ** 2
                if total < cost[i, j]:
                    cost[i, j], choice[i, j] = total, number
    i, j, cells = len(a) - 1, len(b) - 1, 0
    while i > 0:
        down, across = _STEPS[choice[i, j]]
        for back in range(max(down, across)):
            path[cells, 0], path[cells, 1] = i - back * (down > 1), j - back * (across > 1)
            cells += 1
        i, j = i - down, j - across
    path[cells] = 0
    return cells + 1
