"""Launching kernels/segments.cu: one thread a pair."""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.cuda.device import Array, Device, Kernel

_FLOATS = Array(np.float32)
KERNEL = Kernel("segments", "segment_pairs", (_FLOATS, np.int64, np.int64, _FLOATS, _FLOATS))


def segment_pairs(device: Device, segments: Floats, pairs: Ints) -> Floats:
    costs, frames = np.empty(len(pairs), np.float32), segments.shape[1]

    def align_batch(batch: slice) -> None:
        count = len(pairs[batch])
        by_pair = device.upload(np.moveaxis(segments[pairs[batch]], 0, -1), np.float32)
        state, out = device.empty(3 * frames * count, np.float32), device.empty(count, np.float32)
        device.launch(KERNEL, count, by_pair, np.int64(frames), np.int64(count), state, out)
        costs[batch] = device.download(out)

    device.in_batches(len(pairs), 4 * (7 * frames + 1), align_batch)
    return costs
