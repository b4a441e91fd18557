"""One lead's groups of like shape, and which of those are the patient's ordinary beats."""

import math

import numpy as np

from gpuecg.aliases import Float32s, Float64Rows, Int64s
from gpuecg.beats.detection.views import COUNTS_AN_R
from gpuecg.beats.labels.block import (
    GROUP,
    LEAD_MARK,
    LEAD_PLACE,
    TRAIT,
    WINDOW,
    Lead,
    Outline,
    Shapes,
)
from gpuecg.beats.labels.templates import fit, group_by_shape, remove_level
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    first_lanes,
    greatest_lane,
    load,
    load_clipped,
    maximum,
    splat,
    store,
)

_ONSET_SLOPE = 0.2  # of the QRS's steepest
_SAME_PEAK = 0.8  # a shape that correlates this well with the dominant one shares its R
_EARLIEST, _LATEST = -0.5, 0.2  # one beat counts for no more than this
_WIDTH_PENALTY, _EARLY_PENALTY = 2, 4  # against the log of a group's size
_LEAST_DOMINANT_SHARE = 0.05
_AS_COMMON, _LEAST_ENERGY = 0.3, 1 / 400  # beside a shape as common, a far weaker one is a P wave
_FEWEST_ORDINARY, _FEWEST_ODD = 5.0, 2  # beats in a group
_FEWEST_IN_RUNS, _MOSTLY_IN_RUNS = 8, 0.6  # the share that follow one of their own group
_AKIN = 0.75  # correlation with the dominant shape
_SAME_P_WAVE = 0.85
_WIDE = 0.25  # log slowness over the dominant group's
_ON_TIME = -0.06  # log of the interval before, over the usual one
_SAME_POLARITY = 1.5  # how much larger the opposite peak must be to become the R
_NEAR_STEEPEST_S, _FAR_PEAK = 0.075, 0.3  # a peak farther from that slope may be a tall T wave
_LARGE_PEAK = 0.8  # of the largest
# What a group can be. It looks and is timed like the patient's conducted beats; it is wide or
# early; or it is so, but runs on in sinus rhythm, as in bundle branch block.
_TOO_FEW, _ORDINARY, _ODD, _AFTER_P_WAVES = range(4)


@part
def sort_shapes(
    lead: Lead, at: Int64s, early: Float32s, count: int, polarity: float, outline: Outline,
    shapes: Shapes, spare: Int64s,
) -> float:  # fmt: skip
    """`at` has the rough middle of each QRS. Takes, and gives, the sign of the dominant R."""
    traits, width = shapes.traits, outline.qrs_stop - outline.qrs_start
    groups = group_by_shape(lead, at, count, outline, shapes, spare)
    seen = _count_members(lead, early, count, groups, traits)
    for group in range(groups):
        slowness, spread = _breadth(shapes.qrs[group], width, traits[TRAIT.energy, group])
        traits[TRAIT.slowness, group], traits[TRAIT.spread, group] = slowness, spread
    dominant = _dominant(traits, groups, seen)
    main_peak = _main_peak(shapes.qrs[dominant], width, polarity, _NEAR_STEEPEST_S * outline.fs)
    for group in range(groups):
        _line_up(shapes, group, dominant, main_peak, outline)
    starts, group_of = lead.places[LEAD_PLACE.start], lead.places[LEAD_PLACE.group]
    for k in range(count):
        peak = starts[k] + outline.qrs_start + np.int64(traits[TRAIT.peak, group_of[k]])
        lead.places[LEAD_PLACE.peak, k] = peak
        starts[k] += np.int64(traits[TRAIT.lag, group_of[k]])
    _compare_p_waves(lead, count, groups, dominant, outline, shapes)
    for group in range(groups):
        _describe(lead.groups[group], traits, group, dominant, seen, outline.fs)
    for k in range(count):
        kind = traits[TRAIT.kind, group_of[k]] * lead.marks[LEAD_MARK.seen, k]
        lead.marks[LEAD_MARK.ordinary, k] = kind == _ORDINARY
        lead.marks[LEAD_MARK.odd, k] = kind >= _ODD
        lead.marks[LEAD_MARK.after_p_waves, k] = kind == _AFTER_P_WAVES
    top = shapes.qrs[dominant, main_peak]
    return float((top > 0) - (top < 0))


