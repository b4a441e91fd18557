"""Recordings, with what is known of their rhythm at each moment.

A database seldom names one state, so each moment has a set of those that will do.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates, median_filter, uniform_filter1d

from benchmarks.fitting import corpus
from benchmarks.fitting.corpus import FS
from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.labels.labelling import Labelled, Labeller
from gpuecg.beats.running import running_median
from gpuecg.beats.spans import spans_of
from gpuecg.beats.stretches.inputs import QRS
from gpuecg.beats.stretches.reading import STATES
from gpuecg.beats.stretches.usual import Leads, usual_shapes

OTHER, VT, VF, SILENT = (1 << place for place in range(len(STATES)))
ANY = OTHER | VT | VF | SILENT
CONDUCTED, VENTRICULAR, EITHER = 0, 1, 2  # kinds of beat
WITH_BEATS = ("mitdb", "svdb", "hard", "qtdb", "healthy")
_WITHOUT_BEATS = ("alarms", "vfdb", "hand-held", "nsrdb-2h", "af-episodes")
_OF_RHYTHM = {
    "VT": VT | VF, "VFL": VT | VF, "VF": VF, "VFIB": VF, "ASYS": OTHER | SILENT,
    "NOISE": OTHER | SILENT, "HGEA": OTHER | VT, "VER": OTHER | VT,
}  # fmt: skip
_RUN_INTERVAL_S = 0.8
_LONG_S = 1.3  # an interval that may be called silent
_ACTIVE, _STILL = 0.12, 0.03  # a mean deflection, in R waves


@dataclass(frozen=True)
class Tape:
    signal: Floats  # (samples, leads), in usual R waves
    slopes: Floats  # (shapes, QRS, leads): the usual QRS
    until: Ints  # the last sample of each shape
    states: Ints  # bits, for each sample
    beats_known: Mask  # for each sample: no beat is missing from the list there
    time_s: Floats
    kind: Ints

    def part(self, start: int, length: int, stretch: float = 1) -> Self:
        """So many samples, made slower by `stretch`. The end values go on beyond the ends."""
        at = np.arange(length) / stretch
        near = (start + np.arange(int(at[-1]) + 3)).clip(0, len(self.signal) - 1)
        nearest, time_s = near[np.round(at).astype(int)], (self.time_s - start / FS) * stretch
        inside = (time_s > 0) & (time_s < length / FS)
        shape = self.slopes[self.until.searchsorted(start)]
        return type(self)(
            _resampled(self.signal[near], at),
            _resampled(shape, (np.arange(QRS) - QRS // 2) / stretch + QRS // 2)[None],
            self.until[-1:],
            np.where(np.diff(near, append=-1)[np.round(at).astype(int)], self.states[nearest], ANY),
            self.beats_known[nearest],
            time_s[inside],
            self.kind[inside],
        )


def _resampled(signal: Floats, at: Floats) -> Floats:
    return np.column_stack([map_coordinates(lead, [at], mode="nearest") for lead in signal.T])


def samples(start_s: float, stop_s: float) -> slice:
    return slice(max(round(start_s * FS), 0), max(round(stop_s * FS), 0))


def mark(states: Ints, start_s: float, stop_s: float, own: int, slack_s: float = 0.15) -> None:
    """Near its ends, what lay there before will do as well."""
    states[samples(start_s - slack_s, stop_s + slack_s)] |= own
    states[samples(start_s + slack_s, stop_s - slack_s)] = own


def states_of_beats(time_s: Floats, kind: Ints, length: int) -> Ints:
    states = np.full(length, OTHER, np.uint8)
    for k in np.flatnonzero(np.diff(time_s) > _LONG_S):
        states[samples(time_s[k], time_s[k + 1])] |= SILENT
    for members, own in ((kind != CONDUCTED, OTHER | VT), (kind == VENTRICULAR, VT)):
        for first, stop in spans_of(members):
            if stop - first >= 3:
                mark(states, time_s[first] - 0.15, time_s[stop - 1] + 0.2, own, 0.1)
    return states


def tapes(data: Path) -> Iterator[tuple[Path, Tape]]:
    for header in (
        *corpus.headers(data, *WITH_BEATS, "cudb"),
        *corpus.headers(data, *_WITHOUT_BEATS, having="dat"),
    ):
        if tape := _as_found(header):
            yield header, _with_truth(header, tape)


def _as_found(header: Path) -> Tape | None:
    """With the beats of the labelling networks, which are believed where they are plain."""
    traces, found = corpus.searched(corpus.read_leads(header))
    numbers = [number for number in found.leads if found.usual_rs[number] > 0]
    if not numbers:
        return None
    rows = slice(0, len(found.candidates.place))
    beats = Labeller(FS, len(traces)).label(found, rows)
    leads, usual_rs = [traces[k].samples for k in numbers], [found.usual_rs[k] for k in numbers]
    usual, _ = usual_shapes(Leads(leads, usual_rs), beats.peak, beats.is_normal)
    signal = np.column_stack(leads) / np.array(usual_rs, np.float32)
    kind = np.where(np.isin(beats.label, ["N", "S"]), CONDUCTED, EITHER)
    kind[(beats.label == "V") & beats.legible] = VENTRICULAR
    plain = _between_plain_beats(beats, len(signal))
    states = np.where(plain, OTHER, ANY).astype(np.uint8)
    return Tape(
        signal, np.stack(usual.slopes, -1), usual.until, states, plain, beats.peak / FS, kind
    )


def _between_plain_beats(beats: Labelled, length: int) -> Mask:
    plain, rr = np.zeros(length, bool), np.diff(beats.peak)
    if len(rr) > 1:
        ratio, sure = rr / running_median(rr, 15), beats.is_normal & beats.agreed
        steady = sure[:-1] & sure[1:] & (ratio > 0.6) & (ratio < 1.5) & (rr < 2 * FS)
        for first, last in beats.peak[spans_of(steady)].clip(0):
            plain[first:last] = True
    return plain


def _with_truth(header: Path, tape: Tape) -> Tape:
    database, length = header.parent.name, len(tape.signal)
    if database in (*WITH_BEATS, "cudb"):
        time_s, code = corpus.reference_beats(header)
        kind = np.select([np.isin(code, list("VrE")), np.isin(code, list("FQ?"))], [1, EITHER])
        if database == "cudb":
            return _with_untyped_beats(tape, time_s)
        states = states_of_beats(time_s, kind, length)
        flutter = corpus.reference_rhythm(header, np.arange(length) / FS) == "VFL"
        states[flutter] = VF
        return replace(tape, states=states, beats_known=~flutter, time_s=time_s, kind=kind)
    if database == "vfdb":
        return _with_rhythms(header, tape)
    if database == "alarms":
        return _with_verdict(header, tape)
    if database == "hand-held":
        return replace(tape, states=np.full(length, OTHER, np.uint8))
    return replace(tape, states=_without_runs(tape))


def _without_runs(tape: Tape) -> Ints:
    """Except where the beats' labels suggest one."""
    states = np.where(tape.beats_known, OTHER, OTHER | SILENT).astype(np.uint8)
    ventricular_s = tape.time_s[tape.kind == VENTRICULAR]
    for k in np.flatnonzero(np.diff(ventricular_s) < _RUN_INTERVAL_S):
        states[samples(ventricular_s[k] - 1, ventricular_s[k + 1] + 1)] |= VT
    return states


