"""The detections of all leads as one list."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats.qrs import Qrs, distance_to_nearest, has_partner
from gpuecg.beats.views import View

_FLUTTER_REACH_S = 0.3


@dataclass(frozen=True)
class Candidates:
    index: Ints
    agreed: Mask  # both detectors found it in the scored lead
    seen: Mask  # a row a lead: it shows a heart at that moment
    strength: Floats  # a row a lead: of its own detection there, or 0

    def __getitem__(self, part: slice | Ints | Mask) -> "Candidates":
        seen = np.ascontiguousarray(self.seen[:, part])
        return Candidates(self.index[part], self.agreed[part], seen, self.strength[:, part])


def gather_candidates(qrs: Qrs, views: Sequence[View]) -> Candidates:
    """`qrs` and the first view are the scored lead's. The others add the beats that it missed."""
    fs = views[0].fs
    index = qrs.index[views[0].sees(qrs.index)]
    for view in views[1:]:
        new = view.beats.index[~has_partner(view.beats.index, index, fs)]
        new = new[distance_to_nearest(new, qrs.flutter) > _FLUTTER_REACH_S * fs]
        index = np.sort(np.r_[index, new])
    seen = np.array([view.sees(index) for view in views])
    agreed = (distance_to_nearest(index, qrs.index[qrs.agreed]) == 0) & seen[0]
    return Candidates(index, agreed, seen, np.array([_strength(view, index) for view in views]))


def _strength(view: View, index: Ints) -> Floats:
    own = view.beats.index
    nearest = np.searchsorted((own[:-1] + own[1:]) / 2, index)
    return np.asarray(view.beats.strength[nearest] * has_partner(index, own, view.fs))
