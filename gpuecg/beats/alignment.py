"""Beats at one phase of the sampling grid.

An R falls anywhere between two samples, and DTW cannot shift by less than one. So each beat is
resampled from the point at which its QRS best matches the patient's own.
"""

from functools import cache

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats.segment import lead_in_samples
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import LANES, load, multiply_add, splat, store, whole_vectors
from gpuecg.settings import Settings

_MATCH_S = 0.13  # of the QRS that is compared
_REACH_S = 0.04  # of the search, each way
_STEPS = 4  # of the search, a sample; a parabola through the best three gives the rest
_TEMPLATE_BEATS = 256  # a QRS changes with posture, so each run of beats has its own template
_TAPS, _KAISER_BETA, _PHASES = 16, 5.0, 256


def find_shifts(waves: BeatSet, normal: Mask, settings: Settings) -> Floats:
    """How many samples later each normal beat would best match its template. Others get 0."""
    fs, peak = settings.morphology_hz, waves.starts + lead_in_samples(settings)
    half, reach = round(_MATCH_S * fs / 2), round(_REACH_S * fs)
    shift, found = np.zeros(len(peak)), np.zeros(normal.sum())
    shifters = _template_shifters(half, reach)
    runs = max(len(found) // _TEMPLATE_BEATS, 1)
    edges = np.arange(runs + 1) * len(found) // runs
    _match_runs(waves.samples, peak[normal], edges, shifters, reach, found)
    shift[normal] = found
    return shift


def resampled(waves: BeatSet, shift: Floats, chosen: Mask) -> BeatSet:
    """The chosen beats, each from `shift` samples after its start. The others are empty."""
    return _cut_at(waves.samples, waves.starts + shift, waves.lengths * chosen)


def excerpts(signal: Floats, origins: Floats, length: int) -> Floats:
    """A row for each origin, which may lie between samples."""
    cut = _cut_at(signal, origins, np.full(len(origins), length, np.int32))
    return cut.samples[: len(origins) * length].reshape(-1, length)


def _cut_at(signal: Floats, origins: Floats, lengths: Ints) -> BeatSet:
    out = BeatSet.end_to_end(np.zeros(lengths.sum() + 2 * LANES, np.float32), lengths)
    _interpolate(signal, origins, _fractional_delays(), out.starts, lengths, out.samples)
    return out


def _windowed_sinc(distance: Floats) -> Floats:
    inside = np.clip(1 - (distance / (_TAPS / 2)) ** 2, 0, None)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)
    return np.asarray(np.sinc(distance) * window * (inside > 0))


@cache
def _fractional_delays() -> Floats:
    """A row of taps for each phase."""
    offsets = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    taps = _windowed_sinc(offsets - np.arange(_PHASES)[:, None] / _PHASES)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@cache
def _template_shifters(half: int, reach: int) -> Floats:
    """From a template's samples (rows) to those of its shifted copies (by sample, then by shift).

    A copy is tapered and has no mean, so that neither the ST level nor the baseline moves a match.
    """
    own = np.arange(-half, half + 1)
    taper = np.cos(np.pi / 2 * own / (half + 1)) ** 2
    levelled = np.diag(taper) - np.outer(taper, taper) / taper.sum()
    shifts = np.arange(whole_vectors(2 * reach * _STEPS)) / _STEPS - reach
    places = np.arange(-half - reach, half + reach + 1)
    spread = _windowed_sinc(places[:, None] - shifts - own[:, None, None])
    return np.ascontiguousarray(np.tensordot(levelled, spread, 1), np.float32)


@kernel
def _match_runs(
    signal: Floats, peak: Ints, edges: Ints, shifters: Floats, reach: int, shift: Floats
) -> None:
    """Twice, since the first template is blurred where the peak is now an R and now an S."""
    own, places, count = shifters.shape
    copies, scores = np.empty(places * count, np.float32), np.empty(count, np.float32)
    for run in range(len(edges) - 1):
        for _ in range(2):
            copies[:] = 0
            for k in range(own):
                total, shifter = np.float32(0), shifters[k].ravel()
                for beat in range(edges[run], edges[run + 1]):
                    at = peak[beat] + int(np.rint(shift[beat])) + k - own // 2
                    total += signal[min(max(at, 0), len(signal) - 1)]
                for at in range(0, len(copies), LANES):
                    store(copies, at, load(copies, at) + splat(total) * load(shifter, at))
            for beat in range(edges[run], edges[run + 1]):
                first = peak[beat] - places // 2
                if 0 <= first <= len(signal) - places:
                    shift[beat] = (
                        _best_step(signal, first, copies, 2 * reach * _STEPS, scores) / _STEPS
                        - reach
                    )


@kernel
def _best_step(signal: Floats, first: int, copies: Floats, steps: int, scores: Floats) -> float:
    """The copies have equal power, so the greatest product is the least squared difference."""
    count = len(scores)
    for step in range(0, count, LANES):
        total = splat(0)
        for place in range(len(copies) // count):
            sample = splat(signal[np.uint64(first + place)])
            total = multiply_add(sample, load(copies, place * count + step), total)
        store(scores, step, total)
    best, top = 1, scores[1]
    for step in range(2, steps - 1):
        if scores[step] > top:
            best, top = step, scores[step]
    left, right = scores[best - 1], scores[best + 1]
    bend = left + right - 2 * top
    return float(best + (min(max((left - right) / (2 * bend), -1), 1) if bend < 0 else 0))


@kernel
def _interpolate(
    signal: Floats, origins: Floats, delays: Floats, starts: Ints, lengths: Ints, out: Floats
) -> None:
    """Each beat spills up to two vectors into the next one's place, which is written later."""
    for beat in range(len(origins)):
        position = int(np.rint(origins[beat] * _PHASES))
        first, phase = position // _PHASES + 1 - _TAPS // 2, position % _PHASES
        source, needed = signal, lengths[beat] + _TAPS + 2 * LANES
        if lengths[beat] and not 0 <= first <= len(signal) - needed:
            source = np.empty(needed, np.float32)
            for k in range(needed):
                source[k] = signal[min(max(first + k, 0), len(signal) - 1)]
            first = 0
        for at in range(0, lengths[beat], 2 * LANES):
            a = b = splat(0)
            for k in range(_TAPS):
                tap = splat(delays[phase, k])
                a = multiply_add(tap, load(source, first + at + k), a)
                b = multiply_add(tap, load(source, first + at + k + LANES), b)
            store(out, starts[beat] + at, a)
            store(out, starts[beat] + at + LANES, b)
