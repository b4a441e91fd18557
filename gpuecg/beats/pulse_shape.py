"""Telling a pulse wave from an ECG, for a channel whose name does not say.

A QRS goes and comes straight back, even a wide one. A pulse makes one blunt upstroke, and falls
slowly. Neither sign is enough by itself: paced beats can be as blunt, and some leads as one-sided.
"""

import numpy as np
import scipy  # which loads `signal`, a third of the time to start, only when it is used

from gpuecg.aliases import Floats
from gpuecg.recording import Lead

_WINDOWS, _WINDOW_S = 12, 10
_SMOOTHING_S, _REACH_S, _RETURN_S = 0.008, 0.3, 0.1
_FEWEST_STROKES = 3
# The slope's root-mean-square frequency: no ECG is under the first, and no pulse over the second.
_TOO_BLUNT_HZ, _BLUNT_HZ = 5, 7.5
_MOST_RETURN = 0.55  # the steepest way back, as a share of the stroke


def is_pulse(lead: Lead) -> bool:
    """Breathing and other slow waves count too. Noise and flat lines do not."""
    length = min(round(_WINDOW_S * lead.fs), lead.length)
    starts = np.unique(np.linspace(0, lead.length - length, _WINDOWS).astype(int))
    windows = (lead.read(start, start + length) for start in starts.tolist())
    strokes = [stroke for window in windows for stroke in _strokes(window, lead.fs)]
    if len(strokes) < _FEWEST_STROKES:
        return False
    slope = np.median(strokes, axis=0)
    middle, near = len(slope) // 2, round(_RETURN_S * lead.fs)
    back = np.median([-stroke[middle - near : middle + near + 1].min() for stroke in strokes])
    frequency_hz = np.linalg.norm(np.diff(slope)) / np.linalg.norm(slope) * lead.fs / (2 * np.pi)
    return bool(frequency_hz < (_BLUNT_HZ if back < _MOST_RETURN else _TOO_BLUNT_HZ))


def _strokes(samples: Floats, fs: float) -> list[Floats]:
    """The slope around each steep stroke, as a share of the stroke's own."""
    reach, known = round(_REACH_S * fs), np.isfinite(samples)
    if len(samples) <= 2 * reach or known.mean() < 0.5:
        return []
    filled = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    slope = scipy.ndimage.gaussian_filter1d(filled - filled[0], _SMOOTHING_S * fs, order=1)
    size = np.abs(slope)
    least = np.quantile(size, 0.995) / 2
    steepest = scipy.signal.find_peaks(size, height=least, distance=reach)[0]
    inside = steepest[(steepest >= reach) & (steepest < len(slope) - reach)]
    return [slope[at - reach : at + reach + 1] / slope[at] for at in inside]
