"""Where a lead shows a heart at all.

The detectors adapt to whatever is there, so noise of any size sets them off. A heart differs from
noise in that its complexes repeat, stand out from what lies between them, and keep some rhythm.
Each lead is judged by itself, from a few seconds around each detection, and never against the
rest of the record: that may be noise too.
"""

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import segment
from gpuecg.beats.running import likeliest_runs, running_means
from gpuecg.beats.templates import fit_one, remove_level
from gpuecg.compute.jit import summing_kernel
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
        np.log(values + 1e-30)
        for values in _energies(smooth, index, edges, round(_STEEP_S * fs), round(_LONGEST_S * fs))
    )
    interval = np.log(np.minimum(np.diff(index) / fs, _LONGEST_S))
    before, after = np.r_[interval[0], interval], np.r_[interval, interval[-1]]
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


@summing_kernel
def _best_matches(smooth: Floats, index: Ints, edges: Ints, room: int) -> Floats:
    """Each complex's likeness to the most alike of its neighbours, and that of their T waves."""
    best = np.zeros((2, len(index)))
    width, t_width = edges[1] - edges[0], edges[2] - edges[1]
    qrs, t_wave = np.empty(width, np.float32), np.empty(t_width, np.float32)
    last_start = len(smooth) - (edges[2] - edges[0]) - room
    if last_start < room:
        return best
    for k in range(1, len(index)):
        start = min(max(index[k] + edges[0], room), last_start)
        remove_level(smooth[start : start + width], qrs)
        remove_level(smooth[start + width : start + width + t_width], t_wave)
        for other in range(max(k - _NEIGHBOURS, 0), k):
            first = min(max(index[other] + edges[0], room), last_start) - room
            _, likeness, shift = fit_one(smooth[first : first + width + 2 * room], qrs)
            if likeness > min(best[0, k], best[0, other]):
                later = first + shift + width
                t_likeness = fit_one(smooth[later : later + t_width], t_wave)[1]
                for one in (k, other):
                    if likeness > best[0, one]:
                        best[0, one], best[1, one] = min(likeness, 1.0), t_likeness
    return best


@summing_kernel
def _energies(smooth: Floats, index: Ints, edges: Ints, reach: int, longest: int) -> Floats:
    """Of each QRS, its slope, its bend and its T wave; then the steepness in it and after it."""
    out = np.zeros((6, len(index)))
    for k, at in enumerate(index):
        qrs = smooth[max(at + edges[0], 0) : at + edges[1]]
        for i in range(len(qrs) - 2):
            out[1, k] += (qrs[i + 1] - qrs[i]) ** 2
            out[2, k] += (qrs[i + 2] - qrs[i + 1] - qrs[i + 1] + qrs[i]) ** 2
        out[0, k], out[3, k] = _energy(qrs), _energy(smooth[at + edges[1] : at + edges[2]])
        out[4, k] = _steepness(smooth[max(at - reach, 0) : at + reach + 1])
        one = min(k, len(index) - 2)
        stop = min(index[one + 1] - reach, index[one] + longest)
        out[5, k] = _steepness(smooth[index[one] + reach : max(stop, 0)])
    return out


@summing_kernel
def _energy(wave: Floats) -> float:
    total = square = 0.0
    for i in range(len(wave)):
        total += wave[i]
        square += float(wave[i]) * wave[i]
    return max(square - total * total / max(len(wave), 1), 0.0)


@summing_kernel
def _steepness(wave: Floats) -> float:
    total, later = np.float32(0), wave[1:]
    for i in range(len(later)):
        total += abs(later[i] - wave[i])
    return float(total) / max(len(later), 1)
