"""What a Holter report counts: ectopy, its patterns, pauses, fibrillation and pacing."""

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.beats.rhythm.sinus import LabelsFrom, Rhythm
from gpuecg.beats.spans import spans_of
from gpuecg.beats.table import Beats, has_label
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

NO_V_BY_TIMING = "timing does not show which beats are V"

_ECTOPY = (
    "pvc_per_hour sve_per_hour v_couplets nsvt_runs nsvt_longest_beats bigeminy_share "
    "trigeminy_share"
)
_FEWEST_VT_BEATS = 3
_FEWEST_CYCLES = 3  # V beats, for bigeminy or trigeminy
_SLACK_S = 1e-7  # intervals are whole samples, so many lie exactly on a limit


def holter_counts(beats: Beats, rhythm: Rhythm, settings: Settings) -> MarkerValues:
    """Beats that are not `counted` are left out, and so is the time that they take."""
    counted, rr_s = beats.counted, np.diff(beats.time_s)
    analysed = counted[:-1] & (rr_s <= settings.max_beat_s)
    hours = rr_s[analysed].sum() / 3600
    values = MarkerValues({"analysed_hours": hours}) + _shares(rhythm, counted)
    if not hours:
        return values + MarkerValues.empty(
            f"{_ECTOPY} pauses longest_pause_s", "no beats are adjacent"
        )
    unbroken = (counted & beats.watched)[:-1] & counted[1:]
    values += _pauses(rr_s[unbroken], rhythm.source, settings)
    if rhythm.source is LabelsFrom.TIMING:
        return values + MarkerValues.empty(_ECTOPY, NO_V_BY_TIMING)

    ventricular, adjacent = counted & has_label(rhythm.label, "V"), analysed & unbroken
    values += MarkerValues(
        {
            "pvc_per_hour": ventricular.sum() / hours,
            "sve_per_hour": np.sum(counted & has_label(rhythm.label, "S")) / hours,
            "bigeminy_share": _beats_in_cycles(ventricular, adjacent, 2) / counted.sum(),
            "trigeminy_share": _beats_in_cycles(ventricular, adjacent, 3) / counted.sum(),
        }
    )
    return values + _ventricular_runs(beats.time_s, ventricular, adjacent, settings)


def _shares(rhythm: Rhythm, counted: Mask) -> MarkerValues:
    if rhythm.af_is_known:
        values = MarkerValues({"af_share": rhythm.af[counted].mean()})
    else:
        values = MarkerValues.empty("af_share", "too few conducted beats are adjacent")
    if rhythm.pacing_is_known:
        return values + MarkerValues({"paced_share": np.mean(has_label(rhythm.label, "P"))})
    # Only annotations tell paced beats. A warning would stand on nearly every row, and hide others.
    return values + MarkerValues({"paced_share": np.nan})


def _pauses(rr_s: Floats, source: LabelsFrom, settings: Settings) -> MarkerValues:
    long = rr_s[(rr_s >= settings.min_pause_s - _SLACK_S) & (rr_s <= settings.max_pause_s)]
    values = {"pauses": len(long), "longest_pause_s": long.max(initial=0)}
    if len(long) and source is not LabelsFrom.WAVEFORM:
        return MarkerValues(values, ("a pause between given beats may be a gap in their list",))
    return MarkerValues(values)


def _ventricular_runs(
    time_s: Floats, ventricular: Mask, adjacent: Mask, settings: Settings
) -> MarkerValues:
    first, last = spans_of(ventricular[:-1] & ventricular[1:] & adjacent).T
    beats, duration_s = last - first + 1, time_s[last] - time_s[first]
    fast = 60 * (beats - 1) >= settings.min_vt_bpm * (duration_s - _SLACK_S)
    tachycardia = fast & (beats >= _FEWEST_VT_BEATS)
    sustained = tachycardia & (duration_s >= settings.sustained_vt_s)
    brief = beats[tachycardia & ~sustained]
    values = {
        "v_couplets": np.sum(beats == 2),
        "nsvt_runs": len(brief),
        "nsvt_longest_beats": brief.max(initial=0),
    }
    warning = f"runs of sustained VT, which nsvt_runs leaves out: {sustained.sum()}"
    return MarkerValues(values, (warning,) if sustained.any() else ())


def _beats_in_cycles(ventricular: Mask, adjacent: Mask, period: int) -> int:
    """In runs where every so many beats is a V, and none between."""
    at, breaks = np.flatnonzero(ventricular), np.flatnonzero(~adjacent)
    first, last = spans_of((np.diff(at) == period) & (np.diff(np.searchsorted(breaks, at)) == 0)).T
    cycles = last - first + 1
    long = cycles >= _FEWEST_CYCLES
    # A cycle is a V and the beats before it. Those of the first may be missing, or another run's.
    lead_in = np.minimum(np.diff(at, prepend=-1)[first[long]], period)
    return int(np.sum(period * (cycles[long] - 1) + lead_in))
