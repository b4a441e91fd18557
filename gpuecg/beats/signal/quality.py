"""Signal quality by short window.

Four measures: agreement of the detectors, agreement between leads, kurtosis, and the share of
power in the QRS band. Fixed limits on the last two would throw out clean patients, since a large
T wave or ST elevation lowers kurtosis, and a narrow QRS the share. So those limits only raise a
suspicion, and the noise between beats settles it. QRS and T are not looked at: their changes are
the result.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32s, Float64Rows, Floats, Int64s, Ints, Mask, Vector
from gpuecg.beats.running import median, quantile
from gpuecg.beats.signal.filters import STRIDE, Stride, band_pass, twice_filtered_stride
from gpuecg.beats.spans import SAME_BEAT_S, distance_to, walk_to
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    first_lanes,
    load,
    load_clipped,
    load_first,
    multiply_add,
    prefetch,
    splat,
    store,
)
from gpuecg.settings import Settings

_QRS_BAND_HZ, _ECG_BAND_HZ = (5, 14), (5, 50)
_FILTER_S = 0.35
_QUIETEST = 0.25  # of the windows, which show what is clean for this patient
# A lead that never rests is a test signal: a sine has 1.5, and a sawtooth 1.8.
_LEAST_KURTOSIS, _MOST_PEAKED = 2.0, 0.9
_FALL = 0.85  # of the patient's own clean value
_LEAST_VARIANCE = 1e-30
_QUIET = 0.6  # of the noise limit. Under that, detectors differ only over P and T waves
_GROSS = 4  # this many times the noise limit is bad whatever else holds


@dataclass(frozen=True)
class Quality:
    """One value a window of `size` samples. The last window takes the remainder as well."""

    size: int
    detector_agreement: Floats
    lead_agreement: Floats  # NaN if there is no other lead
    kurtosis: Floats
    qrs_power_share: Floats

    def window_of(self, index: Ints) -> Ints:
        return np.clip(index // self.size, 0, len(self.kurtosis) - 1)


def measure_quality(
    signal: Float32s, unit: float, hamilton: Int64s, zong: Int64s, other_lead: Int64s | None,
    settings: Settings,
) -> Quality:  # fmt: skip
    """From each detector's beats in this lead, and Hamilton's in another. An R is about `unit`."""
    fs = settings.morphology_hz
    size = round(settings.quality_window_s * fs)
    count = max(len(signal) // size, 1)
    narrow, wide = (band_pass(*hz, _FILTER_S, fs) for hz in (_QRS_BAND_HZ, _ECG_BAND_HZ))
    moments, window = np.empty((2, count)), aligned(2 * size + len(wide) + 2 * STRIDE)
    _measure_windows(signal, 1 / unit, size, narrow, wide, window, moments)

    def agreement(others: Int64s | None) -> Floats:
        """Of the beats that either list has, the share that both have."""
        if others is None:
            return np.full(count, np.nan)
        ours, theirs = np.zeros((2, 2, count))
        _count_matches(hamilton, others, SAME_BEAT_S * fs, size, ours)
        _count_matches(others, hamilton, SAME_BEAT_S * fs, size, theirs)
        return np.asarray(ours[1] / np.maximum(ours[0] + theirs[0] - theirs[1], 1))

    return Quality(size, agreement(zong), agreement(other_lead), *moments)


def good_windows(quality: Quality, index: Ints, noise: Floats, settings: Settings) -> Mask:
    """`noise` is the noise around each beat in `index`, in QRS heights."""
    window, count = quality.window_of(index), len(quality.kurtosis)
    beats = np.bincount(window, minlength=count)
    level = np.where(beats, np.bincount(window, noise, count) / np.maximum(beats, 1), np.inf)
    quietest = level <= quantile(level[beats > 0], _QUIETEST)
    kurtosis, share = quality.kurtosis, quality.qrs_power_share

    detectors_agree = quality.detector_agreement >= settings.min_detector_agreement
    leads_agree = quality.lead_agreement >= settings.min_lead_agreement
    suspect = (
        ~detectors_agree
        | (quality.lead_agreement < settings.min_lead_agreement)
        | (kurtosis < max(settings.min_kurtosis, _FALL * median(kurtosis[quietest])))
        | (share < _FALL * median(share[quietest]))
    )
    return (
        (detectors_agree | leads_agree | (level <= _QUIET * settings.max_noise))
        & (quantile(kurtosis, _MOST_PEAKED) >= _LEAST_KURTOSIS)
        & (share >= settings.min_qrs_power_share)
        & (level <= settings.max_noise * np.where(suspect, 1, _GROSS))
    )


@fused
def _count_matches(
    these: Int64s, others: Int64s, reach: float, size: int, counts: Float64Rows
) -> None:
    """For each window, how many of `these` lie in it, and how many match one of `others`."""
    window = nearest = 0
    for at in these:
        while at >= (window + 1) * size and window + 1 < counts.shape[1]:
            window += 1
        nearest = walk_to(others, len(others), nearest, at)
        counts[0, window] += 1
        counts[1, window] += distance_to(others, len(others), nearest, at) <= reach


@fused
def _measure_windows(
    signal: Float32s, gain: float, size: int, narrow: Float32s, wide: Float32s, window: Float32s,
    moments: Float64Rows,
) -> None:  # fmt: skip
    """Each window's kurtosis, and the share of its power that `narrow` passes."""
    margin, windows = len(wide) // 2, moments.shape[1]
    for number in range(windows):
        start = number * size
        count = size if number < windows - 1 else len(signal) - start
        for at in range(0, count + 2 * margin, LANES):
            store(window, at, load_clipped(signal, start - margin + at, len(signal)) * gain)
        in_qrs = in_ecg = splat(0)
        for at in range(0, count, STRIDE):
            qrs, ecg = twice_filtered_stride(window, at, narrow, wide, 1)
            in_qrs, in_ecg = in_qrs + _power(qrs, count - at), in_ecg + _power(ecg, count - at)
            for ahead in range(start + size + at, start + size + at + STRIDE, LANES):
                prefetch(signal, ahead + margin)
        moments[0, number] = _kurtosis(window, margin, count)
        whole = np.float64(add_lanes(in_ecg))
        moments[1, number] = add_lanes(in_qrs) / whole if whole > 0 else 0.0


@part
def _power(samples: Stride, count: int) -> Vector:
    total = splat(0)
    for values in samples:
        total += first_lanes(count, values * values, 0.0)
        count -= LANES
    return total


@part
def _kurtosis(window: Float32s, first: int, count: int) -> float:
    total = second = fourth = splat(0)
    for k in range(0, count, LANES):
        total += load_first(window, first + k, count - k)
    mean = add_lanes(total) / count
    for k in range(0, count, LANES):
        deviation = first_lanes(count - k, load(window, first + k) - mean, 0.0)
        second = multiply_add(deviation, deviation, second)
    variance = np.float64(add_lanes(second)) / count
    if not variance > _LEAST_VARIANCE:
        return 0.0
    for k in range(0, count, LANES):  # in standard deviations, or float32 might not hold it
        deviation = first_lanes(count - k, load(window, first + k) - mean, 0.0)
        square = deviation * deviation * (1 / variance)
        fourth = multiply_add(square, square, fourth)
    return float(add_lanes(fourth) / count)
