"""The QRS complexes that the network sees."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float64s, Int64s, Mask
from gpuecg.beats.stretches.inputs import STEP
from gpuecg.beats.stretches.reading import ANSWER, Reading
from gpuecg.compute.jit import fused, part

_HALF = STEP // 2
_REFRACTORY = 5  # half steps on each side
_POSSIBLE, _LIKELY, _SURE = -3.5, -1.0, 1.0  # log odds
_CONDUCTED, _VENTRICULAR, _CLEAR = -1.5, 1.0, 1.5


class Complexes(NamedTuple):
    place: Float64s
    odds: Float32s  # log odds of a QRS
    is_v: Float32s  # and of its being ventricular

    @property
    def is_likely(self) -> Mask:
        return self.odds > _LIKELY

    @property
    def is_sure(self) -> Mask:
        return self.odds > _SURE

    @property
    def is_ventricular(self) -> Mask:
        return self.is_sure & (self.is_v > _VENTRICULAR)

    @property
    def is_clearly_v(self) -> Mask:
        return (self.odds > _CLEAR) & (self.is_v > _CLEAR)

    @property
    def is_conducted(self) -> Mask:
        return self.is_sure & (self.is_v < _CONDUCTED)


def complexes_in(reading: Reading) -> Complexes:
    most = len(reading.step)
    place, (odds, is_v) = np.empty(most), np.empty((2, most), np.float32)
    count = _list_peaks(reading.answers, reading.step, place, odds, is_v)
    return Complexes(place[:count], odds[:count], is_v[:count])


@part
def _odds_at(answers: Float32Rows, half: int) -> float:
    is_inside = 0 <= half < 2 * answers.shape[1]
    return float(answers[ANSWER.early_qrs + half % 2, half // 2]) if is_inside else -np.inf


@fused
def _list_peaks(
    answers: Float32Rows, step: Int64s, place: Float64s, odds: Float32s, is_v: Float32s
) -> int:
    count = 0
    for half in range(2 * len(step)):
        own = _odds_at(answers, half)
        is_top = own > _POSSIBLE
        for away in range(1, _REFRACTORY + 1 if is_top else 0):
            is_top &= _odds_at(answers, half - away) < own >= _odds_at(answers, half + away)
        if is_top:
            before, after = _odds_at(answers, half - 1), _odds_at(answers, half + 1)
            bend = before + after - 2 * own
            shift = (before - after) / (2 * bend) if bend > -np.inf else 0.0
            place[count] = step[half // 2] * STEP + (half % 2 + 0.5 + shift) * _HALF
            odds[count], is_v[count] = own, answers[ANSWER.is_v, half // 2]
            count += 1
    return count
