"""Signal quality by short window.

Four measures: agreement of the detectors, agreement between leads, kurtosis, and the share of
power in the QRS band. Fixed limits on the last two would throw out clean patients, since a large
T wave or ST elevation lowers kurtosis, and a narrow QRS the share. So those limits only raise a
suspicion, and the noise between beats settles it. QRS and T are not looked at: their changes are
the result.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import filters
from gpuecg.beats.qrs import Qrs, has_partner
from gpuecg.compute.jit import summing_kernel
from gpuecg.settings import Settings

_QRS_BAND_HZ, _ECG_BAND_HZ = (5, 14), (5, 50)
_FILTER_S = 0.35
_WINDOWS_A_BLOCK = 48
_QUIETEST = 0.25  # of the windows, which show what is clean for this patient
# A lead that never rests is a test signal: a sine has 1.5, and a sawtooth 1.8.
_LEAST_KURTOSIS, _MOST_PEAKED = 2.0, 0.9
_FALL = 0.85  # of the patient's own clean value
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
    signal: Floats, fs: float, qrs: Qrs, other_lead: Ints | None, settings: Settings
) -> Quality:
    """`other_lead` holds the beats that the filter-and-integrate detector finds in another lead."""
    size = round(settings.quality_window_s * fs)
    count = max(len(signal) // size, 1)
    edges = np.append(np.arange(count) * size, len(signal))
    kurtosis, share = np.empty(count), np.empty(count)
    narrow, wide = (filters.band_pass(*hz, _FILTER_S, fs) for hz in (_QRS_BAND_HZ, _ECG_BAND_HZ))
    margin = len(wide) // 2
    for first in range(0, count, _WINDOWS_A_BLOCK):
        cuts = edges[first : first + _WINDOWS_A_BLOCK + 1]
        block = filters.excerpt(signal, cuts[0] - margin, cuts[-1] + margin)
        in_qrs, in_ecg = filters.fir(block, narrow), filters.fir(block, wide)
        _moments(block[margin:], in_qrs, in_ecg, cuts - cuts[0], kurtosis[first:], share[first:])
    return Quality(
        size,
        _agreement(qrs.hamilton, qrs.zong, fs, edges),
        np.full(count, np.nan)
        if other_lead is None
        else _agreement(qrs.hamilton, other_lead, fs, edges),
        kurtosis,
        share,
    )


def good_windows(quality: Quality, index: Ints, noise: Floats, settings: Settings) -> Mask:
    """`noise` is the noise around each beat in `index`, in QRS heights."""
    window, count = quality.window_of(index), len(quality.kurtosis)
    beats = np.bincount(window, minlength=count)
    level = np.where(beats, np.bincount(window, noise, count) / np.maximum(beats, 1), np.inf)
    quietest = level <= np.quantile(level[beats > 0], _QUIETEST)
    kurtosis, share = quality.kurtosis, quality.qrs_power_share

    detectors_agree = quality.detector_agreement >= settings.min_detector_agreement
    suspect = (
        ~detectors_agree
        | (quality.lead_agreement < settings.min_lead_agreement)
        | (kurtosis < max(settings.min_kurtosis, _FALL * np.median(kurtosis[quietest])))
        | (share < _FALL * np.median(share[quietest]))
    )
    return (
        (detectors_agree | (quality.lead_agreement >= settings.min_lead_agreement))
        & (np.quantile(kurtosis, _MOST_PEAKED) >= _LEAST_KURTOSIS)
        & (share >= settings.min_qrs_power_share)
        & (level <= settings.max_noise * np.where(suspect, 1, _GROSS))
    )


def _agreement(these: Ints, others: Ints, fs: float, edges: Ints) -> Floats:
    """Of the beats that either list has, the share that both have."""
    matched = has_partner(these, others, fs)
    both, only_these, only_others = (
        np.diff(np.searchsorted(index, edges))
        for index in (these[matched], these[~matched], others[~has_partner(others, these, fs)])
    )
    return both / np.maximum(both + only_these + only_others, 1)


@summing_kernel
def _moments(
    signal: Floats, in_qrs: Floats, in_ecg: Floats, edges: Ints, kurtosis: Floats, share: Floats
) -> None:
    for w in range(len(edges) - 1):
        start, stop = np.uint64(edges[w]), np.uint64(edges[w + 1])
        total = second = fourth = qrs_power = ecg_power = 0.0
        for i in range(start, stop):
            total += signal[i]
            qrs_power += np.float64(in_qrs[i]) * in_qrs[i]
            ecg_power += np.float64(in_ecg[i]) * in_ecg[i]
        mean = total / (stop - start)
        for i in range(start, stop):
            square = (signal[i] - mean) * (signal[i] - mean)
            second += square
            fourth += square * square
        kurtosis[w] = fourth * (stop - start) / (second * second) if second > 0 else 0.0
        share[w] = qrs_power / ecg_power if ecg_power > 0 else 0.0
