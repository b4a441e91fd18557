"""Every marker of the NN intervals."""

from typing import Any

from gpuecg.compute.backend import Backend
from gpuecg.markers import hrv
from gpuecg.markers.dfa import fractal_exponents
from gpuecg.markers.holter import NO_V_BY_TIMING
from gpuecg.markers.intervals import Intervals
from gpuecg.markers.turbulence import heart_rate_turbulence
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings


def rhythm_markers(
    intervals: Intervals, backend: Backend[Any], settings: Settings, by_timing: bool = False
) -> MarkerValues:
    if by_timing:
        turbulence = MarkerValues.empty("hrt_to hrt_ts hrt_category", NO_V_BY_TIMING)
    else:
        turbulence = heart_rate_turbulence(intervals, settings)
    return (
        hrv.spread_of_nn(intervals)
        + hrv.successive_differences(intervals)
        + hrv.windowed_variability(intervals, backend, settings)
        + turbulence
        + hrv.deceleration_capacity(intervals, settings)
        + fractal_exponents(intervals.end_s[intervals.nn], intervals.rr_ms[intervals.nn], settings)
    )
