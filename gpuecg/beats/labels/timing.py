"""Logs of the intervals around each beat, against several measures of the usual one."""

import math

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Int64s, Mask
from gpuecg.beats.labels.block import SERIES
from gpuecg.beats.rhythm.premature import USUAL_BEATS
from gpuecg.beats.running import (
    REFLECTED,
    interpolate,
    mean_around,
    pick,
    running_rank,
)
from gpuecg.compute.jit import named_rows, part
from gpuecg.compute.simd import LANES, absolute, arcsinh, load, load_clipped, log, store

_SHORTEST_S, _LONGEST_S = 0.15, 4.0
_SINUS_INTERVALS, _LONG_INTERVALS, _NEAR_BEATS = 9, 121, 9
_LEAST_UNREST = 0.015
_ROW = named_rows("before mean usual sinus unrest spare")


@part
def measure_earliness(
    at: Int64s, count: int, fs: float, spare: Float32Rows, ranking: Float32s, early: Float32s
) -> None:
    """The log of the interval before each beat, over the usual one there."""
    _log_intervals(at, count, fs, 0.0, np.inf, spare, ranking)
    for k in range(0, count, LANES):
        store(early, k, load(spare, _ROW.before, k) - load(spare, _ROW.usual, k))


@part
def _log_intervals(
    at: Int64s, count: int, fs: float, shortest_s: float, longest_s: float, spare: Float32Rows,
    ranking: Float32s,
) -> None:  # fmt: skip
    """That before each beat, its mean with the next, and the usual. An end beat has one twice."""
    before, mean = spare[_ROW.before], spare[_ROW.mean]
    for k in range(1, count):
        before[k] = min(max((at[k] - at[k - 1]) / fs, shortest_s), longest_s)
    before[0], before[count] = before[1], before[count - 1]
    for k in range(0, count + 1, LANES):
        store(mean, k, log((load(before, k) + load(before, k + 1)) * 0.5))
        store(before, k, log(load(before, k)))
    # The mean of the two is the sinus interval even in bigeminy.
    running_rank(mean, count, USUAL_BEATS, USUAL_BEATS // 2, REFLECTED, ranking, spare[_ROW.usual])


@part
def describe_timing(
    at: Int64s, conducted: Mask, count: int, fs: float, spare: Float32Rows, places: Int64s,
    ranking: Float32s, series: Float32Rows,
) -> None:  # fmt: skip
    _log_intervals(at, count, fs, _SHORTEST_S, _LONGEST_S, spare, ranking)
    _follow_sinus(conducted, count, spare, places, ranking, series[SERIES.unrest])
    for k in range(count):
        spare[_ROW.spare, k] = conducted[k]
    for k in range(0, count, LANES):
        before, after = load(spare, _ROW.before, k), load(spare, _ROW.before, k + 1)
        sinus, unrest = load(spare, _ROW.sinus, k), load(spare, _ROW.unrest, k) + _LEAST_UNREST
        earlier, both = load_clipped(spare[_ROW.before], k - 1, count), load(spare, _ROW.mean, k)
        long = mean_around(spare[_ROW.usual], k, count, _LONG_INTERVALS)
        near = mean_around(spare[_ROW.spare], k, count, _NEAR_BEATS)
        store(series, SERIES.before, k, before)
        store(series, SERIES.before_sinus, k, before - sinus)
        store(series, SERIES.after_sinus, k, after - sinus)
        store(series, SERIES.before_usual, k, before - load(spare, _ROW.usual, k))
        store(series, SERIES.before_long, k, before - long)
        store(series, SERIES.lengthening, k, arcsinh((after - before) / unrest))
        store(series, SERIES.shortening, k, arcsinh((before - earlier) / unrest))
        store(series, SERIES.surprise_in_time, k, arcsinh((before - sinus) / unrest))
        store(series, SERIES.full_pause, k, log(absolute(both - sinus) + 0.02))
        store(series, SERIES.two_intervals, k, arcsinh((both - sinus) / unrest))
        store(series, SERIES.no_pause, k, log(absolute(both + math.log(2.0) - sinus) + 0.02))
        store(series, SERIES.unrest, k, log(unrest))
        store(series, SERIES.conducted_near, k, near)


@part
def _follow_sinus(
    conducted: Mask, count: int, spare: Float32Rows, ends: Int64s, ranking: Float32s,
    medians: Float32s,
) -> None:  # fmt: skip
    """The usual interval between conducted beats, and its usual change."""
    sinus, unrest, plain, found = spare[_ROW.sinus], spare[_ROW.unrest], spare[_ROW.spare], 0
    for k in range(1, count):
        ends[found] = k
        found += conducted[k - 1] & conducted[k]
    if found < 2:
        for k in range(count):
            sinus[k], unrest[k] = spare[_ROW.usual, k], 0
        return
    pick(spare[_ROW.before], ends, found, plain)
    running_rank(plain, found, _SINUS_INTERVALS, _SINUS_INTERVALS // 2, REFLECTED, ranking, medians)
    interpolate(ends, medians, found, count, sinus)
    # In bigeminy there are none, and the nearest are of another time.
    for k in range(found + 1):
        first = ends[k - 1] + USUAL_BEATS // 2 if k else 0
        for far in range(first, ends[k] - 1 - USUAL_BEATS // 2 if k < found else count):
            sinus[far] = spare[_ROW.usual, far]
    for k in range(found - 1):
        plain[k], ends[k] = abs(plain[k + 1] - plain[k]), ends[k + 1] - 1
    running_rank(plain, found - 1, USUAL_BEATS, USUAL_BEATS // 2, REFLECTED, ranking, medians)
    interpolate(ends, medians, found - 1, count, unrest)
