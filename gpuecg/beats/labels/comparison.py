"""How each beat differs, in one lead, from the conducted beats around it."""

import math

import numpy as np

from gpuecg.aliases import Float32Rows, Float32Tables, Int64s, Vector
from gpuecg.beats.labels.block import (
    LEAD_MARK,
    LEAD_PLACE,
    MEASURED,
    OWN,
    TINY,
    WAVE,
    Lead,
    Outline,
)
from gpuecg.beats.labels.moments import (
    course_of,
    likeness,
    log_ratio,
    moments_of,
    squared_error,
    unlikeness,
)
from gpuecg.beats.labels.neighbours import (
    NEIGHBOURS,
    derive_waves,
    first_moment,
    lay_out_beats,
    references_before,
    start_total,
)
from gpuecg.beats.running import interpolate, median_of_seven, pick
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    arcsinh,
    clip,
    load,
    load_clipped,
    log,
    maximum,
    minimum,
    splat,
    square_root,
    store,
)

LEAST_P_ERROR = 0.002  # keeps its logarithm finite
_FAST_NOISE_S = 0.008  # from a slope of noise to its size
_USUAL_OF = ((OWN.unlike, OWN.noise), (OWN.t_error, OWN.t_noise), (OWN.p_likeness, OWN.p_usual))


@part
def compare(
    lead: Lead, kept: Int64s, count: int, is_again: bool, outline: Outline, waves: Float32Tables,
    spare: Float32Rows,
) -> None:  # fmt: skip
    """Fill `lead.own` for the beats that are `kept`, of which some are marked as conducted.

    If all beats were compared before, those whose neighbours are still the same keep their values.
    """
    references = _list_references(lead, kept, count)
    own, reference, total = lead.own, lead.places[LEAD_PLACE.reference], spare[0]
    passed, is_running = 0, False
    for first in range(0, count, LANES):
        passed = references_before(reference, references, passed, first)
        if is_again and _is_unchanged(lead, first, references, passed):
            for row in range(MEASURED if kept[first] > first else 0):
                store(own, row, first, load(own, row, kept[first]))
            is_running = False
            continue
        if not is_running:
            start_total(lead, references, passed, outline, total)
        is_running = True
        lay_out_beats(lead, first, count, references, passed, outline, total, waves)
        derive_waves(lead, first - 1 if first else count - 1, outline, spare[1], waves)
        per_height = _describe_qrs(waves, outline, own, first)
        _describe_course(waves, outline, own, first)
        _describe_p_wave(waves, outline, per_height, own, first)

    for values, usual in _USUAL_OF:
        pick(own[values], reference, references, spare[0])
        median_of_seven(spare[0], references, spare[1])
        interpolate(reference, spare[1], references, count, own[usual])
    for at in range(0, count, LANES):
        store(own, OWN.surprise, at, load(own, OWN.unlike, at) - load(own, OWN.noise, at))
        store(own, OWN.unlike_next, at, load_clipped(own[OWN.unlike_previous], at + 1, count))


@part
def _list_references(lead: Lead, kept: Int64s, count: int) -> int:
    """Also counts the changes up to each beat: references that are new or gone, and beats gone."""
    places, conducted = lead.places, lead.marks[LEAD_MARK.conducted]
    # A lead with no conducted beat shows no heart in the whole block.
    is_any, references, changes, last = False, 0, 0, -1
    for k in range(count):
        is_any |= conducted[k]
    for k in range(count):
        beat, is_reference = kept[k], conducted[k] | (not is_any)
        places[LEAD_PLACE.kept_start, k] = places[LEAD_PLACE.start, beat]
        places[LEAD_PLACE.kept_group, k] = places[LEAD_PLACE.group, beat]
        places[LEAD_PLACE.reference, references] = k
        references += is_reference
        changes += (beat != last + 1) | (is_reference != lead.marks[LEAD_MARK.was_reference, beat])
        places[LEAD_PLACE.changes, k], last = changes, beat
        lead.marks[LEAD_MARK.was_reference, beat] = is_reference
    return references


@part
def _is_unchanged(lead: Lead, first: int, references: int, passed: int) -> bool:
    """Whether nothing has changed from a vector's first neighbour to its last."""
    reference, changes = lead.places[LEAD_PLACE.reference], lead.places[LEAD_PLACE.changes]
    low = passed - NEIGHBOURS - 1
    high = references_before(reference, references, passed, first + LANES) + NEIGHBOURS
    return low >= 0 and high < references and changes[reference[low]] == changes[reference[high]]


