"""Lomb-Scargle periodograms of many short series, in float64, as a product of matrices.

The frequencies are evenly spaced. So each is a centre plus or minus one of a few offsets, one a
lane, and four real sums over the samples give the complex sums on both sides of a centre. A
sample's phase goes from one centre to the next by a fixed rotation, which drifts by under 1e-12.
"""

import math

import numpy as np

from gpuecg.aliases import Float64Rows, Float64s, Floats, Int64s, Vector
from gpuecg.compute.backend import Band, SeriesSet
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    DOUBLE_LANES,
    aligned,
    lane,
    load,
    load_first,
    multiply_add,
    nearest_whole,
    splat_at,
    splat_double,
    store,
    where,
)

# At the Nyquist frequency of evenly spaced samples the sine term is 0/0, and adds nothing.
_DEGENERATE = 1e-10
_CENTRES = 3  # whose sums fill the registers
_SPAN = 2 * DOUBLE_LANES  # the frequencies around a centre
_OFFSETS = np.arange(DOUBLE_LANES) + 0.5
# Taylor's series of the cosine, and of the sine over its angle, from the highest power down.
_SERIES = np.array(
    [[(-1) ** k / math.factorial(2 * k + odd) for odd in (0, 1)] for k in range(8, -1, -1)]
)
# `at_centres` has a cosine and a sine row for each centre, then the same at twice the frequency,
# then those of the next centre, and those of the rotation.
_DOUBLED, _NEXT, _ROTATION, _ROWS = 2 * _CENTRES, 4 * _CENTRES, 4 * _CENTRES + 2, 4 * _CENTRES + 4
Sums = tuple[Vector, Vector, Vector, Vector]  # the centre's cosine and sine, by the offset's


def band_power(series: SeriesSet, band: Band) -> Floats:
    return np.asarray(periodograms(series, band).sum(axis=1))


def periodograms(series: SeriesSet, band: Band) -> Floats:
    """A row a series, and a column a frequency."""
    power = np.zeros((len(series.offsets) - 1, band.stop - band.first))
    longest = int(np.diff(series.offsets).max(initial=0)) // DOUBLE_LANES * DOUBLE_LANES + _SPAN
    at_offsets = aligned(2, longest * _SPAN, dtype=float)
    at_centres = aligned(_ROWS, longest, dtype=float)
    times, values, offsets = series.times, series.values, series.offsets
    _fill_spectra(times, values, offsets, band.first, band.step, at_offsets, at_centres, power)
    return power


@fused
def _fill_spectra(
    times: Float64s, values: Float64s, offsets: Int64s, first: int, step: float,
    at_offsets: Float64Rows, at_centres: Float64Rows, power: Float64Rows,
) -> None:  # fmt: skip
    """`at_offsets` has each sample's phasors times its value, and then plain ones at twice that."""
    for number in range(len(power)):
        start, count = offsets[number], offsets[number + 1] - offsets[number]
        for k in range(count):
            cos, sin = _phasor(load(_OFFSETS, 0) * (step * (times[start + k] - times[start])))
            _put(at_offsets[0], k * _SPAN, cos * values[start + k], sin * values[start + k])
            cos, sin = _rotated(cos, sin, cos, sin)
            _put(at_offsets[1], k * _SPAN, cos, sin)
        for k in range(0, count, DOUBLE_LANES):
            turns = (load_first(times, start + k, count - k) - times[start]) * step
            _put_rows(at_centres, _NEXT, k, _phasor(turns * (first + DOUBLE_LANES - 0.5)))
            _put_rows(at_centres, _ROTATION, k, _phasor(turns * _SPAN))
        for column in range(0, power.shape[1] if count else 0, _CENTRES * _SPAN):
            _next_centres(at_centres, count)
            signal = _sum_products(at_centres, 0, at_offsets[0], count)
            window = _sum_products(at_centres, _DOUBLED, at_offsets[1], count)
            for centre in range(_CENTRES):
                middle = column + centre * _SPAN + DOUBLE_LANES
                for side in (-1, 1):
                    found = _periodogram(signal[centre], window[centre], side, count)
                    for k in range(DOUBLE_LANES):
                        at = middle + k if side > 0 else middle - 1 - k
                        if at < power.shape[1]:
                            power[number, at] = lane(found, k)


