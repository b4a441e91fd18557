"""The difference between two aligned beats, both raw and cleaned, in a slow band and a fast one."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float64Rows, Float64s
from gpuecg.beats.alignment import EDGE, fractional_delays, interpolate_from
from gpuecg.beats.running import copy_clipped
from gpuecg.beats.signal.filters import STRIDE, fir, odd_length
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    lane_numbers,
    load,
    load_first,
    prefetch,
    splat,
    store,
    store_first,
    whole_vectors,
)

BANDS = 2
_SLOW_S, _SLOW_SD_S = 0.11, 0.02  # the filter that parts P and T waves from QRS and muscle noise
_WANDER_S, _KNOT_S = 2.0, 0.125


class Signals(NamedTuple):
    clean: Float32s  # the whole lead, in R heights
    raw: Float32s  # a stretch of it, in the file's units
    raw_start: int
    r_height: float


class Differ(NamedTuple):
    """Its lengths, its filters and its scratch."""

    width: int
    knot: int  # the samples between two points of the baseline
    knot_reach: int  # the points, on each side, over which that is smoothed
    slow_taps: Float32s
    delays: Float32Rows
    edge: Float32s
    rows: Float32Rows
    totals: Float64s
    wander: Float64s


def make_differ(width: int, fs: float) -> Differ:
    reach, knot = odd_length(_SLOW_S, fs) // 2, round(_KNOT_S * fs)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / fs / _SLOW_SD_S) ** 2)
    knot_reach = odd_length(_WANDER_S, fs / knot) // 2
    return Differ(
        width=width,
        knot=knot,
        knot_reach=knot_reach,
        slow_taps=(taps / taps.sum()).astype(np.float32),
        delays=fractional_delays(),
        edge=aligned(EDGE),
        rows=aligned(2, whole_vectors(width + len(taps)) + STRIDE),
        totals=np.zeros(width // knot + 2 * knot_reach + 6),
        wander=np.zeros(-(-width // knot) + 1),
    )


@part
def split_differences(
    signals: Signals, origins: Float64Rows, pair: int, differ: Differ, raw: Float32Rows,
    clean: Float32Rows,
) -> None:  # fmt: skip
    """The later beat less the earlier, from their `origins`, into a row a band."""
    earlier, later, difference = origins[pair, 0], origins[pair, 1], differ.rows[0]
    reach, ahead = differ.knot * differ.knot_reach, origins[min(pair + 1, len(origins) - 1)]
    for at in range(np.int64(ahead[0]) - reach, np.int64(ahead[1]) + differ.width + reach, LANES):
        prefetch(signals.clean, at)
        prefetch(signals.raw, at - signals.raw_start)
    _subtract(signals.clean, earlier, later, 1.0, differ)
    _split(differ, clean)

    start = signals.raw_start
    _subtract(signals.raw, earlier - start, later - start, signals.r_height, differ)
    for k in range(len(differ.wander)):
        differ.wander[k] = 0
    for origin, sign in ((earlier, -1), (later, 1)):
        _add_wander(signals, origin, sign, differ)
    for k in range(len(differ.wander) - 1):
        level, tilt = differ.wander[k], (differ.wander[k + 1] - differ.wander[k]) / differ.knot
        for step in range(0, differ.knot, LANES):
            at, line = k * differ.knot + step, (lane_numbers() + step) * tilt + level
            count = differ.knot - step
            store_first(difference, at, count, load_first(difference, at, count) - line)
    _split(differ, raw)


@part
def _subtract(signal: Float32s, earlier: float, later: float, unit: float, differ: Differ) -> None:
    """Into the first of `differ.rows`."""
    rows = differ.rows
    for row, origin in ((0, later), (1, earlier)):
        interpolate_from(signal, origin, differ.width, differ.delays, differ.edge, rows[row], 0)
    for at in range(0, differ.width, LANES):
        store(rows, 0, at, (load(rows, 0, at) - load(rows, 1, at)) / unit)


@part
def _split(differ: Differ, bands: Float32Rows) -> None:
    difference, padded, reach = differ.rows[0], differ.rows[1], len(differ.slow_taps) // 2
    copy_clipped(difference[: differ.width], -reach, differ.width + 2 * reach, padded)
    fir(padded, 0, differ.width, differ.slow_taps, False, bands[0])
    for at in range(0, differ.width, LANES):
        store(bands, 1, at, load(difference, at) - load(bands, 0, at))


@part
def _add_wander(signals: Signals, origin: float, sign: int, differ: Differ) -> None:
    """The baseline at each knot after `origin`, smoothed so that it no longer follows the beats.

    It is what cleaning took away, as a running mean of its means between the lead's own knots.
    """
    size, reach, totals = differ.knot, differ.knot_reach, differ.totals
    blocks, place = max(len(signals.clean) // size, 1), origin / size - 0.5
    first = min(max(int(np.floor(place)) - reach, 0), max(blocks - 1 - reach, 0))
    for k in range(min(len(differ.wander) + 2 * reach + 2, blocks - first)):
        start, raw, clean = (first + k) * size, splat(0), splat(0)
        for at in range(start, start + size, LANES):
            raw += load_first(signals.raw, at - signals.raw_start, start + size - at)
            clean += load_first(signals.clean, at, start + size - at)
        taken = np.float64(add_lanes(raw)) / signals.r_height - add_lanes(clean)
        totals[k + 1] = totals[k] + taken / size
    for k in range(len(differ.wander)):
        held = min(max(place + k, 0.0), blocks - 1.0)
        block = int(held)
        for near, weight in ((block, block + 1 - held), (min(block + 1, blocks - 1), held - block)):
            low, high = max(near - reach, 0), min(near + reach + 1, blocks)
            mean = (totals[high - first] - totals[low - first]) / (high - low)
            differ.wander[k] += sign * weight * mean
