"""A patient's many symbols, merged into a few, and the weightiest part of their mismatch."""

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.compute.backend import Mixtures
from gpuecg.symbols.profile import Patients, Uploaded

# Which of one patient's medoids meet which of another's, by falling share. It is symmetric.
ALIGNED = (
    (slice(0, 1), slice(0, None)),
    (slice(1, 2), slice(0, 2)),
    (slice(2, None), slice(0, 1)),
)


def choose_medoids(costs: Floats, share: Floats, count: int) -> tuple[Ints, Floats]:
    """So many symbols that leave the beats a low mean cost to the nearest, and each one's share.

    They are chosen greedily, and then each is exchanged once for the best that there is. They come
    by falling share. If fewer would do, the last have none.
    """

    def best_beside(others: list[int]) -> int:
        nearest = costs[others].min(axis=0, initial=np.inf)
        return int((np.minimum(costs, nearest) @ share).argmin())

    medoids: list[int] = []
    for _ in range(count):
        medoids.append(best_beside(medoids))
    for k in range(count):
        medoids[k] = best_beside(medoids[:k] + medoids[k + 1 :])
    merged = np.zeros(count)
    np.add.at(merged, costs[medoids].argmin(axis=0), share)
    order = np.argsort(-merged, kind="stable")
    return np.array(medoids)[order], merged[order]


def leading_mismatch(centres: Uploaded, rows: Patients, columns: Patients) -> Floats:
    """The terms of the mismatch that `ALIGNED` names.

    The others multiply two small shares, so an estimate of them is good enough.
    """
    found = np.zeros((len(rows), len(columns)))
    for ours, theirs in ALIGNED:
        (down, has_any), (across, _) = _ranked(rows, ours), _ranked(columns, theirs)
        if has_any.any():
            found[has_any] += centres.expected_costs(down, across)
    return found


def _ranked(patients: Patients, ranks: slice) -> tuple[Patients, Mask]:
    """Only the symbols of these ranks, and which patients have any. The others are left out."""
    symbols, owners = patients.symbols, patients.symbols.owners
    rank = np.arange(len(owners)) - symbols.offsets[owners]
    kept = np.isin(rank, np.arange(rank.max() + 1)[ranks])
    counts = np.bincount(owners[kept], minlength=len(patients))
    offsets = np.r_[0, np.cumsum(counts[counts > 0])]
    return Patients(Mixtures(symbols.beats[kept], symbols.weights[kept], offsets), []), counts > 0