@part
def _put(row: Float64s, at: int, cos: Vector, sin: Vector) -> None:
    store(row, at, cos)
    store(row, at + DOUBLE_LANES, sin)


@part
def _put_rows(table: Float64Rows, row: int, at: int, phasor: tuple[Vector, Vector]) -> None:
    store(table, row, at, phasor[0])
    store(table, row + 1, at, phasor[1])


@part
def _phasor(turns: Vector) -> tuple[Vector, Vector]:
    """The cosine and sine, within 1e-15."""
    angle = (turns - nearest_whole(turns)) * (math.pi / 2)  # a quarter of it, doubled twice below
    square, cos, sin = angle * angle, splat_double(0), splat_double(0)
    for k in range(len(_SERIES)):
        cos, sin = (
            multiply_add(cos, square, _SERIES[k, 0]),
            multiply_add(sin, square, _SERIES[k, 1]),
        )
    sin *= angle
    for _ in range(2):
        cos, sin = _rotated(cos, sin, cos, sin)
    return cos, sin


@part
def _rotated(cos: Vector, sin: Vector, by_cos: Vector, by_sin: Vector) -> tuple[Vector, Vector]:
    return multiply_add(cos, by_cos, -(sin * by_sin)), multiply_add(sin, by_cos, cos * by_sin)


@part
def _next_centres(table: Float64Rows, count: int) -> None:
    for k in range(0, count, DOUBLE_LANES):
        cos, sin = load(table, _NEXT, k), load(table, _NEXT + 1, k)
        for row in range(0, _DOUBLED, 2):
            _put_rows(table, row, k, (cos, sin))
            _put_rows(table, _DOUBLED + row, k, _rotated(cos, sin, cos, sin))
            cos, sin = _rotated(cos, sin, load(table, _ROTATION, k), load(table, _ROTATION + 1, k))
        _put_rows(table, _NEXT, k, (cos, sin))


@part
def _sum_products(
    at_centres: Float64Rows, row: int, at_offsets: Float64s, count: int
) -> tuple[Sums, Sums, Sums]:
    zero = splat_double(0)
    one = two = three = (zero, zero, zero, zero)
    for k in range(count):
        cos, sin = load(at_offsets, k * _SPAN), load(at_offsets, k * _SPAN + DOUBLE_LANES)
        one = _added(one, splat_at(at_centres, row, k), splat_at(at_centres, row + 1, k), cos, sin)
        two = _added(
            two, splat_at(at_centres, row + 2, k), splat_at(at_centres, row + 3, k), cos, sin
        )
        three = _added(
            three, splat_at(at_centres, row + 4, k), splat_at(at_centres, row + 5, k), cos, sin
        )
    return one, two, three


@part
def _added(sums: Sums, centre_cos: Vector, centre_sin: Vector, cos: Vector, sin: Vector) -> Sums:
    return (
        multiply_add(centre_cos, cos, sums[0]),
        multiply_add(centre_cos, sin, sums[1]),
        multiply_add(centre_sin, cos, sums[2]),
        multiply_add(centre_sin, sin, sums[3]),
    )


@part
def _periodogram(signal: Sums, window: Sums, side: int, count: int) -> Vector:
    """Half the energy of the best sinusoid, which is what Lomb's time offset works out to."""
    yc, ys = signal[0] - side * signal[3], signal[2] + side * signal[1]
    cc, cs = (count + (window[0] - side * window[3])) * 0.5, (window[2] + side * window[1]) * 0.5
    ss = count - cc
    determinant = cc * ss - cs * cs
    fitted = (ss * yc * yc - 2.0 * cs * yc * ys + cc * ys * ys) / determinant
    return 0.5 * where(
        determinant < _DEGENERATE * count * count, (yc * yc + ys * ys) / count, fitted
    )
