"""Sums over a part of a wave, with a beat in each lane. Waves have a row a moment."""

from typing import NamedTuple

from gpuecg.aliases import Float32Rows, Vector
from gpuecg.beats.labels.block import TINY
from gpuecg.compute.jit import part
from gpuecg.compute.simd import clip, load, log, maximum, multiply_add, splat, square_root


class Moments(NamedTuple):
    """Of a wave and of what it is compared with."""

    own: Vector  # its variance
    other: Vector
    shared: Vector  # their covariance
    offset: Vector  # the difference of their means


class Course(NamedTuple):
    """How the slope is laid out in time: aberrant conduction starts steeply, and a V slowly."""

    spread: Vector
    delay: Vector  # after the wave's height
    skew: Vector
    bends: Vector  # their energy


@part
def moments_of(wave: Float32Rows, other: Float32Rows, start: int, stop: int) -> Moments:
    x = y = xx = yy = xy = splat(0)
    for time in range(start, stop):
        a, b = load(wave, time, 0), load(other, time, 0)
        x, y = x + a, y + b
        xx, yy, xy = multiply_add(a, a, xx), multiply_add(b, b, yy), multiply_add(a, b, xy)
    share = splat(1 / (stop - start))
    a, b = x * share, y * share
    own, theirs = maximum(xx * share - a * a, 0.0), maximum(yy * share - b * b, 0.0)
    return Moments(own, theirs, xy * share - a * b, a - b)


@part
def course_of(wave: Float32Rows, slopes: Float32Rows, start: int, stop: int) -> Course:
    total = first = second = third = high = high_first = bends = splat(0)
    time, slope = splat(-(stop - start) / 2), load(slopes, start, 0)
    for at in range(start, stop):
        height, following = load(wave, at, 0), load(slopes, at + 1, 0)
        steep, tall, bend = slope * slope, height * height, following - slope
        timed, square = steep * time, time * time
        total, first = total + steep, first + timed
        second, third = multiply_add(timed, time, second), multiply_add(timed, square, third)
        high, high_first = high + tall, multiply_add(tall, time, high_first)
        bends, time, slope = multiply_add(bend, bend, bends), time + 1.0, following
    share = 1.0 / (total + TINY)
    centre = first * share
    variance = maximum(second * share - centre * centre, 0.25)
    skew = third * share - centre * (3.0 * variance + centre * centre)
    spread = square_root(variance)
    return Course(spread, centre - high_first / (high + TINY), skew / (variance * spread), bends)


@part
def likeness(moments: Moments) -> Vector:
    return 2.0 * moments.shared / (moments.own + moments.other + TINY)


@part
def unlikeness(alike: Vector) -> Vector:
    return log(1.005 - clip(alike, -0.5, 1.0))


@part
def squared_error(moments: Moments) -> Vector:
    """The variance of the difference."""
    return maximum(moments.own + moments.other - 2.0 * moments.shared, 0.0)


@part
def log_ratio(these: Vector, those: Vector) -> Vector:
    """Of the roots of two energies."""
    return log((these + TINY) / (those + TINY)) * 0.5
