"""How alike, how steep and how quiet one lead's complexes are, with a detection in each lane."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float32Tables, Int64s, Vector
from gpuecg.beats.segment import R_REACH_S
from gpuecg.compute.jit import fused, named_rows, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    aligned,
    first_lanes,
    lanes_back,
    load,
    maximum,
    multiply_add,
    prefetch,
    splat,
    store,
    transpose,
    where,
    whole_vectors,
)

NEIGHBOURS = 3  # on each side: enough for a beat of trigeminy to find its like
LONGEST_S = 3.0
# The likeness of a QRS, and that of its T wave, is to the next detection, to the second, and so on.
MEASURE = named_rows(
    "likeness likeness_2 likeness_3 t_likeness t_likeness_2 t_likeness_3 "
    "qrs_energy t_energy slope_energy bend_energy steepness between amplitude"
)
_QRS_S, _T_WAVE_S, _END_S = -0.1, 0.13, 0.36  # from the middle of the QRS
_STEEP_S = 0.05  # on each side of that middle
_ROOM_S = 0.024  # to shift one complex against another
_LEAST_ENERGY = 1e-12


class Complexes(NamedTuple):
    """Lengths in samples, and scratch. Waves have a row a moment, from `room` before the QRS."""

    lead_in: int  # from the start of the QRS to its middle
    width: int
    t_width: int
    room: int
    steep_reach: int
    r_reach: int
    longest: int
    starts: Int64s
    waves: Float32Rows
    shapes: Float32Tables  # by moment from the QRS's start, then for each later beat: no level


def make_complexes(fs: float) -> Complexes:
    start, middle, end, room = (round(s * fs) for s in (_QRS_S, _T_WAVE_S, _END_S, _ROOM_S))
    return Complexes(
        lead_in=-start,
        width=middle - start,
        t_width=end - middle,
        room=room,
        steep_reach=round(_STEEP_S * fs),
        r_reach=round(R_REACH_S * fs),
        longest=round(LONGEST_S * fs),
        starts=np.empty(LANES, np.int64),
        waves=aligned(whole_vectors(end - start + 2 * room), LANES),
        shapes=aligned(end - start, NEIGHBOURS, LANES),
    )


@fused
def measure_complexes(
    smooth: Float32s, margin: int, index: Int64s, complexes: Complexes, table: Float32Rows
) -> None:
    """Fill the rows of `MEASURE`. `smooth` has a `margin` of a second at each end.

    The last few lanes are there only as neighbours, and come again as the first of the next vector.
    """
    waves, starts, count = complexes.waves, complexes.starts, len(index)
    skip = margin - complexes.lead_in - complexes.room
    for first in range(0, count, LANES - NEIGHBOURS):
        for lane in range(LANES):
            starts[lane] = index[min(first + lane, count - 1)]
        for k in range(first, min(first + LANES - NEIGHBOURS, count)):
            one, reach = min(k, count - 2), complexes.steep_reach
            stop = min(index[one + 1] - reach, index[one] + complexes.longest)
            table[MEASURE.between, k] = _steepness(
                smooth, margin + index[one] + reach, margin + stop
            )
        for time in range(0, len(waves), LANES):
            transpose(smooth, starts, skip + time, waves, LANES, time * LANES)
        _measure_slopes(complexes, table, first)
        _match_neighbours(complexes, table, first)


@part
def _steepness(smooth: Float32s, start: int, stop: int) -> float:
    total = splat(0)
    for at in range(start, stop - 1, LANES):
        prefetch(smooth, at + 128 * LANES)
        total += first_lanes(stop - 1 - at, absolute(load(smooth, at + 1) - load(smooth, at)), 0.0)
    return float(add_lanes(total) / max(stop - 1 - start, 1))


@part
def _measure_slopes(complexes: Complexes, table: Float32Rows, first: int) -> None:
    waves, middle = complexes.waves, complexes.room + complexes.lead_in
    slopes = bends = steps = largest = splat(0)
    for time in range(complexes.room, complexes.room + complexes.width - 2):
        here = load(waves, time + 1, 0)
        slope = here - load(waves, time, 0)
        bend = load(waves, time + 2, 0) - here - slope
        slopes, bends = multiply_add(slope, slope, slopes), multiply_add(bend, bend, bends)
    for time in range(middle - complexes.steep_reach, middle + complexes.steep_reach):
        steps += absolute(load(waves, time + 1, 0) - load(waves, time, 0))
    for time in range(middle - complexes.r_reach, middle + complexes.r_reach + 1):
        largest = maximum(largest, absolute(load(waves, time, 0)))
    store(table, MEASURE.slope_energy, first, slopes)
    store(table, MEASURE.bend_energy, first, bends)
    store(table, MEASURE.steepness, first, steps * (0.5 / complexes.steep_reach))
    store(table, MEASURE.amplitude, first, largest)


@part
def _match_neighbours(complexes: Complexes, table: Float32Rows, first: int) -> None:
    """Each complex is shifted to where its QRS best fits that of a later one."""
    width, t_width = complexes.width, complexes.t_width
    level, energy = _take_shape(complexes, 0, width)
    t_level, t_energy = _take_shape(complexes, width, t_width)
    store(table, MEASURE.qrs_energy, first, energy)
    store(table, MEASURE.t_energy, first, t_energy)
    one = two = three = (splat(-np.inf), splat(0), splat(0), splat(0))
    sums, t_sums = _sums(complexes, 0, width, level), _sums(complexes, width, t_width, t_level)
    for shift in range(2 * complexes.room + 1):
        if shift:
            sums = _slid(complexes.waves, shift - 1, width, level, sums)
            t_sums = _slid(complexes.waves, shift - 1 + width, t_width, t_level, t_sums)
        qrs, energy = _products(complexes, shift, 0, width), _energy(sums, width)
        t_wave, t_energy = _products(complexes, shift, width, t_width), _energy(t_sums, t_width)
        one = _better(one, (qrs[0], energy, t_wave[0], t_energy))
        two = _better(two, (qrs[1], energy, t_wave[1], t_energy))
        three = _better(three, (qrs[2], energy, t_wave[2], t_energy))
    for later, (product, energy, t_product, t_energy) in enumerate((one, two, three)):
        energy += load(table, MEASURE.qrs_energy, first + later + 1)
        t_energy += load(table, MEASURE.t_energy, first + later + 1)
        store(table, MEASURE.likeness + later, first, 2.0 * product / energy)
        store(table, MEASURE.t_likeness + later, first, 2.0 * t_product / t_energy)


@part
def _take_shape(complexes: Complexes, first: int, width: int) -> tuple[Vector, Vector]:
    """Gives its level, and its energy without that."""
    total = energy = splat(0)
    for time in range(first, first + width):
        total += load(complexes.waves, complexes.room + time, 0)
    level = total / width
    for time in range(first, first + width):
        value = load(complexes.waves, complexes.room + time, 0) - level
        energy = multiply_add(value, value, energy)
        for later in range(NEIGHBOURS):
            value = lanes_back(value, value, 1)
            store(complexes.shapes, time, later, 0, value)
    return level, energy


@part
def _sums(complexes: Complexes, first: int, width: int, level: Vector) -> tuple[Vector, Vector]:
    """Of a wave's values from a level, and of their squares."""
    total = squares = splat(0)
    for time in range(first, first + width):
        value = load(complexes.waves, time, 0) - level
        total, squares = total + value, multiply_add(value, value, squares)
    return total, squares


