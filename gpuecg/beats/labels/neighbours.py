"""Laying out some beats beside their local templates, which are means of their neighbours.

The neighbours are references: the beats that are taken to be conducted. Their counts are whole, so
a running total of them is exact. Waves begin a little before the P wave, at `first_moment`.
"""

from gpuecg.aliases import Float32Rows, Float32s, Float32Tables, Int64s, Vector
from gpuecg.beats.detection.views import COUNTS_AN_R
from gpuecg.beats.labels.block import LEAD_PLACE, TINY, WAVE, Lead, Outline
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    clip,
    load,
    multiply_add,
    one_lane_on,
    prefetch,
    splat,
    splat_at,
    store,
    transpose,
)

NEIGHBOURS = 6  # on each side


@part
def first_moment(outline: Outline) -> int:
    return outline.p_start - 2  # one for the slope, and one to shift by


@part
def references_before(reference: Int64s, references: int, passed: int, beat: int) -> int:
    """How many there are, given that so many are `passed` already."""
    while passed < references and reference[passed] < beat:
        passed += 1
    return passed


@part
def start_total(
    lead: Lead, references: int, passed: int, outline: Outline, total: Float32s
) -> None:
    """For a beat that comes after `passed` references."""
    starts, reference = lead.places[LEAD_PLACE.kept_start], lead.places[LEAD_PLACE.reference]
    skip = first_moment(outline)
    for time in range(0, outline.length - skip, LANES):
        summed = splat(0)
        for k in range(max(passed - NEIGHBOURS, 0), min(passed + NEIGHBOURS + 1, references)):
            summed += load(lead.counts, starts[reference[k]] + skip + time)
        store(total, time, summed)


@part
def lay_out_beats(
    lead: Lead, first: int, count: int, references: int, passed: int, outline: Outline,
    total: Float32s, waves: Float32Tables,
) -> None:  # fmt: skip
    """A vector of beats from `first`, and their templates. `total` moves on to the next."""
    starts, reference = lead.places[LEAD_PLACE.kept_start], lead.places[LEAD_PLACE.reference]
    counts, skip = lead.counts, first_moment(outline)
    for lane in range(min(LANES, count - first)):
        size = min(passed + NEIGHBOURS + 1, references) - max(passed - NEIGHBOURS, 0)
        is_reference = (passed < references) & (reference[passed] == first + lane)
        # A beat is no part of its own template, unless it is all that there is.
        is_left_out = is_reference & (size > 1)
        weight, own_weight = splat(1 / (COUNTS_AN_R * (size - is_left_out))), splat(-is_left_out)
        enters = splat(is_reference & (passed + NEIGHBOURS + 1 < references))
        leaves = splat(-(is_reference & (passed >= NEIGHBOURS)))
        entering = starts[reference[min(passed + NEIGHBOURS + 1, references - 1)]] + skip
        leaving, own = starts[reference[max(passed - NEIGHBOURS, 0)]] + skip, starts[first + lane]
        for time in range(0, outline.length - skip + 32, 32):
            prefetch(counts, starts[min(first + lane + 2 * LANES, count - 1)] + skip + time)
        for time in range(0, outline.length - skip, LANES):
            beat, summed = load(counts, own + skip + time), load(total, time)
            template = multiply_add(own_weight, beat, summed) * weight
            store(waves, WAVE.beat, time + lane, 0, beat * (1 / COUNTS_AN_R))
            store(waves, WAVE.template, time + lane, 0, template)
            summed = multiply_add(enters, load(counts, entering + time), summed)
            store(total, time, multiply_add(leaves, load(counts, leaving + time), summed))
        passed += is_reference
    for wave in (WAVE.beat, WAVE.template):
        for time in range(0, outline.length - skip, LANES):
            transpose(waves[wave], LANES, time * LANES, waves[wave], LANES, time * LANES)


@part
def derive_waves(
    lead: Lead, before: int, outline: Outline, row: Float32s, waves: Float32Tables
) -> None:
    """Shift each template, and find the slopes. The beat `before` the first goes through `row`."""
    skip, beat, template = first_moment(outline), waves[WAVE.beat], waves[WAVE.template]
    start, stop = lead.places[LEAD_PLACE.kept_start, before] + skip, outline.qrs_stop - skip
    _shift_towards(beat, template, outline.qrs_start - skip, stop, outline.length - skip)
    for time in range(0, stop + 1, LANES):
        store(row, time, load(lead.counts, start + time) * (1 / COUNTS_AN_R))
    for time in range(outline.p_start - skip, stop + 1):
        previous = one_lane_on(load(beat, time, 0), splat_at(row, time))
        store(waves, WAVE.previous, time, 0, previous)
        store(waves, WAVE.slope, time, 0, _slope(beat, time))
        store(waves, WAVE.template_slope, time, 0, _slope(template, time))


@part
def _slope(wave: Float32Rows, time: int) -> Vector:
    return (load(wave, time + 1, 0) - load(wave, time - 1, 0)) * 0.5


@part
def _shift_towards(
    beat: Float32Rows, template: Float32Rows, start: int, stop: int, length: int
) -> None:
    """By up to a sample, so that where the R falls between two samples is no difference."""
    along, square = splat(0), splat(TINY)
    for time in range(start, stop):
        slope = _slope(template, time)
        along = multiply_add(load(beat, time, 0) - load(template, time, 0), slope, along)
        square = multiply_add(slope, slope, square)
    half_shift = clip(along / square, -1.0, 1.0) * 0.5
    earlier, here = load(template, 0, 0), load(template, 1, 0)
    for time in range(1, length - 1):
        later = load(template, time + 1, 0)
        store(template, time, 0, multiply_add(half_shift, later - earlier, here))
        earlier, here = here, later
