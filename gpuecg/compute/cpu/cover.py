"""The nearest-centre update of Max-Min clustering, with exact pruning."""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cpu.dtw import dtw_pairs
from gpuecg.compute.jit import summing_kernel

_ROUNDING = 1e-4  # far more than float32 can make a bound overstate a cost by


class CpuCover:
    def __init__(self, beats: BeatSet, members: Ints) -> None:
        self._beats, self._members = beats, members
        self._starts, self._lengths = beats.starts[members], beats.lengths[members]
        self._ranges = np.empty((len(members), 2), np.float32)
        _find_ranges(beats.samples, self._starts, self._lengths, self._ranges)
        self._cost = np.full(len(members), np.inf, np.float32)
        self._nearest = np.zeros(len(members), np.int32)
        self._centres = 0

    def add_centre(self, member: int) -> tuple[int, float]:
        bounds = np.empty_like(self._cost)
        _bound(self._beats.samples, self._starts, self._lengths, self._ranges, member, bounds)
        # A member that cannot be nearer to this centre than to its own needs no alignment.
        open_ = np.flatnonzero(bounds * (1 - _ROUNDING) < self._cost)
        centre = np.full(len(open_), self._members[member])
        costs = dtw_pairs(self._beats, np.column_stack([self._members[open_], centre]))
        nearer = costs < self._cost[open_]
        self._cost[open_[nearer]], self._nearest[open_[nearer]] = costs[nearer], self._centres
        self._centres += 1
        farthest = int(self._cost.argmax())
        return farthest, float(self._cost[farthest])

    def nearest(self) -> Ints:
        return self._nearest


@summing_kernel
def _find_ranges(samples: Floats, starts: Ints, lengths: Ints, ranges: Floats) -> None:
    """Each beat's lowest and highest value. Zero is among them, since padding may add it."""
    for k in range(len(starts)):
        low = high = np.float32(0)
        for value in samples[starts[k] : starts[k] + lengths[k]]:
            low, high = min(low, value), max(high, value)
        ranges[k, 0], ranges[k, 1] = low, high


@summing_kernel
def _bound(
    samples: Floats, starts: Ints, lengths: Ints, ranges: Floats, centre: int, bounds: Floats
) -> None:
    """A path meets every sample of both beats, and pays at least its way to the other's range."""
    own = samples[starts[centre] : starts[centre] + lengths[centre]]
    for k in range(len(starts)):
        beat = samples[starts[k] : starts[k] + lengths[k]]
        bounds[k] = max(
            _beyond(beat, ranges[centre, 0], ranges[centre, 1]),
            _beyond(own, ranges[k, 0], ranges[k, 1]),
        )


@summing_kernel
def _beyond(beat: Floats, low: np.float32, high: np.float32) -> np.float32:
    total = np.float32(0)
    for i in range(len(beat)):
        gap = beat[i] - min(max(beat[i], low), high)
        total += gap * gap
    return total
