"""Launching kernels/lomb.cu: one block a series."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.compute.backend import Band, SeriesSet
from gpuecg.compute.cuda.device import Array, Device, Kernel
from gpuecg.compute.cuda.sources import BLOCK

_DOUBLES = Array(np.float64)
_BAND_POWER = Kernel(
    "lomb",
    "lomb_band_power",
    (_DOUBLES, _DOUBLES, Array(np.int64), np.int64, np.int64, np.float64, _DOUBLES),
)


def band_power(device: Device, series: SeriesSet, band: Band) -> Floats:
    power = np.empty(len(series.offsets) - 1)

    def sum_batch(batch: slice) -> None:
        offsets = series.offsets[batch.start : batch.stop + 1]
        samples, count = slice(offsets[0], offsets[-1]), len(offsets) - 1
        times = device.upload(series.times[samples], np.float64)
        values = device.upload(series.values[samples], np.float64)
        starts, out = device.upload(offsets - offsets[0], np.int64), device.empty(count, np.float64)
        grid = np.int64(band.first), np.int64(band.stop), np.float64(band.step)
        device.launch(_BAND_POWER, count * BLOCK, times, values, starts, *grid, out)
        power[batch] = device.download(out)

    longest = int(np.diff(series.offsets).max(initial=0))
    device.in_batches(len(power), 16 * (longest + 1), sum_batch)
    return power
