"""What is built from the other operations. Logarithms and their kin are good to about 1e-6."""

import math
from typing import Any

from llvmlite import ir

from gpuecg.aliases import Float32s, Int64s, Vector
from gpuecg.compute.jit import part
from gpuecg.compute.simd.arithmetic import (
    absolute,
    first_lanes,
    lanewise,
    maximum,
    minimum,
    multiply_add,
    nearest_whole,
    square_root,
    where,
)
from gpuecg.compute.simd.memory import load, load_between, splat_at, transpose
from gpuecg.compute.simd.vector import INDEX, LANES

_WHOLES = ir.VectorType(INDEX, LANES)
_FRACTION_BITS, _EXPONENT_OF_ONE = 23, 127
_ROOT_HALF = 0x3F3504F3  # the bits of the square root of a half
_LOG_2 = math.log(2)
_LOG_2_HIGH = 0.693359375  # it has few bits, so its multiples are exact
_MOST_EXPONENT = 87.0


@lanewise
def _nearest_octave(builder: Any, value: Any) -> Any:
    """The whole number that is nearest to the logarithm to base 2."""
    above = builder.sub(builder.bitcast(value, _WHOLES), _WHOLES(_ROOT_HALF))
    return builder.sitofp(builder.ashr(above, _WHOLES(_FRACTION_BITS)), value.type)


@lanewise
def _within_octave(builder: Any, value: Any) -> Any:
    """The value over 2 to the power of `_nearest_octave`."""
    above = builder.sub(builder.bitcast(value, _WHOLES), _WHOLES(_ROOT_HALF))
    fraction = builder.and_(above, _WHOLES((1 << _FRACTION_BITS) - 1))
    return builder.bitcast(builder.add(fraction, _WHOLES(_ROOT_HALF)), value.type)


@lanewise
def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.add(builder.fptosi(whole, _WHOLES), _WHOLES(_EXPONENT_OF_ONE))
    return builder.bitcast(builder.shl(exponent, _WHOLES(_FRACTION_BITS)), whole.type)


@part
def load_clipped(values: Float32s, at: int, count: int) -> Vector:
    """From a series of `count`, with its end values repeated beyond it."""
    if at >= 0 and at + LANES <= count:
        return load(values, at)
    inside = load_between(values, at, -at, count - at)
    inside = first_lanes(-at, splat_at(values, 0), inside)
    return first_lanes(count - at, inside, splat_at(values, count - 1))


@part
def lay_out(samples: Float32s, starts: Int64s, length: int, out: Float32s, step: int) -> None:
    """So many samples from each start, into its own lane of vectors that lie a `step` apart.

    The end values are repeated beyond the ends.
    """
    least, most = 0, len(samples) - LANES
    for lane in range(LANES):
        least, most = max(least, -starts[lane]), min(most, len(samples) - LANES - starts[lane])
    for first in range(0, length, LANES):
        if least <= first <= most:
            transpose(samples, starts, first, out, step, first * step)
            continue
        for i in range(first, min(first + LANES, length)):
            for lane in range(LANES):
                out[i * step + lane] = samples[min(max(starts[lane] + i, 0), len(samples) - 1)]


@part
def clip(value: Vector, low: Any, high: Any) -> Vector:
    return minimum(maximum(value, low), high)


@part
def log(value: Vector) -> Vector:
    """Of positive values, by the series of 2 artanh((x - 1) / (x + 1)) for x near 1."""
    near_one = _within_octave(value)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    series = multiply_add(multiply_add(square, 2 / 9, 2 / 7), square, 2 / 5)
    series = multiply_add(multiply_add(series, square, 2 / 3), square, 2.0)
    return multiply_add(_nearest_octave(value), _LOG_2, series * ratio)


@part
def exp(value: Vector) -> Vector:
    held = clip(value, -_MOST_EXPONENT, _MOST_EXPONENT)
    octaves = nearest_whole(held * (1 / _LOG_2))
    rest = held - octaves * _LOG_2_HIGH - octaves * (_LOG_2 - _LOG_2_HIGH)
    series = multiply_add(multiply_add(rest, 1 / 5040, 1 / 720), rest, 1 / 120)
    series = multiply_add(multiply_add(series, rest, 1 / 24), rest, 1 / 6)
    series = multiply_add(multiply_add(series, rest, 1 / 2), rest, 1.0)
    return multiply_add(series, rest, 1.0) * _power_of_two(octaves)


@part
def arcsinh(value: Vector) -> Vector:
    size = log(absolute(value) + square_root(multiply_add(value, value, 1.0)))
    return where(value < 0.0, -size, size)


@part
def tanh(value: Vector) -> Vector:
    doubled = exp(value + value)
    return (doubled - 1.0) / (doubled + 1.0)
