"""Ranking patterns in some patients, and testing the best on the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, Mask, Progress
from gpuecg.discovery import words
from gpuecg.discovery.patterns.coding import Coding
from gpuecg.discovery.patterns.cohort import Cohort
from gpuecg.discovery.patterns.hashing import match_rates
from gpuecg.discovery.patterns.method import (
    Ranking,
    c_statistics,
    confirming_p,
    rank_patterns,
    rank_sum_p,
)
from gpuecg.discovery.significance import LEVEL
from gpuecg.errors import GpuecgError, check_number
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed

_LISTED, _LOOKED_AT = 20, 2000
_FEWEST_PATIENTS = 5
_PATIENTS_A_TASK = 8


@dataclass(frozen=True)
class Options:
    select: str
    miss_rate: float
    least_c: float
    test_share: float
    seed: int

    def __post_init__(self) -> None:
        if self.select not in ("bonferroni", "c"):
            raise GpuecgError(f"The selection is {self.select!r}. Give bonferroni or c.")
        check_number("The miss rate", self.miss_rate, least=0, most=0.5)
        check_number("The least c-statistic", self.least_c, least=0.5, most=1)
        check_number("The test share", self.test_share, least=0, most=0.8)
        check_number("seed", self.seed, least=0, whole=True)


@dataclass(frozen=True)
class Search:
    ranking: Ranking
    table: pd.DataFrame  # a row for each of the best patterns
    patterns: Ints  # the same, as rows of symbols
    rates: Floats  # (patients, patterns)
    held_out: Mask


def search_cohort(
    cohort: Cohort, options: Options, executor: Executor, progress: Progress | None
) -> Search:
    coding, case, rng = cohort.coding, cohort.case, np.random.default_rng(options.seed)
    held_out = _hold_out(case, options, rng)
    training = np.flatnonzero(~held_out)

    def words_of(k: int) -> Ints:
        return cohort.words_of(training[k])

    with executor.held(len(training) // _PATIENTS_A_TASK) as held:
        ranking = rank_patterns(
            words_of,
            partial(_rates_on, held, words_of, coding.distance, progress),
            case[training],
            length=coding.length,
            distance=coding.distance,
            alphabet=len(coding.letters),
            miss_rate=options.miss_rate,
            least_c=options.least_c,
            rng=rng,
        )
    table, patterns = _best(ranking, coding, case[training])
    rates = cohort.rates(patterns)
    if _has_both_groups(case[held_out]):
        table = _judged(table, rates[held_out], case[held_out], options.select)
    return Search(ranking, table, patterns, rates, held_out)


def _has_both_groups(case: Mask) -> bool:
    return bool(0 < case.sum() < len(case))


def _hold_out(case: Mask, options: Options, rng: np.random.Generator) -> Mask:
    held_out = np.zeros(len(case), bool)
    for had in (True, False):
        group = rng.permutation(np.flatnonzero(case == had))
        held_out[group[: round(options.test_share * len(group))]] = True
        if (left := np.sum(~held_out[group])) < _FEWEST_PATIENTS:
            raise GpuecgError(
                f"Only {left} patients {'with' if had else 'without'} the event are left to learn "
                f"from, and {_FEWEST_PATIENTS} are needed. Check --series and who has the event, "
                "or lower --test-share."
            )
    if options.select == "c" and not _has_both_groups(case[held_out]):
        raise GpuecgError(
            "Selection by c is judged on held-out patients with and without the event, and one "
            "group has none. Raise --test-share."
        )
    return held_out


def _judged(table: pd.DataFrame, rates: Floats, case: Mask, select: str) -> pd.DataFrame:
    """With the held-out test. Its correction counts the patterns that were selected for it."""
    c = c_statistics(rates.T, case)
    p = rank_sum_p(c, case.sum(), (~case).sum())
    taken = table["significant"].to_numpy() | (select == "c")
    corrected = np.full(len(table), np.nan)
    corrected[taken] = confirming_p(table["c"].to_numpy()[taken], c[taken], p[taken])
    table = table.assign(c_test=c, p_test=p, p_test_bonferroni=corrected)
    return table.assign(significant=corrected < LEVEL) if select == "c" else table


def _rates_on(
    executor: Executor,
    words_of: Callable[[int], Ints],
    distance: int,
    progress: Progress | None,
    patients: Ints,
    centres: Ints,
    masks: Ints,
) -> Floats:
    rates = np.zeros((len(centres), len(patients)), np.float32)
    parts = [
        slice(k, k + _PATIENTS_A_TASK)
        for k in range(0, len(patients) * bool(len(centres)), _PATIENTS_A_TASK)
    ]
    task = partial(match_rates, centres=centres, masks=masks, distance=distance)
    with executor.running(
        task, parts, lambda p: [*map(words_of, patients[p])], progress, len(parts)
    ) as done:
        for part, counted in done:
            rates[:, part] = completed(counted, "counting patterns")
    return rates


def _best(ranking: Ranking, coding: Coding, case: Mask) -> tuple[pd.DataFrame, Ints]:
    """The best patterns, without those that are only a near copy of a better one."""
    rows = words.unpack(ranking.centres[:_LOOKED_AT], coding.length)
    chosen: list[int] = []
    seeds = words.unpack(ranking.seeds[0], coding.length)
    commonest: list[int] = []
    for k, row in enumerate(rows):
        if len(chosen) == _LISTED or any((row != rows[j]).sum() <= coding.distance for j in chosen):
            continue
        near = (seeds != row).sum(axis=1) <= coding.distance
        chosen.append(k)
        commonest.append(int(np.argmax(ranking.seeds[1] * near)))
    # A pattern shifted by a beat does nearly as well, but none of its words is as common.
    strength = np.abs(ranking.c[chosen] - 0.5).round(2)
    order = np.lexsort((-ranking.seeds[1][commonest], -strength))
    chosen, commonest = [chosen[k] for k in order], [commonest[k] for k in order]

    corrected = np.minimum(ranking.p[chosen] * ranking.candidates, 1)
    table = pd.DataFrame(
        {
            "pattern": pd.Series(coding.spelt(rows[chosen]), dtype=object),
            "commonest_match": pd.Series(coding.spelt(seeds[commonest]), dtype=object),
            "rate_with_event": np.median(ranking.rates[chosen][:, case], axis=1),
            "rate_without": np.median(ranking.rates[chosen][:, ~case], axis=1),
            "c": ranking.c[chosen],
            "p": ranking.p[chosen],
            "p_bonferroni": corrected,
            "significant": corrected < LEVEL,
        }
    )
    return table, rows[chosen]
