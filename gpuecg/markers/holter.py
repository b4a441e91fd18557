"""What a Holter report counts: ectopy, its patterns, pauses, fibrillation and pacing."""

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.beats.rhythm.arrhythmias import Arrhythmias, adjacent_beats, runs_of
from gpuecg.beats.rhythm.sinus import LabelsFrom, Rhythm
from gpuecg.beats.spans import spans_of
from gpuecg.beats.table import Beats, has_label
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

NO_V_BY_TIMING = "timing does not show which beats are V"

_ECTOPY = (
    "pvc_per_hour sve_per_hour v_couplets nsvt_runs nsvt_longest_beats bigeminy_share "
    "trigeminy_share svt_runs sustained_vt_runs"
)
_FEWEST_CYCLES = 3  # V beats, for bigeminy or trigeminy


def holter_counts(
    beats: Beats, rhythm: Rhythm, episodes: Arrhythmias, settings: Settings
) -> MarkerValues:
    """Beats that are not `counted` are left out, and so is the time that they take."""
    counted, rr_s = beats.counted, np.diff(beats.time_s)
    analysed = counted[:-1] & (rr_s <= settings.max_beat_s)
    hours = rr_s[analysed].sum() / 3600
    values = MarkerValues({"analysed_hours": hours}) + _shares(rhythm, counted)
    values += _fibrillation(beats.vf_s)
    if not hours:
        return values + MarkerValues.empty(
            f"{_ECTOPY} pauses longest_pause_s", "no beats are adjacent"
        )
    values += _pauses(episodes.of_kind("pause"), rhythm.source, settings)
    if rhythm.source is LabelsFrom.TIMING:
        return values + MarkerValues.empty(_ECTOPY, NO_V_BY_TIMING)

    ventricular, adjacent = counted & has_label(rhythm.label, "V"), adjacent_beats(beats, settings)
    values += MarkerValues(
        {
            "pvc_per_hour": ventricular.sum() / hours,
            "sve_per_hour": np.sum(counted & has_label(rhythm.label, "S")) / hours,
            "bigeminy_share": _beats_in_cycles(ventricular, adjacent, 2) / counted.sum(),
            "trigeminy_share": _beats_in_cycles(ventricular, adjacent, 3) / counted.sum(),
            "v_couplets": np.sum(np.diff(runs_of(ventricular, adjacent)) == 1),
            "svt_runs": len(episodes.of_kind("svt").kind),
        }
    )
    return values + _ventricular_tachycardias(episodes.of_kind("vt"), settings)


def _shares(rhythm: Rhythm, counted: Mask) -> MarkerValues:
    if rhythm.af_is_known:
        values = MarkerValues({"af_share": rhythm.af[counted].mean()})
    else:
        values = MarkerValues.empty("af_share", "too few conducted beats are adjacent")
    if rhythm.pacing_is_known:
        return values + MarkerValues({"paced_share": np.mean(has_label(rhythm.label, "P"))})
    # A warning would stand on every list of intervals, and hide others.
    return values + MarkerValues({"paced_share": np.nan})


def _fibrillation(spans_s: Floats | None) -> MarkerValues:
    total_s = np.nan if spans_s is None else np.diff(spans_s).sum()
    if np.isinf(total_s):
        return MarkerValues.empty("vf_s", "the file notes fibrillation, but not its end")
    warning = f"{total_s:.0f} s of ventricular flutter or fibrillation"
    return MarkerValues({"vf_s": total_s}, (warning,) if total_s > 0 else ())


def _pauses(pauses: Arrhythmias, source: LabelsFrom, settings: Settings) -> MarkerValues:
    values = {"pauses": len(pauses.kind), "longest_pause_s": pauses.duration_s.max(initial=0)}
    if len(pauses.kind) and source is not LabelsFrom.WAVEFORM:
        return MarkerValues(values, ("a pause between given beats may be a gap in their list",))
    if values["longest_pause_s"] > settings.max_pause_s:
        doubt = f"a pause of over {settings.max_pause_s:g} s may be electrodes that came off"
        return MarkerValues(values, (doubt,))
    return MarkerValues(values)


def _ventricular_tachycardias(runs: Arrhythmias, settings: Settings) -> MarkerValues:
    sustained = runs.duration_s >= settings.sustained_vt_s
    values = {
        "nsvt_runs": np.sum(~sustained),
        "sustained_vt_runs": np.sum(sustained),
        "nsvt_longest_beats": runs.beats[~sustained].max(initial=0),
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
