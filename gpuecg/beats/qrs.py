"""The best estimate of all beats in one lead, from what the two detectors say."""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import detectors
from gpuecg.beats.detectors import Detections
from gpuecg.beats.running import running_median
from gpuecg.compute.jit import kernel

_SAME_BEAT_S = 0.15
_CLOSEST_S = 0.24
# Strengths, as shares of the usual one.
_SURE, _DOUBTFUL, _CLEAR = 0.5, 0.6, 0.8
_ONE_DETECTOR = 0.5  # what is left of a strength that the other detector does not bear out
_UNDISTURBED = 1.2  # the longest interval, over the usual one, that dropping a detection may leave
_RHYTHM_BEATS = 15
_FLUTTER_INTERVAL_S = 0.4
_FLUTTER_REACH = 3  # detections on each side
_FLUTTER_KURTOSIS = 3
_FLUTTER_OPPOSITION = 0.4  # minus the autocorrelation at half a period


@dataclass(frozen=True)
class Qrs:
    index: Ints
    agreed: Mask  # both detectors found it
    hamilton: Ints  # each detector's own list, for the quality measures
    zong: Ints
    flutter: Ints  # the detections that were waves of ventricular flutter, and no beats


def find_qrs(signal: Floats, fs: float, first: Detections, second: Detections) -> Qrs:
    """From the lists of the filter-and-integrate detector and of the length transform."""
    agreed = has_partner(first.index, second.index, fs)
    alone = distance_to_nearest(second.index, first.index) > _CLOSEST_S * fs
    index = np.concatenate([first.index, second.index[alone]])
    order = np.argsort(index, kind="stable")
    index = index[order]
    strength = np.concatenate([first.strength, second.strength[alone]])[order]
    agreed = np.concatenate([agreed, np.zeros(alone.sum(), bool)])[order]

    flutter = _is_flutter(signal, index, fs)
    keep = ~flutter
    sure = index[agreed & (strength > _SURE)]
    if len(sure) > 1:
        usual = np.interp(index, sure[1:], running_median(np.diff(sure), _RHYTHM_BEATS))
        # One detector is enough for a large beat that is too late to be a T wave: a broad
        # ventricular beat can have slopes too gentle for the other.
        clear = (np.diff(index, prepend=0) > detectors.T_WAVE_S * fs) & (strength > _CLEAR)
        confidence = np.where(agreed | clear, strength, _ONE_DETECTOR * np.minimum(strength, 1))
        _drop_intruders(index, usual, confidence, np.argsort(confidence, kind="stable"), keep)
    return Qrs(index[keep], agreed[keep], first.index, second.index, index[flutter])


def distance_to_nearest(these: Ints | Floats, others: Ints | Floats) -> Floats:
    """`others` are in order. It is quick if `these` are too."""
    return _walk(np.asarray(these, float), np.concatenate([[-np.inf], others, [np.inf]]))


@kernel
def _walk(these: Floats, fenced: Floats) -> Floats:
    out, after = np.empty(len(these)), 1
    for k in range(len(these)):
        while fenced[after] < these[k]:
            after += 1
        while after > 1 and fenced[after - 1] >= these[k]:
            after -= 1
        out[k] = min(these[k] - fenced[after - 1], fenced[after] - these[k])
    return out


def has_partner(these: Ints | Floats, others: Ints | Floats, fs: float) -> Mask:
    return distance_to_nearest(these, others) <= _SAME_BEAT_S * fs


@kernel
def _drop_intruders(
    index: Ints, usual: Floats, confidence: Floats, order: Ints, keep: Mask
) -> None:
    """Drop, weakest first, each doubtful detection without which the rhythm is undisturbed."""
    for k in order:
        if confidence[k] >= _DOUBTFUL:
            break
        before, after = k - 1, k + 1
        while before >= 0 and not keep[before] and index[k] - index[before] < 2 * usual[k]:
            before -= 1
        while after < len(index) and not keep[after] and index[after] - index[k] < 2 * usual[k]:
            after += 1
        if (
            before >= 0
            and after < len(index)
            and index[after] - index[before] < _UNDISTURBED * usual[k]
        ):
            keep[k] = False


def _is_flutter(signal: Floats, index: Ints, fs: float) -> Mask:
    """Ventricular flutter and fibrillation set both detectors off, but they have no beats."""
    flutter = np.zeros(len(index), bool)
    span = 2 * _FLUTTER_REACH
    fast = np.flatnonzero(index[span:] - index[:-span] < span * _FLUTTER_INTERVAL_S * fs)
    _mark_sinusoids(signal, index, fast, span, flutter)
    return flutter


@kernel
def _mark_sinusoids(signal: Floats, index: Ints, firsts: Ints, span: int, flutter: Mask) -> None:
    """A wave that never rests has a low kurtosis, and half a period on it is its own negative."""
    for first in firsts:
        wave = signal[index[first] : index[first + span]]
        square = fourth = 0.0
        for value in wave:
            square += float(value) ** 2
            fourth += float(value) ** 4
        if fourth * len(wave) > _FLUTTER_KURTOSIS * square * square:
            continue
        later = wave[round(len(wave) / span / 2) :]
        opposed = 0.0
        for i in range(len(later)):
            opposed -= float(wave[i]) * later[i]
        if opposed > _FLUTTER_OPPOSITION * square:
            flutter[first : first + span + 1] = True
