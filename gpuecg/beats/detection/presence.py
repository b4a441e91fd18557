"""Where a lead shows a heart at all.

The detectors adapt to whatever is there, so noise of any size sets them off. A heart differs from
noise in that its complexes repeat, stand out from what lies between them, and keep some rhythm.
Each lead is judged by itself, from a few seconds around each detection, and never against the
rest of the record: that may be noise too.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Mask, Vector
from gpuecg.beats.detection.complexes import (
    LONGEST_S,
    MEASURE,
    NEIGHBOURS,
    make_complexes,
    measure_complexes,
)
from gpuecg.beats.evidence import Judge, inputs_of, judge_by, likeliest_runs, means_of, weigh
from gpuecg.compute.jit import fused, named_rows, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    aligned,
    clip,
    load,
    load_between,
    log,
    minimum,
    one_lane_on,
    splat,
    store,
    where,
    whole_vectors,
)

FEWEST_DETECTIONS = 3
_FEATURE = named_rows(
    "qrs_unlikeness t_likeness contrast slowness bluntness t_size interval interval_change "
    "interval_unlike interval_leap size_change"
)
_IN_COMPANY = 5  # detections
_INPUTS = means_of(_FEATURE.NAMES, _FEATURE.NAMES, 1, _IN_COMPANY, 17) | means_of(
    _FEATURE.NAMES, ("interval_change", "interval_unlike", "interval_leap"), 41
)
_FEWEST_COUNTS = 4  # a QRS lower than this is the converter's last bits flickering
_MOST_EVIDENCE = 4.0  # log odds that one detection can add
_SWITCH_COST = 8.0
_SURE = 2.0  # log odds
_TINY = 1e-30


@dataclass(frozen=True)
class Hearts:
    """One value a detection."""

    real: Mask  # it lies in a stretch of heartbeats
    sure: Mask  # and surely so
    amplitude: Float32s


class Presence:
    """With scratch, which grows to the most detections that it has been given."""

    def __init__(self, fs: float) -> None:
        self._fs, self._complexes = fs, make_complexes(fs)
        self._table = aligned(0, 0)

    @cached_property
    def _judge(self) -> Judge:
        """Only when it is needed: fitting asks for the inputs before there is a network."""
        return judge_by("presence", _INPUTS)

    def judge(self, smooth: Float32s, margin: int, index: Int64s, resolution: float) -> Hearts:
        """`smooth` has a `margin` at each end. `resolution` is the least step of its samples."""
        real, sure = np.zeros((2, len(index)), bool)
        if len(index) < FEWEST_DETECTIONS:
            return Hearts(real, sure, np.zeros(len(index), np.float32))
        measures, features, (evidence, ahead) = self._describe(smooth, margin, index)
        amplitude = measures[MEASURE.amplitude, : len(index)].copy()
        weigh(self._judge, features, len(index), evidence)
        least = _FEWEST_COUNTS * resolution
        _decide(index, amplitude, least, LONGEST_S * self._fs, evidence, ahead, real, sure)
        return Hearts(real, sure, amplitude)

    def inputs(self, smooth: Float32s, margin: int, index: Int64s) -> dict[str, Floats]:
        """What the network is given. There must be `FEWEST_DETECTIONS` or more."""
        return inputs_of(self._describe(smooth, margin, index)[1], len(index), _INPUTS)

    def _describe(self, smooth: Float32s, margin: int, index: Int64s) -> list[Float32Rows]:
        """The measures, the features, and two spare rows."""
        described = MEASURE.COUNT + _FEATURE.COUNT
        if self._table.shape[1] < len(index) + 2 * LANES:
            self._table = aligned(described + 2, whole_vectors(len(index) * 5 // 4) + 2 * LANES)
        table = self._table
        measures, features = table[: MEASURE.COUNT], table[MEASURE.COUNT : described]
        measure_complexes(smooth, margin, index, self._complexes, measures)
        _derive_features(measures, index, self._fs, table[described], features)
        return [measures, features, table[described:]]


@fused
def _derive_features(
    measures: Float32Rows, index: Int64s, fs: float, intervals: Float32s, features: Float32Rows
) -> None:
    count, log_fs = len(index), math.log(fs)
    _log_intervals(index, fs, intervals)
    for at in range(0, count, LANES):
        likeness, t_likeness = _best_match(measures, at, count)
        store(features, _FEATURE.qrs_unlikeness, at, log(1.01 - likeness))
        store(features, _FEATURE.t_likeness, at, t_likeness)

        size = _log_of(measures, MEASURE.qrs_energy, at)
        slope = _log_of(measures, MEASURE.slope_energy, at)
        contrast = _log_of(measures, MEASURE.steepness, at) - _log_of(measures, MEASURE.between, at)
        bluntness = (slope - _log_of(measures, MEASURE.bend_energy, at)) * 0.5 - log_fs
        t_size = (_log_of(measures, MEASURE.t_energy, at) - size) * 0.5
        store(features, _FEATURE.contrast, at, clip(contrast, -1.0, 4.0))
        store(features, _FEATURE.slowness, at, clip((size - slope) * 0.5 - log_fs, -6.0, 0.0))
        store(features, _FEATURE.bluntness, at, clip(bluntness, -6.0, 0.0))
        store(features, _FEATURE.t_size, at, clip(t_size, -5.0, 2.0))
        earlier = measures[MEASURE.slope_energy, at - 1 if at else 1]
        change = slope - log(one_lane_on(load(measures, MEASURE.slope_energy, at), earlier) + _TINY)
        store(features, _FEATURE.size_change, at, log(minimum(absolute(change), 4.0) + 0.1))

        before = load(intervals, NEIGHBOURS + at)
        change, least = absolute(load(intervals, NEIGHBOURS + at + 1) - before), splat(np.inf)
        # Bigeminy and trigeminy come back to one of the last few intervals, and chance does not.
        for lag in range(NEIGHBOURS):
            least = minimum(least, absolute(before - load(intervals, at + lag)))
        leap = minimum(change, 1.5)
        store(features, _FEATURE.interval, at, before)
        store(features, _FEATURE.interval_change, at, log(change + 0.02))
        store(features, _FEATURE.interval_unlike, at, log(least + 0.02))
        store(features, _FEATURE.interval_leap, at, leap * leap)


@part
def _log_of(measures: Float32Rows, row: int, at: int) -> Vector:
    return log(load(measures, row, at) + _TINY)


@part
def _log_intervals(index: Int64s, fs: float, out: Float32s) -> None:
    """The one before each detection, from `out[NEIGHBOURS]` on. The last few come first as well."""
    count = len(index)
    for k in range(1, count):
        out[NEIGHBOURS + k] = min((index[k] - index[k - 1]) / fs, LONGEST_S)
    out[NEIGHBOURS], out[NEIGHBOURS + count] = out[NEIGHBOURS + 1], out[NEIGHBOURS + count - 1]
    for k in range(NEIGHBOURS):
        out[k] = out[count + k]
    for at in range(0, NEIGHBOURS + count + 1, LANES):
        store(out, at, log(load(out, at)))


@part
def _best_match(measures: Float32Rows, at: int, count: int) -> tuple[Vector, Vector]:
    """Each complex's likeness to the most alike of its neighbours, and that of their T waves."""
    best = t_best = splat(0)
    for step in range(-NEIGHBOURS, NEIGHBOURS + 1):
        if step == 0:
            continue
        later, earlier = abs(step) - 1, at + min(step, 0)
        first, stop = -earlier, count - abs(step) - earlier
        likeness = load_between(measures, MEASURE.likeness + later, earlier, first, stop)
        t_likeness = load_between(measures, MEASURE.t_likeness + later, earlier, first, stop)
        wins = likeness > best
        best, t_best = where(wins, minimum(likeness, 1.0), best), where(wins, t_likeness, t_best)
    return best, t_best


@fused
def _decide(
    index: Int64s, amplitude: Float32s, least: float, longest: float, evidence: Float32s,
    ahead: Float32s, real: Mask, sure: Mask,
) -> None:  # fmt: skip
    count, first = len(index), 0
    for k in range(count):
        if amplitude[k] < least:
            evidence[k] = -np.inf
    likeliest_runs(evidence, count, _MOST_EVIDENCE, _SWITCH_COST, ahead, real)
    for stop in range(1, count + 1):
        if stop == count or index[stop] - index[stop - 1] > longest:
            # Stray detections in a quiet spell would borrow the evidence of the beats before it.
            in_company = stop - first >= min(_IN_COMPANY, count)
            for k in range(first, stop):
                sure[k] = real[k] & (evidence[k] > _SURE) & in_company
            first = stop
