"""Finite impulse response filters.

Each output is a fixed sum over its neighbours, with no state carried along. So nothing depends
on where a block or chunk begins, and an artefact cannot ring on.

Filters work in whole strides: up to `STRIDE` samples past the last that is wanted are read and
written, and must exist.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuecg.aliases import Float32s, Vector
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    load,
    multiply_add,
    splat,
    splat_at,
    store,
)

STRIDE = 4 * LANES
Stride = tuple[Vector, Vector, Vector, Vector]  # whose sums do not wait on each other


@part
def fir(
    signal: Float32s, first: int, count: int, taps: Float32s, rectify: bool, out: Float32s
) -> None:
    """`out[i] = sum(taps[k] * signal[first + i + k])`, or its size if `rectify`."""
    for at in range(0, count, STRIDE):
        a, b, c, d = filtered_stride(signal, first + at, taps, 1)
        if rectify:
            a, b, c, d = absolute(a), absolute(b), absolute(c), absolute(d)
        store_stride(out, at, (a, b, c, d))


@part
def filtered_stride(signal: Float32s, at: int, taps: Float32s, spacing: int) -> Stride:
    sums = zero_stride()
    for k in range(len(taps)):
        sums = _tapped(sums, splat_at(taps, k), load_stride(signal, at + k * spacing))
    return sums


@part
def twice_filtered_stride(
    signal: Float32s, at: int, taps: Float32s, other_taps: Float32s, spacing: int
) -> tuple[Stride, Stride]:
    """By two filters of one length, which share their loads."""
    sums = others = zero_stride()
    for k in range(len(taps)):
        samples = load_stride(signal, at + k * spacing)
        sums = _tapped(sums, splat_at(taps, k), samples)
        others = _tapped(others, splat_at(other_taps, k), samples)
    return sums, others


@part
def zero_stride() -> Stride:
    return splat(0), splat(0), splat(0), splat(0)


@part
def load_stride(signal: Float32s, at: int) -> Stride:
    a, b = load(signal, at), load(signal, at + LANES)
    return a, b, load(signal, at + 2 * LANES), load(signal, at + 3 * LANES)


@part
def store_stride(out: Float32s, at: int, values: Stride) -> None:
    store(out, at, values[0])
    store(out, at + LANES, values[1])
    store(out, at + 2 * LANES, values[2])
    store(out, at + 3 * LANES, values[3])


@part
def _tapped(sums: Stride, tap: Vector, samples: Stride) -> Stride:
    a, b = multiply_add(tap, samples[0], sums[0]), multiply_add(tap, samples[1], sums[1])
    return a, b, multiply_add(tap, samples[2], sums[2]), multiply_add(tap, samples[3], sums[3])


def odd_length(duration_s: float, fs: float) -> int:
    """The odd number of samples that a centred window of this duration has."""
    return 2 * round(duration_s * fs / 2) + 1


@cache
def low_pass(cutoff_hz: float, duration_s: float, fs: float) -> Float32s:
    length = odd_length(duration_s, fs)
    taps = np.sinc(2 * cutoff_hz / fs * (np.arange(length) - length // 2)) * np.hamming(length)
    return (taps / taps.sum()).astype(np.float32)


def band_pass(low_hz: float, high_hz: float, duration_s: float, fs: float) -> Float32s:
    return low_pass(high_hz, duration_s, fs) - low_pass(low_hz, duration_s, fs)


def moving_average(duration_s: float, fs: float) -> Float32s:
    length = odd_length(duration_s, fs)
    return np.full(length, 1 / length, np.float32)


def slope_of(taps: Float32s) -> Float32s:
    """The filter followed by a central difference."""
    return np.convolve(taps, [-0.5, 0, 0.5]).astype(np.float32)


def excerpt(signal: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    """`signal[start:stop]`, with the end values repeated where that reaches past the ends."""
    before, after = max(-start, 0), max(stop - len(signal), 0)
    inside = signal[start + before : stop - after]
    if not (before or after):
        return inside
    return np.concatenate([inside[:1].repeat(before), inside, inside[-1:].repeat(after)])