@part
def _count_members(
    lead: Lead, early: Float32s, count: int, groups: int, traits: Float64Rows
) -> int:
    """A group's size counts only beats where the lead shows a heart. Gives the number of those."""
    for group in range(groups):
        traits[TRAIT.size, group] = traits[TRAIT.earliness, group] = traits[TRAIT.runs, group] = 0
    seen, last = 0, -1
    for k in range(count):
        group = lead.places[LEAD_PLACE.group, k]
        traits[TRAIT.size, group] += lead.marks[LEAD_MARK.seen, k]
        traits[TRAIT.earliness, group] += min(max(np.float64(early[k]), _EARLIEST), _LATEST)
        traits[TRAIT.runs, group] += group == last
        seen, last = seen + lead.marks[LEAD_MARK.seen, k], group
    for group in range(groups):
        traits[TRAIT.earliness, group] /= traits[TRAIT.members, group]
    return seen


@part
def _breadth(shape: Float32s, width: int, energy: float) -> tuple[float, float]:
    """The log of its size over its slope's; and the deviation in time of its squared slope."""
    total = first = second = 0.0
    for time in range(width - 1):
        step = np.float64(shape[time + 1] - shape[time])
        weight = step * step + 1e-12
        total, first, second = total + weight, first + weight * time, second + weight * time * time
    mean_step, centre = (shape[width - 1] - shape[0]) / (width - 1), first / total
    slope = math.sqrt(max(total / (width - 1) - mean_step * mean_step, 0.0))
    slowness = math.log((math.sqrt(energy / width) + 1e-6) / (slope + 1e-6))
    return slowness, math.sqrt(max(second / total - centre * centre, 1e-24))


@part
def _dominant(traits: Float64Rows, groups: int, seen: int) -> int:
    """Ventricular beats can be the majority, but then they are wider or come early."""
    largest, strongest, best, dominant = 0.0, 0.0, -np.inf, 0
    for group in range(groups):
        largest = max(largest, traits[TRAIT.size, group])
    for group in range(groups):
        if traits[TRAIT.size, group] >= _AS_COMMON * largest:
            strongest = max(strongest, traits[TRAIT.energy, group])
    for group in range(groups):
        size = traits[TRAIT.size, group]
        is_qrs = traits[TRAIT.energy, group] >= _LEAST_ENERGY * strongest
        if is_qrs and size >= min(_LEAST_DOMINANT_SHARE * seen, largest):
            merit = math.log(size + 1e-9) - _WIDTH_PENALTY * traits[TRAIT.slowness, group]
            merit += _EARLY_PENALTY * min(traits[TRAIT.earliness, group], 0.0)
            if merit > best:
                best, dominant = merit, group
    return dominant


@part
def _main_peak(shape: Float32s, width: int, polarity: float, near: float) -> int:
    """Where R and S are about equal, keep to one of them, or the beat times would jump about."""
    best, peak, steepest = -1.0, 0, 1
    for time in range(1, width):
        if abs(shape[time] - shape[time - 1]) > abs(shape[steepest] - shape[steepest - 1]):
            steepest = time
    for time in range(width):
        size = abs(shape[time]) * (_SAME_POLARITY if shape[time] * polarity > 0 else 1.0)
        size *= 1.0 if abs(time - steepest) <= near else _FAR_PEAK
        if size > best:
            best, peak = size, time
    return peak


@part
def _line_up(shapes: Shapes, group: int, dominant: int, main_peak: int, outline: Outline) -> None:
    """Find its lag behind the dominant shape, their correlation, and its own R."""
    window, traits, room = shapes.window, shapes.traits, outline.room
    width = outline.qrs_stop - outline.qrs_start
    for k in range(0, width + 2 * room, LANES):
        store(window, WINDOW.samples, k, load_clipped(shapes.qrs[group], k - room, width))
    shift = fit(window, shapes.qrs[dominant], width, 2 * room + 1)
    energies = window[WINDOW.energy, shift] * traits[TRAIT.energy, dominant]
    correlation = window[WINDOW.product, shift] / math.sqrt(energies + 1e-24)
    traits[TRAIT.correlation, group], traits[TRAIT.lag, group] = correlation, shift - room
    if correlation > _SAME_PEAK:
        traits[TRAIT.peak, group] = main_peak + shift - room
    else:
        traits[TRAIT.peak, group] = _first_peak(shapes.qrs[group], width)


@part
def _first_peak(shape: Float32s, width: int) -> int:
    """The first large turning point. The largest may be the T wave of a broad beat."""
    largest = 0.0
    for time in range(1, width - 1):
        largest = max(largest, _turn_at(shape, time))
    for time in range(1, width - 1):
        if largest > 0 and _turn_at(shape, time) >= _LARGE_PEAK * largest:
            return time
    return 0


