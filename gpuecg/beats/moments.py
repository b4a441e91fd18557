"""Sums over each part of a beat and of its local template, with one beat in each SIMD lane."""

from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import (
    LANES,
    aligned,
    load,
    maximum,
    minimum,
    multiply_add,
    quotient,
    splat,
    store,
    transpose,
    whole_vectors,
)

PARTS = ("p_wave", "qrs", "onset", "slope", "t_wave", "previous", "p_slope", "p_previous")
# A part has four rows: the variance of the beat and of what it is compared with, their covariance,
# and the difference of their means. Then come the course of the beat and of its template.
_PART_ROWS, _COURSE_ROWS = 4, 7
_COURSE = _PART_ROWS * len(PARTS)
_HEIGHT = _COURSE + 2 * _COURSE_ROWS
_NEIGHBOURS = 6  # conducted beats on each side that make a beat's local template
TINY = 1e-9


def measure(
    leads: Sequence[tuple[Floats, Ints, Ints]], length: int, edges: Ints
) -> tuple[Floats, Floats, Floats]:
    """The sums of the parts, those of the two courses, and the height of each template's QRS.

    A lead is its samples, each beat's start in them, and the beats that make templates. The last
    two axes of each result are the lead and the beat. `edges` bound the P wave, the QRS and the T.
    """
    count, stride = len(leads[0][1]), whole_vectors(length)
    out = np.empty((_HEIGHT + 1, len(leads), whole_vectors(count)), np.float32)
    scratch = aligned((6 * LANES + 1) * stride)
    for number, (samples, starts, conducted) in enumerate(leads):
        first = number * out.shape[2]
        _measure(samples, starts, conducted, length, edges, scratch, out, first)
    rows = np.ascontiguousarray(out[:, :, :count])
    parts = rows[:_COURSE].reshape(len(PARTS), _PART_ROWS, -1, count)
    return parts, rows[_COURSE:_HEIGHT].reshape(2, _COURSE_ROWS, -1, count), rows[_HEIGHT] + TINY


