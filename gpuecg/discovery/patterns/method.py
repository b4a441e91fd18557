"""Approximate patterns whose rates tell patients with an event from those without."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.discovery.patterns import hashing
from gpuecg.discovery.significance import LEVEL

_SEEDS_A_GROUP, _MOST_SEED_WORDS = 16, 1_600_000
_FIRST_ROUND = 16  # patients of each group
_PRUNING_Z = 2.6  # a pattern that would just qualify is lost about once in 200, in each round
_ROWS_AT_ONCE = 20_000

Rates = Callable[[Ints, Ints, Ints], Floats]  # patients, centres, masks -> (centres, patients)


@dataclass(frozen=True)
class Ranking:
    """The patterns that lasted to the end, best first."""

    centres: Ints
    rates: Floats  # (centres, patients)
    c: Floats
    p: Floats
    candidates: int  # before pruning: what Bonferroni's correction divides by
    masks: Ints
    miss_rate: float
    seeds: tuple[Ints, Ints]  # the words from which the candidates came, and their counts


def rank_patterns(
    words_of: Callable[[int], Ints],
    rates_of: Rates,
    case: Mask,
    *,
    length: int,
    distance: int,
    alphabet: int,
    miss_rate: float,
    least_c: float,
    rng: np.random.Generator,
) -> Ranking:
    """Candidates come from a few patients. The rest join in rounds, and weak patterns drop out."""
    groups = [rng.permutation(np.flatnonzero(case == had)) for had in (True, False)]
    seeds = _seed_words([[words_of(k) for k in group[:_SEEDS_A_GROUP]] for group in groups])
    places = min(length - distance, max(round(math.log(len(seeds[0]) + 1, alphabet)) - 1, 1))
    masks, missed = hashing.choose_masks(length, distance, places, miss_rate, rng)
    centres = hashing.k_centres(*seeds, masks[0], distance)
    candidates, final_variance = len(centres), _variance(*map(len, groups))

    seen, rates, each = np.empty(0, int), np.empty((len(centres), 0), np.float32), _FIRST_ROUND
    while len(seen) < len(case):
        new = np.setdiff1d(np.concatenate([group[:each] for group in groups]), seen)
        seen, rates = np.r_[seen, new], np.hstack([rates, rates_of(new, centres, masks)])
        c = c_statistics(rates, case[seen])
        # How far the patients still to come could move it.
        doubt = math.sqrt(max(_variance(case[seen].sum(), (~case[seen]).sum()) - final_variance, 0))
        hopeful = np.abs(c - 0.5) + _PRUNING_Z * doubt >= least_c - 0.5
        centres, rates, c, each = centres[hopeful], rates[hopeful], c[hopeful], 2 * each

    rates = rates[:, np.argsort(seen)]
    gap = np.abs(rates[:, case].mean(axis=1) - rates[:, ~case].mean(axis=1))
    best = np.lexsort((-gap, -np.abs(c - 0.5).round(12)))
    p = rank_sum_p(c[best], *map(len, groups))
    return Ranking(centres[best], rates[best], c[best], p, candidates, masks, missed, seeds)


def _seed_words(groups: Sequence[Sequence[Ints]]) -> tuple[Ints, Ints]:
    """Distinct words with their counts. Long records give stretches, evenly spread."""
    patients = [words for group in groups for words in group]
    step = -(-sum(map(len, patients)) // _MOST_SEED_WORDS) or 1
    parts = [words[np.arange(len(words)) // 1000 % step == 0] for words in patients]
    return np.unique(np.concatenate(parts), return_counts=True)


def c_statistics(rates: Floats, case: Mask) -> Floats:
    """For each row, the chance that a patient with the event has the higher rate."""
    cases, controls = case.sum(), (~case).sum()
    sums = [
        stats.rankdata(rates[first : first + _ROWS_AT_ONCE], axis=1)[:, case].sum(
            axis=1, dtype=float
        )
        for first in range(0, len(rates), _ROWS_AT_ONCE)
    ]
    return np.asarray((np.concatenate([[], *sums]) - cases * (cases + 1) / 2) / (cases * controls))


def rank_sum_p(c: Floats, cases: int, controls: int) -> Floats:
    """With no correction for ties: it would make a word that one patient has look certain."""
    return np.asarray(2 * stats.norm.sf(np.abs(c - 0.5) / math.sqrt(_variance(cases, controls))))


def least_passing_c(cases: int, controls: int, tests: int) -> float:
    """The c-statistic that just passes Bonferroni's correction. Over 1, nothing can."""
    return float(0.5 + stats.norm.isf(LEVEL / tests / 2) * math.sqrt(_variance(cases, controls)))


def confirming_p(c_learnt: Floats, c_test: Floats, p_test: Floats) -> Floats:
    """Corrected for all of these patterns. One that has changed sides is not confirmed."""
    is_same_side = (c_learnt - 0.5) * (c_test - 0.5) > 0
    return np.where(is_same_side, np.minimum(p_test * len(p_test), 1), 1)


def matched_lengths(lengths: Ints, case: Mask) -> Ints:
    """Each cut to the length at the same quantile of the other group, if that is shorter."""
    matched = lengths.copy()
    for own in (case, ~case):
        quantile = (stats.rankdata(lengths[own], "ordinal") - 0.5) / own.sum()
        theirs = np.quantile(lengths[~own], quantile, method="inverted_cdf")
        matched[own] = np.minimum(lengths[own], theirs)
    return matched


def _variance(cases: int, controls: int) -> float:
    return float((cases + controls + 1) / (12 * cases * controls))
