"""Labels for beats of which only the times are known."""

import numpy as np

from gpuecg.arrays import Floats, Labels, Mask
from gpuecg.beats.rhythm import measure_timing, premature_beats

_MISSED_BEAT, _FAR_TOO_EARLY = 1.6, 0.6  # an interval over the usual one


def label_by_timing(time_s: Floats, fibrillating: Mask) -> Labels:
    """Q for a beat that is early, or so late that one was missed. In fibrillation none is either.

    Timing cannot tell V from S: on real days, most early beats with a full pause are not V.
    """
    if len(time_s) < 3:
        return np.full(len(time_s), "N")
    none, timing = np.zeros(len(time_s), bool), measure_timing(time_s)
    early = premature_beats(time_s, none, none) | (timing.early < np.log(_FAR_TOO_EARLY))
    late = (timing.early > np.log(_MISSED_BEAT)) & ~np.roll(early, 1)
    return np.where((early | late) & ~fibrillating, "Q", "N")
