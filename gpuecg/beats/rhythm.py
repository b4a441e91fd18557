"""What the intervals say about each beat."""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Mask
from gpuecg.beats.running import running_median, running_quantile
from gpuecg.compute.jit import kernel

USUAL_BEATS = 21
_RHYTHM_BEATS = 41
_LAGS = 3
_TOLERANCE = (0.1, 0.2)  # the least and the most by which an interval must be short to be early
_TOLERANCE_A_IRREGULARITY = 5
_MOST_EARLY = 3  # beats in a row; more are a tachycardia
_LONGEST_PAUSE = 1.4  # after a premature beat, in sinus intervals
_TACHYCARDIA_S, _TACHYCARDIA_SHARE = 0.6, 0.8  # the longest interval, and of the sinus one
LONGEST_TACHYCARDIA = 500  # beats
_ARREST_S = (1.5, 6.0)  # a longer interval is more likely a gap in the signal
_ARREST_RATIO = 2.15  # a dropped beat makes 2
_LONGEST_RUN = 50  # beats


@dataclass(frozen=True)
class Timing:
    """Logs of the intervals before and after each beat, over the usual interval there."""

    early: Floats
    late: Floats


def on_both_sides(interval: Floats) -> tuple[Floats, Floats]:
    """The interval before each beat and the one after. An end beat has its one twice."""
    padded = np.concatenate([interval[:1], interval, interval[-1:]])
    return padded[:-1], padded[1:]


def measure_timing(time_s: Floats) -> Timing:
    """There must be two beats or more."""
    before, after = on_both_sides(np.diff(time_s))
    # The mean of the two is the sinus interval even in bigeminy.
    usual = running_median((before + after) / 2, USUAL_BEATS)
    return Timing(np.log(before / usual), np.log(after / usual))


def irregularity(time_s: Floats, ventricular: Mask) -> Floats:
    """Around each beat, by what share the intervals differ when ectopy is looked past.

    It is a lower quartile, at whichever lag suits best, so that bigeminy and frequent premature
    beats come out regular and only sinus arrhythmia and fibrillation do not.
    """
    plain = np.flatnonzero(~(ventricular[:-1] | ventricular[1:]))
    if len(plain) <= _LAGS:
        return np.zeros(len(time_s))
    size, when = np.log(np.diff(time_s)[plain]), time_s[plain + 1]
    changes = [np.abs(size[_LAGS:] - size[_LAGS - lag : -lag]) for lag in range(1, _LAGS + 1)]
    least = np.min([running_quantile(change, _RHYTHM_BEATS, 0.25) for change in changes], axis=0)
    return np.interp(time_s, when[_LAGS:], least)


def premature_beats(time_s: Floats, ventricular: Mask, fibrillating: Mask) -> Mask:
    """Early beats, other than `ventricular`. In fibrillation none is due, so none is early."""
    irregular = irregularity(time_s, ventricular)
    interval = np.diff(time_s, prepend=np.nan)
    premature = np.zeros(len(time_s), bool)
    tolerance = np.clip(_TOLERANCE_A_IRREGULARITY * irregular, *_TOLERANCE)
    _mark_early(interval, ventricular, tolerance, premature)
    _mark_tachycardias(interval, ventricular, fibrillating, premature)
    premature &= ~fibrillating
    _mark_runs_between_arrests(interval, premature)
    return premature


@kernel
def _mark_early(interval: Floats, ventricular: Mask, tolerance: Floats, premature: Mask) -> None:
    """Up to three beats between a sudden shortening of the interval and a sudden lengthening."""
    sinus = settled = 0.0  # the last ordinary interval, and the shorter of the last two
    for first in range(1, len(interval) - 1):
        if ventricular[first] or ventricular[first - 1] or premature[first]:
            continue
        if premature[first - 1]:
            sinus = min(max(sinus, interval[first] / _LONGEST_PAUSE), interval[first])
            continue
        keep = 1 - tolerance[first]
        for last in range(first, min(first + _MOST_EARLY, len(interval) - 1)):
            if interval[last] >= keep * (sinus if last == first else settled):
                break
            if interval[last] < keep * interval[last + 1] and not ventricular[last]:
                premature[first : last + 1] = True
                if interval[last + 1] >= keep * sinus:
                    break
        if not premature[first]:
            sinus, settled = interval[first], min(sinus, interval[first])


@kernel
def _mark_tachycardias(
    interval: Floats, ventricular: Mask, fibrillating: Mask, premature: Mask
) -> None:
    """Supraventricular runs: an abrupt rise to over 100 a minute. Sinus rates rise slowly."""
    a = b = c = 0.0  # the last three ordinary intervals
    first = 1
    while first < len(interval):
        sinus = max(min(a, b), min(max(a, b), c))
        limit, stop = min(_TACHYCARDIA_SHARE * sinus, _TACHYCARDIA_S), first
        while stop < len(interval) and interval[stop] < limit:
            if ventricular[stop] or fibrillating[stop]:
                break
            stop += 1
        if stop - first > _MOST_EARLY:
            if stop - first <= LONGEST_TACHYCARDIA:
                premature[first:stop] = True
            else:
                a = b = c = 0.0  # by now it is the patient's rhythm
            first = stop
            continue
        ectopic = ventricular[first] or premature[first]
        if not (ectopic or ventricular[first - 1] or premature[first - 1]):
            a, b, c = b, c, interval[first]
        first += 1


@kernel
def _mark_runs_between_arrests(interval: Floats, premature: Mask) -> None:
    """A short run between two pauses that are too long to be dropped beats is not sinus."""
    pause = 0
    for k in range(2, len(interval) - 1):
        shortest = max(_ARREST_RATIO * min(interval[k - 1], interval[k + 1]), _ARREST_S[0])
        if not shortest < interval[k] < _ARREST_S[1]:
            continue
        if pause and k - pause <= _LONGEST_RUN:
            limit = max(interval[pause], interval[k]) / _ARREST_RATIO
            for inside in range(pause + 1, k):
                premature[inside] |= interval[inside] < limit
        pause = k
