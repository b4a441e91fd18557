"""Groups of patients, from their mismatch. A matrix may be large, so it is read by row."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from gpuecg.aliases import Floats, Ints

NEIGHBOURS = 5
_FENCE_SDS, _FENCE_RATIO = 10, 2
_TOGETHER = 0.9  # not all, or one straggler would set the cut
_KNEE_REACH = 1.25
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Groups:
    cluster: Ints  # numbered from 0, by falling size
    height: float  # clusters whose mean mismatch is at most this were merged


def bytes_to_cluster(patients: int) -> int:
    """Half of the matrix in float64, and the copy that SciPy works on."""
    return 8 * patients**2


def group_patients(matrix: Floats, clusters: int | None = None) -> Groups:
    """Average linkage, cut into `clusters` or at the knee of the merge distances."""
    count = len(matrix)
    if count == 1:
        return Groups(np.zeros(1, np.int64), float(matrix[0, 0]))
    condensed, end = np.empty(count * (count - 1) // 2), 0
    for row in range(count - 1):
        start, end = end, end + count - row - 1
        condensed[start:end] = matrix[row, row + 1 :]
    tree = linkage(condensed, "average")
    if clusters is None:
        height = _knee(tree[:, 2], _ordinary_height(matrix, tree))
        merges = int(np.sum(tree[:, 2] <= height))
    else:
        merges = count - clusters
        height = float(tree[merges - 1, 2]) if merges else 0.0
    # By rank and not by height, so that tied merges still leave the number that was asked for.
    tree[:, 2] = np.arange(1, count)
    _, first, found, sizes = np.unique(
        fcluster(tree, merges + 0.5, "distance"),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    return Groups(np.argsort(np.lexsort((first, -sizes)))[found], height)


def _knee(heights: Floats, least: float) -> float:
    """The start of the widest gap between merges, from `least` to a little above it.

    Over the whole tree, noise or one far outlier would make the widest gap.
    """
    above = np.r_[least, heights[heights > least]]
    near = np.flatnonzero(above[:-1] <= _KNEE_REACH * least)
    if least == 0 or len(near) == 0:
        return least
    return float(above[near[np.argmax(above[near + 1] / above[near])]])


def _ordinary_height(matrix: Floats, tree: Floats) -> float:
    """The height by which the patients who are not remote from the rest have come together."""
    remoteness = np.array([_median(np.delete(row, k)) for k, row in enumerate(np.asarray(matrix))])
    usual = np.median(remoteness)
    spread = _MAD_TO_SD * np.median(np.abs(remoteness - usual))
    fence = min(usual + _FENCE_SDS * spread, _FENCE_RATIO * usual)
    ordinary = list((remoteness <= fence).astype(int))
    everyone = sum(ordinary)
    for left, right, height, _ in tree:
        ordinary.append(ordinary[int(left)] + ordinary[int(right)])
        if ordinary[-1] >= _TOGETHER * everyone:
            return float(max(height, fence))
    raise AssertionError("the last merge holds every patient")


def _median(values: Floats) -> float:
    """NumPy sorts several times as fast as it finds a median."""
    return float(np.sort(values)[(len(values) - 1) // 2 : len(values) // 2 + 1].mean())


def place_among(matrix: Floats, reference: Groups) -> Ints:
    """Each row's nearest cluster of the columns, or -1 if that is beyond the reference's cut."""
    sizes = np.bincount(reference.cluster)
    placed = np.empty(len(matrix), np.int64)
    for k, row in enumerate(matrix):
        mean = np.bincount(reference.cluster, row) / sizes
        placed[k] = mean.argmin() if mean.min() <= reference.height else -1
    return placed


def nearest_patients(
    matrix: Floats, *, skip_self: bool, most: int = NEIGHBOURS
) -> tuple[Ints, Floats]:
    """For each row its few nearest columns, nearest first, and its mismatch with them."""
    count = min(most, matrix.shape[1] - skip_self)
    nearest, mismatch = np.empty((len(matrix), count), np.int64), np.empty((len(matrix), count))
    for k, row in enumerate(matrix):
        values = np.array(row)
        if skip_self:
            values[k] = np.inf
        near = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
        nearest[k] = near[np.argsort(values[near], kind="stable")[:count]]
        mismatch[k] = values[nearest[k]]
    return nearest, mismatch
