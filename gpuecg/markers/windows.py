"""Cutting a beat-by-beat series into the windows in which spectra are taken."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float64s, Floats, Int64s, Ints, Mask
from gpuecg.compute.backend import SeriesSet
from gpuecg.compute.jit import fused
from gpuecg.settings import Settings


@dataclass(frozen=True)
class Windows:
    """The windows that hold enough values. Those values are `series`, window after window."""

    start_s: Floats
    count: Ints
    mean: Floats
    variance: Floats
    series: SeriesSet
    kept: Mask  # which of the given values these are


def window_of(time_s: Floats, window_s: float) -> Ints:
    """For times that are not negative. Division is many times as quick as `//`."""
    return (time_s / window_s).astype(np.int64)


def cut_windows(time_s: Floats, values: Floats, settings: Settings) -> Windows:
    """The times rise."""
    edges_s = (
        np.arange(time_s[-1] // settings.window_s + 2 if len(time_s) else 0) * settings.window_s
    )
    counts = np.diff(np.searchsorted(time_s, edges_s))
    full = counts >= settings.min_window_values
    kept, count = np.repeat(full, counts), counts[full]
    rows = slice(None) if kept.all() else kept
    series, mean, variance = centre_windows(time_s[rows], values[rows], count)
    return Windows(np.flatnonzero(full) * settings.window_s, count, mean, variance, series, kept)


def centre_windows(time_s: Floats, values: Floats, count: Ints) -> tuple[SeriesSet, Floats, Floats]:
    """Windows of so many values each, without their means; those means; and their variances."""
    offsets, centred = np.append(0, np.cumsum(count)), values.astype(float)
    mean, variance = np.empty((2, len(count)))
    _centre(centred, offsets, mean, variance)
    return SeriesSet(time_s, centred, offsets), mean, variance


@fused
def _centre(values: Float64s, offsets: Int64s, mean: Float64s, variance: Float64s) -> None:
    for window in range(len(mean)):
        first, stop, total, squares = offsets[window], offsets[window + 1], 0.0, 0.0
        for k in range(first, stop):
            total += values[k]
        mean[window] = total / (stop - first)
        for k in range(first, stop):
            values[k] -= mean[window]
            squares += values[k] * values[k]
        variance[window] = squares / (stop - first - 1)
