"""The best estimate of all beats in one lead, from what the two detectors say."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32s, Float64s, Int64s, Mask
from gpuecg.beats.detection.thresholds import T_WAVE_S, Detections
from gpuecg.beats.running import running_median
from gpuecg.beats.spans import SAME_BEAT_S, distance_to, walk_to
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    greatest_lane,
    load_first,
    maximum,
    multiply_add,
    splat,
)

_CLOSEST_S = 0.24
# Strengths, as shares of the usual one.
_SURE, _DOUBTFUL, _CLEAR = 0.5, 0.6, 0.8
_ONE_DETECTOR = 0.5  # what is left of a strength that the other detector does not bear out
_UNDISTURBED = 1.2  # the longest interval, over the usual one, that dropping a detection may leave
_RHYTHM_BEATS = 15
_FLUTTER_INTERVAL_S = 0.4
_FLUTTER_SPAN = 6  # intervals that are judged together
_FLUTTER_KURTOSIS = 3
_FLUTTER_OPPOSITION = 0.4  # minus the autocorrelation at half a period


@dataclass(frozen=True)
class Qrs:
    index: Int64s
    agreed: Mask  # both detectors found it
    flutter: Int64s  # the detections that were waves of ventricular flutter, and no beats


def find_qrs(signal: Float32s, fs: float, first: Detections, second: Detections) -> Qrs:
    """From the lists of the filter-and-integrate detector and of the length transform."""
    most = len(first.index) + len(second.index)
    index, confidence, marks = np.empty(most, np.int64), np.empty(most), np.zeros((2, most), bool)
    count = _merge(
        first.index, first.strength, second.index, second.strength, fs, index, confidence, marks[0]
    )
    index, confidence, (agreed, flutter) = index[:count], confidence[:count], marks[:, :count]
    _mark_flutter(signal, index, fs, flutter)
    keep, sure = ~flutter, index[agreed & (confidence > _SURE)]
    doubtful = np.flatnonzero(confidence < _DOUBTFUL)
    if len(sure) > 1 and len(doubtful):
        doubtful = doubtful[np.argsort(confidence[doubtful], kind="stable")]
        usual = np.interp(index[doubtful], sure[1:], running_median(np.diff(sure), _RHYTHM_BEATS))
        _drop_intruders(index, doubtful, usual, keep)
    return Qrs(index[keep], agreed[keep], index[flutter])


@fused
def _merge(
    first: Int64s, first_strength: Float64s, second: Int64s, second_strength: Float64s, fs: float,
    index: Int64s, confidence: Float64s, agreed: Mask,
) -> int:  # fmt: skip
    """All of the first detector's, and those of the second's that are far from them."""
    count = ours = theirs = near_ours = near_theirs = 0
    while ours < len(first) or theirs < len(second):
        if theirs == len(second) or (ours < len(first) and first[ours] <= second[theirs]):
            at, strength = first[ours], first_strength[ours]
            ours += 1
            near_theirs = walk_to(second, len(second), near_theirs, at)
            agreed[count] = distance_to(second, len(second), near_theirs, at) <= SAME_BEAT_S * fs
        else:
            at, strength = second[theirs], second_strength[theirs]
            theirs += 1
            near_ours = walk_to(first, len(first), near_ours, at)
            if distance_to(first, len(first), near_ours, at) <= _CLOSEST_S * fs:
                continue
        # One detector is enough for a large beat that is too late to be a T wave: a broad
        # ventricular beat can have slopes too gentle for the other.
        is_clear = at - (index[count - 1] if count else 0) > T_WAVE_S * fs and strength > _CLEAR
        is_borne_out = agreed[count] or is_clear
        confidence[count] = strength if is_borne_out else _ONE_DETECTOR * min(strength, 1.0)
        index[count] = at
        count += 1
    return count


@fused
def _drop_intruders(index: Int64s, doubtful: Int64s, usual: Float64s, keep: Mask) -> None:
    """Drop, in turn, each doubtful detection without which the rhythm is undisturbed."""
    for turn in range(len(doubtful)):
        k, far = doubtful[turn], 2 * usual[turn]
        before, after = k - 1, k + 1
        while before >= 0 and not keep[before] and index[k] - index[before] < far:
            before -= 1
        while after < len(index) and not keep[after] and index[after] - index[k] < far:
            after += 1
        if (
            before >= 0
            and after < len(index)
            and index[after] - index[before] < _UNDISTURBED * usual[turn]
        ):
            keep[k] = False


@fused
def _mark_flutter(signal: Float32s, index: Int64s, fs: float, flutter: Mask) -> None:
    """Ventricular flutter and fibrillation set both detectors off, but they have no beats."""
    for first in range(len(index) - _FLUTTER_SPAN):
        start, stop = index[first], index[first + _FLUTTER_SPAN]
        is_fast = stop - start < _FLUTTER_SPAN * _FLUTTER_INTERVAL_S * fs
        if is_fast and _is_sinusoid(signal, start, stop):
            for k in range(first, first + _FLUTTER_SPAN + 1):
                flutter[k] = True


@part
def _is_sinusoid(signal: Float32s, start: int, stop: int) -> bool:
    """A wave that never rests has a low kurtosis, and half a period on it is its own negative."""
    largest = squares = fourths = products = splat(0)
    for at in range(start, stop, LANES):
        largest = maximum(largest, absolute(load_first(signal, at, stop - at)))
    gain = 1 / max(np.float64(greatest_lane(largest)), 1e-30)  # or float32 might not hold powers
    lag = round((stop - start) / _FLUTTER_SPAN / 2)
    for at in range(start, stop, LANES):
        wave = load_first(signal, at, stop - at) * gain
        later, square = load_first(signal, at + lag, stop - at - lag) * gain, wave * wave
        squares, fourths = squares + square, multiply_add(square, square, fourths)
        products = multiply_add(wave, later, products)
    energy = np.float64(add_lanes(squares))
    is_restless = add_lanes(fourths) * (stop - start) <= _FLUTTER_KURTOSIS * energy * energy
    return bool(is_restless and -add_lanes(products) > _FLUTTER_OPPOSITION * energy)
