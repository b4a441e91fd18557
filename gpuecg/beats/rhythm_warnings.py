"""What a reader of a record's markers should know of its rhythm. These are not diagnoses."""

import numpy as np

from gpuecg.arrays import Mask
from gpuecg.beats.pipeline import Beats
from gpuecg.beats.sinus import Rhythm
from gpuecg.settings import Settings

_PACED_SHARE = 0.3
_BLOCK, _FEWEST_BLOCKS = 30, 10
# A block's mean interval is within so much of the usual one, in so many of the blocks.
_FIXED, _FIXED_SHARE = 0.003, 0.8
_NEARLY_FIXED, _NEARLY_FIXED_SHARE = 0.01, 0.5
_QRS_REACH_S, _WIDE_QRS_S = 0.16, 0.1
_STEEP = 0.15  # of the steepest slope


def rhythm_warnings(beats: Beats, rhythm: Rhythm, trusted: Mask, settings: Settings) -> list[str]:
    warnings = []
    if rhythm.af.any():
        fate = "lose their usual meaning" if settings.keep_af_beats else "leave them out"
        warnings.append(
            f"{100 * rhythm.af[beats.counted].mean():.3g} % of beats are in atrial fibrillation, "
            f"and MD and the NN markers {fate}"
        )
    if left_out := np.sum(rhythm.irregular & ~rhythm.sinus):
        warnings.append(f"{left_out} beats in other irregular runs are left out as ectopy")
    if (share := np.mean(rhythm.label == "P")) >= _PACED_SHARE:
        warnings.append(f"{100 * share:.0f} % of beats are paced, and the markers leave them out")
    elif _is_fixed_rate(beats, trusted & (rhythm.label == "N"), settings):
        warnings.append("the rate is nearly fixed, as in pacing, where markers lose their meaning")
    return warnings


def _is_fixed_rate(beats: Beats, normal: Mask, settings: Settings) -> bool:
    """A sinus rate drifts from minute to minute. With a wide QRS, less steadiness will do."""
    interval = np.diff(beats.time_s)[normal[:-1] & normal[1:]]
    blocks = len(interval) // _BLOCK
    if blocks < _FEWEST_BLOCKS:
        return False
    means = interval[: blocks * _BLOCK].reshape(blocks, _BLOCK).mean(axis=1)
    drift = np.abs(means / np.median(means) - 1)
    if np.mean(drift < _FIXED) > _FIXED_SHARE:
        return True
    if len(beats.waves.samples) == 0 or np.mean(drift < _NEARLY_FIXED) < _NEARLY_FIXED_SHARE:
        return False
    fs = settings.morphology_hz * settings.heart_speed
    peaks = np.round(beats.time_s[normal][:: blocks // _FEWEST_BLOCKS] * fs)
    reach = round(_QRS_REACH_S * fs)
    around = peaks.astype(int)[:, None] + np.arange(-reach, reach + 1)
    slope = np.abs(np.diff(np.median(beats.waves.samples.take(around, mode="clip"), axis=0)))
    steep = np.flatnonzero(slope >= _STEEP * slope.max())
    return bool(steep[-1] - steep[0] + 1 >= _WIDE_QRS_S * fs)
