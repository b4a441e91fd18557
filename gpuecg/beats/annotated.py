"""Beats that are taken as they are annotated, with no detector to check them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32s, Floats, Int64s, Mask, Spans
from gpuecg.beats import segment
from gpuecg.beats.signal.baseline import remove_baseline
from gpuecg.beats.signal.denoise import denoise
from gpuecg.beats.signal.sections import RawLead, cut_sections
from gpuecg.beats.signal.trace import LeadReader, read_together
from gpuecg.beats.spans import in_all, merged, within
from gpuecg.beats.table import Beats, NoBeatsError
from gpuecg.compute.backend import BeatSet
from gpuecg.recording import ASYSTOLE, VF, VF_CLASS, Annotations, Lead
from gpuecg.settings import Settings


class Trust(NamedTuple):
    """As in `Beats`."""

    trusted: Mask
    counted: Mask
    watched: Mask


def trust_in(
    given: Annotations, peak: Int64s | None = None, missing: Sequence[Spans] = ()
) -> Trust:
    """By the file's own marks. Noise that it does not mark changes nothing, but a gap does.

    With a waveform, `peak` has the beats' samples, and `missing` the gaps of each lead.
    """
    watched = np.append(~given.after_gap[1:], True)
    if peak is not None:
        watched[:-1] &= ~in_all(missing, peak[:-1], peak[1:])
    return Trust(~(given.noisy | given.unreadable), ~given.unreadable, watched)


def _noted_s(given: Annotations, rhythm: str) -> Floats:
    """A row a spell."""
    return np.reshape([spell[1:] for spell in given.spells if spell.rhythm == rhythm], (-1, 2))


def noted_vf_s(given: Annotations) -> Floats | None:
    """A file says nothing of it, unless it notes rhythms or lists it among its classes."""
    is_sought = VF_CLASS in given.classes if given.classes else (given.rhythm != "").any()
    vf_s = _noted_s(given, VF)
    return vf_s if len(vf_s) or is_sought else None


def noted_pauses_s(given: Annotations) -> Floats:
    """A beat that lies in one cuts it in two."""
    pauses_s = [np.empty((0, 2))]
    for start_s, end_s in _noted_s(given, ASYSTOLE):
        end_s = end_s if end_s < np.inf else max(start_s, given.time_s[-1])  # nobody knows
        edges_s = np.r_[
            start_s, given.time_s[(given.time_s > start_s) & (given.time_s < end_s)], end_s
        ]
        pauses_s.append(np.column_stack([edges_s[:-1], edges_s[1:]]))
    return np.vstack(pauses_s)


def beats_without_waves(given: Annotations, settings: Settings) -> Beats:
    """With no signal to judge, a beat is usable if its length is."""
    length_s = np.diff(given.time_s, append=given.time_s[-1])
    paced_s = length_s * settings.heart_speed
    usable = (paced_s >= settings.min_beat_s) & (paced_s <= settings.max_beat_s)
    trust = trust_in(given)
    usable &= trust.trusted & trust.watched
    return _on_trust(given, trust, usable, BeatSet.of([]), float(length_s[usable].sum()))


def cut_at_given_beats(lead: Lead, given: Annotations, settings: Settings) -> Beats:
    """For a heart that the detectors would miss beside a larger one."""
    fs = settings.morphology_hz
    reader = LeadReader(lead, settings)
    raw, signal, faults = _read_levelled(reader, settings)
    denoise(signal, fs, settings.denoise_threshold_sd)
    peak = np.round(given.time_s * fs).astype(np.int64)
    starts, lengths = segment.cut(peak, settings)
    usable = segment.is_whole(starts, lengths, faults, fs, settings)
    trust = trust_in(given, peak, [reader.missing])
    usable &= (starts + lengths <= len(signal)) & trust.trusted & trust.watched
    scale = np.median(segment.r_amplitudes(signal, fs, peak[usable])) if usable.any() else 0
    if not scale > 0:
        raise NoBeatsError(f"lead {lead.name} is flat or missing at the given beats")
    segment.normalise(signal, float(scale))
    waves = BeatSet(signal, starts, lengths)
    beats = _on_trust(given, trust, usable, waves, float(lengths[usable].sum() / fs))
    return replace(beats, raw=raw, r_height=float(scale))


def _read_levelled(reader: LeadReader, settings: Settings) -> tuple[RawLead, Float32s, Spans]:
    """The lead as it is, the same without its baseline, and its dead and clipped spans."""
    fs = settings.morphology_hz
    raw, signal, dead = RawLead(reader), np.empty(reader.length, np.float32), []
    for section in cut_sections(reader.length, fs):
        (trace,) = read_together([reader], section.first, [raw.room_for(section)])
        levelled = remove_baseline(trace.samples, fs, settings.baseline_window_s)
        signal[section.start : section.stop] = levelled[section.own]
        dead.append(within(trace.dead + section.first, section.start, section.stop))
    return raw, signal, merged(*dead, reader.clipped())


def _on_trust(
    given: Annotations, trust: Trust, usable: Mask, waves: BeatSet, clean_s: float
) -> Beats:
    return Beats(
        time_s=given.time_s,
        label=given.label,
        usable=usable,
        trusted=trust.trusted,
        steady=np.ones_like(usable),
        counted=trust.counted,
        watched=trust.watched,
        vf_s=noted_vf_s(given),
        pauses_s=noted_pauses_s(given),
        atrial=None,
        waves=waves,
        raw=None,
        r_height=1.0,
        clean_s=clean_s,
        unsteady_s=0.0,
    )
