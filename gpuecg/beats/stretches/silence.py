"""Where there is no QRS, while some lead is sound."""

from collections.abc import Sequence

import numpy as np

from gpuecg.aliases import Float32s, Spans
from gpuecg.beats.spans import NO_SPANS, merged, spans_of, widened, without
from gpuecg.beats.stretches.inputs import STEP
from gpuecg.beats.stretches.qrs_peaks import Complexes
from gpuecg.beats.stretches.reading import ANSWER, Reading
from gpuecg.beats.stretches.usual import Leads
from gpuecg.models.network import FS

_FAVOUR, _SWITCH_COST = 0.7, 12.0  # log odds: a step, and of a start or an end
_TWITCH_S = 2.3  # of something that is no QRS, and does not end a silence
_BEATLESS_S, _BLOCK = 3, FS  # a block is judged as a whole
# Ranges, in usual R waves. No skin is as quiet as the first, but an amplifier's rail is.
_FLAT, _STILL, _SAME_LEVEL = 0.0004, 0.05, 0.5


def silent_spells(reading: Reading, seen: Complexes, leads: Leads, dead: Sequence[Spans]) -> Spans:
    """`dead` has each lead's spans that are flat or missing."""
    columns = spans_of(reading.runs(reading.answers[ANSWER.silent] + _FAVOUR, _SWITCH_COST))
    silent = merged(reading.step[columns] * STEP, _still(reading, seen, leads))
    if not len(silent):
        return NO_SPANS
    half = round(_TWITCH_S * FS / 2)
    silent = (widened(silent, half) + np.array([half, -half])).clip(0, leads.length)
    faults = (merged(own, _flat(x, r, silent)) for x, r, own in zip(*leads, dead, strict=True))
    return merged(*(without(silent, own) for own in faults))


def _blocks(samples: Float32s, start: int, stop: int) -> np.ndarray:
    return samples[start : stop - (stop - start) % _BLOCK].reshape(-1, _BLOCK)


def _still(reading: Reading, seen: Complexes, leads: Leads) -> Spans:
    """Where every lead rests at the level that it had before.

    The network sees too little around it to tell that from a rail.
    """
    read = reading.step[spans_of(reading.answers[ANSWER.silent] > -np.inf)] * STEP
    places = seen.place[seen.is_likely].astype(np.int64)
    beatless = without(read, merged(np.column_stack([places, places + 1])))
    beatless, still = beatless.clip(_BLOCK, max(leads.length, _BLOCK)), []
    for start, stop in beatless[np.diff(beatless)[:, 0] >= _BEATLESS_S * FS].tolist():
        is_still = np.ones((stop - start) // _BLOCK, bool)
        for samples, usual_r in zip(*leads, strict=True):
            blocks, before = (
                _blocks(samples, start, stop),
                np.median(samples[start - _BLOCK : start]),
            )
            is_still &= np.ptp(blocks, axis=1) < _STILL * usual_r
            is_still &= np.abs(blocks[:, 0] - before) < _SAME_LEVEL * usual_r
        still.append(start + spans_of(is_still) * _BLOCK)
    return merged(*still)


def _flat(samples: Float32s, usual_r: float, spans: Spans) -> Spans:
    """A rail may flicker in its last bits, and it rings for a moment at each end."""
    flat = []
    for start, stop in spans.tolist():
        runs = spans_of(np.ptp(_blocks(samples, start, stop), axis=1) < _FLAT * usual_r)
        flat.append(start + (runs + np.array([-1, 1])) * _BLOCK)
    return merged(*flat)
