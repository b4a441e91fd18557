"""From leads to the moments at which there may be a beat."""

from collections.abc import Sequence
from dataclasses import dataclass

from gpuecg.arrays import Floats, Ints
from gpuecg.beats import segment
from gpuecg.beats.candidates import Candidates, gather_candidates
from gpuecg.beats.detectors import hamilton, zong
from gpuecg.beats.presence import FEWEST_DETECTIONS
from gpuecg.beats.qrs import Qrs, find_qrs
from gpuecg.beats.views import View, levelled_trace, raw_and_levelled, view_of
from gpuecg.recording import Lead
from gpuecg.settings import Settings

_MOSTLY = 0.9


class NoBeatsError(Exception):
    """The lead holds no ECG. Another lead of the recording may."""


@dataclass(frozen=True)
class Detected:
    raw: Floats  # the scored lead at the morphology rate, in the file's units
    signal: Floats  # the scored lead without its baseline, in units of its usual R
    faults: Ints  # its spans that are flat, missing, clipped or only noise
    qrs: Qrs
    views: list[View]  # of the scored lead, and then of each other lead that shows a heart
    candidates: Candidates


def detect(lead: Lead, other_leads: Sequence[Lead], settings: Settings) -> Detected:
    raw, trace = raw_and_levelled(lead, settings)
    signal, fs = trace.samples, trace.fs
    first = hamilton(signal, fs, trace.dead)
    qrs, view = find_qrs(signal, fs, first, zong(signal, fs, trace.dead)), view_of(trace, first)
    if view is None or view.sees(qrs.index).sum() < FEWEST_DETECTIONS:
        state = "is flat or missing" if trace.dead.mean() > _MOSTLY else "shows no heartbeats"
        raise NoBeatsError(f"lead {lead.name} {state}")
    clipped = segment.spans_of(trace.clipped)
    faults = segment.merged(view.blind, view.near_noise, view.doubtful, clipped)
    signal /= view.scale  # from here on, units play no part
    for start, stop in view.noise:
        signal[start:stop] = 0  # or it would set the threshold of denoising for the beats near it
    del trace
    others = (view_of(levelled_trace(other, settings)) for other in other_leads)
    views = [view, *filter(None, others)]
    return Detected(raw, signal, faults, qrs, views, gather_candidates(qrs, views))
