"""Grouping QRS complexes by shape, each shifted to where it fits best.

The kernels take a wave as a buffer and a start, and read whole vectors: up to `LANES` samples past
its end must exist, and are ignored.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gpuecg.arrays import Floats, Index, Ints
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    first_lanes,
    greatest_lane,
    lanes_less,
    load,
    multiply_add,
    splat,
    splat_at,
    store,
    whole_vectors,
)

_SAME_SHAPE = 0.93
_MAX_TRIED = 40  # noise would otherwise make the time grow with the square of the beats


def group_by_shape(
    samples: Floats, starts: Ints, width: int, room: int
) -> tuple[Floats, Ints, Ints]:
    """Each group's mean shape, each beat's group, and how far after its start that shape begins.

    From each start come a QRS complex of `width` samples, and `room` to shift it on either side.
    """
    shapes = np.empty((len(starts), whole_vectors(width)), np.float32)
    group, shift = np.empty((2, len(starts)), np.int64)
    count = _group(samples, starts, width, room, shapes, group, shift)
    return shapes[:count, :width].copy(), group, shift


def fit(windows: Floats, template: Floats) -> tuple[Floats, Ints]:
    """Each window's best correlation with the template, and the shift that gives it."""
    starts = np.arange(len(windows)) * windows.shape[1]
    correlation, _, shift = _fit_all(
        windows, starts, windows.shape[1] - len(template) + 1, template
    )
    return correlation, shift.astype(np.int64)


def best_likeness(windows: Floats, template: Floats) -> Floats:
    """The most that any part of each window is like the template, however large its other parts."""
    count, length = windows.shape
    starts = np.arange(count)[:, None] * length + np.arange(length - len(template) + 1)
    likeness = _fit_all(windows, starts.ravel(), 1, template)[1]
    return np.asarray(likeness.reshape(count, -1).max(axis=1, initial=-1))


def _fit_all(windows: Floats, starts: Ints, trials: int, template: Floats) -> Floats:
    spare, out = np.zeros(LANES, np.float32), np.empty((3, len(starts)))
    samples, padded = (np.concatenate([one.ravel(), spare]) for one in (windows, template))
    _fit_each(samples, starts, trials, padded, len(template), out)
    return out


@kernel
def _fit_each(
    samples: Floats, starts: Ints, trials: int, template: Floats, width: int, out: Floats
) -> None:
    for k in range(len(starts)):
        out[0, k], out[1, k], out[2, k] = fit_one(
            samples, starts[k], trials, template, np.int64(0), width
        )


@kernel
def group_means(samples: Floats, starts: Ints, group: Ints, means: Floats) -> None:
    """Fill a row a group, which is zero and a whole number of vectors long."""
    size, width = np.zeros(len(means), np.float32), means.shape[1]
    for k in range(len(starts)):
        size[group[k]] += 1
        for i in range(0, width, LANES):
            at = group[k] * width + i
            store(means, at, load(means, at) + load(samples, starts[k] + i))
    for row in range(len(means)):
        for i in range(0, width, LANES):
            store(means, row * width + i, load(means, row * width + i) * splat(1 / size[row]))


@kernel
def fit_one(
    samples: Floats, start: int, trials: Index, templates: Floats, first: Index, width: int
) -> tuple[float, float, int]:
    """Correlation, likeness and shift. Likeness, 2 x.y / (x.x + y.y), sees size as well as shape.

    The template is tried at so many shifts from `start`. It has no mean, so the wave's own level
    drops out of the product.
    """
    best, shift, zero = np.float32(-np.inf), 0, splat(0)
    for trial in range(0, trials if trials > 1 else 0, LANES):
        at, even, odd = start + trial, zero, zero
        for i in range(0, width - 1, 2):
            even = multiply_add(load(samples, at + i), splat_at(templates, first + i), even)
            odd = multiply_add(load(samples, at + i + 1), splat_at(templates, first + i + 1), odd)
        if width % 2:
            last = width - 1
            even = multiply_add(load(samples, at + last), splat_at(templates, first + last), even)
        products = first_lanes(trials - trial, even + odd, splat(-np.inf))
        top = greatest_lane(products)
        if top > best:
            best, shift = top, trial + trailing_zeros(~lanes_less(products, splat(top)))
    levels = squares = owns = products = zero
    for i in range(0, width, LANES):
        x = first_lanes(width - i, load(samples, start + shift + i), zero)
        y = first_lanes(width - i, load(templates, first + i), zero)
        levels, squares = levels + x, multiply_add(x, x, squares)
        owns, products = multiply_add(y, y, owns), multiply_add(x, y, products)
    product, own = np.float64(add_lanes(products)), np.float64(add_lanes(owns))
    energy = max(add_lanes(squares) - np.float64(add_lanes(levels)) ** 2 / width, 1e-12)
    return product / np.sqrt(energy * own + 1e-24), 2 * product / (energy + own), shift


@kernel
def _group(
    samples: Floats, starts: Ints, width: int, room: int, templates: Floats, group: Ints,
    shift: Ints,
) -> int:  # fmt: skip
    count = tried = 0
    stride, members = templates.shape[1], np.zeros(len(starts), np.int64)
    ranked = np.zeros(_MAX_TRIED, np.int64)  # the groups that are still tried, largest first
    for k in range(len(starts)):
        best, rank, shift[k] = _SAME_SHAPE, -1, room
        for trial in range(tried):
            first = ranked[trial] * stride
            _, likeness, at = fit_one(samples, starts[k], 2 * room + 1, templates, first, width)
            if likeness > best:
                best, rank, shift[k] = likeness, trial, at
                if trial == 0:
                    break  # the largest group has the first claim, which spares most of the search
        if rank < 0:
            tried = min(tried + 1, _MAX_TRIED)
            rank, ranked[tried - 1] = tried - 1, count
            count += 1
        group[k] = ranked[rank]
        members[group[k]] += 1
        while rank and members[ranked[rank - 1]] <= members[group[k]]:
            ranked[rank], ranked[rank - 1] = ranked[rank - 1], group[k]
            rank -= 1
        pull = 1 / members[group[k]]
        draw_towards(templates, group[k] * stride, samples, starts[k] + shift[k], width, pull)
    return count


@kernel
def draw_towards(
    templates: Floats, first: Index, samples: Floats, start: int, width: int, pull: float
) -> None:
    """Move a template that share of the way to a wave without its level. A pull of 1 sets it."""
    total = splat(0)
    for i in range(0, width, LANES):
        total = total + first_lanes(width - i, load(samples, start + i), splat(0))
    level = splat(add_lanes(total) / np.float32(width))
    for i in range(0, width, LANES):
        shape = load(samples, start + i) - level
        if pull < 1:
            before = load(templates, first + i)
            shape = multiply_add(shape - before, splat(pull), before)
        store(templates, first + i, shape)
