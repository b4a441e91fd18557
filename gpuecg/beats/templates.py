"""Grouping QRS complexes by shape, each shifted to where it fits best."""

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.jit import summing_kernel

_SAME_SHAPE = 0.93
_MAX_TRIED = 40  # noise would otherwise make the time grow with the square of the beats


def group_by_shape(windows: Floats, width: int) -> tuple[Floats, Ints, Ints]:
    """Each group's mean shape, each beat's group, and where in its window its shape begins.

    Each row of `windows` holds a QRS complex of `width` samples and room to shift it.
    """
    shapes = np.zeros((len(windows), width), np.float32)
    group, shift = np.empty(len(windows), np.int64), np.empty(len(windows), np.int64)
    count = _group(windows, shapes, np.zeros(len(windows), np.int64), group, shift)
    return shapes[:count], group, shift


def fit(windows: Floats, template: Floats) -> tuple[Floats, Ints]:
    """Each window's best correlation with the template, and the shift that gives it."""
    correlation, _, shift = _fit_all(windows, template)
    return correlation, shift.astype(np.int64)


@summing_kernel
def best_likeness(windows: Floats, template: Floats) -> Floats:
    """The most that any part of each window is like the template, however large its other parts."""
    best = np.full(len(windows), -1.0)
    for k in range(len(windows)):
        for start in range(windows.shape[1] - len(template) + 1):
            best[k] = max(best[k], fit_one(windows[k, start : start + len(template)], template)[1])
    return best


@summing_kernel
def group_means(waves: Floats, group: Ints, width: int) -> Floats:
    """The mean of the first `width` samples of each group's waves."""
    means, size = np.zeros((group.max() + 1, width), np.float32), np.bincount(group)
    for k in range(len(waves)):
        mean, wave, weight = means[group[k]], waves[k], np.float32(1 / size[group[k]])
        for i in range(width):
            mean[i] += weight * wave[i]
    return means


@summing_kernel
def fit_one(window: Floats, template: Floats) -> tuple[float, float, int]:
    """Correlation, likeness and shift. Likeness, 2 x.y / (x.x + y.y), sees size as well as shape.

    The template has no mean, so the window's own level drops out of the product.
    """
    width = len(template)
    product, shift = -np.inf, 0
    for trial in range(len(window) - width + 1):
        total = np.float32(0)
        for i in range(np.uint64(width)):
            total += window[np.uint64(trial) + i] * template[i]
        if total > product:
            product, shift = float(total), trial
    level = square = own = np.float32(0)
    for i in range(np.uint64(width)):
        level += window[np.uint64(shift) + i]
        square += window[np.uint64(shift) + i] * window[np.uint64(shift) + i]
        own += template[i] * template[i]
    energy = max(float(square) - float(level) ** 2 / width, 1e-12)
    return product / np.sqrt(energy * own + 1e-24), 2 * product / (energy + float(own)), shift


@summing_kernel
def _fit_all(windows: Floats, template: Floats) -> Floats:
    out = np.empty((3, len(windows)))
    for k in range(len(windows)):
        out[0, k], out[1, k], out[2, k] = fit_one(windows[k], template)
    return out


@summing_kernel
def _group(windows: Floats, templates: Floats, members: Ints, group: Ints, shift: Ints) -> int:
    width = templates.shape[1]
    count = tried = 0
    ranked = np.zeros(_MAX_TRIED, np.int64)  # the groups that are still tried, largest first
    for k in range(len(windows)):
        best, rank, shift[k] = _SAME_SHAPE, -1, (windows.shape[1] - width) // 2
        for trial in range(tried):
            _, likeness, at = fit_one(windows[k], templates[ranked[trial]])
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
        shape, template = windows[k, shift[k] :], templates[group[k]]
        level = 0.0
        for i in range(width):
            level += shape[i] / width
        for i in range(width):
            template[i] += (shape[i] - level - template[i]) / members[group[k]]
    return count


@summing_kernel
def remove_level(wave: Floats, out: Floats) -> None:
    level = np.float32(0)
    for i in range(len(out)):
        level += wave[i]
    for i in range(len(out)):
        out[i] = wave[i] - level / np.float32(len(out))
