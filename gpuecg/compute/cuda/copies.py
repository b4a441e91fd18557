"""Launching kernels/copies.cu."""

from dataclasses import replace

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cuda.classes import BEAT_PARAMETERS, WARP, DeviceBeats
from gpuecg.compute.cuda.device import Array, Device, Kernel

_FLOATS, _LONGS = Array(np.float32), Array(np.int64)
_SMOOTH = Kernel("copies", "smooth_samples", (_FLOATS, np.int64, np.int32, np.float32, _FLOATS))
_PICK = Kernel("copies", "pick_beats", (*BEAT_PARAMETERS, _LONGS, np.int64, _LONGS, _FLOATS))
KERNELS = [_SMOOTH, _PICK]


def smoothed(device: Device, beats: DeviceBeats, length: int) -> DeviceBeats:
    samples, *bounds = beats.arrays
    out = device.empty(beats.size, np.float32)
    window = np.int32(length), np.float32(1 / length)
    device.launch(_SMOOTH, beats.size, samples, np.int64(beats.size), *window, out)
    return replace(beats, arrays=(out, *bounds))


def pick(device: Device, beats: DeviceBeats, indices: Ints) -> tuple[BeatSet, DeviceBeats]:
    lengths = beats.lengths[indices]
    starts, size = np.cumsum(lengths, dtype=np.int64) - lengths, int(lengths.sum())
    chosen, out = device.upload(indices, np.int64), device.empty(size, np.float32)
    bounds = device.upload(starts, np.int64), device.upload(lengths, np.int32)
    count = np.int64(len(indices))
    device.launch(_PICK, len(indices) * WARP, *beats.arrays, chosen, count, bounds[0], out)
    picked = BeatSet(device.download(out), starts, lengths)
    return picked, DeviceBeats((out, *bounds), lengths, size)
