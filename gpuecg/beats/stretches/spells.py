"""From the network's answers to spells: runs of ventricular beats, fibrillation, and silence."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from gpuecg.aliases import Float32s, Float64s, Int64s, Spans
from gpuecg.beats.running import running_median
from gpuecg.beats.spans import NO_SPANS, in_all, merged, spans_of, without
from gpuecg.beats.stretches.inputs import STEP
from gpuecg.beats.stretches.qrs_peaks import Complexes
from gpuecg.beats.stretches.reading import ANSWER, Reading
from gpuecg.beats.stretches.usual import Leads
from gpuecg.models.network import FS

# All of these are log odds a step, or of a start or an end.
_RUN_COST, _VF_COST, _SILENCE_COST = 5.0, 60.0, 12.0
_DOUBT, _NOISE_DOUBT = 0.7, 0.5  # of any run, and further where all leads seem to be noise
_SUPPORT, _OBJECTION = 2.5, 5.0  # near a beat that is labelled V, and near a plain one
_CLEAR = 3.5  # a short run's evidence, with that of its beats
_UNLIKELY = -4.0  # in a gap that is no lapse
_SILENCE_FAVOUR = 0.7  # or the network's doubt would hide a pause
# For fibrillation: by the change from one interval to the next, and by the rate a minute.
_BY_CHANGE, _BY_RATE = ((0.02, 0.1), (-3.0, 4.0)), ((215, 260), (0.0, 4.0))

_NEAR_STEPS = np.arange(-3, 4)
_SHORTEST_VF_S, _LONG_S, _LONGEST_LAPSE_S = 3.0, 4.0, 10.0
_FEWEST_IN_A_RUN, _NEARBY_BEATS = 3, 15
_FLAT, _FLAT_SAMPLES = 0.002, FS  # of the usual R: no skin is so quiet, but an amplifier's rail is


class Spells(NamedTuple):
    """Spans of samples."""

    runs: Spans  # of ventricular beats
    vf: Spans
    silent: Spans  # no QRS, while some lead is sound

    def moved(self, origin: int) -> Self:
        return type(self)(*(spans + origin for spans in self))

    @classmethod
    def joined(cls, parts: Sequence["Spells"]) -> Self:
        return cls(*(merged(*spans) for spans in zip(*parts, strict=True)))


NO_SPELLS = Spells(NO_SPANS, NO_SPANS, NO_SPANS)


def ventricular_spells(
    reading: Reading, seen: Complexes, labelled_v: Int64s, plain: Int64s, noise: Sequence[Spans]
) -> tuple[Spans, Spans]:
    """The runs, and the fibrillation. What has no beats that can be told apart is the latter."""
    evidence = reading.answers[ANSWER.ventricular] - np.float32(_DOUBT)
    edges = reading.step * STEP
    evidence[in_all(noise, edges, edges + STEP)] -= _NOISE_DOUBT
    for peak, weight in ((labelled_v, _SUPPORT), (plain, -_OBJECTION)):
        near = np.add.outer(reading.columns_of(peak)[1], _NEAR_STEPS)
        evidence[near.clip(0, len(evidence) - 1)] += weight
    beats, odds = seen.place[seen.is_likely], seen.odds[seen.is_likely]
    columns = spans_of(reading.runs(evidence, _RUN_COST))
    runs: list[Spans] = []
    vf: list[Spans] = []
    for first, stop in _without_lapses(
        columns, evidence, edges, seen.place[seen.is_conducted]
    ).tolist():
        is_vf = reading.runs(
            reading.answers[ANSWER.vf, first:stop] + _disorder(beats, edges[first:stop]), _VF_COST
        )
        changes = first + 1 + np.flatnonzero(is_vf[1:] != is_vf[:-1])
        is_long = edges[stop] - edges[first] >= _SHORTEST_VF_S * FS
        for start, end in pairwise([first, *changes.tolist(), stop]):
            span = edges[[[start, end]]]
            own = odds[slice(*beats.searchsorted(span[0]))]
            has_beats = len(own) >= _FEWEST_IN_A_RUN
            if is_long and (is_vf[start - first] or not has_beats):
                vf.append(span)
            elif has_beats and (is_long or own.mean() + evidence[start:end].mean() > _CLEAR):
                runs.append(span)
    return merged(*runs), merged(*vf)


def _disorder(beats: Float64s, places: Int64s) -> Float64s:
    """Log odds of fibrillation at those places, from how fast and uneven the beats there are."""
    own = beats[slice(*beats.searchsorted(places[[0, -1]]))]
    if len(own) < _FEWEST_IN_A_RUN:
        return np.full(len(places), _BY_CHANGE[1][1])
    rr_s = np.diff(own) / FS
    change = running_median(np.abs(np.diff(np.log(rr_s))), _NEARBY_BEATS)
    rate = 60 / running_median(rr_s[1:], _NEARBY_BEATS)
    return np.interp(places, own[1:-1], np.interp(change, *_BY_CHANGE) + np.interp(rate, *_BY_RATE))


def _without_lapses(
    columns: Spans, evidence: Float32s, edges: Int64s, conducted: Float64s
) -> Spans:
    """A long run goes on through a moment of doubt, unless a conducted beat ends it."""
    bridges = columns.ravel()[1:-1].reshape(-1, 2)
    lengths, gaps = np.diff(edges[columns])[:, 0], edges[bridges]
    is_lapse = (np.diff(gaps) == np.diff(bridges) * STEP)[:, 0]  # within one stretch
    longer = np.maximum(lengths[:-1], lengths[1:])
    is_lapse &= (longer >= _LONG_S * FS) & (
        np.diff(gaps)[:, 0] < np.minimum(longer, _LONGEST_LAPSE_S * FS)
    )
    is_lapse &= np.diff(conducted.searchsorted(gaps))[:, 0] == 0
    is_lapse[is_lapse] = [evidence[a:b].mean() > _UNLIKELY for a, b in bridges[is_lapse].tolist()]
    return merged(columns, bridges[is_lapse])


def silent_spells(reading: Reading, leads: Leads, dead: Sequence[Spans]) -> Spans:
    columns = spans_of(
        reading.runs(reading.answers[ANSWER.silent] + _SILENCE_FAVOUR, _SILENCE_COST)
    )
    silent = (reading.step[columns] * STEP).clip(0, leads.length)
    if not len(silent):
        return silent
    each_lead = zip(*leads, dead, strict=True)
    return merged(*(without(silent, merged(own, _flat(x, r, silent))) for x, r, own in each_lead))


def _flat(samples: Float32s, usual_r: float, spans: Spans) -> Spans:
    """A rail may flicker in its last bits, and it rings for a moment at each end."""
    flat = []
    for start, stop in spans.tolist():
        blocks = samples[start : stop - (stop - start) % _FLAT_SAMPLES].reshape(-1, _FLAT_SAMPLES)
        runs = spans_of(np.ptp(blocks, axis=1) < _FLAT * usual_r)
        flat.append(start + (runs + np.array([-1, 1])) * _FLAT_SAMPLES)
    return merged(*flat)
