"""Spans of samples or of beats, and how near one list of moments is to another."""

from collections.abc import Sequence

import numpy as np

from gpuecg.aliases import Float64s, Floats, Int64s, Ints, Mask, Spans
from gpuecg.compute.jit import fused, part

NO_SPANS = np.empty((0, 2), np.int64)
SAME_BEAT_S = 0.15  # two detections that are so near are of one beat


def spans_of(mask: Mask) -> Spans:
    """The (start, stop) of each run of True."""
    if not mask.any():
        return NO_SPANS
    fenced = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(fenced[1:] != fenced[:-1]).reshape(-1, 2)


def merged(*lists: Spans) -> Spans:
    """The spans that any of these lists covers. They may overlap, and be in any order."""
    if not any(map(len, lists)):
        return NO_SPANS
    starts, stops = np.sort(np.concatenate(lists), axis=0).T
    apart = starts[1:] > stops[:-1]
    is_first, is_last = np.append(True, apart), np.append(apart, True)
    return np.column_stack([starts[is_first], stops[is_last]])


def widened(spans: Spans, margin: int) -> Spans:
    return merged(spans + np.array([-margin, margin])) if len(spans) else spans


def within(spans: Spans, start: int, stop: int) -> Spans:
    """The parts of them that lie from `start` to `stop`."""
    if len(spans) == 0:
        return spans
    inside = spans[(spans[:, 1] > start) & (spans[:, 0] < stop)]
    return np.minimum(np.maximum(inside, start), stop)


def without(spans: Spans, holes: Spans) -> Spans:
    """The parts of them that lie outside `holes`."""
    most = np.iinfo(np.int64).max
    gaps = np.concatenate([[-most], spans.ravel(), [most]]).reshape(-1, 2)
    return merged(gaps, holes).ravel()[1:-1].reshape(-1, 2)


def touches(spans: Spans, starts: Int64s, stops: Int64s) -> Mask:
    """Whether each `starts:stops` overlaps any of `spans`."""
    touched = np.zeros(len(starts), bool)
    if len(spans):
        _mark_touched(spans, starts, stops, touched)
    return touched


def in_all(lists: Sequence[Spans], starts: Int64s, stops: Int64s) -> Mask:
    """Whether each `starts:stops` overlaps some span of every list."""
    if not all(map(len, lists)):
        return np.zeros(len(starts), bool)
    return np.all([touches(spans, starts, stops) for spans in lists], axis=0)


def holds(spans: Spans, index: Int64s) -> Mask:
    """Whether each sample lies in one of `spans`."""
    return touches(spans, index, index + 1) if len(spans) else np.zeros(len(index), bool)


@fused
def _mark_touched(spans: Spans, starts: Int64s, stops: Int64s, touched: Mask) -> None:
    for k in range(len(starts)):
        touched[k] = overlaps(spans, starts[k], stops[k])


@part
def overlaps(spans: Spans, start: int, stop: int) -> bool:
    ended, rest = 0, len(spans)
    while ended < rest:
        middle = (ended + rest) >> 1
        if spans[middle, 1] <= start:
            ended = middle + 1
        else:
            rest = middle
    return ended < len(spans) and spans[ended, 0] < stop


def has_partner(these: Ints | Floats, others: Ints | Floats, fs: float) -> Mask:
    """Whether each is the same beat as one of `others`. Both are places of samples, in order."""
    partnered = np.empty(len(these), bool)
    ours, theirs = (np.ascontiguousarray(places, float) for places in (these, others))
    _mark_partnered(ours, theirs, SAME_BEAT_S * fs, partnered)
    return partnered


@fused
def _mark_partnered(these: Float64s, others: Float64s, reach: float, partnered: Mask) -> None:
    nearest = 0
    for k in range(len(these)):
        nearest = walk_to(others, len(others), nearest, these[k])
        partnered[k] = len(others) > 0 and abs(others[nearest] - these[k]) <= reach


@part
def walk_to(places: Int64s | Float64s, count: int, at: int, goal: float) -> int:
    """Which of `count` rising places is nearest to `goal`, from `at` on. Ties go to the earlier."""
    while at + 1 < count and places[at] + places[at + 1] < 2 * goal:
        at += 1
    return at


@part
def distance_to(places: Int64s, count: int, at: int, goal: int) -> float:
    """From the place that `walk_to` gave. It is infinite if there are none."""
    return float(abs(places[at] - goal)) if count else np.inf
