"""Every marker that needs only the beats' times and labels."""

from typing import Any

import numpy as np

from gpuecg.arrays import Floats, Labels, Mask
from gpuecg.compute.backend import Backend
from gpuecg.markers import hrv
from gpuecg.markers.dfa import fractal_exponents
from gpuecg.markers.intervals import measure_intervals
from gpuecg.markers.turbulence import heart_rate_turbulence
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings


def rhythm_markers(
    time_s: Floats,
    label: Labels,
    trusted: Mask,
    backend: Backend[Any],
    settings: Settings,
    by_timing: bool = False,
) -> MarkerValues:
    """Beats that are not `trusted` are not counted, and neither is the time that they take."""
    intervals = measure_intervals(time_s, label, trusted, settings)
    analysed = trusted[:-1] & (intervals.rr_ms <= 1000 * settings.max_beat_s)
    analysed_h = intervals.rr_ms[analysed].sum() / 3.6e6
    if by_timing or not analysed_h:
        cause = "timing does not show which beats are V" if by_timing else "no beats are adjacent"
        ectopy = MarkerValues.empty("pvc_per_hour hrt_to hrt_ts hrt_category", cause)
    else:
        ectopy = MarkerValues({"pvc_per_hour": np.sum(trusted & (label == "V")) / analysed_h})
        ectopy += heart_rate_turbulence(intervals, settings)
    return (
        hrv.spread_of_nn(intervals)
        + hrv.successive_differences(intervals)
        + hrv.windowed_variability(intervals, backend, settings)
        + ectopy
        + hrv.deceleration_capacity(intervals, settings)
        + fractal_exponents(intervals.end_s[intervals.nn], intervals.rr_ms[intervals.nn], settings)
    )
