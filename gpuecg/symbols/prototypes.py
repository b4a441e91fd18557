"""A prototype of many beats: pairs are aligned and merged, and so on up a binary tree."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats
from gpuecg.compute.packing import checked_beats
from gpuecg.compute.path import align
from gpuecg.errors import GpuecgError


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
