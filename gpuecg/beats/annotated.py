"""Beats that are taken as they are given, with no detector to check them."""

import numpy as np

from gpuecg.beats import segment
from gpuecg.beats.baseline import remove_baseline
from gpuecg.beats.denoise import denoise
from gpuecg.beats.pipeline import Beats, NoBeatsError
from gpuecg.beats.trace import read_trace
from gpuecg.compute.backend import BeatSet
from gpuecg.recording import Annotations, Lead
from gpuecg.settings import Settings


def beats_without_waves(given: Annotations, settings: Settings) -> Beats:
    """With no signal to judge, a beat is usable if its length is."""
    length_s = np.diff(given.time_s, append=given.time_s[-1])
    paced_s = length_s * settings.heart_speed
    usable = (paced_s >= settings.min_beat_s) & (paced_s <= settings.max_beat_s)
    clean_s, no_p_waves = float(length_s[usable].sum()), np.ones_like(usable)
    return Beats(given.time_s, given.label, usable, no_p_waves, BeatSet.of([]), clean_s, 0.0)


def cut_at_given_beats(lead: Lead, given: Annotations, settings: Settings) -> Beats:
    """For a heart that the detectors would miss beside a larger one."""
    fs, trace = settings.morphology_hz, read_trace(lead, settings)
    signal = remove_baseline(trace.samples, fs, settings.baseline_window_s)
    signal = denoise(signal, fs, settings.denoise_threshold_sd)
    peak = np.round(given.time_s * fs).astype(np.int64)
    starts, lengths = segment.cut(peak, fs, settings)
    usable = (starts >= 0) & (starts + lengths <= len(signal))
    usable &= (lengths >= settings.min_beat_s * fs) & (lengths <= settings.max_beat_s * fs)
    usable &= ~segment.touches(
        segment.spans_of(trace.dead | trace.clipped), starts, starts + lengths
    )
    scale = np.median(segment.r_amplitudes(signal, fs, peak[usable])) if usable.any() else 0
    if not scale > 0:
        raise NoBeatsError(f"lead {lead.name} is flat or missing at the given beats")
    signal /= scale
    waves, clean_s = BeatSet(signal, starts, lengths), float(lengths[usable].sum() / fs)
    return Beats(given.time_s, given.label, usable, np.ones_like(usable), waves, clean_s, 0.0)
