"""A section's labelled beats, mended by what the network reads in its doubtful stretches.

The detectors lose the beats of a fast run, and the labels, which judge beat by beat, take
artefact for ventricular beats.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Floats, Int64s, Ints, Mask, Spans
from gpuecg.beats.detection.search import Found
from gpuecg.beats.labels.labelling import Labelled
from gpuecg.beats.signal.trace import Trace, at_network_rate
from gpuecg.beats.spans import holds, widened, within
from gpuecg.beats.stretches.pacing import paced_beats
from gpuecg.beats.stretches.qrs_peaks import Complexes, complexes_in
from gpuecg.beats.stretches.reading import Reader
from gpuecg.beats.stretches.silence import silent_spells
from gpuecg.beats.stretches.spells import NO_SPELLS, Spells, Witnesses, ventricular_spells
from gpuecg.beats.stretches.usual import Leads, alike_beats, doubtful_stretches, usual_shapes
from gpuecg.beats.table import has_label
from gpuecg.models.network import FS

_SAME_BEAT_S, _APART_S = 0.14, 0.2
_NEAR_S = 3.0  # a complex that is farther from any other, and not beside silence, is noise


class _Doubts(NamedTuple):
    """V beats that the labels are not sure of, and that need a second opinion."""

    alone: Mask  # only one lead shows it
    in_threes: Mask  # it helps to make a run


class Reviewer:
    """With scratch. It is given a recording's sections in turn."""

    def __init__(self, fs: float) -> None:
        self._ratio, self._reader = fs / FS, Reader()

    def review(
        self, traces: Sequence[Trace], found: Found, beats: Labelled, own: slice
    ) -> tuple[Labelled, Spells]:
        """The `beats` are those of the section's `own` samples."""
        numbers = [number for number in found.leads if found.usual_rs[number] > 0]
        if not numbers:
            return beats, NO_SPELLS
        samples = [at_network_rate(traces[number].samples, self._ratio) for number in numbers]
        leads = Leads(samples, [found.usual_rs[number] for number in numbers])
        peak = self._inward(beats.peak)
        if len(found.stimuli):
            paced = paced_beats(peak, self._inward(found.stimuli), leads)
            beats = replace(beats, label=np.where(paced, "P", beats.label))
        is_v = has_label(beats.label, "V")
        doubts = _doubts(beats, is_v, [view.blind for view in found.views])

        usual, calm = usual_shapes(leads, peak, beats.is_normal)
        plain = alike_beats(leads, usual, peak, has_label(beats.label, "N", "S", "P"), calm)
        detections, ends = map(self._inward, (found.candidates.place, np.r_[own.start, own.stop]))
        stretches = doubtful_stretches(peak, plain, is_v, doubts.alone, detections, *ends.tolist())
        if not len(stretches):
            return beats, NO_SPELLS

        reading = self._reader.read(leads, usual, stretches)
        seen, normal = complexes_in(reading), beats.is_normal & beats.agreed & ~plain
        witnesses = Witnesses(peak[is_v & beats.legible & ~doubts.alone], peak[normal], peak[plain])
        noise = [self._inward(view.near_noise) for view in found.views]
        dead = [self._inward(traces[number].dead) for number in numbers]
        runs, vf = ventricular_spells(reading, seen, witnesses, noise)
        spells = Spells(runs, vf, silent_spells(reading, seen, leads, dead))
        beats, kept = _relabelled(beats, peak, doubts, reading.columns_of(peak)[0], seen, spells)
        beats = beats.mended(kept, self._missed(beats, kept, seen, spells, own))
        return beats, Spells(*(within(self._outward(one), own.start, own.stop) for one in spells))

    def _inward(self, places: Ints) -> Int64s:
        """To the network's rate."""
        return places if self._ratio == 1 else np.round(places / self._ratio).astype(np.int64)

    def _outward(self, places: Floats | Ints) -> Int64s:
        return np.round(places * self._ratio).astype(np.int64)

    def _missed(
        self, beats: Labelled, kept: Mask, seen: Complexes, spells: Spells, own: slice
    ) -> Labelled:
        """Outside a run, such a beat is believed as far as the nearest that was found."""
        place, peak = np.round(seen.place).astype(np.int64), self._outward(seen.place)
        in_a_run = holds(spells.runs, place)
        nearest, apart_s = _nearest(self._inward(beats.peak[kept]), seen.place)
        is_new = np.where(in_a_run, seen.is_likely, seen.is_sure) & ~holds(spells.vf, place)
        is_new &= (apart_s > _APART_S) & (peak >= own.start) & (peak < own.stop)
        is_new &= (
            in_a_run
            | (apart_s < _NEAR_S)
            | _in_company(seen)
            | holds(widened(spells.silent, FS), place)
        )
        is_v = np.where(in_a_run, ~seen.is_conducted, seen.is_ventricular)
        label = np.where(is_v, "V", np.where(seen.is_conducted, "N", "Q"))
        legible = in_a_run | np.append(beats.legible[kept], False)[nearest]
        return Labelled.unmeasured(peak[is_new], label[is_new], legible[is_new])


