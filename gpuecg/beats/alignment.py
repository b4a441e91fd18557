"""Beats at one phase of the sampling grid.

An R falls anywhere between two samples, and DTW cannot shift by less than one. So each beat is
resampled from the point at which its QRS best matches the patient's own.
"""

from functools import cache

import numpy as np

from gpuecg.aliases import (
    Float32Rows,
    Float32s,
    Float32Tables,
    Float64s,
    Floats,
    Int32s,
    Int64s,
    Ints,
    Mask,
)
from gpuecg.beats.running import copy_clipped
from gpuecg.beats.segment import lead_in_samples
from gpuecg.beats.signal.filters import STRIDE, filtered_stride, store_stride
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    aligned,
    greatest_lane,
    lane_numbers,
    load,
    load_clipped,
    multiply_add,
    prefetch,
    splat,
    splat_at,
    store,
    where,
)
from gpuecg.settings import Settings

_MATCH_S = 0.13  # of the QRS that is compared
_REACH_S = 0.04  # of the search, each way
_STEPS = 4  # of the search, a sample; a parabola through the best three gives the rest
_TEMPLATE_BEATS = 256  # a QRS changes with posture, so each run of beats has its own template
_TAPS, _KAISER_BETA, _PHASES = 16, 5.0, 256
_SHIFTS_AT_ONCE = 3 * LANES
_AHEAD = 12  # beats whose samples are already on their way to the cache
EDGE = STRIDE + _TAPS + LANES  # the scratch that `interpolate_from` needs


def find_shifts(waves: BeatSet, normal: Mask, settings: Settings) -> Float64s:
    """How many samples later each normal beat would best match its template. Others get 0."""
    fs, peak = settings.morphology_hz, waves.starts[normal] + lead_in_samples(settings)
    half, reach = round(_MATCH_S * fs / 2), round(_REACH_S * fs)
    shifters, found = _template_shifters(half, reach), np.zeros(len(peak))
    copies, row = aligned(*shifters.shape[1:]), aligned(max(shifters.shape) + LANES)
    _match_runs(waves.samples, peak, shifters, reach, copies, row, found)
    shift = np.zeros(len(normal))
    shift[normal] = found
    return shift


def resampled(waves: BeatSet, shift: Floats, chosen: Ints) -> BeatSet:
    """The chosen beats, each from `shift` samples after its start."""
    return cut_at(waves.samples, waves.starts[chosen] + shift[chosen], waves.lengths[chosen])


def cut_at(signal: Float32s, origins: Float64s, lengths: Int32s) -> BeatSet:
    """So many samples from each origin, which may lie between two."""
    out = BeatSet.end_to_end(np.empty(lengths.sum() + STRIDE, np.float32), lengths)
    out.samples[-STRIDE:] = 0
    _cut(signal, origins, lengths, fractional_delays(), aligned(EDGE), out.samples)
    return out


def _windowed_sinc(distance: Floats) -> Floats:
    inside = np.clip(1 - (distance / (_TAPS / 2)) ** 2, 0, None)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)
    return np.asarray(np.sinc(distance) * window * (inside > 0))


@cache
def fractional_delays() -> Float32Rows:
    """A row of taps for each phase."""
    offsets = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    taps = _windowed_sinc(offsets - np.arange(_PHASES)[:, None] / _PHASES)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@cache
