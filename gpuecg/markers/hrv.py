"""Heart rate variability in time and in frequency, and deceleration capacity."""

from typing import Any

import numpy as np

from gpuecg.aliases import Float64s, Mask
from gpuecg.compute.backend import Backend, Band
from gpuecg.compute.jit import fused
from gpuecg.markers.intervals import SLACK_MS, Intervals
from gpuecg.markers.values import MarkerValues
from gpuecg.markers.windows import cut_windows
from gpuecg.settings import Settings, band_edges, frequency_step

_PNN_MS = 50  # it is in the marker's name
_BIN_MS = 1000 / 128


def spread_of_nn(intervals: Intervals) -> MarkerValues:
    nn_ms = intervals.rr_ms[intervals.nn]
    if len(nn_ms) < 2:
        return MarkerValues.empty("mean_hr sdnn hrv_ti", "under 2 NN intervals")
    fullest = np.bincount(((nn_ms + SLACK_MS) / _BIN_MS).astype(int)).max()
    return MarkerValues(
        {
            "mean_hr": 60_000 / nn_ms.mean(),
            "sdnn": nn_ms.std(ddof=1),
            "hrv_ti": len(nn_ms) / fullest,
        }
    )


def successive_differences(intervals: Intervals) -> MarkerValues:
    change = np.diff(intervals.rr_ms)[intervals.nn[:-1] & intervals.nn[1:]]
    if len(change) == 0:
        return MarkerValues.empty("rmssd pnn50", "no two NN intervals touch")
    return MarkerValues(
        {
            "rmssd": np.sqrt(np.mean(change**2)),
            "pnn50": 100 * np.mean(np.abs(change) > _PNN_MS + SLACK_MS),
        }
    )


def windowed_variability(
    intervals: Intervals, backend: Backend[Any], settings: Settings
) -> MarkerValues:
    windows = cut_windows(intervals.end_s[intervals.nn], intervals.rr_ms[intervals.nn], settings)
    needed = f"{settings.window_s:g} s window has {settings.min_window_values} NN intervals"
    if len(windows.count) == 0:
        return MarkerValues.empty("sdann asdnn lf_hf", f"no {needed}")
    values = MarkerValues({"asdnn": np.sqrt(windows.variance).mean()})
    if len(windows.count) > 1:
        values += MarkerValues({"sdann": windows.mean.std(ddof=1)})
    else:
        values += MarkerValues.empty("sdann", f"only one {needed}")

    low, high = (
        backend.band_power(windows.series, Band.between(*edges, frequency_step(settings)))
        for edges in band_edges(settings)[1:3]
    )
    varies = (windows.variance > SLACK_MS**2) & (high > 0)
    if not varies.any():
        return values + MarkerValues.empty("lf_hf", "the NN intervals are constant")
    return values + MarkerValues({"lf_hf": np.median(low[varies] / high[varies])})


def deceleration_capacity(intervals: Intervals, settings: Settings) -> MarkerValues:
    anchors, total_ms = _add_up_anchors(intervals.rr_ms, intervals.nn, settings.dc_max_lengthening)
    if not anchors:
        return MarkerValues.empty("dc dc_category", "no NN interval is an anchor")
    dc = total_ms / anchors / 4
    limits = (settings.dc_low_risk_ms, settings.dc_high_risk_ms)
    return MarkerValues({"dc": dc, "dc_category": sum(dc <= limit + SLACK_MS for limit in limits)})


@fused
def _add_up_anchors(rr_ms: Float64s, nn: Mask, most_lengthening: float) -> tuple[int, float]:
    """Their number, and the sum of each and the next, less the two before."""
    anchors, total_ms = 0, 0.0
    for k in range(2, len(rr_ms) - 1):
        before, anchor = rr_ms[k - 1], rr_ms[k]
        is_anchor = nn[k - 2] & nn[k - 1] & nn[k] & nn[k + 1] & (anchor > before + SLACK_MS)
        is_anchor &= anchor <= (1 + most_lengthening) * before + SLACK_MS
        anchors += is_anchor
        total_ms += is_anchor * (anchor + rr_ms[k + 1] - before - rr_ms[k - 2])
    return anchors, total_ms