def _with_untyped_beats(tape: Tape, time_s: Floats) -> Tape:
    """cudb marks the beats of any rhythm alike, and none in fibrillation or asystole."""
    length = len(tape.signal)
    edges = np.r_[0, time_s, length / FS]
    rr_s = np.diff(edges)[edges[1:-1].searchsorted(np.arange(length) / FS)]
    wave = tape.signal[:, 0] - uniform_filter1d(tape.signal[:, 0], FS // 2)
    size = median_filter(uniform_filter1d(np.abs(wave), FS // 2), 4 * FS)
    states = np.select(
        [rr_s < 0.6, rr_s < _LONG_S, rr_s < 10, size > _ACTIVE, size < _STILL],
        [OTHER | VT, OTHER, ANY, VF, OTHER | SILENT],
        ANY,
    )
    kind = np.where(np.diff(edges)[:-1] > 0.6, CONDUCTED, EITHER)
    return replace(
        tape, states=states.astype(np.uint8), beats_known=rr_s < 3, time_s=time_s, kind=kind
    )


def _with_rhythms(header: Path, tape: Tape) -> Tape:
    rhythm = corpus.reference_rhythm(header, np.arange(len(tape.signal)) / FS)
    states = _without_runs(tape)
    for name, own in _OF_RHYTHM.items():
        for start, stop in spans_of(rhythm == name):
            mark(states, start / FS, stop / FS, own, 0.4)
    return replace(tape, states=states, beats_known=tape.beats_known & (states == OTHER))


def _with_verdict(header: Path, tape: Tape) -> Tape:
    """A patient whose alarm was false is taken to have no run, unless one is marked."""
    alarm = pd.read_csv(header.with_name("alarms.csv"), index_col=0).loc[header.stem]
    spans = pd.read_csv(Path(__file__).with_name("alarm_spans.csv"), comment="#")
    spans, states = spans[spans["record"] == header.stem], tape.states.copy()
    if alarm["true_alarm"] == 0 and spans.empty:
        states = _without_runs(tape)
        states[samples(284, 300)] = OTHER  # by the experts' verdict
    for _, start_s, end_s, names in spans.itertuples(index=False):
        mark(states, start_s, end_s, sum(1 << STATES.index(name) for name in names.split()), 0.2)
    return replace(tape, states=states, beats_known=tape.beats_known & (states == OTHER))
