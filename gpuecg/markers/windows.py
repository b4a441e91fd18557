"""Cutting a beat-by-beat series into the windows in which spectra are taken."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.compute.backend import SeriesSet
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
    window = window_of(time_s, settings.window_s)
    counts = np.bincount(window)
    full = counts >= settings.min_window_values
    kept, count = full[window], counts[full]
    series, mean, variance = centre_windows(time_s[kept], values[kept], count)
    return Windows(np.flatnonzero(full) * settings.window_s, count, mean, variance, series, kept)


def centre_windows(time_s: Floats, values: Floats, count: Ints) -> tuple[SeriesSet, Floats, Floats]:
    """Windows of so many values each, without their means; those means; and their variances."""
    offsets = np.r_[0, np.cumsum(count)]
    mean = np.add.reduceat(values, offsets[:-1]) / count
    centred = values - np.repeat(mean, count)
    variance = np.add.reduceat(centred**2, offsets[:-1]) / (count - 1)
    return SeriesSet(time_s, centred, offsets), mean, variance
