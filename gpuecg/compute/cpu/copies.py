"""Some beats end to end, and a moving average of every sample."""

import numpy as np

from gpuecg.aliases import Float32s, Int32s, Int64s, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused
from gpuecg.compute.simd import (
    LANES,
    aligned,
    load,
    load_clipped,
    load_first,
    multiply_add,
    splat,
    store,
    store_first,
)

_PIECE = 2048  # samples that are set aside at a time


def picked(beats: BeatSet, indices: Ints) -> BeatSet:
    lengths = beats.lengths[indices]
    out = BeatSet.end_to_end(np.empty(lengths.sum(), np.float32), lengths)
    _copy_beats(beats.samples, beats.starts[indices], lengths, out.starts, out.samples)
    return out


@fused
def _copy_beats(
    samples: Float32s, starts: Int64s, lengths: Int32s, places: Int64s, out: Float32s
) -> None:
    for k in range(len(starts)):
        for at in range(0, lengths[k], LANES):
            left = lengths[k] - at
            store_first(out, places[k] + at, left, load_first(samples, starts[k] + at, left))


def smoothed(beats: BeatSet, length: int) -> BeatSet:
    """In place, since a lead of two weeks is too large to be held twice."""
    _average(beats.samples, length, aligned(_PIECE + length + 2 * LANES))
    return beats


@fused
def _average(samples: Float32s, length: int, piece: Float32s) -> None:
    tap, reach = splat(np.float32(1 / length)), length // 2
    for k in range(reach if len(samples) else 0):
        piece[k] = samples[0]
    for start in range(0, len(samples), _PIECE):
        count = min(_PIECE, len(samples) - start)
        for at in range(0, count + reach, LANES):
            store(piece, reach + at, load_clipped(samples, start + at, len(samples)))
        for at in range(0, count, LANES):
            total = splat(0)
            for k in range(length):
                total = multiply_add(tap, load(piece, at + k), total)
            store_first(samples, start + at, count - at, total)
        for k in range(reach):
            piece[k] = piece[count + k]
