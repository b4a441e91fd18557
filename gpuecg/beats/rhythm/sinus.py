"""Which beats are in sinus rhythm, in which MD and the NN markers are defined."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from gpuecg.aliases import Floats, Ints, Labels, Mask
from gpuecg.beats.rhythm.fibrillation import find_fibrillation, telling_intervals
from gpuecg.beats.rhythm.given_labels import knows_pacing
from gpuecg.beats.rhythm.premature import LONGEST_TACHYCARDIA, MOST_EARLY, premature_beats
from gpuecg.beats.rhythm.timing_labels import label_by_timing
from gpuecg.beats.running import median, running_mean
from gpuecg.beats.spans import spans_of
from gpuecg.beats.table import Beats, has_label
from gpuecg.recording import FIBRILLATION, IRREGULAR, SINUS, VT, Annotations
from gpuecg.settings import Settings

_EARLY, _TOO_EARLY, _FASTER = 0.95, 0.7, 0.9  # of the intervals before
_USUAL_P_WAVE = 0.65  # likeness
_LONG_RUN, _BEATS_BEFORE = 12, 40
_FLANK_BEATS = 3
_NOTED_SHARE = 0.01


class LabelsFrom(Enum):
    WAVEFORM = auto()
    FILE = auto()
    TIMING = auto()  # the file gives only times, for some beats at least


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """One value a beat."""

    source: LabelsFrom
    label: Labels
    af: Mask  # in an episode of atrial fibrillation
    irregular: Mask  # in a run that is like one, but too short or too doubtful to be an episode
    af_is_known: bool
    pacing_is_known: bool
    sinus: Mask  # labelled N, and in neither
    noted_otherwise: int = 0  # of the `irregular` beats, those in a rhythm such as flutter
    warnings: tuple[str, ...] = ()


def read_rhythm(beats: Beats, given: Annotations | None, settings: Settings) -> Rhythm:
    """Find fibrillation, and settle the labels that depend on it."""
    source, speed = _source_of(given), settings.heart_speed
    time_s, label = beats.time_s * speed, beats.label.astype("U1")
    conducted = beats.counted & has_label(label, "N", "S", "")
    ends = telling_intervals(time_s, conducted, beats.after_gap)
    found = find_fibrillation(time_s, ends, beats.atrial, settings.min_af_s * speed)
    none = np.zeros(len(label), bool)
    af, irregular, burst = (found.episode, found.irregular, found.burst) if found else (none,) * 3

    noted = given.rhythm if given is not None and (given.rhythm != "").any() else None
    if given is None:
        # Timing adds the runs that outlast the networks' view, and keeps doubtful beats out of NN.
        early = premature_beats(time_s, has_label(label, "V"), af)
        early &= ~(
            _is_sinus_arrhythmia(time_s, early, beats.atrial)
            | _at_the_usual_rate(time_s, early, beats.trusted)
        )
        label[_without_onset(time_s, has_label(label, "S"))] = "N"
        label[has_label(label, "N") & (early | burst)] = "S"
        label[has_label(label, "S") & af] = "N"  # none is due, so none is early
    else:
        irregular = _unmarked(irregular, has_label(label, "S"))
    if noted is not None:
        # The atria go on as they were, through a ventricular tachycardia.
        atrial = noted[np.maximum.accumulate(np.arange(len(noted)) * (noted != VT))]
        af = np.where(atrial == "", af, atrial == FIBRILLATION)
    if source is LabelsFrom.TIMING:
        label = np.where(has_label(label, ""), label_by_timing(time_s, beats.after_gap, af), label)
    irregular = _with_flanks(irregular | af, has_label(label, "S", "Q")) & ~af
    rhythm = Rhythm(
        source=source,
        label=label,
        af=af,
        irregular=irregular,
        af_is_known=bool(found) or noted is not None,
        pacing_is_known=given is None or (source is LabelsFrom.FILE and knows_pacing(given)),
        sinus=has_label(label, "N")
        & ~(burst & irregular if settings.keep_af_beats else irregular | af),
    )
    if noted is None:
        return rhythm
    return _as_noted(rhythm, noted, found.episode if found else none, settings)


def _source_of(given: Annotations | None) -> LabelsFrom:
    if given is None:
        return LabelsFrom.WAVEFORM
    return LabelsFrom.TIMING if has_label(given.label, "").any() else LabelsFrom.FILE


def _as_noted(rhythm: Rhythm, noted: Labels, seen_af: Mask, settings: Settings) -> Rhythm:
    """Where the file names the rhythm, that stands in place of ours."""
    normal, is_silent, is_sinus = has_label(rhythm.label, "N"), noted == "", noted == SINUS
    like_af = (noted == FIBRILLATION) | (noted == IRREGULAR)
    other = normal & ~(is_silent | is_sinus | like_af)
    warnings = []
    if other.any():
        names = ", ".join(np.unique(noted[other]))
        warnings.append(
            f"{other.sum()} N beats are left out, since the file notes another rhythm ({names})"
        )
    if (share := np.mean(seen_af & is_sinus)) >= _NOTED_SHARE:
        warnings.append(
            f"{100 * share:.0f} % of beats look like atrial fibrillation, but the file notes sinus "
            "rhythm, which is believed"
        )
    kept = is_sinus | (like_af & bool(settings.keep_af_beats))
    return replace(
        rhythm,
        irregular=np.where(is_silent, rhythm.irregular, noted == IRREGULAR) | other,
        sinus=np.where(is_silent, rhythm.sinus, normal & kept),
        noted_otherwise=int(other.sum()),
        warnings=tuple(warnings),
    )


def _without_onset(time_s: Floats, supraventricular: Mask) -> Mask:
    """Runs that start with no early beat, or go on for long, are the patient's own rhythm."""
    (first, stop), own = spans_of(supraventricular).T, np.zeros_like(supraventricular)
    abrupt = starts_abruptly(time_s, first)
    own[supraventricular] = np.repeat(~abrupt | (stop - first > LONGEST_TACHYCARDIA), stop - first)
    return own