def _template_shifters(half: int, reach: int) -> Float32Tables:
    """From a template's samples (rows) to those of its shifted copies (by sample, then by shift).

    A copy is tapered and has no mean, so that neither the ST level nor the baseline moves a match.
    """
    own = np.arange(-half, half + 1)
    taper = np.cos(np.pi / 2 * own / (half + 1)) ** 2
    levelled = np.diag(taper) - np.outer(taper, taper) / taper.sum()
    shifts = np.arange(-(-2 * reach * _STEPS // _SHIFTS_AT_ONCE) * _SHIFTS_AT_ONCE) / _STEPS - reach
    places = np.arange(-half - reach, half + reach + 1)
    spread = _windowed_sinc(places[:, None] - shifts - own[:, None, None])
    shifters = aligned(*spread.shape)
    shifters[:] = np.tensordot(levelled, spread, 1)
    return shifters


@fused
def _match_runs(
    signal: Float32s, peak: Int64s, shifters: Float32Tables, reach: int, copies: Float32Rows,
    row: Float32s, shift: Float64s,
) -> None:  # fmt: skip
    """Twice, since the first template is blurred where the peak is now an R and now an S."""
    places, runs = len(copies), max(len(peak) // _TEMPLATE_BEATS, 1)
    for run in range(runs):
        start, stop = run * len(peak) // runs, (run + 1) * len(peak) // runs
        for _ in range(2):
            for k in range(0, len(shifters), LANES):
                total = splat(0)
                for beat in range(start, stop):
                    at = peak[beat] + np.int64(np.rint(shift[beat])) + k - len(shifters) // 2
                    total += load_clipped(signal, at, len(signal))
                store(row, k, total)
            for at in range(0, copies.size, LANES):
                total = splat(0)
                for k in range(len(shifters)):
                    total += splat_at(row, k) * load(shifters, k * copies.size + at)
                store(copies, at, total)
            for beat in range(start, stop):
                first, ahead = (
                    peak[beat] - places // 2,
                    peak[min(beat + stop - start, len(peak) - 1)],
                )
                for k in range(-places // 2, places // 2 + LANES, LANES):
                    prefetch(signal, ahead + k)
                if 0 <= first <= len(signal) - places:
                    step = _best_step(signal, first, copies, 2 * reach * _STEPS, row)
                    shift[beat] = step / _STEPS - reach


@part
def _best_step(
    signal: Float32s, first: int, copies: Float32Rows, steps: int, scores: Float32s
) -> float:
    """The copies have equal power, so the greatest product is the least squared difference."""
    for step in range(0, steps, _SHIFTS_AT_ONCE):
        a = b = c = splat(0)
        for place in range(len(copies)):
            sample = splat_at(signal, first + place)
            a = multiply_add(sample, load(copies, place, step), a)
            b = multiply_add(sample, load(copies, place, step + LANES), b)
            c = multiply_add(sample, load(copies, place, step + 2 * LANES), c)
        store(scores, step, a)
        store(scores, step + LANES, b)
        store(scores, step + 2 * LANES, c)
    tops, places = splat(-np.inf), splat(1)
    for step in range(0, steps, LANES):
        place = lane_numbers() + step
        wins = (load(scores, step) > tops) & (place > 0.0) & (place < steps - 1)
        tops, places = where(wins, load(scores, step), tops), where(wins, place, places)
    best = np.int64(-greatest_lane(where(tops == greatest_lane(tops), -places, -np.inf)))
    left, right = scores[best - 1], scores[best + 1]
    bend = left + right - 2 * scores[best]
    return float(best + (min(max((left - right) / (2 * bend), -1.0), 1.0) if bend < 0 else 0.0))


@fused
def _cut(
    signal: Float32s, origins: Float64s, lengths: Int32s, delays: Float32Rows, edge: Float32s,
    out: Float32s,
) -> None:  # fmt: skip
    """Each beat spills into the next one's place, which is written later."""
    place = 0
    for beat in range(len(origins)):
        interpolate_from(signal, origins[beat], int(lengths[beat]), delays, edge, out, place)
        place += lengths[beat]


@part
def interpolate_from(
    signal: Float32s, origin: float, count: int, delays: Float32Rows, edge: Float32s,
    out: Float32s, place: int,
) -> None:  # fmt: skip
    """So many samples, in whole strides. Beyond its ends the signal is level."""
    position = int(np.rint(origin * _PHASES))
    first, taps = position // _PHASES + 1 - _TAPS // 2, delays[position % _PHASES]
    for k in range(0, count, STRIDE):
        source, at = signal, first + k
        if not 0 <= at <= len(signal) - STRIDE - _TAPS:
            copy_clipped(signal, at, STRIDE + _TAPS, edge)
            source, at = edge, 0
        store_stride(out, place + k, filtered_stride(source, at, taps, 1))