@part
def _turn_at(shape: Float32s, time: int) -> float:
    size = abs(shape[time])
    return float(size) * ((size >= abs(shape[time - 1])) & (size >= abs(shape[time + 1])))


@part
def _compare_p_waves(
    lead: Lead, count: int, groups: int, dominant: int, outline: Outline, shapes: Shapes
) -> None:
    """Whether the dominant shape's P wave comes before each group, there or near there.

    That tells bundle branch block from a ventricular rhythm at the same rate. Slopes are compared,
    since the level and the tilt belong to the T wave before.
    """
    sums, window, template = shapes.sums, shapes.window, shapes.window[WINDOW.template]
    for group in range(groups):
        for time in range(0, outline.length, LANES):
            store(sums, group, time, splat(0))
    for k in range(count):
        group, start = lead.places[LEAD_PLACE.group, k], lead.places[LEAD_PLACE.start, k]
        for time in range(0, outline.length, LANES):
            store(sums, group, time, load(sums, group, time) + load(lead.counts, start + time))

    _lay_out_slope(shapes, dominant, outline)
    stop = _qrs_onset(window[WINDOW.samples], outline) - outline.pr_segment
    width, trials = outline.p_length, stop + outline.room - outline.p_length + 1
    energy = remove_level(window[WINDOW.samples], stop - width, width, template)
    for group in range(groups):
        _lay_out_slope(shapes, group, outline)
        fit(window, template, width, trials)
        best = splat(-1)
        for trial in range(0, trials, LANES):
            energies = load(window, WINDOW.energy, trial) + energy
            likeness = 2.0 * load(window, WINDOW.product, trial) / energies
            best = maximum(first_lanes(trials - trial, likeness, best), best)
        lead.groups[group, GROUP.same_p_wave] = greatest_lane(best)


@part
def _lay_out_slope(shapes: Shapes, group: int, outline: Outline) -> None:
    """Of the group's mean beat, into the window."""
    scale = 1 / (COUNTS_AN_R * shapes.traits[TRAIT.members, group])
    for time in range(0, outline.length - outline.slope_step, LANES):
        rise = load(shapes.sums, group, time + outline.slope_step) - load(shapes.sums, group, time)
        store(shapes.window, WINDOW.samples, time, rise * scale)


@part
def _qrs_onset(slope: Float32s, outline: Outline) -> int:
    """The P wave ends where the QRS begins, which is earlier for a wide one."""
    steepest, onset = 0.0, outline.earliest_onset
    for time in range(onset, outline.length - outline.slope_step):
        steepest = max(steepest, np.float64(abs(slope[time])))
    while onset < outline.middle and abs(slope[onset]) <= _ONSET_SLOPE * steepest:
        onset += 1
    return onset


@part
def _describe(
    features: Float32s, traits: Float64Rows, group: int, dominant: int, seen: int, fs: float
) -> None:
    size, correlation = traits[TRAIT.size, group], traits[TRAIT.correlation, group]
    slower = traits[TRAIT.slowness, group] - traits[TRAIT.slowness, dominant]
    features[GROUP.share] = math.log((size + 1) / (seen + 1))
    features[GROUP.unlike_dominant] = math.log(1.01 - min(max(correlation, 0.0), 1.0))
    features[GROUP.slowness] = traits[TRAIT.slowness, group] - math.log(fs)
    features[GROUP.slower] = slower
    features[GROUP.wider] = math.log(traits[TRAIT.spread, group] / traits[TRAIT.spread, dominant])

    has_p_wave = features[GROUP.same_p_wave] > _SAME_P_WAVE
    is_on_time = traits[TRAIT.earliness, group] > _ON_TIME
    in_runs = traits[TRAIT.runs, group] / traits[TRAIT.members, group] > _MOSTLY_IN_RUNS
    # Beside a wide dominant shape, a ventricular one is no wider. It is only different.
    if (group == dominant) | (is_on_time & (slower < _WIDE) & ((correlation > _AKIN) | has_p_wave)):
        is_enough = size >= min(_FEWEST_ORDINARY, traits[TRAIT.size, dominant])
        traits[TRAIT.kind, group] = _ORDINARY if is_enough else _TOO_FEW
    elif in_runs & has_p_wave & is_on_time & (size >= _FEWEST_IN_RUNS):
        traits[TRAIT.kind, group] = _AFTER_P_WAVES
    else:
        traits[TRAIT.kind, group] = _ODD if size >= _FEWEST_ODD else _TOO_FEW
