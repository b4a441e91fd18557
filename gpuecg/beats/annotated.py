"""Beats that are taken as they are annotated, with no detector to check them."""

from dataclasses import replace

import numpy as np

from gpuecg.aliases import Float32s, Mask, Spans
from gpuecg.beats import segment
from gpuecg.beats.signal.baseline import remove_baseline
from gpuecg.beats.signal.denoise import denoise
from gpuecg.beats.signal.sections import RawLead, cut_sections
from gpuecg.beats.signal.trace import LeadReader, read_together
from gpuecg.beats.spans import merged, within
from gpuecg.beats.table import Beats, NoBeatsError
from gpuecg.compute.backend import BeatSet
from gpuecg.recording import Annotations, Lead
from gpuecg.settings import Settings


def beats_without_waves(given: Annotations, settings: Settings) -> Beats:
    """With no signal to judge, a beat is usable if its length is."""
    length_s = np.diff(given.time_s, append=given.time_s[-1])
    paced_s = length_s * settings.heart_speed
    usable = (paced_s >= settings.min_beat_s) & (paced_s <= settings.max_beat_s)
    return _on_trust(given, usable, BeatSet.of([]), float(length_s[usable].sum()))


def cut_at_given_beats(lead: Lead, given: Annotations, settings: Settings) -> Beats:
    """For a heart that the detectors would miss beside a larger one."""
    fs = settings.morphology_hz
    raw, signal, faults = _read_levelled(lead, settings)
    denoise(signal, fs, settings.denoise_threshold_sd)
    peak = np.round(given.time_s * fs).astype(np.int64)
    starts, lengths = segment.cut(peak, settings)
    usable = segment.is_whole(starts, lengths, faults, fs, settings)
    usable &= starts + lengths <= len(signal)
    scale = np.median(segment.r_amplitudes(signal, fs, peak[usable])) if usable.any() else 0
    if not scale > 0:
        raise NoBeatsError(f"lead {lead.name} is flat or missing at the given beats")
    segment.normalise(signal, float(scale))
    waves = BeatSet(signal, starts, lengths)
    beats = _on_trust(given, usable, waves, float(lengths[usable].sum() / fs))
    return replace(beats, raw=raw, r_height=float(scale))


def _read_levelled(lead: Lead, settings: Settings) -> tuple[RawLead, Float32s, Spans]:
    """The lead as it is, the same without its baseline, and its dead and clipped spans."""
    fs, reader = settings.morphology_hz, LeadReader(lead, settings)
    raw, signal, dead = RawLead(reader), np.empty(reader.length, np.float32), []
    for section in cut_sections(reader.length, fs):
        (trace,) = read_together([reader], section.first, [raw.room_for(section)])
        levelled = remove_baseline(trace.samples, fs, settings.baseline_window_s)
        signal[section.start : section.stop] = levelled[section.own]
        dead.append(within(trace.dead + section.first, section.start, section.stop))
    return raw, signal, merged(*dead, reader.clipped())


def _on_trust(given: Annotations, usable: Mask, waves: BeatSet, clean_s: float) -> Beats:
    every = np.ones_like(usable)
    return Beats(
        time_s=given.time_s,
        label=given.label,
        usable=usable,
        steady=every,
        counted=every,
        watched=every,
        atrial=None,
        waves=waves,
        raw=None,
        r_height=1.0,
        clean_s=clean_s,
        unsteady_s=0.0,
    )
