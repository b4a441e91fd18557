"""Pauses in a waveform: no QRS, while some lead is sound."""

import numpy as np

from gpuecg.aliases import Floats, Int64s
from gpuecg.beats.spans import holds, without
from gpuecg.beats.stretches.spells import Spells
from gpuecg.settings import Settings

_AFTER_A_BEAT_S, _BEFORE_A_BEAT_S = 2.3, 1.5  # its waves, and then the network's doubt
_BRIEF_S, _LEAST_SILENT = 1.0, 0.4  # the latter is a share of a pause


def find_pauses(time_s: Floats, peak: Int64s, spells: Spells, settings: Settings) -> Floats:
    """A row each, in seconds.

    Electrodes that are off are silent too, but an artefact comes between them and the last beat.
    So a pause begins at a beat or at the end of fibrillation, or has one near each of its ends.
    """
    fs, vf = settings.morphology_hz, spells.vf
    if not len(spells.silent):
        return np.empty((0, 2))
    near = peak[holds(spells.silent, peak)]
    sound = without(spells.silent, np.column_stack([near, near + 1])) / fs
    sound = sound[np.diff(sound)[:, 0] >= _BRIEF_S]
    active = np.sort(np.concatenate([[-np.inf], time_s, vf.ravel() / fs, [np.inf]]))
    later = active.searchsorted(sound.mean(axis=1))
    last_s, next_s = active[later - 1], active[later]
    start_s = np.where(sound[:, 0] - last_s < _AFTER_A_BEAT_S, last_s, sound[:, 0])
    end_s = np.where(next_s - sound[:, 1] < _BEFORE_A_BEAT_S, next_s, sound[:, 1])
    is_near = np.maximum(start_s - last_s, next_s - end_s) < settings.max_pause_s
    is_anchored = (start_s == last_s) | is_near
    is_silent = np.diff(sound)[:, 0] >= _LEAST_SILENT * (end_s - start_s)
    start_s, end_s = start_s[is_anchored & is_silent], end_s[is_anchored & is_silent]
    start_s[1:] = np.maximum(start_s[1:], end_s[:-1])  # two may have reached for one beat
    return np.column_stack([start_s, end_s])[end_s > start_s]
