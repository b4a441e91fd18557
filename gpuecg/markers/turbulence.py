"""Heart rate turbulence: how the sinus rhythm answers a ventricular beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuecg.aliases import Floats
from gpuecg.markers.intervals import SLACK_MS, Intervals
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

_SLOPE_WEIGHTS = np.array([-2, -1, 0, 1, 2]) / 10  # a least-squares line through five intervals


def heart_rate_turbulence(intervals: Intervals, settings: Settings) -> MarkerValues:
    before, after = tachograms(intervals, settings)
    if len(before) < settings.hrt_min_beats:
        return MarkerValues.empty(
            "hrt_to hrt_ts hrt_category",
            f"{len(before)} V beats qualify, and {settings.hrt_min_beats} are needed",
        )
    onset = 100 * np.mean(after[:, :2].sum(axis=1) / before[:, -2:].sum(axis=1) - 1)
    slope = np.max(sliding_window_view(after.mean(axis=0), len(_SLOPE_WEIGHTS)) @ _SLOPE_WEIGHTS)
    abnormal = [onset >= settings.hrt_to_limit - 1e-7, slope <= settings.hrt_ts_limit + SLACK_MS]
    return MarkerValues({"hrt_to": onset, "hrt_ts": slope, "hrt_category": sum(abnormal)})


def tachograms(intervals: Intervals, settings: Settings) -> tuple[Floats, Floats]:
    """The NN intervals before and after each V beat that counts, a row each."""
    rr, ahead, behind = intervals.rr_ms, settings.hrt_nn_before, settings.hrt_nn_after
    coupling = np.flatnonzero(intervals.ends_in_v)
    coupling = coupling[(coupling >= ahead) & (coupling + 1 + behind < len(rr))]
    around = coupling[:, None] + np.r_[-ahead:0, 2 : 2 + behind]
    sinus = intervals.nn[around].all(axis=1)
    coupling, nn_ms = coupling[sinus], rr[around[sinus]]

    before, after = nn_ms[:, :ahead], nn_ms[:, ahead:]
    usual = before.mean(axis=1)
    steps = np.abs(np.hstack([np.diff(before), np.diff(after)]))
    counts = (
        (rr[coupling] <= settings.hrt_max_coupling * usual + SLACK_MS)
        & (rr[coupling + 1] >= settings.hrt_min_pause * usual - SLACK_MS)
        & (rr[coupling + 1] <= 2 * settings.max_nn_ms)  # a longer one is a gap in the recording
        & (np.abs(nn_ms.T - usual) <= settings.hrt_max_deviation * usual + SLACK_MS).all(axis=0)
        & (steps <= settings.hrt_max_step_ms + SLACK_MS).all(axis=1)
    )
    return before[counts], after[counts]