@kernel
def _measure(
    samples: Floats, starts: Ints, conducted: Ints, length: int, edges: Ints, scratch: Floats,
    out: Floats, first: int,
) -> None:  # fmt: skip
    # In the scratch space, five waves with a vector for each moment, and the templates by row.
    stride, row = -(-length // LANES) * LANES, out.shape[1] * out.shape[2]
    size = stride * LANES
    wave, previous, template, tilt, own_tilt, rows = 0, size, 2 * size, 3 * size, 4 * size, 5 * size
    p_start, p_stop, start, stop, t_start = edges[0], edges[1], edges[2], edges[3], edges[4]
    parts = (
        (wave, template, p_start, p_stop),
        (wave, template, start, stop),
        (wave, template, start, (start + stop) // 2 - 3),
        (own_tilt, tilt, start, stop),
        (wave, template, t_start, length),
        (wave, previous, start, stop),
        (own_tilt, tilt, p_start, p_stop),
        (wave, previous, p_start, p_stop),
    )
    beats, before, in_rows, in_lanes = np.empty((4, LANES), np.int64)
    for lane in range(LANES):
        in_rows[lane], in_lanes[lane] = lane * stride, lane * LANES
    window = np.zeros(3, np.int64)
    for at in range(6 * size, 6 * size + stride, LANES):
        store(scratch, at, splat(0))

    for group in range(0, len(starts), LANES):
        for lane in range(LANES):
            k = min(group + lane, len(starts) - 1)
            beats[lane], before[lane] = starts[k], starts[k - 1]
            place = rows + lane * stride
            _local_template(samples, starts, conducted, k, window, scratch, 6 * size, place, stride)
        for time in range(0, stride, LANES):
            transpose(samples, beats, time, scratch, in_lanes, wave + time * LANES)
            transpose(scratch, in_rows, rows + time, scratch, in_lanes, template + time * LANES)
            if time < stop:
                transpose(samples, before, time, scratch, in_lanes, previous + time * LANES)
        _slope(scratch, template, tilt, length, length)
        _shift_towards(scratch, wave, template, tilt, start, stop, length)
        _slope(scratch, template, tilt, length, stop + 1)
        _slope(scratch, wave, own_tilt, length, stop + 1)

        place = first + group
        for these, those, since, until in parts:
            _moments(scratch, these, those, since, until, out, place, row)
            place += _PART_ROWS * row
        for heights, slopes in ((wave, own_tilt), (template, tilt)):
            _course(scratch, heights, slopes, start, stop, out, place, row)
            place += _COURSE_ROWS * row
        low, high = splat(np.inf), splat(-np.inf)
        for at in range(template + start * LANES, template + stop * LANES, LANES):
            low, high = minimum(low, load(scratch, at)), maximum(high, load(scratch, at))
        store(out, place, high - low)


@kernel
def _local_template(
    samples: Floats, starts: Ints, conducted: Ints, k: int, window: Ints, scratch: Floats,
    total: int, place: int, stride: int,
) -> None:  # fmt: skip
    """The mean of the conducted beats around beat `k`, from a running `total` over `window`."""
    low, high, passed = window[0], window[1], window[2]
    while passed < len(conducted) and conducted[passed] < k:
        passed += 1
    while high < min(passed + _NEIGHBOURS + 1, len(conducted)):
        entering = starts[conducted[high]]
        for i in range(0, stride, LANES):
            store(scratch, total + i, load(scratch, total + i) + load(samples, entering + i))
        high += 1
    while low < passed - _NEIGHBOURS:
        leaving = starts[conducted[low]]
        for i in range(0, stride, LANES):
            store(scratch, total + i, load(scratch, total + i) - load(samples, leaving + i))
        low += 1
    window[0], window[1], window[2] = low, high, passed
    # A beat is no part of its own template, unless it is all that there is.
    own = passed < len(conducted) and conducted[passed] == k and high - low > 1
    weight, own_weight = splat(1 / (high - low - own)), splat(1.0 * own)
    for i in range(0, stride, LANES):
        others = load(scratch, total + i) - own_weight * load(samples, starts[k] + i)
        store(scratch, place + i, others * weight)


@kernel
def _slope(scratch: Floats, wave: int, slope: int, length: int, stop: int) -> None:
    """Up to `stop`. At the two ends it is 0."""
    for at in range(LANES, min(stop, length - 1) * LANES, LANES):
        rise = load(scratch, wave + at + LANES) - load(scratch, wave + at - LANES)
        store(scratch, slope + at, rise * splat(0.5))


@kernel
def _shift_towards(
    scratch: Floats, wave: int, template: int, tilt: int, start: int, stop: int, length: int
) -> None:
    """By up to a sample, so that where the R falls between two samples is no difference."""
    along, square = splat(0), splat(TINY)
    for at in range(start * LANES, stop * LANES, LANES):
        slope = load(scratch, tilt + at)
        along = multiply_add(load(scratch, wave + at) - load(scratch, template + at), slope, along)
        square = multiply_add(slope, slope, square)
    shift = minimum(maximum(quotient(along, square), splat(-1)), splat(1))
    for at in range(0, length * LANES, LANES):
        moved = multiply_add(shift, load(scratch, tilt + at), load(scratch, template + at))
        store(scratch, template + at, moved)


@kernel
def _moments(
    scratch: Floats, these: int, those: int, start: int, stop: int, out: Floats, place: int,
    row: int,
) -> None:  # fmt: skip
    x = y = xx = yy = xy = splat(0)
    for at in range(start * LANES, stop * LANES, LANES):
        a, b = load(scratch, these + at), load(scratch, those + at)
        x, y = x + a, y + b
        xx, yy, xy = multiply_add(a, a, xx), multiply_add(b, b, yy), multiply_add(a, b, xy)
    share = splat(1 / (stop - start))
    a, b = x * share, y * share
    store(out, place, maximum(xx * share - a * a, splat(0)))
    store(out, place + row, maximum(yy * share - b * b, splat(0)))
    store(out, place + 2 * row, xy * share - a * b)
    store(out, place + 3 * row, a - b)


@kernel
def _course(
    scratch: Floats, wave: int, tilt: int, start: int, stop: int, out: Floats, place: int, row: int
) -> None:
    """The squared slope times each power of time up to 3, the squared height up to 1, the bends."""
    total = first = second = third = high = high_first = bends = splat(0)
    time = splat(-(stop - start) / 2)
    for at in range(start * LANES, stop * LANES, LANES):
        slope, height = load(scratch, tilt + at), load(scratch, wave + at)
        steep, tall, bend = slope * slope, height * height, load(scratch, tilt + at + LANES) - slope
        timed, square = steep * time, time * time
        total, first = total + steep, first + timed
        second, third = multiply_add(steep, square, second), multiply_add(timed, square, third)
        high, high_first = high + tall, multiply_add(tall, time, high_first)
        bends, time = multiply_add(bend, bend, bends), time + splat(1)
    for number, value in enumerate((total, first, second, third, high, high_first, bends)):
        store(out, place + number * row, value)
