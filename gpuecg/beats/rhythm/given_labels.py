"""How far the labels that come with a recording can be believed."""

from dataclasses import replace

import numpy as np

from gpuecg.aliases import Mask
from gpuecg.beats.rhythm.timing_labels import early_beats
from gpuecg.beats.table import has_label
from gpuecg.recording import FIBRILLATION, Annotations
from gpuecg.settings import Settings

# Shares of the beats. Marked sinus arrhythmia alone makes half a per cent seem early.
_NOTED_EARLY, _MOST_EARLY = 0.002, 0.01


def as_far_as_labelled(given: Annotations, settings: Settings) -> Annotations:
    """A detector calls every beat N, which says nothing. Such labels are taken away."""
    if has_label(given.label, "").any() or _labels_any(given, "S"):
        return given
    early, normal = _early_normal_beats(given, settings), has_label(given.label, "N")
    # Whoever noted the rhythm would have marked ectopy, and the timing shows hardly any.
    is_reviewed = (given.rhythm != "").any() and not given.classes and normal.all()
    if not (_labels_any(given, "VP") or (is_reviewed and early.mean() < _MOST_EARLY)):
        unlabelled = np.where(normal | (not normal.any()), "", given.label)
        why = "the file calls no beat ectopic, as a detector's does, so its labels are set aside"
        return replace(given, label=unlabelled).warning(why)
    if early.mean() < _NOTED_EARLY:
        return given
    return given.warning(
        f"no beat is labelled S, yet {early.sum()} N beats come early, and count as normal. "
        "If they are ectopic, the NN markers are too high"
    )


def knows_pacing(given: Annotations) -> bool:
    """Any file that labels ectopy is taken to label pacing too, unless it lists its classes."""
    return not given.classes or _labels_any(given, "P")


def _labels_any(given: Annotations, letters: str) -> bool:
    is_listed = not set(letters).isdisjoint(given.classes)
    return is_listed or bool(has_label(given.label, *letters).any())


def _early_normal_beats(given: Annotations, settings: Settings) -> Mask:
    time_s, ventricular = given.time_s * settings.heart_speed, has_label(given.label, "V")
    early = early_beats(time_s, given.after_gap, ventricular, given.rhythm == FIBRILLATION)
    return early & has_label(given.label, "N")
