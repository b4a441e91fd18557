"""Which beats take part in each of the two rounds of labelling, and which count as conducted.

The first takes as conducted whatever is common, narrow and on time. The second sees the beats
without the artefacts, against templates of those that the first called N, and knows what the first
made of each beat's group and neighbours.
"""

import numpy as np

from gpuecg.aliases import Float32s, Int64s, Mask, Vector
from gpuecg.beats.labels.block import (
    LEAD_MARK,
    LEAD_PLACE,
    MARK,
    PLACE,
    SERIES,
    Block,
    Leads,
    N,
    Outline,
    Q,
    S,
    Shapes,
    V,
    X,
    lead_of,
)
from gpuecg.beats.labels.groups import split_groups
from gpuecg.beats.labels.shapes import sort_shapes
from gpuecg.beats.labels.templates import follow_drift
from gpuecg.beats.labels.timing import measure_earliness
from gpuecg.beats.rhythm.premature import mark_premature
from gpuecg.beats.running import mean_around, pick
from gpuecg.compute.jit import part
from gpuecg.compute.simd import LANES, clip, load, log, store

_ON_TIME = -0.1  # log of the interval before, over the usual one
_FEWEST = 5  # beats that a strict rule must leave, or a lenient one is used
_SURELY_NORMAL = 0.7
_SURELY_ARTEFACT = 0.8
_REFRACTORY_S = 0.2
_LEAST_PROBABILITY = 0.003
_V_NEAR, _S_NEAR, _S_AROUND = 61, 15, 401  # beats over which the first's answers are averaged


@part
def prepare_first(
    leads: Leads, count: int, polarity: Float32s, outline: Outline, shapes: Shapes, block: Block
) -> int:
    """Sort each lead's shapes, and mark the conducted beats. Gives the number that are kept."""
    at, early, on_time = (
        block.places[PLACE.at],
        block.series[SERIES.early],
        block.marks[MARK.on_time],
    )
    marks, spare = leads.marks, block.places[PLACE.spare]
    measure_earliness(at, count, outline.fs, block.spare, block.pace.ranking, early)
    for k in range(count):
        on_time[k], block.places[PLACE.kept, k] = early[k] > _ON_TIME, k
    for number in range(len(leads.counts)):
        lead, sign = lead_of(leads, number), np.float64(polarity[number])
        polarity[number] = sort_shapes(lead, at, early, count, sign, outline, shapes, spare)
        follow_drift(lead, on_time, count, outline, shapes.window, block.spare[0])
    for k in range(count):
        is_odd = is_bundle_branch_block = False
        for number in range(len(leads.counts)):  # a ventricular beat can look ordinary in one lead
            is_odd |= marks[number, LEAD_MARK.odd, k] > marks[number, LEAD_MARK.drifted, k]
            is_bundle_branch_block |= marks[number, LEAD_MARK.after_p_waves, k]
        for number in range(len(leads.counts)):
            is_plain = marks[number, LEAD_MARK.drifted, k] > is_odd
            marks[number, LEAD_MARK.conducted, k] = is_plain | is_bundle_branch_block
    for number in range(len(leads.counts)):
        _unless_enough(marks[number, LEAD_MARK.conducted], marks[number, LEAD_MARK.drifted], count)
    return count


@part
def prepare_second(leads: Leads, every: int, fs: float, block: Block) -> int:
    """From the first round's chances for `every` beat. Gives the number that are kept."""
    kept, joint, normal = (
        block.places[PLACE.kept],
        block.places[PLACE.joint],
        block.marks[MARK.normal],
    )
    count = _drop_artefacts(block.places[PLACE.at], block.chances[0, X], every, fs, kept, joint)
    chances = block.chances[1]  # given that it is a beat, until the second round has its own
    for kind in range(X):
        pick(block.chances[0, kind], kept, count, chances[kind])
    for k in range(0, count, LANES):
        total = (
            load(chances, N, k) + load(chances, S, k) + load(chances, V, k) + load(chances, Q, k)
        )
        for kind in range(X):
            store(chances, kind, k, load(chances, kind, k) / (total + 1e-9))
    _average_kinds(leads, count, block)

    for k in range(count):
        is_doubted = block.series[SERIES.v_of_kind, k] > 1 - _SURELY_NORMAL
        normal[k] = (chances[N, k] > _SURELY_NORMAL) > is_doubted
    if _count(normal, count) < _FEWEST:
        _mark_upper_half(chances[N], count, normal)
    for number in range(len(leads.counts)):
        conducted = leads.marks[number, LEAD_MARK.conducted]
        for k in range(count):
            conducted[k] = normal[k] & leads.marks[number, LEAD_MARK.seen, kept[k]]
        _unless_enough(conducted, normal, count)
    _pass_on_answers(count, fs, block)
    return count


