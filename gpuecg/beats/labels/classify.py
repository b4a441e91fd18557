"""The one compiled call from a block's samples to its beats' classes."""

import math
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Bytes, Float32Rows, Float32s, Float32Tables, Int64s, Mask
from gpuecg.beats.detection.candidates import Candidates
from gpuecg.beats.labels.block import (
    CLASSES,
    GROUP,
    LEAD_MARK,
    LEAD_PLACE,
    MARK,
    OWN,
    PLACE,
    SERIES,
    Block,
    Leads,
    N,
    Outline,
    Shapes,
    V,
    X,
    lead_of,
)
from gpuecg.beats.labels.comparison import compare
from gpuecg.beats.labels.groups import average_groups
from gpuecg.beats.labels.pooling import pool, weigh_leads
from gpuecg.beats.labels.rounds import prepare_first, prepare_second
from gpuecg.beats.labels.timing import describe_timing
from gpuecg.beats.running import mean_around
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import LANES, exp, load, maximum, splat, store
from gpuecg.models.network import TILE, Layers, forward

ATRIAL = ("p_wave", "p_likeness", "p_size", "p_error", "t_noise")
_ATRIAL_ROWS = tuple(getattr(OWN, name) for name in ATRIAL)
_KINDS = len(CLASSES)
_MOST_STRENGTH = 2.0
_ARTEFACT_WEIGHT = 0.3  # the noise added in fitting makes artefacts commoner than they are
_SAME_QRS = math.log(0.025)  # unlikeness
_MOST_UNLIKENESS = math.log(0.15)  # among the conducted beats of the cleanest lead
_SURELY_V, _RECURRING = 0.9, 5  # a chance, and beats of one shape: artefacts do not recur
_MOST_ARTEFACTS, _ARTEFACT_BEATS = 0.2, 15


class Verdicts(NamedTuple):
    """One value a candidate. Where `kind` stays X, the rest mean nothing."""

    kind: Bytes
    peak: Int64s
    log_noise: Float32s
    legible: Mask
    is_doubted: Mask
    atrial: Float32Rows


@fused
def classify_block(
    candidates: Candidates, margin: int, start: int, every: int, first: int, stop: int,
    polarity: Float32s, outline: Outline, leads: Leads, shapes: Shapes, block: Block,
    first_network: Layers, second_network: Layers, inputs: Float32Tables, verdicts: Verdicts,
) -> int:  # fmt: skip
    """Judge the candidates from `first` to `stop`, among `every` one from `start`.

    `leads.counts` begins a `margin` early. `inputs` has a table a round, which is a tile wide or
    has room for all beats. Gives the number of beats in the second round.
    """
    for k in range(every):
        block.places[PLACE.at, k] = candidates.place[start + k] + margin
    for number in range(len(leads.counts)):
        for k in range(every):
            leads.marks[number, LEAD_MARK.seen, k] = candidates.seen[number, start + k]
    count = prepare_first(leads, every, polarity, outline, shapes, block)
    for turn in range(2):
        if turn:
            count = prepare_second(leads, every, outline.fs, block)
        _describe(candidates, start, count, turn > 0, outline, leads, block)
        layers = second_network if turn else first_network
        _apply(layers, leads, count, block, inputs[turn], block.chances[turn])
    _give_verdicts(leads, margin, start, every, count, first, stop, block, verdicts)
    return count


@part
def _describe(
    candidates: Candidates, start: int, count: int, is_again: bool, outline: Outline, leads: Leads,
    block: Block,
) -> None:  # fmt: skip
    kept, at, conducted = (
        block.places[PLACE.kept],
        block.places[PLACE.kept_at],
        block.marks[MARK.conducted],
    )
    series, spare, ranking = block.series, block.spare, block.pace.ranking
    for k in range(count):
        at[k], conducted[k] = block.places[PLACE.at, kept[k]], False
        series[SERIES.agreed, k] = candidates.agreed[start + kept[k]]
    for number in range(len(leads.counts)):
        own, marks = leads.own[number], leads.marks[number]
        for k in range(count):
            conducted[k] |= marks[LEAD_MARK.conducted, k]
            strength = candidates.strength[number, start + kept[k]]
            own[OWN.strength, k] = min(np.float64(strength), _MOST_STRENGTH)
            own[OWN.seen, k] = marks[LEAD_MARK.seen, kept[k]]
    places = block.places[PLACE.spare]
    describe_timing(at, conducted, count, outline.fs, spare, places, ranking, series)
    for number in range(len(leads.counts)):
        lead = lead_of(leads, number)
        compare(lead, kept, count, is_again, outline, block.waves, spare)
        average_groups(lead, count, series, block.tile)
    weigh_leads(leads.own, len(leads.counts), count, series)


