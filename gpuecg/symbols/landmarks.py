"""Estimating the DTW cost of two beats from their costs to a few landmarks (Nystrom's method)."""

import heapq
from collections.abc import Mapping

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.symbols.medoids import ALIGNED
from gpuecg.symbols.profile import Profile

_WEAKEST_DIRECTION = 3e-4  # of the largest singular value; weaker ones would only fit noise


def draw_symbols(profiles: Mapping[str, Profile], count: int) -> list[tuple[str, int]]:
    """Patients' keys and symbols, drawn in turn with odds by the square root of their share.

    Each symbol's lot is seeded by its own patient's key. So the draw does not depend on the
    patients' order, and a few more patients change little of it.
    """
    lots: list[tuple[float, str, int]] = []
    for key, profile in profiles.items():
        rng = np.random.default_rng(list(key.encode()))
        waits = rng.exponential(1 / np.sqrt(profile.share))
        lots += [(wait, key, symbol) for symbol, wait in enumerate(waits.tolist())]
    return [(key, symbol) for _, key, symbol in heapq.nsmallest(count, lots)]


def fit_core(costs: Floats, landmarks: int) -> Floats:
    """The matrix with which `a @ core @ b` is about the cost of two beats.

    `a` and `b` are their costs to the landmarks, which are the first of the sampled beats whose
    `costs` to each other are given.
    """
    costs = costs.astype(float)
    inverse = np.linalg.pinv(costs[:, :landmarks], _WEAKEST_DIRECTION)
    core: Floats = inverse @ costs @ inverse.T
    return core


def landmark_sums(of_all: Floats, of_medoids: Floats, share: Floats) -> Floats:
    """(2, terms, landmarks): what stands for a patient as a row, and as a column.

    `of_all` is its symbols' mean cost to each landmark. `of_medoids` has a row for each medoid.
    """
    weighted = share[:, None] * of_medoids
    as_row = [of_all, *(-weighted[ours].sum(axis=0) for ours, _ in ALIGNED)]
    as_column = [of_all, *(weighted[theirs].sum(axis=0) for _, theirs in ALIGNED)]
    return np.array([as_row, as_column])


def unaligned_part(core: Floats, rows: Floats, columns: Floats) -> Floats:
    """What `leading_mismatch` of two patients' medoids lacks of their mismatch.

    `rows` and `columns` are (patients, terms, landmarks), from `landmark_sums`.
    """
    through_core = (rows.reshape(-1, len(core)) @ core).reshape(len(rows), -1)
    part: Floats = through_core @ columns.reshape(len(columns), -1).T
    return part
