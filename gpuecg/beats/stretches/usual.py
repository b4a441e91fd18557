"""The patient's usual QRS in each lead, and the stretches in which it ceases."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Int64s, Mask, Spans
from gpuecg.beats.running import quantile
from gpuecg.beats.stretches.inputs import QRS, SLOPE_REACH, slope_at
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import LANES, add_lanes, aligned, load, multiply_add, splat, store
from gpuecg.models.network import FS

_CALM_S = 0.6  # a longer interval is no tachycardia
_SLOWEST = 0.7  # the quantile of intervals that must do, in a heart that is never calm
_GROUP, _EVERY = 64, 4  # beats that share a shape, and of which one in so many is averaged
_EDGE = QRS // 2 + SLOPE_REACH + 1
_ALIKE = 0.85  # correlation
_FEWEST_IN_A_RUN = 3
_ROOM_S = 1.0  # a couplet that is so close may be a run with a beat missed
_LONG_S, _LONGISH_S, _LENGTHENING = 2.0, 1.1, 1.6  # an interval that can hide a run


class Leads(NamedTuple):
    """Those that show a heart, at the networks' rate."""

    samples: list[Float32s]
    usual_rs: list[float]

    @property
    def length(self) -> int:
        return len(self.samples[0])


class Usual(NamedTuple):
    """Shapes of QRS, each from some beats in a row. There is always one, which may be all 0."""

    until: Int64s  # the last sample for which each stands
    slopes: list[Float32Rows]  # of each lead, with a row a shape, in usual R waves


def usual_shapes(leads: Leads, peak: Int64s, normal: Mask) -> tuple[Usual, Mask]:
    """With the beats that are calm. Shapes come from the slowest, or a long VT would be usual."""
    shorter, calm = np.empty(len(peak), np.int64), np.empty(len(peak), bool)
    _mark_calm(peak, normal, shorter, calm)
    slowest = calm
    if np.count_nonzero(calm) < (1 - _SLOWEST) * np.count_nonzero(normal):
        slowest = normal & (shorter >= quantile(shorter[normal], _SLOWEST))
    return average_shapes(leads, peak[slowest]), calm


@fused
def _mark_calm(peak: Int64s, normal: Mask, shorter: Int64s, calm: Mask) -> None:
    """`shorter` gets the lesser of the intervals on each beat's two sides."""
    for k in range(len(peak)):
        shorter[k] = min(peak[k] - peak[max(k - 1, 0)], peak[min(k + 1, len(peak) - 1)] - peak[k])
        calm[k] = normal[k] & (shorter[k] >= _CALM_S * FS)


def average_shapes(leads: Leads, peak: Int64s) -> Usual:
    peak = peak[slice(*peak.searchsorted([_EDGE, leads.length - _EDGE]))]
    groups = max(len(peak) // _GROUP, 1)
    until = np.append(peak[_GROUP : groups * _GROUP : _GROUP], np.iinfo(np.int64).max)
    slopes = list(aligned(len(leads.samples), groups, QRS))
    for samples, usual_r, own in zip(*leads, slopes, strict=True):
        _average_slopes(samples, usual_r, peak, own)
    return Usual(until, slopes)


def alike_beats(
    leads: Leads,
    usual: Usual,
    peak: Int64s,
    asked: Mask,
    known: Mask,
) -> Mask:
    """The `known` beats, and those `asked` about that have the usual QRS in some lead."""
    alike = known.copy()
    for samples, usual_r, slopes in zip(*leads, usual.slopes, strict=True):
        _mark_alike(samples, usual_r, usual.until, slopes, peak, asked, alike)
    return alike


@fused
def _average_slopes(samples: Float32s, usual_r: float, places: Int64s, slopes: Float32Rows) -> None:
    every = _EVERY if len(places) >= _GROUP else 1
    for group in range(len(slopes)):
        for k in range(group * _GROUP, min((group + 1) * _GROUP, len(places)), every):
            for at in range(0, QRS, LANES):
                own = slope_at(samples, places[k] - QRS // 2 + at) * (1 / usual_r)
                store(slopes, group, at, load(slopes, group, at) + own)


@fused
def _mark_alike(
    samples: Float32s, usual_r: float, until: Int64s, slopes: Float32Rows, peak: Int64s,
    asked: Mask, alike: Mask,
) -> None:  # fmt: skip
    group = 0
    for k in range(len(peak)):
        while until[group] < peak[k]:
            group += 1
        if asked[k] and not alike[k] and _EDGE <= peak[k] < len(samples) - _EDGE:
            for shift in (0, -1, 1):
                alike[k] = alike[k] or _is_alike(samples, usual_r, peak[k] + shift, slopes[group])


@part
def _is_alike(samples: Float32s, usual_r: float, peak: int, usual: Float32s) -> bool:
    products = squares = usual_squares = splat(0)
    for at in range(0, QRS, LANES):
        own, other = slope_at(samples, peak - QRS // 2 + at) * (1 / usual_r), load(usual, at)
        products, squares = multiply_add(own, other, products), multiply_add(own, own, squares)
        usual_squares = multiply_add(other, other, usual_squares)
    product = np.float64(add_lanes(products))
    energies = np.float64(add_lanes(squares)) * add_lanes(usual_squares)
    return bool(product > 0 and product * product > _ALIKE * _ALIKE * energies)


def doubtful_stretches(
    peak: Int64s, plain: Mask, is_v: Mask, suspect: Mask, detections: Int64s, start: int, stop: int
) -> Spans:
    """From one plain beat to the next, where a run or a pause can lie between, or a `suspect`."""
    spans = np.empty((len(peak) + 1, 2), np.int64)
    return spans[: _list_stretches(peak, plain, is_v, suspect, detections, start, stop, spans)]


@fused
def _list_stretches(
    peak: Int64s, plain: Mask, is_v: Mask, suspect: Mask, detections: Int64s, start: int, stop: int,
    spans: Spans,
) -> int:  # fmt: skip
    count = passed = others = 0
    last, usual, is_doubtful = start, float(FS), False
    while passed < len(detections) and detections[passed] < start:
        passed += 1
    for k in range(len(peak) + 1):
        at = peak[k] if k < len(peak) else stop
        is_doubtful |= at - last > min(max(_LENGTHENING * usual, _LONGISH_S * FS), _LONG_S * FS)
        last = at
        if k < len(peak) and not plain[k]:
            is_couplet = others > 0 and is_v[k] and is_v[k - 1] and at - peak[k - 1] < _ROOM_S * FS
            others, is_doubtful = others + 1, is_doubtful | suspect[k] | is_couplet
            continue
        first = passed
        while passed < len(detections) and detections[passed] < at + QRS // 2:
            passed += 1
        if is_doubtful or max(others, passed - first - 1) >= _FEWEST_IN_A_RUN:
            spans[count, 0], spans[count, 1] = start, at
            count += 1
        elif others == 0:
            usual += (at - start - usual) / 4
        start, others, is_doubtful = at, 0, False
    return count
