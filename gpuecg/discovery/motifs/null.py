"""Three nulls for a motif, none of which needs the search to be repeated.

The search sees which words each case has, and not when. So the timing of a motif is free of the
search's optimism. Its order and its excess over controls are not, and each is tested against every
word that might have been chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.discovery.motifs.method import Motif
from gpuecg.discovery.significance import ROUNDING, permutation_p
from gpuecg.discovery.words import LABELS, pack, unpack

SHUFFLES = 1999
MOST_RIVALS = 1000
_SET_SIZE = 4  # patients of the smaller group
_CHANGED_LABEL = 0.02  # what a word counts for, for each label in which it differs
_STAKES = np.array([0.05, 0.5, 0.95])
_RANKING_STAKE = 0.1
_WORDS_AT_ONCE = 4096


@dataclass(frozen=True)
class Tally:
    """A stretch of labels, without its timing."""

    words: Ints  # packed, distinct and sorted
    counts: Ints
    labels: Ints  # how many of each
    width: int

    def observed(self, words: Ints) -> Ints:
        counts = np.r_[0, np.cumsum(self.counts)]
        first, stop = (np.searchsorted(self.words, words, side) for side in ("left", "right"))
        return np.asarray(counts[stop] - counts[first])

    def expected(self, words: Ints) -> Floats:
        """The mean count of each word, if the labels were shuffled."""
        needed = _one_hot(unpack(words, self.width)).sum(axis=1)
        ways = special.perm(self.labels, needed).prod(axis=1)
        all_ways = max(special.perm(self.labels.sum(), self.width), 1)
        return np.asarray(self.counts.sum() * ways / all_ways)


def tally(symbol: Ints, width: int) -> Tally:
    words, counts = np.unique(pack(symbol, width)[0], return_counts=True)
    return Tally(words, counts, np.bincount(symbol[symbol >= 0], minlength=len(LABELS)), width)


def _one_hot(rows: Ints) -> Mask:
    return np.asarray(rows[:, :, None] == np.arange(len(LABELS)))


@dataclass(frozen=True)
class Test:
    observed: Floats  # for each motif; NaN where there is nothing to test
    null: Floats  # the best of all that were tested, in each shuffle

    @property
    def p(self) -> Floats:
        return np.where(np.isnan(self.observed), 1, permutation_p(self.observed, self.null))


def order_p(motif: Motif, patients: Sequence[Sequence[Tally]]) -> float:
    """A bound on the chance of so many matches, if each record's labels were shuffled.

    Observed over expected counts have a mean of 1 then, and so has their product over patients.
    Markov's inequality bounds that, and Bonferroni's correction counts every possible word.
    """
    words = np.unique(np.concatenate([record.words for own in patients for record in own]))
    scores = motif.score_packed(words)
    best = np.argsort(-scores, kind="stable")[:MOST_RIVALS]
    words = words[best[scores[best] >= motif.threshold - ROUNDING]]
    evidence = np.zeros((len(_STAKES), len(words)))
    for own in patients:
        observed = np.sum([record.observed(words) for record in own], axis=0)
        expected = np.sum([record.expected(words) for record in own], axis=0)
        ratio = np.divide(observed, expected, out=np.ones(len(words)), where=expected > 0)
        evidence += np.log1p(np.outer(_STAKES, ratio - 1))
    tries = motif.width * np.log(len(LABELS)) + np.log(len(_STAKES))
    return float(np.exp(min(tries - evidence.max(initial=0), 0)))


def lateness(motif: Motif, records: Sequence[Ints]) -> float:
    """Where a patient's best matches lie, from -1 at the start to 1 at the event, times their odds.

    It is 0 for a patient with no match.
    """
    each = [motif.scores(symbol) for symbol in records]
    scores = np.concatenate(each)
    places = np.concatenate([(2 * np.arange(len(own)) + 1) / max(len(own), 1) - 1 for own in each])
    best = scores.max(initial=-np.inf)
    if best < max(motif.threshold - ROUNDING, 0):
        return 0.0
    return float(best * places[scores >= best - ROUNDING].mean())


def timing_test(late: Floats, rng: np.random.Generator) -> Test:
    """`late` is by patient and motif. Each shuffle reverses time in a random half of them."""
    spread = np.sqrt(np.square(late).sum(axis=0))
    standard = late / np.where(spread > 0, spread, 1)
    signs = rng.choice([-1, 1], (SHUFFLES, len(late)))
    return Test(np.where(spread > 0, standard.sum(axis=0), np.nan), (signs @ standard).max(axis=1))


def matched_sets(lengths: Ints, case: Mask) -> tuple[Ints, Ints, Ints]:
    """Each patient's set, and the first word and the stop of the part that is compared.

    Short cases go with short controls, and all of a set are cut to one length. A case's part ends
    at its event, and a control's as far into the recording as a case's, if it lasts so long.
    """
    count = max(min(case.sum(), (~case).sum()) // _SET_SIZE, 1)
    order = np.argsort(lengths, kind="stable")
    cases, controls = (np.array_split(order[case[order] == had], count) for had in (True, False))
    sets, first, stop = np.zeros_like(lengths), np.zeros_like(lengths), lengths.copy()
    for number, (theirs, others) in enumerate(zip(cases, controls, strict=True)):
        stop[others] = np.minimum(lengths[others], np.resize(lengths[theirs][::-1], len(others)))
        both = np.r_[theirs, others]
        sets[both] = number
        first[both] = stop[both] - stop[both].min()
    return sets, first, stop


def rival_words(tallies: Sequence[Tally]) -> Ints:
    """The words of two or more patients that most exceed chance, best first.

    Cases and controls count alike, so the list is the same however they are shuffled.
    """
    odds = _RANKING_STAKE / (1 - _RANKING_STAKE)
    gains = np.concatenate([np.log1p(odds * t.counts / t.expected(t.words)) for t in tallies])
    words, which = np.unique(np.concatenate([t.words for t in tallies]), return_inverse=True)
    order = np.argsort(-np.bincount(which, gains).round(6), kind="stable")
    is_shared = (np.bincount(which) > 1) & (words != 0)
    return np.asarray(words[order[is_shared[order]]][:MOST_RIVALS])


def odds_of_words(words: Ints, width: int) -> Floats:
    """Each word as a motif, by word, place and label."""
    return np.where(_one_hot(unpack(words, width)), 0, np.log(_CHANGED_LABEL))


def abundance(stretch: Tally, odds: Floats) -> Floats:
    """For each motif, the log of the summed odds of all words. N alone counts once in everyone."""
    is_active = stretch.words != 0
    rows, counts = unpack(stretch.words[is_active], stretch.width), stretch.counts[is_active]
    total = np.exp(odds[:, :, 0].sum(axis=1))
    for first in range(0, len(rows), _WORDS_AT_ONCE):
        part = slice(first, first + _WORDS_AT_ONCE)
        total += counts[part] @ np.exp(np.tensordot(_one_hot(rows[part]), odds, ([1, 2], [1, 2])))
    return np.asarray(np.log(total))


def controls_test(
    amount: Floats, case: Mask, sets: Ints, handicap: Floats, rng: np.random.Generator
) -> Test:
    """`amount` is by patient and motif. Each shuffle deals the events again within each set.

    The statistic is half the squared z of the cases' excess, with its sign, less the `handicap`.
    """
    centred, variance = np.zeros_like(amount), np.zeros(amount.shape[1])
    dealt = np.tile(case, (1 + SHUFFLES, 1))
    for number in np.unique(sets):
        own = sets == number
        centred[own] = amount[own] - amount[own].mean(axis=0)
        variance += amount[own].var(axis=0, ddof=1) * case[own].sum() * (~case[own]).mean()
        dealt[1:, own] = rng.permuted(dealt[1:, own], axis=1)
    z = dealt @ centred / np.sqrt(np.where(variance > ROUNDING, variance, np.inf))
    statistic = z * np.abs(z) / 2 - handicap
    return Test(statistic[0], statistic[1:].max(axis=1))
