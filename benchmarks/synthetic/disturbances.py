"""Known changes to a real lead: a beat that never varies, a T wave that does, and noise."""

from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy import ndimage, signal

from gpuecg.aliases import Floats

_FINER = 16  # a pasted beat falls on a sixteenth of a sample
_T_AT_60_BPM_S, _T_SD_S = 0.27, 0.05


def _levelled(lead: Floats, fs: float) -> Floats:
    return np.asarray(lead - ndimage.median_filter(lead, int(fs) // 2 * 2 + 1))


def r_height(lead: Floats, fs: float, time_s: Floats) -> float:
    return float(np.median(np.abs(_levelled(lead, fs)[np.round(time_s * fs).astype(int)])))


def fixed_beat(lead: Floats, fs: float, time_s: Floats, rng: np.random.Generator) -> Floats:
    """The lead's median beat at each of its R times, moved at random within their sample."""
    fine, fine_fs = signal.resample_poly(_levelled(lead, fs), _FINER, 1), fs * _FINER
    rr_s = float(np.median(np.diff(time_s)))
    around = np.arange(-min(0.25, 0.35 * rr_s) * fine_fs, min(0.55, 0.65 * rr_s) * fine_fs)
    places = (np.round(time_s * fine_fs)[:, None] + np.round(around)).astype(int)
    beat = np.median(fine.take(places[:300], mode="clip"), axis=0)
    beat *= signal.windows.tukey(len(beat), 0.15)
    pasted = np.zeros(len(fine))
    for at in places[2:-2] + rng.integers(_FINER, size=(len(places) - 4, 1)):
        pasted[at] += beat
    return np.asarray(signal.resample_poly(pasted, 1, _FINER))


def t_waves(length: int, fs: float, time_s: Floats, sizes: Floats) -> Floats:
    """A bump of each size where that beat's T wave is."""
    waves, delay_s = np.zeros(length), _T_AT_60_BPM_S * np.median(np.diff(time_s)) ** 0.5
    for top_s, size in zip(time_s + delay_s, sizes, strict=True):
        first, stop = np.clip((top_s + np.array([-4, 4]) * _T_SD_S) * fs, 0, length).astype(int)
        away = (np.arange(first, stop) / fs - top_s) / _T_SD_S
        waves[first:stop] += size * np.exp(-0.5 * away**2)
    return waves


def unit_noise(data: Path, kind: str, length: int, fs: float, rng: np.random.Generator) -> Floats:
    """White, or nstdb's "ma" (muscle) or "em" (electrode motion). Above 1 Hz its SD is 1."""
    if kind == "white":
        return rng.normal(size=length)
    recorded = _recorded_noise(data, kind, int(fs))
    noise = np.resize(np.roll(recorded, rng.integers(len(recorded))), length)
    high_pass = signal.butter(2, 1, "high", fs=fs, output="sos")
    return np.asarray(noise / signal.sosfiltfilt(high_pass, noise).std())


@cache
def _recorded_noise(data: Path, kind: str, fs: int) -> Floats:
    record = wfdb.rdrecord(str(data / "noise" / kind), channels=[0])
    return np.asarray(signal.resample_poly(record.p_signal[:, 0], fs, int(record.fs)))
