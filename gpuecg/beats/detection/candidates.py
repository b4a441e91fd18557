"""The detections of all leads as one list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float64s, Int64s, Mask, MaskRows, Spans
from gpuecg.beats.detection.qrs import Qrs
from gpuecg.beats.detection.views import View
from gpuecg.beats.spans import SAME_BEAT_S, distance_to, holds, overlaps, walk_to
from gpuecg.compute.jit import fused

_FLUTTER_REACH_S = 0.3


class Candidates(NamedTuple):
    place: Int64s
    agreed: Mask  # both detectors found it in the scored lead
    seen: MaskRows  # a row a lead: it shows a heart at that moment
    strength: Float32Rows  # a row a lead: of its own detection there, or 0


def gather_candidates(qrs: Qrs, views: Sequence[View], fs: float) -> Candidates:
    """`qrs` and the first view are the scored lead's. The others add the beats that it missed."""
    visible = ~holds(views[0].blind, qrs.index)
    place, agreed = qrs.index[visible], qrs.agreed[visible]
    for view in views[1:]:
        most = len(place) + len(view.beats.index)
        more = np.empty(most, np.int64), np.empty(most, bool)
        count = _add_missed(place, agreed, view.beats.index, qrs.flutter, fs, *more)
        place, agreed = more[0][:count], more[1][:count]
    shape = len(views), len(place)
    found = Candidates(place, agreed, np.empty(shape, bool), np.empty(shape, np.float32))
    for view, seen, strength in zip(views, found.seen, found.strength, strict=True):
        _look_at(place, view.beats.index, view.beats.strength, view.blind, fs, seen, strength)
    return found


@fused
def _add_missed(
    known: Int64s, known_agreed: Mask, new: Int64s, flutter: Int64s, fs: float, place: Int64s,
    agreed: Mask,
) -> int:  # fmt: skip
    count = taken = near = near_flutter = 0
    for k in range(len(new) + 1):
        while taken < len(known) and (k == len(new) or known[taken] < new[k]):
            place[count], agreed[count] = known[taken], known_agreed[taken]
            count, taken = count + 1, taken + 1
        if k == len(new):
            break
        near = walk_to(known, len(known), near, new[k])
        if distance_to(known, len(known), near, new[k]) <= SAME_BEAT_S * fs:
            continue
        near_flutter = walk_to(flutter, len(flutter), near_flutter, new[k])
        if distance_to(flutter, len(flutter), near_flutter, new[k]) > _FLUTTER_REACH_S * fs:
            place[count], agreed[count] = new[k], False
            count += 1
    return count


@fused
def _look_at(
    place: Int64s, own: Int64s, own_strength: Float64s, blind: Spans, fs: float, seen: Mask,
    strength: Float32s,
) -> None:  # fmt: skip
    near = 0
    for k in range(len(place)):
        seen[k] = not overlaps(blind, place[k], place[k] + 1)
        near = walk_to(own, len(own), near, place[k])
        is_its = distance_to(own, len(own), near, place[k]) <= SAME_BEAT_S * fs
        strength[k] = own_strength[near] if is_its else 0.0
