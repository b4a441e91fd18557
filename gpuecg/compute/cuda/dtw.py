"""Launching kernels/dtw.cu."""

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.cuda.classes import Aligner, DeviceBeats, by_class, class_of, kernels_of
from gpuecg.compute.cuda.device import Array, Device
from gpuecg.compute.layout import orient_pairs, sorted_by

KERNELS = kernels_of("dtw", Array(np.int64), np.int64, Array(np.float32))
_PAIR_BYTES = 2 * 8 + 4


def dtw_pairs(device: Device, beats: DeviceBeats, pairs: Ints) -> Floats:
    costs = np.empty(len(pairs), np.float32)
    shorter, longer, heights, widths = orient_pairs(beats.lengths, pairs)
    classes = class_of(widths)
    # Pairs of like height share a warp, so that its groups finish together.
    for number, chosen in by_class(classes, sorted_by(classes, heights)):
        aligner = Aligner(device, beats, KERNELS, number, int(heights[chosen[-1]]))
        costs[chosen] = _align(aligner, np.column_stack([shorter[chosen], longer[chosen]]))
    return costs


def _align(aligner: Aligner, pairs: Ints) -> Floats:
    costs, device = np.empty(len(pairs), np.float32), aligner.device

    def align_batch(batch: slice) -> None:
        count = len(pairs[batch])
        indices, out = device.upload(pairs[batch], np.int64), device.empty(count, np.float32)
        aligner.launch(count * aligner.lanes, indices, np.int64(count), out)
        costs[batch] = device.download(out)

    aligner.in_batches(len(pairs), _PAIR_BYTES, align_batch)
    return costs
