"""The c-statistic with each patient's influence on it: weighted for censoring, and compared.

Standard errors are the infinitesimal jackknife's, as in R's `concordance`. Weights count as known.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.jit import kernel
from gpuecg.stats.likelihood import Z_95
from gpuecg.stats.survival import FollowUp, share_spared_before


@dataclass(frozen=True)
class Concordance:
    value: float  # NaN if no pair can be compared
    influence: Floats  # how far each patient moves it

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.influence))

    def interval(self) -> tuple[float, float, float]:
        """The value and its 95 % limits, which are symmetric in log odds."""
        if not (0 < self.value < 1 and self.error > 0):
            return self.value, math.nan, math.nan
        margin = Z_95 * self.error / (self.value * (1 - self.value))
        low, high = expit(logit(self.value) + np.array([-margin, margin]))
        return self.value, float(low), float(high)

    def gain_over(self, other: "Concordance") -> tuple[float, float]:
        """The difference on the same patients, and its standard error."""
        return self.value - other.value, float(np.linalg.norm(self.influence - other.influence))


def harrell_c(risk: Floats, follow_up: FollowUp) -> Concordance:
    """Only patients of one stratum are compared."""
    return _concordance(risk, follow_up, 1.0 * follow_up.event)


def uno_c(risk: Floats, follow_up: FollowUp, horizon: float) -> Concordance:
    """Harrell's c up to the horizon, as it would be with no censoring. Strata play no part."""
    case = follow_up.status_at(horizon)[0]
    weight = case / _uncensored_after_events(follow_up) ** 2
    return _concordance(risk, replace(follow_up, stratum=None), weight)


def weighted_auroc(risk: Floats, follow_up: FollowUp, horizon: float) -> Concordance:
    """Cases by the horizon against those followed that long, as it would be with no censoring."""
    case, known = follow_up.status_at(horizon)
    weight = case / share_spared_before(follow_up.time, follow_up.censored)
    fates = FollowUp(1.0 * known, case)  # who leaves at time 0 is in no pair
    return _concordance(risk, fates, weight)


def _uncensored_after_events(follow_up: FollowUp) -> Floats:
    """The chance of being uncensored until each patient's time, if tied events come first."""
    time = follow_up.time
    followed = 1 - np.searchsorted(np.sort(time), time) / len(time)
    return np.asarray(followed / share_spared_before(time, ~follow_up.censored))


def _concordance(risk: Floats, follow_up: FollowUp, weight: Floats) -> Concordance:
    """A pair has the weight of the patient whose event came first."""
    agreeing, pairs = np.zeros((2, len(risk)))
    for rows in follow_up.strata():
        # Those censored at the time of an event have outlasted it.
        turn = 2 * np.unique(follow_up.time[rows], return_inverse=True)[1] + ~follow_up.event[rows]
        rank = np.unique(risk[rows], return_inverse=True)[1] + 1
        as_first = _sum_earlier(-turn, rank, np.ones(len(rows))) * weight[rows]
        as_second = _sum_earlier(turn, rank.max() + 1 - rank, weight[rows])
        agreeing[rows], pairs[rows] = as_first + as_second
    if not pairs.any():
        return Concordance(math.nan, np.full(len(risk), np.nan))
    value = agreeing.sum() / pairs.sum()
    return Concordance(float(value), (agreeing - value * pairs) / (pairs.sum() / 2))


def _sum_earlier(turn: Ints, rank: Ints, weight: Floats) -> Floats:
    """Two rows: the weight of each one's forerunners of lower rank, with ties as half; of all."""
    sums = np.zeros((2, len(turn)))
    _fill_sums(np.argsort(turn), turn, rank, weight, sums)
    return sums


@kernel
def _fill_sums(order: Ints, turn: Ints, rank: Ints, weight: Floats, sums: Floats) -> None:
    """A Fenwick tree holds by rank the weights of those whose turn has passed."""
    tree, at_rank = np.zeros(len(order) + 1), np.zeros(len(order) + 1)
    entered, total = 0, 0.0
    for patient in order:
        while turn[order[entered]] < turn[patient]:
            other = order[entered]
            node = rank[other]
            while node < len(tree):
                tree[node] += weight[other]
                node += node & -node
            at_rank[rank[other]] += weight[other]
            total += weight[other]
            entered += 1
        lower, node = 0.0, rank[patient] - 1
        while node > 0:
            lower += tree[node]
            node -= node & -node
        sums[0, patient] = lower + at_rank[rank[patient]] / 2
        sums[1, patient] = total
