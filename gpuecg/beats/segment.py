"""Where each beat's R, start and end are, and whether its samples can be trusted."""

import numpy as np

from gpuecg.aliases import Float32s, Float64s, Floats, Int64s, Ints, Mask, Spans
from gpuecg.beats.spans import touches
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    greatest_lane,
    load_first,
    maximum,
    prefetch,
    splat,
    store_first,
)
from gpuecg.settings import Settings

R_REACH_S = 0.05
_AHEAD = 12  # beats whose samples are already on their way to the cache


def refine_peaks(signal: Float32s, peak: Int64s) -> Float64s:
    """The top of each R between samples, by a parabola through the three highest."""
    refined = np.empty(len(peak))
    _refine(signal, peak, refined)
    return refined


@fused
def _refine(signal: Float32s, peak: Int64s, refined: Float64s) -> None:
    for k in range(len(peak)):
        prefetch(signal, peak[min(k + _AHEAD, len(peak) - 1)])
        sign = np.float32((signal[peak[k]] > 0) - (signal[peak[k]] < 0))
        at = peak[k] - 1
        for later in range(peak[k], peak[k] + 2):
            at = later if sign * _sample(signal, later) > sign * _sample(signal, at) else at
        left, right = sign * _sample(signal, at - 1), sign * _sample(signal, at + 1)
        bend = left + right - np.float32(2) * sign * _sample(signal, at)
        refined[k] = at + (min(max((left - right) / (2 * bend), -0.5), 0.5) if bend < 0 else 0.0)


@part
def _sample(signal: Float32s, at: int) -> np.float32:
    return np.float32(signal[min(max(at, 0), len(signal) - 1)])


def r_amplitudes(signal: Float32s, fs: float, peak: Int64s) -> Float64s:
    """The largest deflection at each R, whichever way it points."""
    largest = np.zeros(len(peak))
    _largest_near(signal, peak, round(R_REACH_S * fs), largest)
    return largest


@fused
def _largest_near(signal: Float32s, peak: Int64s, reach: int, largest: Float64s) -> None:
    for k in range(len(peak)):
        prefetch(signal, peak[min(k + _AHEAD, len(peak) - 1)] - reach)
        prefetch(signal, peak[min(k + _AHEAD, len(peak) - 1)] + reach)
        first = min(max(peak[k] - reach, 0), len(signal) - 1)
        stop, top = min(max(peak[k] + reach + 1, 1), len(signal)), splat(0)
        for i in range(first, stop, LANES):
            top = maximum(top, absolute(load_first(signal, i, stop - i)))
        largest[k] = greatest_lane(top)


@fused
def normalise(signal: Float32s, r_height: float) -> None:
    for at in range(0, len(signal), LANES):
        left = len(signal) - at
        store_first(signal, at, left, load_first(signal, at, left) / r_height)


def lead_in_samples(settings: Settings) -> int:
    """The place of the R in a beat."""
    return round(settings.beat_lead_in_s * settings.morphology_hz)


def cut(peak: Ints, settings: Settings) -> tuple[Ints, Ints]:
    """Each beat's start and length. The last beat has no end, and so no length."""
    starts = peak - lead_in_samples(settings)
    return starts, np.diff(starts, append=starts[-1:]).astype(np.int32)


def is_whole(starts: Ints, lengths: Ints, faults: Spans, fs: float, settings: Settings) -> Mask:
    """Whether each beat lasts as long as a beat can, and is clear of the spans in `faults`."""
    plausible = (lengths >= settings.min_beat_s * fs) & (lengths <= settings.max_beat_s * fs)
    return plausible & (starts >= 0) & ~touches(faults, starts, starts + lengths)


def has_steady_amplitude(
    time_s: Floats, amplitude: Floats, normal: Mask, settings: Settings
) -> Mask:
    """False throughout each half hour in which the normal beats' normalised R varies too much."""
    window, own = (time_s / settings.amplitude_window_s).astype(int), normal * amplitude
    firsts = np.flatnonzero(np.append(True, window[1:] != window[:-1]))
    count, total, squares = (
        np.add.reduceat(power, firsts, dtype=float) for power in (normal, own, own * own)
    )
    variance = (squares - total**2 / np.maximum(count, 1)) / np.maximum(count - 1, 1)
    return np.repeat(variance <= settings.max_amplitude_sd**2, np.diff(firsts, append=len(window)))
