"""Launching kernels/precluster.cu. The sketches never leave the device."""

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.compute.cuda.classes import BEAT_PARAMETERS, WARP, DeviceBeats
from gpuecg.compute.cuda.device import Array, Device, Kernel
from gpuecg.compute.sketches import CELL_BEATS, SUMS, TRIES, sum_width

_CELL_BLOCK = 512  # threads, as in the source
_FLOATS, _INTS, _LONGS = Array(np.float32), Array(np.int32), Array(np.int64)
_MEMBERS = (*BEAT_PARAMETERS, _LONGS)
_SKETCH = Kernel("precluster", "sketch_beats", (*_MEMBERS, np.int64, np.int32, np.float32, _FLOATS))
_FIND_CELLS = Kernel("precluster", "find_cells", (_FLOATS, np.int64, np.int64, Array(np.int16)))
_GATHER = Kernel(
    "precluster",
    "gather_stand_ins",
    (*_MEMBERS, _FLOATS, _INTS, _LONGS, np.float64, np.int32, _INTS, _FLOATS, _FLOATS, _INTS),
    _CELL_BLOCK,
)
KERNELS = [_SKETCH, _FIND_CELLS, _GATHER]


def stand_ins(device: Device, beats: DeviceBeats, members: Ints, radius: float) -> Ints:
    count, width = len(members), sum_width(beats.lengths[members])
    own = (*beats.arrays, device.upload(members, np.int64))
    sketches, cell_of = device.empty(count * SUMS, np.float32), device.empty(count, np.int16)
    sums = np.int32(width), np.float32(1 / np.sqrt(width))
    device.launch(_SKETCH, count * SUMS, *own, np.int64(count), *sums, sketches)
    device.launch(_FIND_CELLS, count, sketches, np.int64(count), np.int64(CELL_BEATS), cell_of)

    cells = device.download(cell_of)
    edges = np.unique(np.r_[0, np.bincount(cells).cumsum()])
    order = device.upload(np.argsort(cells, kind="stable"), np.int32)
    scratch = (
        device.empty(count, np.int32),
        device.empty(count * SUMS, np.float32),
        device.empty(count * _CELL_BLOCK // WARP, np.float32),
    )
    stand_in = device.empty(count, np.int32)
    device.launch(
        _GATHER,
        (len(edges) - 1) * _CELL_BLOCK,
        *(*own, sketches, order, device.upload(edges, np.int64)),
        *(np.float64(radius), np.int32(TRIES), *scratch, stand_in),
    )
    found: Ints = members[device.download(stand_in)]
    return found
