"""The first pass: through the file once, for a table of beats and the levelled scored lead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32s, Int64s, Spans
from gpuecg.beats.detection.peaks import LEVEL_BLOCK_S
from gpuecg.beats.detection.search import Found, Searcher
from gpuecg.beats.detection.views import View
from gpuecg.beats.labels.labelling import Labelled, Labeller
from gpuecg.beats.signal.sections import RawLead, Section, cut_sections
from gpuecg.beats.signal.trace import LeadReader, Trace, read_together
from gpuecg.beats.spans import SAME_BEAT_S, holds, merged, within
from gpuecg.beats.stretches.review import Reviewer
from gpuecg.beats.stretches.spells import Spells
from gpuecg.compute.simd import aligned, whole_vectors
from gpuecg.recording import Lead
from gpuecg.settings import Settings


@dataclass(frozen=True)
class Survey:
    """Places count from the lead's first sample. All before `views` are of that lead."""

    signal: Float32s  # without its baseline, in the file's units; 0 where it is only noise
    raw: RawLead
    usual_r: float
    dead: Spans
    clipped: Spans
    hamilton: Int64s  # each detector's own list
    zong: Int64s
    seen: int  # how many of the detectors' beats lie where it shows a heart
    views: list[View]  # of each lead
    missing: list[Spans]
    beats: Labelled
    spells: Spells


def search_sections(
    readers: Sequence[LeadReader], raw: RawLead, signal: Float32s, settings: Settings
) -> Iterator[tuple[Section, list[Trace], Found]]:
    """Traces last until the next. On the way it fills the first lead's `raw` and `signal`."""
    fs = settings.morphology_hz
    sections = cut_sections(raw.length, fs, round(LEVEL_BLOCK_S * fs))
    longest = max(section.last - section.first for section in sections)
    searcher = Searcher(settings, len(readers), longest)
    others = aligned(len(readers) - 1, whole_vectors(longest), zeroed=False)
    for section in sections:
        levelled = signal[section.first : section.last]
        rooms = [raw.room_for(section), *others[:, : len(levelled)]]
        traces, done = (
            read_together(readers, section.first, rooms),
            levelled[: section.own.start].copy(),
        )
        found = searcher.search(traces, levelled)
        for start, stop in found.views[0].noise:
            levelled[start:stop] = 0  # or it would set the threshold of denoising for beats near it
        levelled[: len(done)] = done  # the section before answers for those
        yield section, traces, found


def survey(leads: Sequence[Lead], settings: Settings) -> Survey:
    """The first lead is the scored one."""
    fs, readers = settings.morphology_hz, [LeadReader(lead, settings) for lead in leads]
    raw, labeller = RawLead(readers[0]), Labeller(fs, len(leads))
    signal, same_beat = np.empty(raw.length, np.float32), int(SAME_BEAT_S * fs)
    usual_rs, dead, lists, views, beats, spells = [], [], [], [], [], []
    reviewer, seen, taken = Reviewer(fs), 0, -raw.length
    for section, traces, found in search_sections(readers, raw, signal, settings):
        origin, own = section.first, section.own
        usual_rs += found.usual_rs[:1] if found.usual_rs[0] > 0 else []
        dead.append(within(traces[0].dead, own.start, own.stop) + origin)
        indices = (found.hamilton.index, found.zong.index)
        lists.append([index[_rows_of(index, own.start, own.stop)] + origin for index in indices])
        views.append([view.part(own.start, own.stop, origin) for view in found.views])
        seen += int(np.sum(~holds(found.views[0].blind, found.qrs.index)))

        # Two sections may place a beat on their edge a little apart. It still counts once.
        place, start = found.candidates.place, max(own.start, taken - origin + 2 * same_beat + 1)
        rows = _rows_of(place, start - same_beat, own.stop)
        labelled, own_spells = reviewer.review(traces, found, labeller.label(found, rows), own)
        beats.append(labelled.moved(origin))
        spells.append(own_spells.moved(origin))
        taken = place[rows.stop - 1] + origin if rows.stop > rows.start else taken
    hamilton, zong = map(np.concatenate, zip(*lists, strict=True))
    return Survey(
        signal=signal,
        raw=raw,
        usual_r=float(np.median(usual_rs or [np.nan])),
        dead=merged(*dead),
        clipped=readers[0].clipped(),
        hamilton=hamilton,
        zong=zong,
        seen=seen,
        views=[View.joined(parts) for parts in zip(*views, strict=True)],
        missing=[reader.missing for reader in readers],
        beats=Labelled.joined(beats),
        spells=Spells.joined(spells),
    )


def _rows_of(places: Int64s, start: int, stop: int) -> slice:
    return slice(*np.searchsorted(places, [start, stop]).tolist())