@part
def _drop_artefacts(
    at: Int64s, artefact: Float32s, every: int, fs: float, kept: Int64s, apart: Int64s
) -> int:
    """Of two detections that are too close to be two beats, the less likely goes as well."""
    count = left = 0
    for limit in (_SURELY_ARTEFACT, np.inf):
        if count < _FEWEST:
            count = 0
            for k in range(every):
                kept[count] = k
                count += artefact[k] < limit
    is_outdone = False
    for k in range(count):
        here, following = kept[k], kept[min(k + 1, count - 1)]
        is_close = (following > here) & ((at[following] - at[here]) / fs < _REFRACTORY_S)
        is_likelier = artefact[here] < artefact[following]
        apart[left] = here
        left += not (is_outdone | (is_close > is_likelier))
        is_outdone = is_close & is_likelier
    if left < 2:
        return count
    for k in range(left):
        kept[k] = apart[k]
    return left


@part
def _average_kinds(leads: Leads, count: int, block: Block) -> None:
    """Beats are of one kind if they share a group in every lead."""
    joint, kept, kinds = block.places[PLACE.joint], block.places[PLACE.kept], 1
    for k in range(count):
        joint[k] = 0
    for number in range(len(leads.counts)):
        kinds = split_groups(
            joint, leads.places[number, LEAD_PLACE.group], kept, count, block.slots
        )
    sums, chances, series = block.spare, block.chances[1], block.series
    members = sums[N]
    for row in range(X):
        for kind in range(kinds):
            sums[row, kind] = 0
    for k in range(count):
        members[joint[k]] += 1
        for row in (S, V, Q):
            sums[row, joint[k]] += chances[row, k]
    for kind in range(kinds):
        s, v = sums[S, kind] / members[kind], sums[V, kind] / members[kind]
        sums[S, kind], sums[V, kind] = s / (s + v + 1e-6), v
        sums[Q, kind] /= members[kind]
    for k in range(count):
        series[SERIES.s_or_v, k] = sums[S, joint[k]]
        series[SERIES.v_of_kind, k] = sums[V, joint[k]]
        series[SERIES.q_of_kind, k] = sums[Q, joint[k]]


@part
def _pass_on_answers(count: int, fs: float, block: Block) -> None:
    chances, series, marks = block.chances[1], block.series, block.marks
    for k in range(0, count, LANES):
        store(series, SERIES.v, k, load(chances, V, k))
        store(series, SERIES.s, k, load(chances, S, k))
        store(series, SERIES.v_near, k, mean_around(chances[V], k, count, _V_NEAR))
        store(series, SERIES.s_near, k, mean_around(chances[S], k, count, _S_NEAR))
        store(series, SERIES.s_around, k, mean_around(chances[S], k, count, _S_AROUND))
        for row in range(SERIES.v, SERIES.q_of_kind + 1):
            store(series, row, k, _logit(load(series, row, k)))
    for k in range(count):
        block.time_s[k] = block.places[PLACE.at, block.places[PLACE.kept, k]] / fs
        marks[MARK.ventricular, k] = chances[V, k] > 0.5
    premature = marks[MARK.premature]
    mark_premature(
        block.time_s, count, marks[MARK.ventricular], marks[MARK.none], block.pace, premature
    )
    for k in range(count):
        series[SERIES.premature, k] = premature[k]


@part
def _logit(probability: Vector) -> Vector:
    held = clip(probability, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return log(held / (1.0 - held))


@part
def _mark_upper_half(values: Float32s, count: int, marks: Mask) -> None:
    """Those at or over the median. This is rarely needed."""
    for k in range(count):
        no_higher = 0
        for other in range(count):
            no_higher += values[other] <= values[k]
        marks[k] = no_higher > count // 2


@part
def _count(marks: Mask, count: int) -> int:
    marked = 0
    for k in range(count):
        marked += marks[k]
    return marked


@part
def _unless_enough(strict: Mask, lenient: Mask, count: int) -> None:
    if _count(strict, count) < _FEWEST:
        for k in range(count):
            strict[k] = lenient[k]
