"""Which beats come early, from their intervals alone."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float64s, Int64s, Mask
from gpuecg.beats.running import REFLECTED, interpolate, ranking_scratch, running_rank
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import LANES, absolute, aligned, load, log, minimum, splat, store

USUAL_BEATS = 21
_RHYTHM_BEATS = 41
_LAGS = 3
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.1, 0.2  # by which an interval must be short to be early
_TOLERANCE_A_IRREGULARITY = 5
MOST_EARLY = 3  # beats in a row; more are a tachycardia
_LONGEST_PAUSE = 1.4  # after a premature beat, in sinus intervals
_TACHYCARDIA_S, _TACHYCARDIA_SHARE = 0.6, 0.8  # the longest interval, and of the sinus one
LONGEST_TACHYCARDIA = 500  # beats
_ARREST_S = (1.5, 6.0)  # a longer interval is more likely a gap in the signal
_ARREST_RATIO = 2.15  # a dropped beat makes 2
_LONGEST_RUN = 50  # beats


class Pace(NamedTuple):
    """Scratch, with a value a beat."""

    interval: Float64s
    ends: Int64s
    series: Float32Rows
    ranking: Float32s


def make_pace(beats: int) -> Pace:
    series = aligned(4, beats + 2 * LANES)
    return Pace(np.empty(beats), np.empty(beats, np.int64), series, ranking_scratch(_RHYTHM_BEATS))


def premature_beats(time_s: Float64s, ventricular: Mask, fibrillating: Mask) -> Mask:
    """Early beats, other than `ventricular`. In fibrillation none is due, so none is early."""
    count, premature = len(time_s), np.empty(len(time_s), bool)
    mark_premature(time_s, count, ventricular, fibrillating, make_pace(count), premature)
    return premature


@fused
def mark_premature(
    time_s: Float64s, count: int, ventricular: Mask, fibrillating: Mask, pace: Pace, premature: Mask
) -> None:
    interval = pace.interval
    for k in range(count):
        interval[k], premature[k] = time_s[k] - time_s[k - 1] if k else np.nan, False
    _measure_irregularity(count, ventricular, pace)
    _mark_early(interval, count, ventricular, pace.series[0], premature)
    _mark_tachycardias(interval, count, ventricular, fibrillating, premature)
    for k in range(count):
        premature[k] &= not fibrillating[k]
    _mark_runs_between_arrests(interval, count, premature)


@part
def _measure_irregularity(count: int, ventricular: Mask, pace: Pace) -> None:
    """Around each beat, by what share the intervals differ when ectopy is looked past.

    It is a lower quartile, at whichever lag suits best, so that bigeminy and frequent premature
    beats come out regular and only sinus arrhythmia and fibrillation do not. It goes into the
    first row of `pace.series`.
    """
    size, change, quartile, least = pace.series[0], pace.series[1], pace.series[2], pace.series[3]
    plain = 0
    for k in range(1, count):
        pace.ends[plain], size[plain] = k, pace.interval[k]
        plain += not (ventricular[k - 1] | ventricular[k])
    if plain <= _LAGS:
        for k in range(count):
            size[k] = 0
        return
    for k in range(0, plain, LANES):
        store(size, k, log(load(size, k)))
        store(least, k, splat(np.inf))
    known, rank = plain - _LAGS, _RHYTHM_BEATS // 4
    for lag in range(1, _LAGS + 1):
        for k in range(0, known, LANES):
            store(change, k, absolute(load(size, k + _LAGS) - load(size, k + _LAGS - lag)))
        running_rank(change, known, _RHYTHM_BEATS, rank, REFLECTED, pace.ranking, quartile)
        for k in range(0, known, LANES):
            store(least, k, minimum(load(least, k), load(quartile, k)))
    interpolate(pace.ends[_LAGS:], least, known, count, size)


@part
def _mark(marks: Mask, first: int, stop: int) -> None:
    for k in range(first, stop):
        marks[k] = True


@part
def _mark_early(
    interval: Float64s, count: int, ventricular: Mask, irregular: Float32s, premature: Mask
) -> None:
    """Up to three beats between a sudden shortening of the interval and a sudden lengthening."""
    sinus = settled = 0.0  # the last ordinary interval, and the shorter of the last two
    for first in range(1, count - 1):
        if ventricular[first] or ventricular[first - 1] or premature[first]:
            continue
        if premature[first - 1]:
            sinus = min(max(sinus, interval[first] / _LONGEST_PAUSE), interval[first])
            continue
        tolerance = _TOLERANCE_A_IRREGULARITY * np.float64(irregular[first])
        keep = 1 - min(max(tolerance, _LEAST_TOLERANCE), _MOST_TOLERANCE)
        for last in range(first, min(first + MOST_EARLY, count - 1)):
            if interval[last] >= keep * (sinus if last == first else settled):
                break
            if interval[last] < keep * interval[last + 1] and not ventricular[last]:
                _mark(premature, first, last + 1)
                if interval[last + 1] >= keep * sinus:
                    break
        if not premature[first]:
            sinus, settled = interval[first], min(sinus, interval[first])


@part
def _mark_tachycardias(
    interval: Float64s, count: int, ventricular: Mask, fibrillating: Mask, premature: Mask
) -> None:
    """Supraventricular runs: an abrupt rise to over 100 a minute. Sinus rates rise slowly."""
    a = b = c = 0.0  # the last three ordinary intervals
    first = 1
    while first < count:
        sinus = max(min(a, b), min(max(a, b), c))
        limit, stop = min(_TACHYCARDIA_SHARE * sinus, _TACHYCARDIA_S), first
        while stop < count and interval[stop] < limit:
            if ventricular[stop] or fibrillating[stop]:
                break
            stop += 1
        if stop - first > MOST_EARLY:
            if stop - first <= LONGEST_TACHYCARDIA:
                _mark(premature, first, stop)
            else:
                a = b = c = 0.0  # by now it is the patient's rhythm
            first = stop
            continue
        ectopic = ventricular[first] or premature[first]
        if not (ectopic or ventricular[first - 1] or premature[first - 1]):
            a, b, c = b, c, interval[first]
        first += 1


@part
def _mark_runs_between_arrests(interval: Float64s, count: int, premature: Mask) -> None:
    """A short run between two pauses that are too long to be dropped beats is not sinus."""
    pause = 0
    for k in range(2, count - 1):
        shortest = max(_ARREST_RATIO * min(interval[k - 1], interval[k + 1]), _ARREST_S[0])
        if not shortest < interval[k] < _ARREST_S[1]:
            continue
        if pause and k - pause <= _LONGEST_RUN:
            limit = max(interval[pause], interval[k]) / _ARREST_RATIO
            for inside in range(pause + 1, k):
                premature[inside] |= interval[inside] < limit
        pause = k
