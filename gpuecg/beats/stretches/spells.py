"""From the network's answers to spells: runs of ventricular beats, and fibrillation."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from gpuecg.aliases import Float32s, Float64s, Int64s, Spans
from gpuecg.beats.running import running_median
from gpuecg.beats.spans import NO_SPANS, in_all, merged, spans_of
from gpuecg.beats.stretches.inputs import STEP
from gpuecg.beats.stretches.qrs_peaks import Complexes
from gpuecg.beats.stretches.reading import ANSWER, Reading
from gpuecg.compute.jit import fused
from gpuecg.models.network import FS

# All of these are log odds a step, or of a start or an end.
_RUN_COST, _VF_COST = 5.0, 60.0
_DOUBT, _NOISE_DOUBT = 0.7, 0.5  # of any run, and further where all leads seem to be noise
_LABELLED_V, _SEEN_V, _LABELLED_N, _PLAIN = 2.5, 1.5, -3.0, -5.0  # near a beat of each kind
_CLEAR_VF, _CLEAR_RUN = 1.5, 3.5  # the mean that a short spell needs; for a run, with its beats'
_UNLIKELY = -4.0  # in a gap that is no lapse
# For fibrillation: by the change from one interval to the next, and by the rate a minute.
_BY_CHANGE, _BY_RATE = ((0.02, 0.1), (-3.0, 4.0)), ((215, 260), (0.0, 4.0))

_NEAR_STEPS = 3
_SHORTEST_VF_S, _BEYOND_DOUBT_S = 3.0, 10.0
_LONG_S, _LONGEST_LAPSE_S = 4.0, 10.0
_FEWEST_IN_A_RUN, _NEARBY_BEATS = 3, 15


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


class Witnesses(NamedTuple):
    """The places of beats whose labels speak for a run, or against one."""

    ventricular: Int64s
    normal: Int64s  # though not of the usual shape
    plain: Int64s


NO_SPELLS = Spells(NO_SPANS, NO_SPANS, NO_SPANS)


def ventricular_spells(
    reading: Reading, seen: Complexes, labelled: Witnesses, noise: Sequence[Spans]
) -> tuple[Spans, Spans]:
    """The runs, and the fibrillation. What has no beats that can be told apart is the latter."""
    evidence = reading.answers[ANSWER.ventricular] - np.float32(_DOUBT)
    edges = reading.step * STEP
    evidence[in_all(noise, edges, edges + STEP)] -= _NOISE_DOUBT
    seen_v = seen.place[seen.is_clearly_v].astype(np.int64)
    weights = _SEEN_V, _LABELLED_V, _LABELLED_N, _PLAIN
    for peak, weight in zip((seen_v, *labelled), weights, strict=True):
        _add_near(evidence, reading.columns_of(peak)[1], weight)
    beats, odds = seen.place[seen.is_likely], seen.odds[seen.is_likely]
    columns = spans_of(reading.runs(evidence, _RUN_COST))
    runs, vf = [], []
    columns = _without_lapses(columns, evidence, edges, seen.place[seen.is_conducted])
    for first, stop in columns.tolist():
        length_s, mean = (stop - first) * STEP / FS, evidence[first:stop].sum() / (stop - first)
        clarity = np.inf if length_s >= _BEYOND_DOUBT_S else mean
        can_be_vf = length_s >= _SHORTEST_VF_S and clarity > _CLEAR_VF
        parts = _parts(reading, beats, first, stop) if can_be_vf else [(first, stop, False)]
        for start, end, is_vf in parts:
            own = odds[beats.searchsorted(edges[start]) : beats.searchsorted(edges[end])].tolist()
            has_beats = len(own) >= _FEWEST_IN_A_RUN
            if can_be_vf and (is_vf or not has_beats):
                vf.append((start, end))
            elif has_beats and sum(own) / len(own) + clarity > _CLEAR_RUN:
                runs.append((start, end))
    return _as_spans(edges, runs), _as_spans(edges, vf)


def _as_spans(edges: Int64s, columns: list[tuple[int, int]]) -> Spans:
    return merged(edges[np.array(columns)]) if columns else NO_SPANS


@fused
def _add_near(evidence: Float32s, columns: Int64s, weight: float) -> None:
    done = 0
    for column in columns:
        stop = min(column + _NEAR_STEPS + 1, len(evidence))
        for k in range(max(column - _NEAR_STEPS, done), stop):
            evidence[k] += weight
        done = stop


def _parts(reading: Reading, beats: Float64s, first: int, stop: int) -> list[tuple[int, int, bool]]:
    """The columns of each part of a spell, and whether it is fibrillation."""
    disorder = _disorder(beats, reading.step[first:stop] * STEP)
    is_vf = reading.runs(reading.answers[ANSWER.vf, first:stop] + disorder, _VF_COST)
    changes = (1 + np.flatnonzero(is_vf[1:] != is_vf[:-1])).tolist()
    return [(first + a, first + b, is_vf[a]) for a, b in pairwise([0, *changes, len(is_vf)])]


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
    if np.diff(columns).max(initial=0) * STEP < _LONG_S * FS:
        return columns
    bridges = columns.ravel()[1:-1].reshape(-1, 2)
    lengths, gaps = np.diff(edges[columns])[:, 0], edges[bridges]
    is_lapse = (np.diff(gaps) == np.diff(bridges) * STEP)[:, 0]  # within one stretch
    longer = np.maximum(lengths[:-1], lengths[1:])
    is_lapse &= longer >= _LONG_S * FS
    is_lapse &= np.diff(gaps)[:, 0] < np.minimum(longer, _LONGEST_LAPSE_S * FS)
    is_lapse &= np.diff(conducted.searchsorted(gaps))[:, 0] == 0
    is_lapse[is_lapse] = [evidence[a:b].mean() > _UNLIKELY for a, b in bridges[is_lapse].tolist()]
    return merged(columns, bridges[is_lapse])