def _doubts(beats: Labelled, is_v: Mask, blind: list[Spans]) -> _Doubts:
    doubts, rows = _Doubts(*np.zeros((2, len(is_v)), bool)), np.flatnonzero(beats.is_doubted & is_v)
    if not len(rows):
        return doubts
    doubts.alone[rows] = np.sum([~holds(spans, beats.place[rows]) for spans in blind], axis=0) < 2
    a, b, c, d = (is_v.take(rows + step, mode="wrap") for step in (-2, -1, 1, 2))
    doubts.in_threes[rows] = (a & b) | (b & c) | (c & d)
    return doubts


def _in_company(seen: Complexes) -> Mask:
    sure, near = seen.place[seen.is_sure], _NEAR_S * FS
    return sure.searchsorted(seen.place + near) - sure.searchsorted(seen.place - near) > 1


def _nearest(places: Floats | Ints, goals: Floats | Ints) -> tuple[Int64s, Floats]:
    """For each goal, the nearest place and the seconds to it."""
    if not len(places):
        return np.zeros(len(goals), np.int64), np.full(len(goals), np.inf)
    nearest = np.searchsorted((places[:-1] + places[1:]) / 2, goals)
    return nearest, np.abs(places[nearest] - goals) / FS


def _relabelled(
    beats: Labelled, peak: Int64s, doubts: _Doubts, read: Int64s, seen: Complexes, spells: Spells
) -> tuple[Labelled, Mask]:
    """With those that are beats at all. Only the rows that were `read` change."""
    partner, apart_s = _nearest(seen.place, peak[read])

    def of_partner(marks: Mask) -> Mask:
        return np.append(marks, False)[partner] & (apart_s <= _SAME_BEAT_S)

    label, legible, kept = beats.label.copy(), beats.legible.copy(), np.ones(len(peak), bool)
    in_a_run = holds(spells.runs, peak[read])
    label[read[doubts.alone[read] & ~of_partner(seen.is_ventricular)]] = "Q"
    label[read[doubts.in_threes[read] & ~of_partner(seen.is_sure)]] = "Q"
    label[read[in_a_run & ~of_partner(seen.is_conducted) & ~has_label(label[read], "P")]] = "V"
    is_v = has_label(label, "V")
    beside_v = is_v.take(read - 1, mode="wrap") | is_v.take(read + 1, mode="wrap")
    label[read[beside_v & of_partner(seen.is_clearly_v) & ~has_label(label[read], "P")]] = "V"
    legible[read[in_a_run]] = True
    is_beat = np.where(in_a_run, of_partner(seen.is_likely), apart_s <= _SAME_BEAT_S)
    kept[read] = is_beat & ~holds(spells.vf, peak[read])
    return replace(beats, label=label, legible=legible), kept
