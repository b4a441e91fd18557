"""Labels for beats of which only the times are known."""

import numpy as np

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.beats.rhythm.premature import USUAL_BEATS, premature_beats
from gpuecg.beats.running import running_median

_MISSED_BEAT, _FAR_TOO_EARLY = 1.6, 0.6  # an interval over the usual one


def label_by_timing(time_s: Floats, fibrillating: Mask) -> Labels:
    """Q for a beat that is early, or so late that one was missed. In fibrillation none is either.

    Timing cannot tell V from S: on real days, most early beats with a full pause are not V.
    """
    if len(time_s) < 3:
        return np.full(len(time_s), "N")
    none, rr_s = np.zeros(len(time_s), bool), np.pad(np.diff(time_s), 1, "edge")
    # The mean of the intervals on both sides is the sinus interval even in bigeminy.
    before = rr_s[:-1] / running_median((rr_s[:-1] + rr_s[1:]) / 2, USUAL_BEATS)
    early = premature_beats(time_s, none, none) | (before < _FAR_TOO_EARLY)
    late = (before > _MISSED_BEAT) & ~np.roll(early, 1)
    return np.where((early | late) & ~fibrillating, "Q", "N")