@part
def _describe_qrs(waves: Float32Tables, outline: Outline, own: Float32Rows, at: int) -> Vector:
    """With the T wave, which is judged beside it. Gives 1 over the height of the template's QRS."""
    beat, template, skip = waves[WAVE.beat], waves[WAVE.template], first_moment(outline)
    start, stop = outline.qrs_start - skip, outline.qrs_stop - skip
    low, high = splat(np.inf), splat(-np.inf)
    for time in range(start, stop):
        low, high = minimum(low, load(template, time, 0)), maximum(high, load(template, time, 0))
    per_height = 1.0 / (high - low + TINY)

    qrs = moments_of(beat, template, start, stop)
    slope = moments_of(waves[WAVE.slope], waves[WAVE.template_slope], start, stop)
    onset = moments_of(beat, template, start, (start + stop) // 2 - 3)
    previous = moments_of(beat, waves[WAVE.previous], start, stop)
    correlation = qrs.shared / square_root(qrs.own * qrs.other + TINY)
    store(own, OWN.unlike, at, unlikeness(likeness(qrs)))
    store(own, OWN.uncorrelated, at, unlikeness(correlation))
    store(own, OWN.larger, at, log_ratio(qrs.own, qrs.other))
    store(own, OWN.steeper, at, log_ratio(slope.own, slope.other))
    store(own, OWN.own_slowness, at, log_ratio(qrs.own, slope.own) - math.log(outline.fs))
    store(own, OWN.slope_unlike, at, unlikeness(likeness(slope)))
    store(own, OWN.onset_error, at, log(square_root(squared_error(onset)) * per_height + 0.01))
    store(own, OWN.area_error, at, log(absolute(qrs.offset) * per_height + 0.01))
    store(own, OWN.unlike_previous, at, unlikeness(likeness(previous)))

    t_wave = moments_of(beat, template, outline.t_start - skip, outline.length - skip)
    t_error = square_root(squared_error(t_wave) + t_wave.offset * t_wave.offset) * per_height
    opposition = -100.0 * (t_wave.offset * per_height) * (qrs.offset * per_height)
    store(own, OWN.t_error, at, log(t_error + 0.01))
    store(own, OWN.t_likeness, at, likeness(t_wave))
    store(own, OWN.t_larger, at, clip(log_ratio(t_wave.own, t_wave.other), -3.0, 3.0))
    store(own, OWN.t_opposed, at, arcsinh(clip(opposition, -1e15, 1e15)))
    return per_height


@part
def _describe_course(waves: Float32Tables, outline: Outline, own: Float32Rows, at: int) -> None:
    skip, sample_s = first_moment(outline), 1 / outline.fs
    start, stop = outline.qrs_start - skip, outline.qrs_stop - skip
    course = course_of(waves[WAVE.beat], waves[WAVE.slope], start, stop)
    usual = course_of(waves[WAVE.template], waves[WAVE.template_slope], start, stop)
    width_s = course.spread * sample_s + 0.005
    store(own, OWN.own_width, at, log(width_s))
    store(own, OWN.own_wider, at, log(width_s / (usual.spread * sample_s + 0.005)))
    store(own, OWN.steep_late, at, course.delay * sample_s)
    store(own, OWN.steep_later, at, (course.delay - usual.delay) * sample_s)
    store(own, OWN.slope_skew, at, course.skew)
    store(own, OWN.sharper, at, log_ratio(course.bends, usual.bends))


@part
def _describe_p_wave(
    waves: Float32Tables, outline: Outline, per_height: Vector, own: Float32Rows, at: int
) -> None:
    start, stop = outline.p_start - first_moment(outline), outline.p_stop - first_moment(outline)
    wave = moments_of(waves[WAVE.beat], waves[WAVE.template], start, stop)
    slope = moments_of(waves[WAVE.slope], waves[WAVE.template_slope], start, stop)
    previous = moments_of(waves[WAVE.beat], waves[WAVE.previous], start, stop)
    # Denoising will take much of the fast noise from the beats that are compared.
    fast = outline.fs * _FAST_NOISE_S
    slow_error = square_root(
        maximum(squared_error(wave) - squared_error(slope) * (fast * fast), 0.0)
    )
    change = square_root(squared_error(previous))
    store(own, OWN.p_error, at, log(slow_error * per_height + LEAST_P_ERROR))
    store(own, OWN.p_change, at, log(change * per_height + LEAST_P_ERROR))
    store(own, OWN.p_wave, at, likeness(wave))
    store(own, OWN.p_likeness, at, likeness(slope))
    store(own, OWN.p_size, at, log(square_root(slope.other) * outline.fs * per_height + 0.05))
