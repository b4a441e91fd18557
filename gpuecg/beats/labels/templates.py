"""Grouping QRS complexes by shape, each shifted to where it fits best.

A window holds the samples around one complex, and what each shift of a template makes of them.
Templates have no level, so the wave's own drops out of their product.
"""

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Int16s, Int64s, Mask
from gpuecg.beats.detection.views import COUNTS_AN_R
from gpuecg.beats.labels.block import LEAD_MARK, LEAD_PLACE, TRAIT, WINDOW, Lead, Outline, Shapes
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    bits,
    first_lanes,
    greatest_lane,
    load,
    lowest_bit,
    maximum,
    multiply_add,
    prefetch,
    splat,
    splat_at,
    store,
)

_SAME_SHAPE = 0.93
_MOST_TRIED = 40  # noise would otherwise make the time grow with the square of the beats
_DRIFT_LIKENESS = 0.93
_DRIFT_PULL = 1 / 4  # a template that follows a drift is a mean of about four beats
_LEAST_ENERGY = 1e-12
_ROUNDING = 0.9999
_AHEAD = 6  # beats whose samples are already on their way to the cache


@part
def open_window(counts: Int16s, start: int, length: int, window: Float32Rows) -> None:
    for k in range(0, length, LANES):
        store(window, WINDOW.samples, k, load(counts, start + k) * (1 / COUNTS_AN_R))


@part
def fit(window: Float32Rows, template: Float32s, width: int, trials: int) -> int:
    """Fill in each shift's level, energy and product. Gives that with the greatest product."""
    best, shift = np.float32(-np.inf), 0
    for trial in range(0, trials, LANES):
        a = load(window, WINDOW.samples, trial + width - 1) * (width & 1)
        total, squares, products = a, a * a, a * splat_at(template, width - 1)
        odd_total = odd_squares = odd_products = splat(0)
        for k in range(0, width - 1, 2):
            a = load(window, WINDOW.samples, trial + k)
            b = load(window, WINDOW.samples, trial + k + 1)
            total, odd_total = total + a, odd_total + b
            squares, odd_squares = multiply_add(a, a, squares), multiply_add(b, b, odd_squares)
            products = multiply_add(a, splat_at(template, k), products)
            odd_products = multiply_add(b, splat_at(template, k + 1), odd_products)
        level = (total + odd_total) * (1 / width)
        energy = squares + odd_squares - (total + odd_total) * level
        products = first_lanes(trials - trial, products + odd_products, -np.inf)
        store(window, WINDOW.level, trial, level)
        store(window, WINDOW.energy, trial, maximum(energy, _LEAST_ENERGY))
        store(window, WINDOW.product, trial, products)
        top = greatest_lane(products)
        if top > best:
            best, shift = top, trial + lowest_bit(bits(products == top))
    return shift


@part
def _may_be_alike(
    shapes: Shapes, ranked: Int64s, first: int, last: int, width: int, trials: int, least: float
) -> int:
    """A bit for each of four groups from `first` that some shift makes about so alike, or more.

    It is quicker than to fit each, and rules out nearly all. Another must have been fitted before.
    """
    window, qrs, found = shapes.window, shapes.qrs, 0
    rows = (
        ranked[first],
        ranked[min(first + 1, last)],
        ranked[min(first + 2, last)],
        ranked[min(first + 3, last)],
    )
    for trial in range(0, trials, LANES):
        a = b = c = d = splat(0)
        for k in range(width):
            sample = load(window, WINDOW.samples, trial + k)
            a = multiply_add(sample, splat_at(qrs, rows[0], k), a)
            b = multiply_add(sample, splat_at(qrs, rows[1], k), b)
            c = multiply_add(sample, splat_at(qrs, rows[2], k), c)
            d = multiply_add(sample, splat_at(qrs, rows[3], k), d)
        energy = first_lanes(trials - trial, load(window, WINDOW.energy, trial), np.inf)
        for number, products in enumerate((a, b, c, d)):
            needed = (energy + shapes.traits[TRAIT.energy, rows[number]]) * (least * _ROUNDING / 2)
            found |= (bits(products > needed) != 0) << number
    return found


@part
def likeness_at(window: Float32Rows, shift: int, energy: float) -> float:
    """To a template of that energy: 2 x.y / (x.x + y.y), which sees size as well as shape."""
    return float(2 * window[WINDOW.product, shift] / (window[WINDOW.energy, shift] + energy))


