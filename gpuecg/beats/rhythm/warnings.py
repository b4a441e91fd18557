"""What a reader of a record's markers should know of its rhythm. These are not diagnoses."""

import numpy as np

from gpuecg.aliases import Mask
from gpuecg.beats.rhythm.sinus import Rhythm
from gpuecg.beats.running import median, running_mean
from gpuecg.beats.table import Beats, has_label
from gpuecg.settings import Settings

_PACED_SHARE = 0.3
_FEWEST_INTERVALS = 300
# The mean of so many intervals is within so much of the usual one, for so much of the time.
_FIXED, _NEARLY_FIXED = (30, 0.003, 0.8), (100, 0.01, 0.65)
_USUAL_RATES = (30, 160)  # a minute
_QRS_BEATS = 300
_QRS_REACH_S, _WIDE_QRS_S = 0.16, 0.1
_STEEP = 0.15  # of the steepest slope


def rhythm_warnings(beats: Beats, rhythm: Rhythm, settings: Settings) -> list[str]:
    warnings = list(rhythm.warnings)
    rate = 60 / median(np.diff(beats.time_s)) if len(beats.time_s) > 1 else None
    if rate and not _USUAL_RATES[0] <= rate / settings.heart_speed <= _USUAL_RATES[1]:
        warnings.append(f"a median of {rate:.0f} beats a minute is rare, so check the rate or unit")
    if rhythm.af.any():
        fate = "lose their usual meaning" if settings.keep_af_beats else "leave them out"
        warnings.append(
            f"{100 * rhythm.af[beats.counted].mean():.3g} % of beats are in atrial fibrillation, "
            f"and MD and the NN markers {fate}"
        )
    if left_out := np.sum(rhythm.irregular & ~rhythm.sinus) - rhythm.noted_otherwise:
        warnings.append(f"{left_out} beats in other irregular runs are left out as ectopy")
    if (share := np.mean(has_label(rhythm.label, "P"))) >= _PACED_SHARE:
        warnings.append(f"{100 * share:.0f} % of beats are paced, and the markers leave them out")
    elif _is_fixed_rate(beats, beats.trusted & has_label(rhythm.label, "N"), settings):
        warnings.append("the rate is nearly fixed, as in pacing, where markers lose their meaning")
    return warnings


def _is_fixed_rate(beats: Beats, normal: Mask, settings: Settings) -> bool:
    """A sinus rate drifts from minute to minute. With a wide QRS, less steadiness will do."""
    interval = np.diff(beats.time_s)[(normal & beats.watched)[:-1] & normal[1:]]

    def holds(length: int, tolerance: float, share: float) -> bool:
        means = running_mean(interval, length + 1)
        return bool(np.mean(np.abs(means / median(means) - 1) < tolerance) > share)

    if len(interval) < _FEWEST_INTERVALS:
        return False
    if holds(*_FIXED):
        return True
    if len(beats.waves.samples) == 0 or not holds(*_NEARLY_FIXED):
        return False
    fs = settings.morphology_hz * settings.heart_speed
    peaks = np.round(beats.time_s[normal][:: len(interval) // _QRS_BEATS] * fs)
    reach = round(_QRS_REACH_S * fs)
    around = peaks.astype(int)[:, None] + np.arange(-reach, reach + 1)
    slope = np.abs(np.diff(np.median(beats.waves.samples.take(around, mode="clip"), axis=0)))
    steep = np.flatnonzero(slope >= _STEEP * slope.max())
    return bool(steep[-1] - steep[0] + 1 >= _WIDE_QRS_S * fs)