def _is_sinus_arrhythmia(time_s: Floats, early: Mask, atrial: dict[str, Floats] | None) -> Mask:
    """Two or three beats that are only a little early, and come after the usual P wave."""
    (first, stop), own = spans_of(early).T, np.zeros_like(early)
    if atrial is None or not len(first):
        return own
    count = stop - first
    likeness = np.add.reduceat(atrial["p_wave"][early], np.cumsum(count) - count) / count
    is_mild = (count > 1) & (count <= MOST_EARLY) & ~starts_abruptly(time_s, first, _TOO_EARLY)
    own[early] = np.repeat(is_mild & (likeness > _USUAL_P_WAVE), count)
    return own


def _at_the_usual_rate(time_s: Floats, early: Mask, trusted: Mask) -> Mask:
    """Long runs no faster than the rhythm before. Beats missed in noise made their start abrupt."""
    runs, own = spans_of(early), np.zeros_like(early)
    for first, stop in runs[np.minimum(np.diff(runs)[:, 0], runs[:, 0]) >= _LONG_RUN].tolist():
        if trusted[first - _FLANK_BEATS : first].all():
            continue
        before = slice(max(first - _BEATS_BEFORE, 1), first)
        before_s = np.diff(time_s[before.start - 1 : first])[~early[before]]
        own[first:stop] = len(before_s) and median(np.diff(time_s[first:stop])) > _FASTER * median(
            before_s
        )
    return own


def starts_abruptly(time_s: Floats, first: Ints, share: float = _EARLY) -> Mask:
    """Whether each of those beats is early, beside either of the two intervals before its own."""
    beats = (first - np.arange(3)[:, None]) % max(len(time_s), 1)
    own_s, *before_s = np.where(beats > 0, time_s[beats] - time_s[beats - 1], np.nan)
    return np.asarray(own_s < share * np.fmax(*before_s))


def _with_flanks(runs: Mask, early: Mask) -> Mask:
    """A run's ends are known to a few beats, and it frays into single early ones.

    One interval too many in NN can double `rmssd`, while a few too few change nothing.
    """
    if not runs.any():
        return runs
    unsettled = running_mean(runs | early, 2 * _FLANK_BEATS + 1) > 0
    stretch = np.cumsum(~unsettled)
    return np.asarray(unsettled & (np.bincount(stretch, runs) > 0)[stretch])


def _unmarked(irregular: Mask, ectopic: Mask) -> Mask:
    """Where the file marks the ectopic beats of a run, its other labels there are believed too."""
    unmarked = irregular.copy()
    for first, stop in spans_of(irregular):
        unmarked[first:stop] = not ectopic[first:stop].any()
    return unmarked