@part
def group_by_shape(
    lead: Lead, at: Int64s, count: int, outline: Outline, shapes: Shapes, ranked: Int64s
) -> int:
    """Fill in each beat's group, and its start if it were lined up with that. Gives their number.

    `ranked` gets the groups that are still tried, largest first.
    """
    width, trials = outline.qrs_stop - outline.qrs_start, 2 * outline.room + 1
    window, members, energy = (
        shapes.window,
        shapes.traits[TRAIT.members],
        shapes.traits[TRAIT.energy],
    )
    groups = tried = 0
    for k in range(count):
        ahead = at[min(k + _AHEAD, count - 1)] - outline.middle
        for step in range(0, outline.length + 32, 32):
            prefetch(lead.counts, ahead + step)
        start = at[k] - outline.middle - outline.room
        open_window(lead.counts, start + outline.qrs_start, width + trials - 1, window)
        # The largest group has the first claim, which spares most of the search.
        largest = ranked[0] if tried else 0
        shift, rank = fit(window, shapes.qrs[largest], width, trials), 0
        if not (tried and likeness_at(window, shift, energy[largest]) > _SAME_SHAPE):
            rank, shift = _likest_of_the_rest(shapes, ranked, tried, width, outline.room)
        if rank < 0:
            tried = min(tried + 1, _MOST_TRIED)
            rank, ranked[tried - 1], members[groups] = tried - 1, groups, 0
            groups += 1
        group = ranked[rank]
        members[group] += 1
        while rank and members[ranked[rank - 1]] <= members[group]:
            ranked[rank], ranked[rank - 1] = ranked[rank - 1], group
            rank -= 1
        energy[group] = _draw_towards(shapes.qrs[group], window, shift, width, 1 / members[group])
        lead.places[LEAD_PLACE.group, k], lead.places[LEAD_PLACE.start, k] = group, start + shift
    return groups


@part
def _likest_of_the_rest(
    shapes: Shapes, ranked: Int64s, tried: int, width: int, room: int
) -> tuple[int, int]:
    """Its rank, or -1 if none is alike, and its shift."""
    best, rank, shift, trials = _SAME_SHAPE, -1, room, 2 * room + 1
    for first in range(1, tried, 4):
        hopeful = _may_be_alike(shapes, ranked, first, tried - 1, width, trials, best)
        while hopeful and first + lowest_bit(hopeful) < tried:
            trial = first + lowest_bit(hopeful)
            hopeful &= hopeful - 1
            at = fit(shapes.window, shapes.qrs[ranked[trial]], width, trials)
            likeness = likeness_at(shapes.window, at, shapes.traits[TRAIT.energy, ranked[trial]])
            if likeness > best:
                best, rank, shift = likeness, trial, at
    return rank, shift


@part
def _draw_towards(
    template: Float32s, window: Float32Rows, shift: int, width: int, pull: float
) -> float:
    """Move it that share of the way to a wave, or with a pull of 1 set it. Gives its energy."""
    level, squares = splat_at(window, WINDOW.level, shift), splat(0)
    for k in range(0, width, LANES):
        shape = first_lanes(width - k, load(window, WINDOW.samples, shift + k) - level, 0.0)
        if pull < 1:
            shape = multiply_add(shape - load(template, k), pull, load(template, k))
        store(template, k, shape)
        squares = multiply_add(shape, shape, squares)
    return float(add_lanes(squares))


@part
def remove_level(wave: Float32s, first: int, width: int, template: Float32s) -> float:
    """Make a template of a wave. Gives its energy."""
    total = squares = splat(0)
    for k in range(0, width, LANES):
        total += first_lanes(width - k, load(wave, first + k), 0.0)
    level = add_lanes(total) / width
    for k in range(0, width, LANES):
        shape = first_lanes(width - k, load(wave, first + k) - level, 0.0)
        store(template, k, shape)
        squares = multiply_add(shape, shape, squares)
    return float(add_lanes(squares))


@part
def follow_drift(
    lead: Lead, on_time: Mask, count: int, outline: Outline, window: Float32Rows, mean: Float32s
) -> None:
    """Mark the ordinary beats, and those whose shape came by degrees from one, as in ischaemia.

    A ventricular rhythm sets in within a few beats, and a running `mean` cannot follow that.
    """
    ordinary, drifted = lead.marks[LEAD_MARK.ordinary], lead.marks[LEAD_MARK.drifted]
    width, room, template = (
        outline.qrs_stop - outline.qrs_start,
        outline.drift_room,
        window[WINDOW.template],
    )
    for k in range(count):
        drifted[k] = ordinary[k]
    for first, stop, step in ((0, count, 1), (count - 1, -1, -1)):
        for i in range(0, width, LANES):
            store(mean, i, splat(0))
        for k in range(first, stop, step):
            start = lead.places[LEAD_PLACE.start, k] + outline.qrs_start
            if not ordinary[k]:
                if not on_time[k]:
                    continue
                energy = remove_level(mean, 0, width, template)
                open_window(lead.counts, start - room, width + 2 * room, window)
                shift = fit(window, template, width, 2 * room + 1)
                if likeness_at(window, shift, energy) <= _DRIFT_LIKENESS:
                    continue
                drifted[k], start = True, start - room + shift
            for i in range(0, width, LANES):
                pulled = load(lead.counts, start + i) * (_DRIFT_PULL / COUNTS_AN_R)
                store(mean, i, multiply_add(load(mean, i), 1 - _DRIFT_PULL, pulled))
