"""Launching kernels/cover.cu. The device runs ahead of the host, so that few steps wait for it."""

from collections import deque

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.cuda.classes import Aligner, DeviceBeats, class_of, kernels_of
from gpuecg.compute.cuda.device import Array, Device

KERNELS = kernels_of(
    "cover",
    *(Array(np.int64), np.int64, np.int64, np.int64, np.int64, np.float64),
    *(Array(np.uint64), Array(np.float32), Array(np.float32)),
)
_STEPS_AHEAD = 16
_INFINITY_BITS = 0x7F800000


class CudaCover:
    """It expects each farthest member to be the next centre, until that is nearer than `theta`."""

    def __init__(self, device: Device, beats: DeviceBeats, members: Ints, theta: float = 0) -> None:
        self._device, self._theta = device, theta
        # The host does not know the coming centres, so the class must suit any member.
        longest = int(beats.lengths[members].max())
        self._aligner = Aligner(device, beats, KERNELS, int(class_of(longest)), longest)
        self._cost = np.full(len(members), np.inf, np.float32)
        self._nearest = np.zeros(len(members), np.int32)
        self._centres = 0
        self._ahead: deque[Floats] = deque()
        self._expected: int | None = None
        self.last_costs = self._cost  # of each member to the newest centre
        with device.working():
            self._members = device.upload(members, np.int64)

    def add_centre(self, member: int) -> tuple[int, float]:
        if member != self._expected or not self._ahead:
            with self._device.working():
                self._ahead = deque(self._run_ahead(member))
        self.last_costs = self._ahead.popleft()
        self._nearest[self.last_costs < self._cost] = self._centres
        np.minimum(self._cost, self.last_costs, out=self._cost)
        self._centres += 1
        farthest = int(self._cost.argmax())
        radius = float(self._cost[farthest])
        self._expected = farthest if radius >= self._theta else None
        return farthest, radius

    def nearest(self) -> Ints:
        return self._nearest

    def _run_ahead(self, centre: int) -> Floats:
        """A row of costs for this centre, and for each that Max-Min would take after it."""
        device, count = self._device, len(self._cost)
        steps = min(_STEPS_AHEAD, count, device.batch_size(4 * count))
        keys = np.zeros(steps + 1, np.uint64)
        keys[0] = _INFINITY_BITS << 32 | int(centre) ^ 0xFFFFFFFF
        state = device.upload(keys, np.uint64), device.upload(self._cost, np.float32)
        costs, before = device.empty(steps * count, np.float32), (self._members, np.int64(count))
        for step in range(steps):
            after = np.int64(step), np.float64(self._theta), *state, costs
            self._aligner.run(range(count), self._aligner.lanes, before, after)
        return device.download(costs).reshape(steps, count)


class CentreCosts:
    """Every member's cost to each centre that is named. A GPU finds all sooner than a few."""

    def __init__(self, device: Device, beats: DeviceBeats, members: Ints, theta: float) -> None:
        self._cover = CudaCover(device, beats, members, theta)
        self._table = np.empty((_STEPS_AHEAD, len(members)), np.float32)
        self._row_of = np.full(len(members), -1)
        self._rows = 0

    def __call__(self, pairs: Ints, limits: Floats) -> Floats:
        members, centres = pairs.T
        while len(unknown := centres[self._row_of[centres] < 0]):
            self._add(int(unknown[0]))
        costs: Floats = self._table[self._row_of[centres], members]
        return costs

    def _add(self, centre: int) -> None:
        if self._rows == len(self._table):
            self._table = np.concatenate([self._table, np.empty_like(self._table)])
        self._cover.add_centre(centre)
        self._table[self._rows] = self._cover.last_costs
        self._row_of[centre] = self._rows
        self._rows += 1
