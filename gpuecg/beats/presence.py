"""Where a lead shows a heart at all.

The detectors adapt to whatever is there, so noise of any size sets them off. A heart differs from
noise in that its complexes repeat, stand out from what lies between them, and keep some rhythm.
Each lead is judged by itself, from a few seconds around each detection, and never against the
rest of the record: that may be noise too.
"""

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import segment
from gpuecg.beats.rhythm import on_both_sides
from gpuecg.beats.running import likeliest_runs, running_means
from gpuecg.beats.templates import draw_towards, fit_one
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import (
    LANES,
    MOST_LANES,
    absolute,
    add_lanes,
    first_lanes,
    load_first,
    multiply_add,
    splat,
    splat_at,
)
from gpuecg.models.network import network

FEWEST_DETECTIONS = 3
_FEWEST_COUNTS = 4  # a QRS lower than this is the converter's last bits flickering
_QRS_S, _T_WAVE_S, _END_S = -0.1, 0.13, 0.36  # from the middle of the QRS
_STEEP_S = 0.05  # on each side of that middle
_ROOM_S = 0.024  # to shift one complex against another
_NEIGHBOURS = 3  # on each side: enough for a beat of trigeminy to find its like
_SPANS, _RHYTHM_SPAN = (5, 17), 41  # detections
_LONGEST_S = 3.0
_MOST_EVIDENCE = 4.0  # log odds that one detection can add
_SWITCH_COST = 8.0
_SURE = 2.0  # log odds


def shows_a_heart(smooth: Floats, fs: float, index: Ints, resolution: float) -> tuple[Mask, Mask]:
    """For each detection, whether it lies in a stretch of heartbeats, and whether surely so.

    `resolution` is the least step of the file's samples, in the units of `smooth`.
    """
    if len(index) < FEWEST_DETECTIONS:
        return np.zeros(len(index), bool), np.zeros(len(index), bool)
    evidence = network("presence").log_odds(presence_features(smooth, fs, index))
    evidence[segment.r_amplitudes(smooth, fs, index) < _FEWEST_COUNTS * resolution] = -np.inf
    real = likeliest_runs(np.clip(evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE), _SWITCH_COST)
    # Stray detections in a quiet spell would borrow the evidence of the beats before it.
    piece = np.cumsum(np.diff(index, prepend=index[0]) > _LONGEST_S * fs)
    in_company = np.bincount(piece)[piece] >= min(_SPANS[0], len(index))
    return real, real & (evidence > _SURE) & in_company


def presence_features(smooth: Floats, fs: float, index: Ints) -> dict[str, Floats]:
    edges = np.round(np.array([_QRS_S, _T_WAVE_S, _END_S]) * fs).astype(np.int64)
    qrs_likeness, t_likeness = _best_matches(smooth, index, edges, round(_ROOM_S * fs))
    size, slope, bend, t_size, steep, between = (
        np.log(values + 1e-30).astype(np.float32)
        for values in _energies(smooth, index, edges, round(_STEEP_S * fs), round(_LONGEST_S * fs))
    )
    interval = np.log(np.minimum(np.diff(index) / fs, _LONGEST_S))
    before, after = on_both_sides(interval)
    own = {
        "qrs_unlikeness": np.log(1.01 - qrs_likeness),
        "t_likeness": t_likeness,
        "contrast": np.clip(steep - between, -1, 4),
        "slowness": np.clip((size - slope) / 2 - np.log(fs), -6, 0),
        "bluntness": np.clip((slope - bend) / 2 - np.log(fs), -6, 0),
        "t_size": np.clip((t_size - size) / 2, -5, 2),
        "interval": before,
        "interval_change": np.log(np.abs(after - before) + 0.02),
        "interval_unlike": np.log(_least_change(before) + 0.02),
        "interval_leap": np.minimum(np.abs(after - before), 1.5) ** 2,
        "size_change": np.log(np.minimum(np.abs(np.diff(slope, prepend=slope[1])), 4) + 0.1),
    }
    rhythm = {name: values for name, values in own.items() if name.startswith("interval_")}
    return own | running_means(own, _SPANS) | running_means(rhythm, [_RHYTHM_SPAN])


