"""The front end as a whole: leads in, beats out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Labels, Mask
from gpuecg.beats import segment
from gpuecg.beats.denoise import denoise
from gpuecg.beats.detection import Detected, KnownViews, NoBeatsError, detect
from gpuecg.beats.labels import Labelled, label_beats
from gpuecg.beats.qrs import has_partner
from gpuecg.beats.quality import Quality, good_windows, measure_quality
from gpuecg.beats.running import running_quantile
from gpuecg.compute.backend import BeatSet
from gpuecg.recording import Annotations, Lead
from gpuecg.settings import Settings

# A low quantile, because a premature beat has the T wave before it in place of a P wave.
_NOISE_BEATS, _NOISE_QUANTILE = 7, 1 / 3


@dataclass(frozen=True, kw_only=True)
class Beats:
    """The best estimate of all beats. Times count from the lead's first sample."""

    time_s: Floats
    label: Labels
    usable: Mask  # its shape in the scored lead can be measured
    steady: Mask  # its half hour passes the amplitude rule, as MD needs
    counted: Mask  # its label can be believed, whichever lead or detector shows it
    watched: Mask  # no beat can have been missed between it and the next
    atrial: dict[str, Floats] | None  # how the P waves repeat, if there is a waveform to judge
    waves: BeatSet  # cleaned and normalised, at the morphology rate; valid for usable beats
    raw: Floats  # the samples of `waves` before any cleaning, in the file's units
    r_height: float  # the unit of `waves`, in the file's units
    clean_s: float  # the time that usable beats cover
    unsteady_s: float  # the part of that which is not steady


def find_beats(
    lead: Lead,
    other_leads: Sequence[Lead],
    given: Annotations | None,
    settings: Settings,
    known: KnownViews | None = None,
) -> Beats:
    """`other_leads` serve labels and quality. `given` replaces our own times and labels."""
    fs = settings.morphology_hz
    detected = detect(lead, other_leads, settings, known)
    own = label_beats(detected.views, detected.candidates)
    if not own.found.seen[0].any():
        raise NoBeatsError(f"lead {lead.name} shows no heartbeats")
    second = detected.views[1].beats.index if detected.views[1:] else None
    quality = measure_quality(detected.signal, fs, detected.qrs, second, settings)
    # A week of one lead is 300 MB, so the signal is cleaned in place.
    signal = denoise(detected.signal, fs, settings.denoise_threshold_sd)

    time_s = _on_file_samples(segment.refine_peaks(signal, own.peak) / fs, lead)
    rows = np.flatnonzero(time_s > np.maximum.accumulate(np.r_[-np.inf, time_s[:-1]]))
    time_s, label, agreed = time_s[rows], own.label[rows], own.found.agreed[rows]
    # Our own labels pick the beats that set the scale, so that given ones cannot move a symbol.
    normal = label == "N"
    if given is not None:
        agreed = has_partner(given.time_s * fs, time_s[agreed] * fs, fs)
        normal = has_partner(given.time_s * fs, time_s[normal] * fs, fs)
        rows = rows[np.searchsorted((time_s[:-1] + time_s[1:]) / 2, given.time_s)]
        time_s, label = given.time_s, given.label

    peak = np.round(time_s * fs).astype(np.int64)
    starts, lengths = segment.cut(peak, settings)
    usable = (
        agreed
        & segment.is_whole(starts, lengths, detected.faults, fs, settings)
        & _in_good_windows(starts, starts + lengths, quality, own, settings)
    )
    if not usable.any():
        raise NoBeatsError(f"lead {lead.name} has no beat that is free of noise and clipping")

    amplitude, normal = segment.r_amplitudes(signal, fs, peak), usable & normal
    scale = amplitude[normal if normal.any() else usable].mean()
    signal /= scale
    steady = segment.has_steady_amplitude(time_s, amplitude / scale, normal, settings)
    on_trust, noisy = given is not None, [view.near_noise for view in detected.views]
    return Beats(
        time_s=time_s,
        label=label,
        usable=usable,
        steady=steady,
        counted=on_trust | usable | (own.legible[rows] & ~_in_all(noisy, peak, peak + 1)),
        watched=on_trust | _watched(peak, detected),
        atrial={name: values[rows] for name, values in own.atrial.items()},
        waves=BeatSet(signal, starts, lengths),
        raw=detected.raw,
        r_height=float(scale * detected.views[0].scale),
        clean_s=float(lengths[usable].sum() / fs),
        unsteady_s=float(lengths[usable & ~steady].sum() / fs),
    )


def _in_good_windows(
    starts: Ints, stops: Ints, quality: Quality, own: Labelled, settings: Settings
) -> Mask:
    seen = own.found.seen[0]
    noise = running_quantile(own.noise[seen], _NOISE_BEATS, _NOISE_QUANTILE)
    bad = segment.spans_of(~good_windows(quality, own.found.index[seen], noise, settings))
    return ~segment.touches(bad, quality.window_of(starts), quality.window_of(stops - 1) + 1)


def _watched(peak: Ints, detected: Detected) -> Mask:
    """Some lead shows the heart from this beat to the next, and that is not in flutter."""
    following, flutter = np.r_[peak[1:], peak[-1]], detected.qrs.flutter
    blind = _in_all([view.blind for view in detected.views], peak, following)
    return np.asarray(
        ~blind & (np.searchsorted(flutter, peak) == np.searchsorted(flutter, following))
    )


def _in_all(spans_of_leads: Sequence[Ints], starts: Ints, stops: Ints) -> Mask:
    return np.all([segment.touches(spans, starts, stops) for spans in spans_of_leads], axis=0)


def _on_file_samples(time_s: Floats, lead: Lead) -> Floats:
    return np.clip(np.round(time_s * lead.fs), 0, lead.length - 1) / lead.fs