@part
def _apply(
    layers: Layers, leads: Leads, count: int, block: Block, inputs: Float32Rows,
    chances: Float32Rows,
) -> None:  # fmt: skip
    rows = block.places[PLACE.spare]
    for first in range(0, count, TILE):
        column = first if inputs.shape[1] > TILE else 0
        for lane in range(0, TILE, LANES):
            pool(leads, block.series, first + lane, count, block.tile, rows, inputs, column + lane)
        scores = forward(layers, inputs, column)
        for lane in range(0, TILE, LANES):
            top, total = splat(-np.inf), splat(0)
            for kind in range(_KINDS):
                top = maximum(top, load(layers.values, scores + kind, lane))
            for kind in range(_KINDS):
                odds = exp(load(layers.values, scores + kind, lane) - top)
                store(chances, kind, first + lane, odds)
                total += odds
            for kind in range(_KINDS):
                store(chances, kind, first + lane, load(chances, kind, first + lane) / total)


@part
def _give_verdicts(
    leads: Leads, margin: int, start: int, every: int, count: int, first: int, stop: int,
    block: Block, verdicts: Verdicts,
) -> None:  # fmt: skip
    own, artefacts = leads.own, block.spare[0]
    for k in range(0, every, LANES):
        store(artefacts, k, mean_around(block.chances[0, X], k, every, _ARTEFACT_BEATS))
    for k in range(count):
        beat = block.places[PLACE.kept, k]
        if not first <= start + beat < stop:
            continue
        unlike, noise, p_usual, clearest = -np.inf, np.inf, -np.inf, 0
        members = 0.0
        for lead in range(len(leads.counts)):
            if own[lead, OWN.seen, k]:
                unlike = max(unlike, np.float64(own[lead, OWN.unlike, k]))
                noise = min(noise, np.float64(own[lead, OWN.noise, k]))
                clearest = lead if own[lead, OWN.p_usual, k] > p_usual else clearest
                group = leads.places[lead, LEAD_PLACE.kept_group, k]
                members = max(members, np.float64(leads.groups[lead, group, GROUP.members]))
                p_usual = own[clearest, OWN.p_usual, k]
        # A beat with the usual QRS in every lead is conducted, whatever else is odd about it.
        kind = _likeliest(block.chances[1], k, unlike >= _SAME_QRS)
        # An ectopic run differs from the template, but not from beat to beat.
        is_steadier = (kind != N) & (own[0, OWN.p_change, k] < own[0, OWN.p_error, k])
        peak = leads.places[0, LEAD_PLACE.peak] if own[0, OWN.seen, k] else block.places[PLACE.at]
        row = start + beat
        verdicts.kind[row], verdicts.peak[row] = kind, peak[beat] - margin
        verdicts.log_noise[row] = own[0, OWN.p_change if is_steadier else OWN.p_error, k]
        verdicts.legible[row] = (noise < _MOST_UNLIKENESS) & (artefacts[beat] < _MOST_ARTEFACTS)
        is_sure = (block.chances[1, V, k] > _SURELY_V) & (members >= _RECURRING)
        verdicts.is_doubted[row] = (kind == V) & (not is_sure)
        for place in range(len(_ATRIAL_ROWS)):
            verdicts.atrial[place, row] = own[clearest, _ATRIAL_ROWS[place], k]


@part
def _likeliest(chances: Float32Rows, beat: int, can_be_v: bool) -> int:
    best, likeliest = -1.0, N
    for kind in range(_KINDS):
        chance = chances[kind, beat] * (_ARTEFACT_WEIGHT if kind == X else 1.0)
        if chance > best and (can_be_v or kind != V):
            best, likeliest = chance, kind
    return likeliest
