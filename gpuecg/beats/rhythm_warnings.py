"""Rhythms in which the markers lose their usual meaning. These are hints, not diagnoses."""

import numpy as np

from gpuecg.arrays import Mask
from gpuecg.beats.pipeline import Beats
from gpuecg.beats.rhythm import IRREGULAR, irregularity

_FEWEST_BEATS = 100
_FIBRILLATING_SHARE, _PACED_SHARE = 0.3, 0.3
_BLOCK, _FEWEST_BLOCKS = 30, 10
_QRS_REACH_S, _WIDE_QRS_S = 0.16, 0.1


def rhythm_warnings(beats: Beats, trusted: Mask, fs: float) -> list[str]:
    if trusted.sum() < _FEWEST_BEATS:
        return []
    warnings = []
    fibrillating = beats.no_p_waves & (irregularity(beats.time_s, beats.label == "V") > IRREGULAR)
    if (share := fibrillating[trusted].mean()) >= _FIBRILLATING_SHARE:
        warnings.append(
            f"{100 * share:.0f} % of beats are as irregular as atrial fibrillation, in which the "
            "markers lose their usual meaning"
        )
    if (share := np.mean(beats.label == "P")) >= _PACED_SHARE:
        warnings.append(f"{100 * share:.0f} % of beats are paced, and the markers leave them out")
    elif _is_fixed_rate(beats, trusted & (beats.label == "N"), fs):
        warnings.append("the rate is nearly fixed, as in pacing, where markers lose their meaning")
    return warnings


def _is_fixed_rate(beats: Beats, normal: Mask, fs: float) -> bool:
    """A sinus rate drifts from minute to minute. With a wide QRS, less steadiness will do."""
    interval = np.diff(beats.time_s)[normal[:-1] & normal[1:]]
    blocks = len(interval) // _BLOCK
    if blocks < _FEWEST_BLOCKS:
        return False
    means = interval[: blocks * _BLOCK].reshape(blocks, _BLOCK).mean(axis=1)
    drift = np.abs(means / np.median(means) - 1)
    if np.mean(drift < 0.003) > 0.8:
        return True
    if len(beats.waves.samples) == 0 or np.mean(drift < 0.01) < 0.5:
        return False
    peaks, reach = np.round(beats.time_s[normal][:: blocks // 10] * fs), round(_QRS_REACH_S * fs)
    around = peaks.astype(int)[:, None] + np.arange(-reach, reach + 1)
    slope = np.abs(np.diff(np.median(beats.waves.samples.take(around, mode="clip"), axis=0)))
    steep = np.flatnonzero(slope >= 0.15 * slope.max())
    return bool(steep[-1] - steep[0] + 1 >= _WIDE_QRS_S * fs)
