"""What a back end does, and the data that it is given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from gpuecg.aliases import Floats, Ints

Resident = TypeVar("Resident")
Align = Callable[[Ints], Floats]  # from rows of two beats to their DTW costs
AlignWithin = Callable[[Ints, Floats], Floats]  # a cost over its limit may be given as infinity


@dataclass(frozen=True)
class BeatSet:
    """Beats as slices of one buffer, so that a recording is cut up without being copied."""

    samples: Floats  # float32, contiguous
    starts: Ints  # int64
    lengths: Ints  # int32; a beat that is compared has at least one sample

    @classmethod
    def end_to_end(cls, samples: Floats, lengths: Ints) -> Self:
        return cls(samples, np.cumsum(lengths, dtype=np.int64) - lengths, lengths)

    @classmethod
    def of(cls, beats: Sequence[Floats]) -> Self:
        samples = np.concatenate([np.empty(0, np.float32), *beats], dtype=np.float32)
        return cls.end_to_end(samples, np.fromiter(map(len, beats), np.int32, len(beats)))

    @classmethod
    def joined(cls, sets: Sequence["BeatSet"]) -> Self:
        """Of sets whose beats lie end to end."""
        samples = np.concatenate([one.samples[: one.lengths.sum()] for one in sets])
        return cls.end_to_end(samples, np.concatenate([one.lengths for one in sets]))

    def pick(self, indices: Ints) -> list[Floats]:
        spans = zip(self.starts[indices].tolist(), self.lengths[indices].tolist(), strict=True)
        return [self.samples[start : start + length] for start, length in spans]


@dataclass(frozen=True)
class Mixtures:
    """Weighted sets of beats: set `k` is `beats[offsets[k]:offsets[k + 1]]`, and is never empty."""

    beats: Ints  # int64 indices
    weights: Floats  # float64
    offsets: Ints  # int64, from 0

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def part(self, first: int, stop: int) -> "Mixtures":
        span = slice(self.offsets[first], self.offsets[stop])
        offsets = self.offsets[first : stop + 1] - self.offsets[first]
        return Mixtures(self.beats[span], self.weights[span], offsets)


@dataclass(frozen=True)
class SeriesSet:
    """Unevenly sampled series, end to end: series `w` is `offsets[w]:offsets[w + 1]`."""

    times: Floats  # float64
    values: Floats  # float64, with each series' mean removed
    offsets: Ints  # int64


@dataclass(frozen=True)
class Band:
    """The frequencies `k * step`, for `first <= k < stop`."""

    first: int
    stop: int
    step: float

    @classmethod
    def between(cls, low: float, high: float, step: float) -> Self:
        """The multiples of `step` from `low` up to, and without, `high`."""
        slack = 1e-9  # 0.55 * 1200 must give 660, whichever way it rounds
        return cls(math.ceil(low / step - slack), math.ceil(high / step - slack), step)


class Cover(Protocol):
    """For each of some beats, the nearest of a growing list of centres. Ties go to the earlier."""

    def add_centre(self, member: int) -> tuple[int, float]:
        """Make a member a centre. Gives the member now farthest from all centres, and its cost."""

    def nearest(self) -> Ints:
        """Each member's centre, numbered in the order in which they were added."""


class Backend(Protocol[Resident]):
    """Beats go to the device once, through `upload`. After that only indices and results move."""

    name: str

    def upload(self, beats: BeatSet) -> Resident:
        """Put beats where this back end computes. They stay while the result is referenced."""

    def smoothed(self, beats: Resident, length: int) -> Resident:
        """With each sample the mean of an odd `length` around it. The buffer's ends repeat.

        It may overwrite `beats`, and what they were uploaded from.
        """

    def pick(self, beats: Resident, indices: Ints) -> tuple[BeatSet, Resident]:
        """One or more of the beats end to end, both on the host and where they were."""

    def stand_ins(self, beats: Resident, members: Ints, radius: float) -> Ints:
        """For each of one or more members, the member that stands for it.

        The sum of their squared differences, sample by sample, is under `radius`.
        """

    def dtw_pairs(self, beats: Resident, pairs: Ints) -> Floats:
        """The float32 DTW cost of each row of `pairs`: (P, 2) valid int64 beat indices."""

    def segment_pairs(self, segments: Floats, pairs: Ints) -> Floats:
        """The same for float32 (beats, frames, 2): each segment's level and length."""

    def cover(self, beats: Resident, members: Ints) -> Cover:
        """Start a cover of one or more beats. It is quickest with them in order of length."""

    def centre_costs(self, beats: Resident, members: Ints, theta: float) -> AlignWithin:
        """Costs for rows of a member and a centre, both as places in `members`.

        It is quickest if centres first appear in the order of a Max-Min that stops at `theta`.
        """

    def expected_costs(self, beats: Resident, rows: Mixtures, columns: Mixtures) -> Floats:
        """For each two sets, the float64 sum of DTW cost times both weights over their beats."""

    def band_power(self, series: SeriesSet, band: Band) -> Floats:
        """Each series' Lomb-Scargle periodogram, not normalised, summed over the band."""