def _least_change(interval: Floats) -> Floats:
    """From any of the last few: bigeminy and trigeminy come back to an interval, and chance not."""
    return np.asarray(
        np.min(
            [np.abs(interval - np.roll(interval, lag + 1)) for lag in range(_NEIGHBOURS)], axis=0
        )
    )


@kernel
def _best_matches(smooth: Floats, index: Ints, edges: Ints, room: int) -> Floats:
    """Each complex's likeness to the most alike of its neighbours, and that of their T waves."""
    best = np.zeros((2, len(index)))
    width, t_width = edges[1] - edges[0], edges[2] - edges[1]
    waves = np.empty(width + t_width + 2 * LANES, np.float32)
    qrs, t_wave, trials, once = np.int64(0), width + LANES, 2 * room + 1, np.int64(1)
    last_start = len(smooth) - (edges[2] - edges[0]) - room - MOST_LANES
    if last_start < room:
        return best
    for k in range(1, len(index)):
        start = min(max(index[k] + edges[0], room), last_start)
        draw_towards(waves, qrs, smooth, start, width, 1.0)
        draw_towards(waves, t_wave, smooth, start + width, t_width, 1.0)
        for other in range(max(k - _NEIGHBOURS, 0), k):
            first = min(max(index[other] + edges[0], room), last_start) - room
            _, likeness, shift = fit_one(smooth, first, trials, waves, qrs, width)
            if likeness > min(best[0, k], best[0, other]):
                t_likeness = fit_one(smooth, first + shift + width, once, waves, t_wave, t_width)[1]
                for one in (k, other):
                    if likeness > best[0, one]:
                        best[0, one], best[1, one] = min(likeness, 1.0), t_likeness
    return best


@kernel
def _energies(smooth: Floats, index: Ints, edges: Ints, reach: int, longest: int) -> Floats:
    """Of each QRS, its slope, its bend and its T wave; then the steepness in it and after it."""
    out, end, zero = np.zeros((6, len(index))), len(smooth), splat(0)
    for k, at in enumerate(index):
        start, stop = max(at + edges[0], 0), min(at + edges[1], end)
        slopes = bends = zero
        for i in range(start, stop - 2, LANES):
            count = stop - 2 - i
            middle = load_first(smooth, i + 1, count)
            slope = middle - load_first(smooth, i, count)
            bend = load_first(smooth, i + 2, count) - middle - slope
            slopes, bends = multiply_add(slope, slope, slopes), multiply_add(bend, bend, bends)
        out[0, k] = _energy(smooth, start, stop)
        out[1, k], out[2, k] = add_lanes(slopes), add_lanes(bends)
        out[3, k] = _energy(smooth, stop, min(at + edges[2], end))
        out[4, k] = _steepness(smooth, max(at - reach, 0), min(at + reach + 1, end))
        one = min(k, len(index) - 2)
        stop = min(index[one + 1] - reach, index[one] + longest, end)
        out[5, k] = _steepness(smooth, index[one] + reach, stop)
    return out


@kernel
def _energy(smooth: Floats, start: int, stop: int) -> float:
    total = squares = splat(0)
    for i in range(start, stop, LANES):
        wave = first_lanes(
            stop - i, load_first(smooth, i, stop - i) - splat_at(smooth, start), splat(0)
        )
        total, squares = total + wave, multiply_add(wave, wave, squares)
    return max(add_lanes(squares) - np.float64(add_lanes(total)) ** 2 / max(stop - start, 1), 0.0)


@kernel
def _steepness(smooth: Floats, start: int, stop: int) -> float:
    total = splat(0)
    for i in range(start, stop - 1, LANES):
        count = stop - 1 - i
        total = total + absolute(load_first(smooth, i + 1, count) - load_first(smooth, i, count))
    return np.float64(add_lanes(total)) / max(stop - 1 - start, 1)
