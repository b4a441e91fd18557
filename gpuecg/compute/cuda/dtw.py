"""Launching kernels/dtw.cu. The costs of a batch come back at once, in the caller's order."""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.cuda.classes import (
    CAPACITIES,
    NAMES,
    Aligner,
    DeviceBeats,
    class_of,
    kernels_of,
)
from gpuecg.compute.cuda.device import Array, Device, DeviceArray, Kernel
from gpuecg.compute.jit import kernel

_INTS, _LONGS = Array(np.int32), Array(np.int64)
_ALIGN = kernels_of("dtw", _LONGS, _INTS, np.int64, np.int64, Array(np.float32))
_ORDER = Kernel("dtw", "order_pairs", (_INTS, _LONGS, np.int64, _INTS, np.int32, _INTS, _INTS))
KERNELS = [*_ALIGN, _ORDER]
_PAIR_BYTES = 2 * 8 + 4 + 4
_HEIGHTS = CAPACITIES[-1] + 2  # from 0, and one more for all that are greater
_FIRST_KEY_OF_WIDTH = (class_of(np.arange(_HEIGHTS)) * _HEIGHTS).astype(np.int32)


def dtw_pairs(device: Device, beats: DeviceBeats, pairs: Ints) -> Floats:
    costs = np.empty(len(pairs), np.float32)

    def align_batch(batch: slice) -> None:
        device.download(_align(device, beats, pairs[batch]), costs[batch])

    device.in_batches(len(pairs), _PAIR_BYTES, align_batch)
    return costs


def _align(device: Device, beats: DeviceBeats, pairs: Ints) -> DeviceArray:
    """Pairs are ordered by class and then by height, so that a warp's groups finish together."""
    counts = np.zeros(len(NAMES) * _HEIGHTS, np.int32)
    most_rows = _count_keys(beats.lengths, pairs, _FIRST_KEY_OF_WIDTH, counts)
    ends = counts.cumsum()
    indices, order = device.upload(pairs, np.int64), device.empty(len(pairs), np.int32)
    keys = device.upload(_FIRST_KEY_OF_WIDTH, np.int32), np.int32(_HEIGHTS - 1)
    starts = device.upload(ends - counts, np.int32)
    *_, lengths = beats.arrays
    device.launch(_ORDER, len(pairs), lengths, indices, np.int64(len(pairs)), *keys, starts, order)

    costs, first = device.empty(len(pairs), np.float32), 0
    for number, stop in enumerate(ends[_HEIGHTS - 1 :: _HEIGHTS].tolist()):
        if stop > first:
            aligner = Aligner(device, beats, _ALIGN, number, most_rows)
            aligner.run(range(first, stop), aligner.lanes, (indices, order), (costs,))
        first = stop
    return costs


@kernel
def _count_keys(lengths: Ints, pairs: Ints, first_key: Ints, counts: Ints) -> int:
    """The keys are those of `order_pairs`. The result is at least every padded height."""
    tallest, widest, last = 0, 0, len(first_key) - 1
    for k in range(len(pairs)):
        a, b = lengths[np.uint64(pairs[k, 0])], lengths[np.uint64(pairs[k, 1])]
        height, width = min(a, b), max(a, b)
        tallest, widest = max(tallest, height), max(widest, width)
        counts[np.uint64(first_key[np.uint64(min(width, last))] + min(height, last))] += 1
    return max(tallest, (widest + 1) // 3 + 1)
