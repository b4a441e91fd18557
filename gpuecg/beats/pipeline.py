"""The front end as a whole: leads in, beats out."""

from collections.abc import Sequence

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask, Spans
from gpuecg.beats import segment
from gpuecg.beats.annotated import Trust, noted_pauses_s, noted_vf_s, trust_in
from gpuecg.beats.detection.presence import FEWEST_DETECTIONS
from gpuecg.beats.labels.classify import ATRIAL
from gpuecg.beats.labels.labelling import Labelled
from gpuecg.beats.rhythm.pauses import find_pauses
from gpuecg.beats.running import running_quantile
from gpuecg.beats.signal.denoise import denoise
from gpuecg.beats.signal.quality import Quality, good_windows, measure_quality
from gpuecg.beats.spans import has_partner, holds, in_all, merged, spans_of, touches, widened
from gpuecg.beats.survey import Survey, survey
from gpuecg.beats.table import Beats, NoBeatsError, has_label
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.heap import release_gaps
from gpuecg.recording import Annotations, Lead
from gpuecg.settings import Settings

# A low quantile, because a premature beat has the T wave before it in place of a P wave.
_NOISE_BEATS, _NOISE_QUANTILE = 7, 1 / 3
_MOSTLY = 0.9
_LONGEST_UNSEEN_S = 2.5  # a longer interval is believed only if it is found to be silent


def find_beats(
    lead: Lead, other_leads: Sequence[Lead], given: Annotations | None, settings: Settings
) -> Beats:
    """`other_leads` serve labels and quality. `given` replaces our own times and labels."""
    fs, found = settings.morphology_hz, survey([lead, *other_leads], settings)
    signal, own, view = found.signal, found.beats, found.views[0]
    release_gaps(len(signal))
    if found.seen < FEWEST_DETECTIONS or not own.seen.any():
        is_dead = np.diff(found.dead).sum() > _MOSTLY * len(signal)
        state = "is flat or missing" if is_dead else "shows no heartbeats"
        raise NoBeatsError(f"lead {lead.name} {state}")
    second = next((one.beats.index for one in found.views[1:] if one.shows_a_heart), None)
    quality = measure_quality(signal, found.usual_r, found.hamilton, found.zong, second, settings)
    denoise(signal, fs, settings.denoise_threshold_sd)

    refined = segment.refine_peaks(signal, own.peak.clip(0, len(signal) - 1))
    time_s = _on_file_samples(refined / fs, lead)
    kept = own
    if np.any(time_s[1:] <= time_s[:-1]):
        rows = np.flatnonzero(np.append(True, time_s[1:] > np.maximum.accumulate(time_s[:-1])))
        time_s, kept = time_s[rows], own.at(rows)
    label, agreed = kept.label, kept.agreed
    # Our own labels pick the beats that set the scale, so that given ones cannot move a symbol.
    normal = has_label(label, "N", "P")
    if given is not None:
        agreed = has_partner(given.time_s * fs, time_s[agreed] * fs, fs)
        normal = has_partner(given.time_s * fs, time_s[normal] * fs, fs)
        kept = kept.at(np.searchsorted((time_s[:-1] + time_s[1:]) / 2, given.time_s))
        time_s, label = given.time_s, given.label

    peak = np.round(time_s * fs).astype(np.int64)
    starts, lengths = segment.cut(peak, settings)
    faults = merged(view.blind, view.near_noise, view.doubtful, found.clipped)
    faults = merged(faults, _bad_windows(quality, own, settings))
    usable = agreed & segment.is_whole(starts, lengths, faults, fs, settings)
    vf_s = _on_file_samples(found.spells.vf / fs, lead)
    if given is None:
        pauses_s = _on_file_samples(find_pauses(time_s, peak, found.spells, settings), lead)
        trusted, counted, watched = _own_trust(
            peak, usable, kept.legible, pauses_s, found, settings
        )
    else:
        trusted, counted, watched = trust_in(given, peak, found.missing)
        usable &= trusted & watched
        pauses_s, noted = noted_pauses_s(given), noted_vf_s(given)
        vf_s = vf_s if noted is None else noted
    if not usable.any():
        raise NoBeatsError(f"lead {lead.name} has no beat that is free of noise and clipping")

    amplitude, normal = segment.r_amplitudes(signal, fs, peak), usable & normal
    scale = float(amplitude[normal if normal.any() else usable].mean())
    segment.normalise(signal, scale)
    steady = segment.has_steady_amplitude(time_s, amplitude / scale, normal, settings)
    return Beats(
        time_s=time_s,
        label=label,
        usable=usable,
        trusted=trusted,
        steady=steady,
        counted=counted,
        watched=watched,
        vf_s=vf_s,
        pauses_s=pauses_s,
        atrial=dict(zip(ATRIAL, kept.atrial, strict=True)),
        waves=BeatSet(signal, starts, lengths),
        raw=found.raw,
        r_height=scale,
        clean_s=float(lengths[usable].sum() / fs),
        unsteady_s=float(lengths[usable & ~steady].sum() / fs),
    )


def _bad_windows(quality: Quality, own: Labelled, settings: Settings) -> Spans:
    """As spans of samples. The last window goes on without end."""
    noise = running_quantile(own.noise[own.seen], _NOISE_BEATS, _NOISE_QUANTILE)
    bad = spans_of(~good_windows(quality, own.place[own.seen], noise, settings))
    return np.where(bad < len(quality.kurtosis), bad * quality.size, np.iinfo(np.int64).max)


def _own_trust(
    peak: Ints, usable: Mask, legible: Mask, pauses_s: Floats, found: Survey, settings: Settings
) -> Trust:
    """A beat is watched if some lead shows the heart up to the next, be that through a pause."""
    fs, (runs, vf, _) = settings.morphology_hz, found.spells
    following = np.append(peak[1:], peak[-1])
    noisy = in_all([view.near_noise for view in found.views], peak, peak + 1)
    counted = usable | holds(runs, peak) | (legible & ~noisy)
    watched = ~in_all([view.blind for view in found.views], peak, following)
    watched &= following - peak < _LONGEST_UNSEEN_S * fs
    for first, stop in peak.searchsorted(runs).tolist():
        watched[first : max(stop - 1, first)] = True
    starts, ends = np.round(pauses_s * fs).astype(np.int64).T
    before = peak.searchsorted(starts).clip(max=len(peak) - 1)
    watched[before[(peak[before] == starts) & (following[before] == ends)]] = True
    watched &= ~touches(widened(vf, 1), peak, following)  # a beat's time is finer than its peak
    return Trust(usable, counted, watched)


def _on_file_samples(time_s: Floats, lead: Lead) -> Floats:
    return np.clip(np.round(time_s * lead.fs), 0, lead.length - 1) / lead.fs
