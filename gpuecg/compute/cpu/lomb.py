"""Lomb-Scargle band sums for many short series.

The frequencies are evenly spaced, so each sample's phase goes from one to the next by a fixed
rotation: two sines and cosines a sample, however wide the band. In float64 the drift over
thousands of rotations stays below 1e-12.
"""

import math

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.backend import Band, SeriesSet
from gpuecg.compute.jit import summing_kernel

# At the Nyquist frequency of evenly spaced samples the sine term is 0/0, and adds nothing.
_DEGENERATE = 1e-10


def band_power(series: SeriesSet, band: Band) -> Floats:
    return periodograms(series, band).sum(axis=1)


def periodograms(series: SeriesSet, band: Band) -> Floats:
    """A row a series, and a column a frequency."""
    power = np.zeros((len(series.offsets) - 1, band.stop - band.first))
    _fill_spectra(series.times, series.values, series.offsets, band.first, band.step, power)
    return power


@summing_kernel
def _fill_spectra(
    times: Floats, values: Floats, offsets: Ints, first: int, step: float, power: Floats
) -> None:
    for w in range(len(power)):
        t, y = times[offsets[w] : offsets[w + 1]], values[offsets[w] : offsets[w + 1]]
        n = len(t)
        if n == 0:
            continue
        cos, sin, turn_cos, turn_sin = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
        for i in range(n):
            turns = step * (t[i] - t[0])
            cos[i], sin[i] = _phasor(first * turns)
            turn_cos[i], turn_sin[i] = _phasor(turns)
        # Two frequencies a pass, or the loads and stores would set the pace.
        for k in range(0, power.shape[1], 2):
            yc = ys = cc = cs = next_yc = next_ys = next_cc = next_cs = 0.0
            for i in range(n):
                c, s, value = cos[i], sin[i], y[i]
                yc, ys, cc, cs = yc + value * c, ys + value * s, cc + c * c, cs + c * s
                c, s = c * turn_cos[i] - s * turn_sin[i], s * turn_cos[i] + c * turn_sin[i]
                next_yc, next_ys = next_yc + value * c, next_ys + value * s
                next_cc, next_cs = next_cc + c * c, next_cs + c * s
                cos[i], sin[i] = (
                    c * turn_cos[i] - s * turn_sin[i],
                    s * turn_cos[i] + c * turn_sin[i],
                )
            power[w, k] = _periodogram(yc, ys, cc, cs, n)
            if k + 1 < power.shape[1]:
                power[w, k + 1] = _periodogram(next_yc, next_ys, next_cc, next_cs, n)


@summing_kernel
def _phasor(turns: float) -> tuple[float, float]:
    """The cosine and sine, within 1e-15. Unlike the C library's, these vectorise."""
    angle = (turns - np.rint(turns)) * (math.pi / 2)  # a quarter of it, doubled twice below
    square, cos, sin = angle * angle, 1.0, 1.0
    for k in range(16, 0, -2):
        cos = 1 - cos * square * (1 / (k * (k - 1)))
        sin = 1 - sin * square * (1 / (k * (k + 1)))
    sin *= angle
    for _ in range(2):
        cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos, sin


@summing_kernel
def _periodogram(yc: float, ys: float, cc: float, cs: float, n: int) -> float:
    """Half the energy of the best sinusoid, which is what Lomb's time offset works out to."""
    ss = n - cc
    determinant = cc * ss - cs * cs
    if determinant < _DEGENERATE * n * n:
        return 0.5 * (yc * yc + ys * ys) / n
    return 0.5 * (ss * yc * yc - 2 * cs * yc * ys + cc * ys * ys) / determinant
