"""The library baseline: MV put together from libraries, with no quality check and no labels."""

from pathlib import Path

import numpy as np
import pywt
import sleepecg
import wfdb
from dtaidistance import dtw_cc
from scipy.ndimage import median_filter
from scipy.signal import lombscargle


def library_mv(header: Path) -> float:
    """For a record at 128 Hz."""
    record = wfdb.rdrecord(
        str(header.with_suffix("")), channels=[0], return_res=32, smooth_frames=False
    )
    signal = record.e_p_signal[0]
    signal = signal - median_filter(signal, 129)
    coarse, *details = pywt.wavedec(signal, "sym4", level=3)
    threshold = 3 * np.median(np.abs(details[-1])) / 0.6745
    signal = pywt.waverec([coarse, *(pywt.threshold(d, threshold) for d in details)], "sym4")
    signal = signal.astype(float)

    peaks = sleepecg.detect_heartbeats(signal, record.fs)
    peaks = peaks[peaks >= 32]
    beats = np.split(signal / np.abs(signal[peaks]).mean(), peaks - 32)[1:-1]
    md = np.array([dtw_cc.distance(beats[k - 1], beats[k]) ** 2 for k in range(1, len(beats))])
    md, time_s = median_filter(md, 8, mode="nearest"), peaks[1:-1] / record.fs

    angular = 2 * np.pi * np.arange(360, 660) / 1200
    cuts = np.flatnonzero(np.diff(time_s // 300)) + 1
    windows = zip(np.split(time_s, cuts), np.split(md, cuts), strict=True)
    power = [
        lombscargle(t, y - y.mean(), angular).sum() / y.var(ddof=1)
        for t, y in windows
        if len(y) >= 100
    ]
    return float(np.percentile(power, 90))
