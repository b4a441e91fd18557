"""Labels for beats of which only the times are known."""

import numpy as np

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.beats.rhythm.premature import USUAL_BEATS, premature_beats
from gpuecg.beats.running import running_median

_MISSED_BEAT, _FAR_TOO_EARLY = 1.6, 0.6  # an interval over the usual one
_FEWEST_BEATS = 3


def label_by_timing(time_s: Floats, after_gap: Mask, fibrillating: Mask) -> Labels:
    """Q for a beat that is early, or so late that one was missed. In fibrillation none is either.

    Timing cannot tell V from S: on real days, most early beats with a full pause are not V.
    """
    if len(time_s) < _FEWEST_BEATS:
        return np.full(len(time_s), "N")
    none, time_s = np.zeros(len(time_s), bool), _with_gaps_closed(time_s, after_gap)
    before, usual = _interval_before(time_s)
    early = premature_beats(time_s, none, none) | (before < _FAR_TOO_EARLY * usual)
    late = (before > _MISSED_BEAT * usual) & ~np.roll(early, 1)
    return np.where((early | late) & ~fibrillating, "Q", "N")


def early_beats(time_s: Floats, after_gap: Mask, ventricular: Mask, fibrillating: Mask) -> Mask:
    if len(time_s) < _FEWEST_BEATS:
        return np.zeros(len(time_s), bool)
    return premature_beats(_with_gaps_closed(time_s, after_gap), ventricular, fibrillating)


def _interval_before(time_s: Floats) -> tuple[Floats, Floats]:
    """Each beat's own, and the usual one there."""
    rr_s = np.pad(np.diff(time_s), 1, "edge")
    # The mean of the intervals on both sides is the sinus interval even in bigeminy.
    return rr_s[:-1], running_median((rr_s[:-1] + rr_s[1:]) / 2, USUAL_BEATS)


def _with_gaps_closed(time_s: Floats, after_gap: Mask) -> Floats:
    """To a usual interval each, or the beats beside a gap would seem early."""
    if not after_gap.any():
        return time_s
    before, usual = _interval_before(time_s)
    return time_s - np.cumsum(np.where(after_gap, before - usual, 0))
