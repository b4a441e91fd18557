"""Launching kernels/mismatch.cu. Only the tile itself comes back."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.compute.backend import Mixtures
from gpuecg.compute.cuda.classes import WARP, Aligner, DeviceBeats, class_of, kernels_of
from gpuecg.compute.cuda.device import Array, Device, Kernel
from gpuecg.compute.layout import padded, sorted_by

_LONGS, _DOUBLES = Array(np.int64), Array(np.float64)
_ADD_ROWS = kernels_of(
    "mismatch", *(_LONGS, _DOUBLES, _LONGS), *(_LONGS, _LONGS), *[np.int64] * 5, _DOUBLES
)
_ADD_COLUMNS = Kernel(
    "mismatch", "add_columns", (_DOUBLES, _DOUBLES, _LONGS, np.int64, np.int64, np.int64, _DOUBLES)
)
KERNELS = [*_ADD_ROWS, _ADD_COLUMNS]


def expected_costs(device: Device, beats: DeviceBeats, rows: Mixtures, columns: Mixtures) -> Floats:
    height, width = len(rows.offsets) - 1, len(columns.offsets) - 1
    if height * width == 0:
        return np.zeros((height, width))
    heights, widths = beats.lengths[rows.beats], beats.lengths[columns.beats]
    most_rows = int(padded(heights.max(), widths.max()))
    classes = class_of(padded(widths, heights.max())).astype(np.uint8)
    class_sizes = np.bincount(classes).tolist()
    # Within a set, beats of like length go together, so that a warp's groups finish together.
    order = sorted_by(rows.owners, heights)
    both_sides = (
        device.upload(rows.beats[order], np.int64),
        device.upload(rows.weights[order], np.float64),
        device.upload(rows.offsets, np.int64),
        device.upload(columns.beats, np.int64),
        device.upload(np.argsort(classes, kind="stable"), np.int64),
        np.int64(len(widths)),
    )
    column_sets = (
        device.upload(columns.weights, np.float64),
        device.upload(columns.offsets, np.int64),
        np.int64(width),
    )
    tile = device.empty(height * width, np.float64)

    def fill_rows(batch: slice) -> None:
        sets, first = batch.stop - batch.start, 0
        span = np.int64(batch.start), np.int64(sets)
        totals = device.empty(sets * len(widths), np.float64)
        for number, size in enumerate(class_sizes):
            jobs = range(first, first + sets * size)
            aligner = Aligner(device, beats, _ADD_ROWS, number, most_rows)
            aligner.run(jobs, WARP, (*both_sides, *span), (totals,))
            first = jobs.stop
        device.launch(_ADD_COLUMNS, sets * width, totals, *column_sets, *span, tile)

    device.in_batches(height, 8 * len(widths), fill_rows)
    return device.download(tile).reshape(height, width)
