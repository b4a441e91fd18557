"""Wavelet denoising by soft threshold.

The transform is undecimated. A decimated one treats a beat differently according to the sample on
which it happens to fall, and that would itself show up as morphologic variability.
"""

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Vector
from gpuecg.beats.running import copy, copy_clipped
from gpuecg.beats.signal.filters import (
    STRIDE,
    filtered_stride,
    fir,
    load_stride,
    store_stride,
    twice_filtered_stride,
    zero_stride,
)
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    bits,
    clip,
    count_bits,
    first_lanes,
    from_bits,
    load_every,
    prefetch,
    splat,
    store,
    where,
)

# Daubechies' least asymmetric wavelet with four vanishing moments (sym4), scaled to unit gain.
_SYM4 = np.array(
    [
        -0.07576571478927333, -0.02963552764599851, 0.49761866763201545, 0.8037387518059161,
        0.29785779560527736, -0.09921954357684722, -0.012603967262037833, 0.0322231006040427,
    ]
)  # fmt: skip
_LOW = (_SYM4[::-1] / np.sqrt(2)).astype(np.float32)
_HIGH = _LOW[::-1] * np.array([1, -1] * 4, np.float32)
_LOW_BACK, _HIGH_BACK = _LOW[::-1].copy(), _HIGH[::-1].copy()
_REACH = len(_LOW) - 1
_LEVELS = 3  # everything over 8 Hz at 128 Hz; P and T waves lie below and pass untouched
_MARGIN = _REACH * (2**_LEVELS - 1)
_PIECE = 1024  # samples, all of whose levels fit the first cache
_NOISE_BLOCK_S = 300
_NOISE_STEP = 3  # neighbouring details say much the same
_MAD_TO_SD = 1.4826


def denoise(signal: Float32s, fs: float, threshold_sd: float) -> None:
    """Shrink each detail by `threshold_sd` times the finest details' noise. This works in place."""
    size = round(_NOISE_BLOCK_S * fs)
    block, finest = aligned(2, min(size, len(signal)) + 2 * _MARGIN + 2 * STRIDE)
    _denoise(signal, size, threshold_sd, block, finest, piece_scratch())


def piece_scratch() -> Float32Rows:
    """A row for the details of each level, and one for what is coarser."""
    return aligned(_LEVELS + 1, _PIECE + 2 * (_MARGIN // STRIDE + 2) * STRIDE + LANES)


@fused
def _denoise(
    signal: Float32s, size: int, threshold_sd: float, block: Float32s, finest: Float32s,
    piece: Float32Rows,
) -> None:  # fmt: skip
    copy_clipped(signal, -_MARGIN, _MARGIN, block)
    for start in range(0, len(signal), size):
        count = min(size, len(signal) - start)
        copy_clipped(signal, start, count + _MARGIN, block[_MARGIN:])
        noise = _typical_detail(block, count + 2 * _MARGIN - _REACH, finest) * _MAD_TO_SD
        shrink(block, count, threshold_sd * noise, piece, signal[start:])
        copy(block, count, _MARGIN, block, 0)  # the next block's margin, as it was before


@part
def _typical_detail(block: Float32s, count: int, finest: Float32s) -> float:
    """The median size, found bit by bit from the highest. Flat spans say nothing of the noise."""
    fir(block, 0, count, _HIGH, True, finest)
    taken, left = -(-count // _NOISE_STEP), 0
    for k in range(0, taken + STRIDE, LANES):
        size = first_lanes(
            taken - k, load_every(finest, _NOISE_STEP * min(k, taken), _NOISE_STEP), 0.0
        )
        store(finest, k, where(size > 0.0, size, np.inf))
        left += count_bits(bits(size > 0.0))
    found = 0
    for bit in range(30 if left else -1, -1, -1):
        trial, (a, b, c, d) = splat(from_bits(found | 1 << bit)), zero_stride()
        for k in range(0, taken, STRIDE):
            sizes = load_stride(finest, k)
            a, b = where(sizes[0] < trial, a + 1.0, a), where(sizes[1] < trial, b + 1.0, b)
            c, d = where(sizes[2] < trial, c + 1.0, c), where(sizes[3] < trial, d + 1.0, d)
        found |= (add_lanes(a + b + c + d) <= left // 2) << bit
    return float(from_bits(found))


@part
def shrink(
    block: Float32s, count: int, threshold: float, piece: Float32Rows, out: Float32s
) -> None:
    """Soft-threshold the details of `count` samples, which lie between two margins of `block`."""
    coarse = piece[_LEVELS]
    for first in range(0, count, _PIECE):
        wanted = min(_PIECE, count - first)
        length, limit, source = wanted + 2 * _MARGIN, threshold, block[first:]
        for level in range(_LEVELS):
            length -= _REACH << level
            _split(source, length, 1 << level, splat(limit), coarse, piece[level])
            source = coarse
            limit /= 2**0.5  # white noise puts half as much power into each coarser level
        delay = 0
        for level in range(_LEVELS - 1, -1, -1):
            length -= _REACH << level
            _join(coarse, piece[level], delay, length, 1 << level)
            delay += _REACH << level
        copy(coarse, 0, wanted, out, first)
        for at in range(first, first + wanted, LANES):
            prefetch(out, count + at)


@part
def _split(
    source: Float32s, count: int, spacing: int, limit: Vector, coarse: Float32s, details: Float32s
) -> None:
    for at in range(0, count, STRIDE):
        low, (a, b, c, d) = twice_filtered_stride(source, at, _LOW, _HIGH, spacing)
        store_stride(coarse, at, low)
        shrunk = _shrunk(a, limit), _shrunk(b, limit), _shrunk(c, limit), _shrunk(d, limit)
        store_stride(details, at, shrunk)


@part
def _shrunk(detail: Vector, limit: Vector) -> Vector:
    return detail - clip(detail, -limit, limit)


@part
def _join(coarse: Float32s, details: Float32s, delay: int, count: int, spacing: int) -> None:
    for at in range(0, count, STRIDE):
        low = filtered_stride(coarse, at, _LOW_BACK, spacing)
        high = filtered_stride(details, delay + at, _HIGH_BACK, spacing)
        both = low[0] + high[0], low[1] + high[1], low[2] + high[2], low[3] + high[3]
        store_stride(coarse, at, both)
