"""Harrell's c and the AUROC, with bootstrap intervals.

A report needs them tens of thousands of times, which is minutes through lifelines. So one compiled
kernel takes a weight for each patient, and a resample or a fold is only a row of weights.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.compute.jit import kernel
from gpuecg.stats.survival import FollowUp

RESAMPLES = 1000
FOLDS, REPEATS = 5, 4
_AT_ONCE = 100


def as_follow_up(case: Mask) -> FollowUp:
    """With one time for all, Harrell's c is the AUROC."""
    return FollowUp(np.ones(len(case)), case)


def concordance(risk: Floats, follow_up: FollowUp, weights: Ints | None = None) -> Floats:
    """Harrell's c for each row of `weights`, or NaN if no pair can be compared."""
    if weights is None:
        weights = np.ones((1, len(risk)), np.int32)
    rank = np.unique(risk, return_inverse=True)[1] + 1
    order = np.lexsort((follow_up.event, -follow_up.time))
    halves, pairs = np.zeros((2, len(weights)), np.int64)
    by_patient = np.ascontiguousarray(weights.T, np.int32)
    _count_pairs(order, follow_up.time, follow_up.event, rank, by_patient, halves, pairs)
    return np.asarray(halves / np.where(pairs > 0, 2 * pairs, np.nan))


@kernel
def _count_pairs(
    order: Ints, time: Floats, event: Mask, rank: Ints, weights: Ints, halves: Ints, pairs: Ints
) -> None:
    """Going back in time, a Fenwick tree counts by rank the patients who outlast each event.

    Each column of `weights` has its own tree. They are walked together, which vectorises.
    """
    size, columns = len(order) + 1, weights.shape[1]
    tree, at_rank = np.zeros((size, columns), np.int32), np.zeros((size, columns), np.int32)
    later, lower = np.zeros(columns, np.int32), np.zeros(columns, np.int32)
    entered = 0
    for place, patient in enumerate(order):
        if not event[patient]:
            continue
        # Events at one time are not compared, but those censored then have outlasted them.
        while entered < place:
            other = order[entered]
            if event[other] and time[other] == time[patient]:
                break
            node = rank[other]
            while node < size:
                _add(tree[node], weights[other])
                node += node & -node
            _add(at_rank[rank[other]], weights[other])
            _add(later, weights[other])
            entered += 1
        lower[:] = 0
        node = rank[patient] - 1
        while node > 0:
            _add(lower, tree[node])
            node -= node & -node
        for k in range(columns):
            halves[k] += weights[patient, k] * (2 * lower[k] + at_rank[rank[patient], k])
            pairs[k] += weights[patient, k] * later[k]


@kernel
def _add(total: Ints, part: Ints) -> None:
    for k in range(len(total)):
        total[k] += part[k]


def with_interval(risk: Floats, follow_up: FollowUp) -> tuple[float, float, float]:
    """The c-statistic and its 95 % percentile interval. Events are resampled among events."""
    estimate = float(concordance(risk, follow_up)[0])
    if math.isnan(estimate) or 1 in (follow_up.event.sum(), (~follow_up.event).sum()):
        return estimate, math.nan, math.nan
    batches = _resamples(follow_up.event.tobytes())
    resampled = [concordance(risk, follow_up, weights) for weights in batches]
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    return estimate, float(low), float(high)


@lru_cache(maxsize=2)
def _resamples(event: bytes) -> list[Ints]:
    """How often each patient is drawn. Markers of the same patients share the draws."""
    had_event = np.frombuffer(event, bool)
    strata = np.flatnonzero(had_event), np.flatnonzero(~had_event)
    rng = np.random.default_rng(0)
    batches: list[Ints] = []
    for _ in range(RESAMPLES // _AT_ONCE):
        drawn = np.hstack([rng.choice(members, (_AT_ONCE, len(members))) for members in strata])
        counts = [np.bincount(row, minlength=len(had_event)) for row in drawn]
        batches.append(np.array(counts, np.uint8))
    return batches


def held_out_folds(case: Mask) -> Mask:
    """A row a fold: who is held out. Each class needs `FOLDS` members."""
    splitter = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=REPEATS, random_state=0)
    held_out = np.zeros((FOLDS * REPEATS, len(case)), bool)
    for fold, (_, test) in enumerate(splitter.split(case, case)):
        held_out[fold, test] = True
    return held_out


@dataclass(frozen=True)
class Search:
    apparent: Floats  # each candidate's c on all patients
    chosen: Ints  # the best candidate in each fold's training patients
    held_out: Floats  # each candidate's c in each fold's other patients: (candidates, folds)

    @property
    def cross_validated(self) -> float:
        """What choosing the best candidate is worth in patients who had no say in the choice."""
        return float(np.nanmean(self.held_out[self.chosen, np.arange(len(self.chosen))]))


def search_best(candidates: Floats, follow_up: FollowUp) -> Search:
    """`candidates` has a row for each risk score."""
    test = held_out_folds(follow_up.event)
    weights = np.vstack([np.ones(len(follow_up)), ~test, test]).astype(np.int32)
    c = np.array([concordance(risk, follow_up, weights) for risk in candidates])
    training, held_out = np.hsplit(c[:, 1:], 2)
    return Search(c[:, 0], training.argmax(axis=0), held_out)
