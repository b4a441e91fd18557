"""What one lead shows of the beats. Every lead is seen in this way, whichever is scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpuecg.aliases import Float32s, Int16s, Spans
from gpuecg.beats.detection.presence import Hearts
from gpuecg.beats.detection.thresholds import Detections
from gpuecg.beats.spans import NO_SPANS, merged, spans_of, widened, within
from gpuecg.compute.jit import fused
from gpuecg.compute.simd import LANES, clip, load, nearest_whole, store

COUNTS_AN_R = 1024
_MOST_COUNTS = 32767.0
_NOISE_MARGIN_S = 3.0  # where noise begins is known only to within a few detections
_DOUBT_MARGIN_S = 1.0


@dataclass(frozen=True)
class View:
    beats: Detections  # the filter-and-integrate detector's, where there is a heart
    noise: Spans  # only noise
    blind: Spans  # those, and the spans that are flat or missing
    near_noise: Spans  # noise, with a margin
    doubtful: Spans  # like noise, however briefly

    @property
    def shows_a_heart(self) -> bool:
        return len(self.beats.index) > 0

    @property
    def _spans(self) -> tuple[Spans, ...]:
        return self.noise, self.blind, self.near_noise, self.doubtful

    def part(self, start: int, stop: int, origin: int) -> Self:
        """From `start` to `stop`, with `origin` added to every place."""
        own = self.beats[slice(*np.searchsorted(self.beats.index, [start, stop]))]
        spans = (within(one, start, stop) + origin for one in self._spans)
        return type(self)(Detections(own.index + origin, own.strength.copy()), *spans)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        index = np.concatenate([part.beats.index for part in parts])
        strength = np.concatenate([part.beats.strength for part in parts])
        kinds = zip(*(part._spans for part in parts), strict=True)
        return cls(Detections(index, strength), *(merged(*spans) for spans in kinds))


def view_of(found: Detections, hearts: Hearts, dead: Spans, length: int, fs: float) -> View:
    if len(found.index) and hearts.sure.all():
        return View(found, NO_SPANS, dead, NO_SPANS, NO_SPANS)
    if not hearts.real.any():
        return View(found[:0], *[np.array([[0, length]])] * 4)

    def spans_of_samples(runs: Spans) -> Spans:
        """Each detection answers for the signal halfway to its neighbours."""
        if not len(runs):
            return runs
        before, after = (found.index.take(runs + step, mode="clip") for step in (-1, 0))
        inside = np.where(runs == len(found.index), length, (before + after) // 2)
        return np.where(runs == 0, 0, inside)

    noise, unsure = (spans_of_samples(spans_of(~mask)) for mask in (hearts.real, hearts.sure))
    return View(
        found[hearts.real] if len(noise) else found,
        noise,
        merged(noise, dead),
        widened(noise, round(_NOISE_MARGIN_S * fs)),
        widened(unsure, round(_DOUBT_MARGIN_S * fs)),
    )


@fused
def to_counts(smooth: Float32s, length: int, usual_r: float, counts: Int16s) -> None:
    """In 16 bits, so that all leads of a block of beats fit the cache."""
    for at in range(0, length, LANES):
        scaled = load(smooth, at) * (COUNTS_AN_R / usual_r)
        store(counts, at, nearest_whole(clip(scaled, -_MOST_COUNTS, _MOST_COUNTS)))
