"""Which peaks are beats. Both detectors decide that in one way."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gpuecg.aliases import Float64s, Int64s, Mask, Spans, Vector
from gpuecg.beats.detection.peaks import Peaks, find_levels
from gpuecg.beats.spans import overlaps
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import first_lanes, greatest_lane, lane, one_lane_on, splat, where

T_WAVE_S = 0.36
_HISTORY = 8
_LONGEST_USUAL_S = 2.0
_LEAST_USUAL, _MOST_NOISE = 0.25, 0.3  # of the level of the seconds around, and of the usual beat
# After so many usual intervals with no beat, a peak of this share of the threshold will do.
_SEARCH_BACK_INTERVALS, _SEARCH_BACK_SHARE = 1.5, 0.4
# A T wave is lower or blunter than these shares of its beat, whose height counts up to a limit.
_T_HEIGHT, _T_SHARPNESS, _MOST_BEFORE_T = 0.5, 0.3, 1.5


@dataclass(frozen=True)
class Detections:
    index: Int64s
    strength: Float64s  # 1 for a beat as large as those around it

    def __getitem__(self, chosen: Mask | slice) -> Self:
        return type(self)(self.index[chosen], self.strength[chosen])


def beats_among(peaks: Peaks, count: int, length: int, dead: Spans, fraction: float) -> Detections:
    """`fraction` says where the threshold lies, from noise to beats."""
    found = Detections(np.empty(count, np.int64), np.empty(count))
    find_levels(peaks, length, dead)
    beats = _threshold(peaks, count, length, dead, fraction, found.index, found.strength)
    return found[:beats]


@fused
def _threshold(
    peaks: Peaks, count: int, length: int, dead: Spans, fraction: float, index: Int64s,
    strength: Float64s,
) -> int:  # fmt: skip
    if len(dead):
        count = _drop_edges(peaks, count, length, dead)
    place, height, sharpness = peaks.place, peaks.height, peaks.sharpness
    recent = splat(np.inf)  # the last beats' heights, from the latest
    beats, last, interval_s, noise = 0, -1, 1.0, 0.0
    k, missed, typical = 0, -1, np.inf
    sample_s, per_block = 1 / peaks.fs, 1 / peaks.level_block
    while k < count:
        level = np.float64(peaks.level[np.uint64((place[k] + 0.5) * per_block)])
        usual = max(min(typical, level), _LEAST_USUAL * level)
        floor = min(noise, _MOST_NOISE * usual)
        threshold = floor + fraction * (usual - floor)
        since_s = (place[k] - place[last]) * sample_s if beats else place[k] * sample_s + T_WAVE_S
        overdue = since_s > _SEARCH_BACK_INTERVALS * interval_s
        if overdue and missed >= 0 and height[missed] > _SEARCH_BACK_SHARE * threshold:
            k = missed  # search back: the best peak since the last beat was one after all
            since_s = (place[k] - place[last]) * sample_s if beats else interval_s
        elif since_s < T_WAVE_S and (
            height[k] < _T_HEIGHT * min(np.float64(height[last]), _MOST_BEFORE_T * usual)
            or sharpness[k] < _T_SHARPNESS * sharpness[last]
        ):
            k += 1
            continue
        elif height[k] <= threshold:
            noise += (height[k] - noise) / _HISTORY
            if since_s >= T_WAVE_S and (missed < 0 or height[k] > height[missed]):
                missed = k
            k += 1
            continue
        index[beats], strength[beats] = place[k], height[k] / usual
        recent = one_lane_on(recent, height[k])
        typical = _lower_middle(recent)
        interval_s += (min(since_s, _LONGEST_USUAL_S) - interval_s) / _HISTORY
        beats, last, missed = beats + 1, k, -1
        k += 1
    return beats


@part
def _drop_edges(peaks: Peaks, count: int, length: int, dead: Spans) -> int:
    """The edge of a dead span is a step, not a beat."""
    kept = 0
    for k in range(count):
        is_edge = False
        for side in range(-1, 2):
            near = min(max(peaks.place[k] + side * (peaks.refractory // 2), 0), length - 1)
            is_edge |= overlaps(dead, near, near + 1)
        peaks.place[kept], peaks.height[kept] = peaks.place[k], peaks.height[k]
        peaks.sharpness[kept] = peaks.sharpness[k]
        kept += not is_edge
    return kept


@part
def _lower_middle(heights: Vector) -> float:
    """The fourth least of the first eight: in bigeminy, the size of the smaller kind of beat."""
    lower = splat(0)
    for k in range(_HISTORY):
        lower += where(heights > lane(heights, k), 1.0, 0.0)
    least = where(lower < _HISTORY // 2, heights, 0.0)
    return float(greatest_lane(first_lanes(_HISTORY, least, 0.0)))
