"""Cutting signals other than the ECG into pulses and breaths."""

import numpy as np
import scipy

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.running import running_median
from gpuecg.compute.backend import BeatSet

_LEVEL_BLOCKS = 9
_LEVEL_FLOOR = 0.2  # of the whole signal's
# Smoothing, the least rise as a share of the usual one, its block, and the least time between two.
_PULSE_SMOOTHING_S, _LEAST_PULSE, _PULSE_BLOCK_S, _SHORTEST_PULSE_S = 0.012, 0.3, 2, 0.25
_BREATH_SMOOTHING_S, _LEAST_BREATH, _BREATH_BLOCK_S, _SHORTEST_BREATH_S = 0.15, 0.5, 10, 0.7
_RISE_S, _FOOT_REACH_S = 0.128, 0.2
_BREATH_LEVEL_S, _TROUGH_REACH_S = 20, 30
_SHAPE_POINTS, _NEARBY_CYCLES = 32, 15


def pulse_onsets(pressure: Floats, fs: float) -> Ints:
    """The foot of each upstroke, found from the rise over 128 ms (Zong et al. 2003)."""
    smooth = scipy.ndimage.gaussian_filter1d(pressure, _PULSE_SMOOTHING_S * fs)
    rise = np.maximum(np.diff(smooth, prepend=smooth[0]), 0)
    gained = scipy.ndimage.uniform_filter1d(rise, round(_RISE_S * fs))
    least = _LEAST_PULSE * _local_level(gained, round(_PULSE_BLOCK_S * fs))
    steepest = scipy.signal.find_peaks(gained, height=least, distance=_SHORTEST_PULSE_S * fs)[0]
    reach = round(_FOOT_REACH_S * fs)
    before = np.maximum(steepest[:, None] - np.arange(reach), 0)
    # The foot is where the trace lies farthest under the line from before the pulse to its middle.
    chord = np.linspace(smooth[before[:, 0]], smooth[before[:, -1]], reach, axis=1)
    return np.unique(np.maximum(steepest - (chord - smooth[before]).argmax(axis=1), 0))


def breath_onsets(respiration: Floats, fs: float) -> Ints:
    """The trough before each rise that is a quarter of the usual depth or more."""
    wave = scipy.ndimage.gaussian_filter1d(respiration, _BREATH_SMOOTHING_S * fs)
    swing = np.abs(wave - scipy.ndimage.uniform_filter1d(wave, round(_BREATH_LEVEL_S * fs)))
    least = _LEAST_BREATH * _local_level(swing, round(_BREATH_BLOCK_S * fs))
    troughs = scipy.signal.find_peaks(
        -wave, prominence=least, distance=_SHORTEST_BREATH_S * fs, wlen=round(_TROUGH_REACH_S * fs)
    )[0]
    return np.asarray(troughs)


def is_repeated(cycles: BeatSet, least_likeness: float) -> Mask:
    """Whether most cycles near each correlate so well with one of the two before. Noise does not.

    An odd cycle among sound ones passes, and so do two shapes that alternate.
    """
    shapes = _shapes(cycles)
    likeness = np.maximum(*(_correlations(shapes, np.roll(shapes, k, axis=0)) for k in (1, 2)))
    return running_median(likeness, _NEARBY_CYCLES) >= least_likeness


def is_typical(cycles: BeatSet, least_likeness: float) -> Mask:
    """Whether each correlates so well with the median of those near it. A flush does not."""
    shapes = _shapes(cycles)
    usual = np.column_stack([running_median(point, _NEARBY_CYCLES) for point in shapes.T])
    return _correlations(shapes, usual) >= least_likeness


def _shapes(cycles: BeatSet) -> Floats:
    """Each cycle stretched to one length, about its mean."""
    phase = np.arange(_SHAPE_POINTS) / _SHAPE_POINTS
    shapes = cycles.samples[cycles.starts[:, None] + (cycles.lengths[:, None] * phase).astype(int)]
    return np.asarray(shapes - shapes.mean(axis=1, keepdims=True))


def _correlations(shapes: Floats, others: Floats) -> Floats:
    scale = shapes.std(axis=1) * others.std(axis=1)
    return np.asarray(np.mean(shapes * others, axis=1) / (scale + 1e-30))


def _local_level(feature: Floats, size: int) -> Floats:
    """At each sample, the usual greatest value in the blocks around it."""
    tops = np.maximum.reduceat(feature, np.arange(0, len(feature), size))
    level = np.maximum(
        scipy.ndimage.median_filter(tops, _LEVEL_BLOCKS), _LEVEL_FLOOR * np.median(tops) + 1e-30
    )
    return np.repeat(level, size)[: len(feature)]