@part
def _slid(
    waves: Float32Rows, first: int, width: int, level: Vector, sums: tuple[Vector, Vector]
) -> tuple[Vector, Vector]:
    """The same, one moment later."""
    leaving, entering = load(waves, first, 0) - level, load(waves, first + width, 0) - level
    return sums[0] + (entering - leaving), sums[1] + (entering * entering - leaving * leaving)


@part
def _energy(sums: tuple[Vector, Vector], width: int) -> Vector:
    return maximum(sums[1] - sums[0] * sums[0] * (1 / width), _LEAST_ENERGY)


@part
def _products(complexes: Complexes, shift: int, first: int, width: int) -> tuple[Vector, ...]:
    """Of each shifted wave with the shapes of the next three beats."""
    shapes = complexes.shapes
    one = two = three = splat(0)
    for time in range(first, first + width):
        value = load(complexes.waves, shift + time, 0)
        one = multiply_add(value, load(shapes, time, 0, 0), one)
        two = multiply_add(value, load(shapes, time, 1, 0), two)
        three = multiply_add(value, load(shapes, time, 2, 0), three)
    return one, two, three


@part
def _better(best: tuple[Vector, ...], trial: tuple[Vector, ...]) -> tuple[Vector, ...]:
    """Whichever has the greater first value."""
    wins = trial[0] > best[0]
    qrs = where(wins, trial[0], best[0]), where(wins, trial[1], best[1])
    return qrs[0], qrs[1], where(wins, trial[2], best[2]), where(wins, trial[3], best[3])
