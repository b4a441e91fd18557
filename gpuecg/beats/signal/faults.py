"""What a lead's own samples show of its recorder: flat spans, its limits, and its resolution."""

import math

import numpy as np

from gpuecg.aliases import Float32s, Int64Rows, Spans
from gpuecg.beats.spans import merged
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    bits,
    greatest_lane,
    load,
    load_clipped,
    load_first,
    lowest_bit,
    maximum,
    minimum,
    multiply_add,
    splat,
    where,
)

_CLIPPED_S = 0.02  # a real peak is never level for this long
_AT_REST = 0.01  # of the lead's range
_ALL_LANES = (1 << LANES) - 1


class Inspector:
    """It is shown a lead's chunks, which overlap by `flat_length` or more."""

    def __init__(self, fs: float, ratio: float, flat_s: float) -> None:
        self._ratio = ratio  # of the file's samples to those in which spans are given
        self._clipped_length = max(math.ceil(_CLIPPED_S * fs), 3)
        self.flat_length = max(math.ceil(flat_s * fs), self._clipped_length)
        self._low, self._high = math.inf, -math.inf
        self._runs = np.empty((0, 2), np.int64)  # scratch
        self._at_low: list[Int64Rows] = []
        self._at_high: list[Int64Rows] = []

    def inspect(self, raw: Float32s, first: int) -> tuple[Int64Rows, float, bool]:
        """Its flat runs, its least step, and whether it is all finite and of safe size."""
        if len(self._runs) < (most := 3 * (len(raw) // self._clipped_length + 1)):
            self._runs = np.empty((most, 2), np.int64)
        runs = self._runs
        low, high, step, is_tame, flat, lowest, highest = _inspect(
            raw, first, self.flat_length, self._clipped_length, self._low, self._high, runs
        )
        if low < self._low:
            self._low, self._at_low = low, []
        if high > self._high:
            self._high, self._at_high = high, []
        self._at_low += [runs[flat:lowest].copy()] if lowest > flat else []
        self._at_high += [runs[lowest:highest].copy()] if highest > lowest else []
        return runs[:flat].copy(), step, is_tame

    def clipped(self, rest: float) -> Spans:
        """At the highest or lowest value, unless that is simply where a noiseless trace rests."""
        near = _AT_REST * (self._high - self._low)
        limits = ((self._low, self._at_low), (self._high, self._at_high))
        return self.spans([one for at, runs in limits if abs(at - rest) > near for one in runs])

    def spans(self, runs: list[Int64Rows]) -> Spans:
        """From runs of the file's samples."""
        if not any(map(len, runs)):
            return merged()
        starts, stops = np.concatenate(runs).T / self._ratio
        return merged(np.column_stack([np.floor(starts), np.ceil(stops)]).astype(np.int64))


@fused
def _inspect(
    raw: Float32s, first: int, flat_length: int, clipped_length: int, known_low: float,
    known_high: float, runs: Int64Rows,
) -> tuple[float, float, float, bool, int, int, int]:  # fmt: skip
    """`runs` gets those that are flat, those at a lowest value yet, and those at a highest.

    The last three results are where each of these lists ends.
    """
    low, high, step, is_tame = _measure(raw)
    flat = lowest = _list_flat_runs(raw, flat_length, runs)
    if low <= known_low:
        lowest = _list_runs_at(raw, low, clipped_length, runs, flat)
    highest = lowest
    if high >= known_high:
        highest = _list_runs_at(raw, high, clipped_length, runs, lowest)
    for k in range(highest):
        runs[k, 0] += first
        runs[k, 1] += first
    return low, high, step, is_tame, flat, lowest, highest


@part
def _measure(raw: Float32s) -> tuple[float, float, float, bool]:
    """The least and the greatest that are finite, the least step, and whether all are safe."""
    low, high, least, tame = splat(np.inf), splat(-np.inf), splat(np.inf), _ALL_LANES
    for at in range(0, len(raw), LANES):
        if at + LANES < len(raw):
            here, following = load(raw, at), load(raw, at + 1)
        else:
            here, following = load_clipped(raw, at, len(raw)), load_clipped(raw, at + 1, len(raw))
        finite = multiply_add(here, 0.0, here)  # infinity becomes NaN, which is passed over
        low, high = minimum(finite, low), maximum(finite, high)
        step = absolute(following - here)
        least = minimum(where(step > 0.0, step, least), least)
        tame &= bits(here * here < np.inf)
    lowest, highest = -float(greatest_lane(-low)), float(greatest_lane(high))
    return lowest, highest, -float(greatest_lane(-least)), tame == _ALL_LANES


@part
def _list_flat_runs(raw: Float32s, least: int, runs: Int64Rows) -> int:
    """Any run of `least` equal samples holds two that are looked at, half of that apart."""
    count, at, apart = 0, 0, least // 2
    while at + apart < len(raw):
        if raw[at] == raw[at + apart]:
            start, stop = at, _end_of_run(raw, at)
            while start > 0 and raw[start - 1] == raw[at]:
                start -= 1
            if stop - start >= least:
                runs[count, 0], runs[count, 1] = start, stop
                count += 1
            at = max(stop, at + apart)
        else:
            at += apart
    return count


@part
def _list_runs_at(raw: Float32s, value: float, least: int, runs: Int64Rows, count: int) -> int:
    at = 0
    while at < len(raw):
        found = bits(load_first(raw, at, len(raw) - at) == value)
        if found == 0:
            at += LANES
            continue
        start = at + lowest_bit(found)
        at = _end_of_run(raw, start)
        if at - start >= least:
            runs[count, 0], runs[count, 1] = start, at
            count += 1
    return count


@part
def _end_of_run(raw: Float32s, start: int) -> int:
    stop = start + 1
    while stop < len(raw) and raw[stop] == raw[start]:
        stop += 1
    return stop
