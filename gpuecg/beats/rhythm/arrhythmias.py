"""The episodes that a Holter report lists, from the beats' labels and intervals."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from gpuecg.aliases import Floats, Ints, Labels, Mask, Spans
from gpuecg.beats.rhythm.fibrillation import LONGEST_GAP_S
from gpuecg.beats.rhythm.sinus import Rhythm, starts_abruptly
from gpuecg.beats.spans import spans_of
from gpuecg.beats.table import Beats, has_label
from gpuecg.settings import Settings

_FEWEST_IN_A_RUN = 3
_SLACK_S = 1e-7  # intervals are whole samples, so many lie exactly on a limit


@dataclass(frozen=True)
class Arrhythmias:
    """One value an episode, in order of their starts. Each runs from its first beat to its last."""

    kind: Labels  # vt, svt, af, pause or paced
    start_s: Floats
    end_s: Floats
    beats: Ints  # a pause has none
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
        intervals, duration_s = np.diff(found)[:, 0], np.diff(time_s[found])[:, 0]
        is_fast = 60 * intervals >= least_bpm * (duration_s - _SLACK_S)
        return found[is_fast & (intervals + 1 >= _FEWEST_IN_A_RUN)]

    svt = runs(has_label(rhythm.label, "S") & ~rhythm.af, settings.min_vt_bpm)
    is_pause = (rr_s >= settings.min_pause_s - _SLACK_S) & (rr_s <= settings.max_pause_s)
    found = {
        "vt": runs(has_label(rhythm.label, "V"), settings.min_vt_bpm),
        "svt": svt[starts_abruptly(time_s, svt[:, 0])],
        "af": runs_of(rhythm.af, rr_s * settings.heart_speed <= LONGEST_GAP_S),
        "pause": np.add.outer(np.flatnonzero(is_pause & _unbroken(beats)), [0, 1]),
        "paced": runs(has_label(rhythm.label, "P"), 0),
    }
    kind = np.repeat(list(found), [len(spans) for spans in found.values()])
    spans = np.concatenate(list(found.values()))
    order = np.argsort(spans[:, 0], kind="stable")
    kind, (first, last) = kind[order], spans[order].T
    return Arrhythmias(
        kind=kind,
        start_s=time_s[first],
        end_s=time_s[last],
        beats=np.where(kind == "pause", 0, last - first + 1),
        rate_bpm=np.where(kind == "pause", np.nan, _rates_bpm(rr_s, adjacent, first, last)),
    )


def _rates_bpm(rr_s: Floats, adjacent: Mask, first: Ints, last: Ints) -> list[float]:
    """Fibrillation goes on through lost signal, which is no part of its rate."""
    seen = (rr_s[a:b][adjacent[a:b]] for a, b in zip(first.tolist(), last.tolist(), strict=True))
    return [60 * len(own) / own.sum() if len(own) else np.nan for own in seen]


def _unbroken(beats: Beats) -> Mask:
    return (beats.counted & beats.watched)[:-1] & beats.counted[1:]
