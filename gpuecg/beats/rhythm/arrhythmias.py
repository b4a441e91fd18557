"""The episodes that a Holter report lists, from the beats' labels and intervals."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from gpuecg.aliases import Floats, Ints, Labels, Mask, Spans
from gpuecg.beats.rhythm.fibrillation import LONGEST_GAP_S
from gpuecg.beats.rhythm.sinus import Rhythm, starts_abruptly
from gpuecg.beats.spans import merged, spans_of
from gpuecg.beats.table import Beats, has_label
from gpuecg.settings import Settings

_FEWEST_IN_A_RUN = 3
_SLACK_S = 1e-7  # intervals are whole samples, so many lie exactly on a limit


@dataclass(frozen=True)
class Arrhythmias:
    """One value an episode, in order of their starts. Each runs from its first beat to its last."""

    kind: Labels  # vt, vf, svt, af, pause or paced
    start_s: Floats
    end_s: Floats
    beats: Ints  # a pause has none, nor has vf
    rate_bpm: Floats

    def of_kind(self, kind: str) -> Self:
        own = self.kind == kind
        return type(self)(*(getattr(self, field.name)[own] for field in fields(self)))

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s


NO_ARRHYTHMIAS = Arrhythmias(*(np.empty(0, kind) for kind in (str, float, float, int, float)))


def adjacent_beats(beats: Beats, settings: Settings) -> Mask:
    """For each interval, whether a run can go on across it."""
    return _unbroken(beats) & (np.diff(beats.time_s) <= settings.max_beat_s)


def runs_of(members: Mask, adjacent: Mask) -> Spans:
    """The first and the last beat of each run of two or more."""
    return spans_of(members[:-1] & members[1:] & adjacent)


def find_arrhythmias(beats: Beats, rhythm: Rhythm, settings: Settings) -> Arrhythmias:
    time_s, rr_s = beats.time_s, np.diff(beats.time_s)
    adjacent = adjacent_beats(beats, settings)

    def runs(members: Mask, least_bpm: float) -> Spans:
        found = runs_of(members, adjacent)
        return found[_is_fast(time_s, found, least_bpm)]

    ventricular = runs_of(has_label(rhythm.label, "V"), adjacent)
    svt = runs(has_label(rhythm.label, "S") & ~rhythm.af, settings.min_vt_bpm)
    of_beats = {
        "vt": _fast_parts(time_s, ventricular, settings.min_vt_bpm),
        "svt": svt[starts_abruptly(time_s, svt[:, 0])],
        "af": runs_of(rhythm.af, rr_s * settings.heart_speed <= LONGEST_GAP_S),
        "paced": runs(has_label(rhythm.label, "P"), 0),
    }
    vf_s = np.empty((0, 2)) if beats.vf_s is None else beats.vf_s
    beatless = {"pause": _pauses_s(beats, settings), "vf": vf_s[np.isfinite(vf_s[:, 1])]}
    spans = np.concatenate(list(of_beats.values()))
    every = of_beats | beatless
    kind = np.repeat(list(every), [len(own) for own in every.values()])
    start_s, end_s = np.vstack([time_s[spans], *beatless.values()]).T
    order, (first, last) = np.argsort(start_s, kind="stable"), spans.T
    none = np.zeros(len(kind) - len(spans), int)
    return Arrhythmias(
        kind=kind[order],
        start_s=start_s[order],
        end_s=end_s[order],
        beats=np.append(last - first + 1, none)[order],
        rate_bpm=np.append(_rates_bpm(rr_s, adjacent, first, last), none * np.nan)[order],
    )


def _is_fast(time_s: Floats, runs: Spans, least_bpm: float) -> Mask:
    intervals, duration_s = np.diff(runs)[:, 0], np.diff(time_s[runs])[:, 0]
    is_fast = 60 * intervals >= least_bpm * (duration_s - _SLACK_S)
    return np.asarray(is_fast & (intervals + 1 >= _FEWEST_IN_A_RUN))


def _fast_parts(time_s: Floats, runs: Spans, least_bpm: float) -> Spans:
    """The runs that are fast. Of one that is not, the parts in which any three beats are."""
    is_fast = _is_fast(time_s, runs, least_bpm)
    parts = [runs[is_fast]]
    for first, last in runs[~is_fast & (np.diff(runs)[:, 0] >= _FEWEST_IN_A_RUN)].tolist():
        threes = np.add.outer(np.arange(first, last - 1), [0, _FEWEST_IN_A_RUN - 1])
        parts.append(merged(threes[_is_fast(time_s, threes, least_bpm)]))
    return np.concatenate(parts)


def _pauses_s(beats: Beats, settings: Settings) -> Floats:
    """Those that are known, and long intervals that are not too long to be believed unseen."""
    time_s, rr_s, least_s = beats.time_s, np.diff(beats.time_s), settings.min_pause_s - _SLACK_S
    known = beats.pauses_s[np.diff(beats.pauses_s)[:, 0] >= least_s]
    is_pause = (rr_s >= least_s) & (rr_s <= settings.max_pause_s) & _unbroken(beats)
    before = np.setdiff1d(np.flatnonzero(is_pause), time_s.searchsorted(known.mean(axis=1)) - 1)
    return np.vstack([known, time_s[np.add.outer(before, [0, 1])]])


def _rates_bpm(rr_s: Floats, adjacent: Mask, first: Ints, last: Ints) -> list[float]:
    """Fibrillation goes on through lost signal, which is no part of its rate."""
    seen = (rr_s[a:b][adjacent[a:b]] for a, b in zip(first.tolist(), last.tolist(), strict=True))
    return [60 * len(own) / own.sum() if len(own) else np.nan for own in seen]


def _unbroken(beats: Beats) -> Mask:
    return (beats.counted & beats.watched)[:-1] & beats.counted[1:]
