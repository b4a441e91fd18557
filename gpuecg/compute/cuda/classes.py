"""What the kernels built on kernels/align.cuh share: resident beats, and the length classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cuda.device import Array, Device, DeviceArray, Kernel
from gpuecg.compute.cuda.sources import BLOCK

WARP = 32
# (lanes a pair, columns a lane). A matrix takes the first class that its width fits, else strips.
CLASSES = ((4, 16), (8, 12), (8, 16), (16, 10), (16, 12), (16, 16), (32, 12), (32, 16))
CAPACITIES = tuple(lanes * cells for lanes, cells in CLASSES)
NAMES = (*(f"{lanes}x{cells}" for lanes, cells in CLASSES), "strips")

BEAT_PARAMETERS = (Array(np.float32), Array(np.int64), Array(np.int32))
_EDGE_FLOATS = 3


@dataclass(frozen=True)
class DeviceBeats:
    arrays: tuple[DeviceArray, ...]  # samples, starts and lengths
    lengths: Ints  # the host's copy, to choose classes by
    size: int  # of the samples


def upload(device: Device, beats: BeatSet) -> DeviceBeats:
    arrays = zip((beats.samples, beats.starts, beats.lengths), BEAT_PARAMETERS, strict=True)
    uploaded = tuple(device.upload(array, kind.dtype) for array, kind in arrays)
    return DeviceBeats(uploaded, beats.lengths, len(beats.samples))


def kernels_of(topic: str, *parameters: Array | type[np.generic]) -> list[Kernel]:
    """One kernel a class. Each takes the beats, its own parameters, and the room for strips."""
    every = (*BEAT_PARAMETERS, *parameters, Array(np.float32), np.int64)
    return [Kernel(topic, f"{topic}_{name}", every) for name in NAMES]


@dataclass(frozen=True)
class Aligner:
    """Launches the kernel of one class, for matrices of up to `most_rows` rows."""

    device: Device
    beats: DeviceBeats
    kernels: list[Kernel]
    number: int
    most_rows: int

    @property
    def lanes(self) -> int:
        return CLASSES[self.number][0] if self.number < len(CLASSES) else WARP

    @property
    def _edge_floats(self) -> int:
        return _EDGE_FLOATS * self.most_rows if self.number == len(CLASSES) else 0

    def run(
        self, jobs: range, threads_a_job: int, before: tuple[Any, ...], after: tuple[Any, ...]
    ) -> None:
        """The kernel gets a batch's first job and its stop between `before` and `after`."""
        device, kernel = self.device, self.kernels[self.number]

        def launch(batch: slice) -> None:
            threads = len(jobs[batch]) * threads_a_job
            warps = -(-threads // BLOCK) * BLOCK // WARP
            # CuPy's pool reuses memory in stream order, so this may go while the kernel runs.
            room = device.empty(warps * self._edge_floats, np.float32), np.int64(self.most_rows)
            span = np.int64(jobs[batch].start), np.int64(jobs[batch].stop)
            device.launch(kernel, threads, *self.beats.arrays, *before, *span, *after, *room)

        device.in_batches(len(jobs), 1 + 4 * self._edge_floats, launch)


def class_of(widths: Ints | int) -> Ints:
    return np.asarray(np.searchsorted(CAPACITIES, widths))
