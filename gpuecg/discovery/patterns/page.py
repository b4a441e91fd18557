"""What a search for patterns says: its verdict, its findings and its tables."""

import math

import numpy as np
import pandas as pd

from gpuecg.aliases import Mask
from gpuecg.discovery.figures import strips
from gpuecg.discovery.output import Output
from gpuecg.discovery.patterns.coding import Coding
from gpuecg.discovery.patterns.cohort import Cohort
from gpuecg.discovery.patterns.method import Ranking, c_statistics, least_passing_c
from gpuecg.discovery.patterns.model import Model
from gpuecg.discovery.patterns.search import Options, Search
from gpuecg.discovery.significance import LEVEL
from gpuecg.pages import formats


def describe(
    output: Output, cohort: Cohort, search: Search, model: Model, options: Options
) -> None:
    table, kept = search.table, search.table["significant"].to_numpy()
    patients = cohort.patients.join(model.scores(search.rates[:, kept]))
    patients["held_out"] = search.held_out
    output.verdict = _verdict(table, options.select)
    if options.select == "c":
        _describe_selection_by_c(output, cohort.case, search, options.least_c)
    else:
        _describe_bonferroni(output, patients, search, options.least_c)
    output.add(
        "patterns",
        "The best patterns",
        "A c-statistic under 0.5 marks a pattern that is commoner in patients without the event. "
        "Only a significant pattern is a finding: the best of many always look good in the "
        "patients on whom they were chosen.",
        table,
    )
    groups = {
        f"{'event' if had else 'no event'}, {'held out' if held else 'learnt from'}": (
            rows["score"].to_numpy()
        )
        for (held, had), rows in patients.groupby(["held_out", "event"])
    }
    output.add(
        "patients",
        "Each patient",
        "The rates of the significant patterns, and their signed mean.",
        patients,
        {"Scores": strips(groups, "Score, in standard deviations")} if kept.any() else {},
    )
    records = cohort.records[["record"]].join(model.scores(cohort.record_rates(model.patterns)))
    records["event"], patient = cohort.records["event"], cohort.records["patient"]
    records["held_out"] = patient.isin(patients["patient"][search.held_out])
    text = "The same for each record alone."
    output.add("scores", "Each record", text, records.assign(patient=patient))


def methods(coding: Coding, ranking: Ranking, options: Options) -> str:
    in_md = f"MD, coded by SAX in {coding.alphabet} letters from a"
    judge = (
        "The best were taken to the held-out patients, and are significant if they pass there on "
        "the same side, after Bonferroni's correction for their number."
        if options.select == "c"
        else "A pattern is significant if it passes Bonferroni's correction for every candidate."
    )
    return (
        f"Patterns of {coding.length} symbols, with up to {coding.distance} changed, were sought "
        f"in {in_md if coding.series == 'md' else 'beat labels'}, with seed {options.seed}. "
        f"Matches were counted in {len(ranking.masks)} hash tables, which miss "
        f"{100 * ranking.miss_rate:.2g} % of the ways to differ by {coding.distance}. Rates are "
        f"matches in a thousand stretches of {coding.length} beats, over all of a patient's "
        f"records. Patterns that could no longer reach a c-statistic of {options.least_c:g}, in "
        "either direction, were dropped as patients were added. The rank-sum test is two-sided, "
        f"and has no correction for ties. {judge}"
    )


def _verdict(table: pd.DataFrame, select: str) -> str:
    found = table[table["significant"]]
    if found.empty:
        return "No pattern was found: chance alone could give the best of those tried."
    lead = "1 pattern was found" if len(found) == 1 else f"{len(found)} patterns were found"
    if "c_test" not in table:
        return f"{lead}, but no held-out patients have tested that."
    confirmed = found[found["p_test_bonferroni"] < LEVEL]
    if confirmed.empty:
        return f"{lead} in the patients learnt from, but those held out confirm none."
    best = confirmed.iloc[0]
    how = " by the held-out test"
    if select != "c":
        how = f", and the held-out test confirms {len(confirmed)}"
    return (
        f"{lead}{how}. The best is {best['pattern']}, with a c-statistic of {best['c_test']:.2f} "
        f"there (corrected {formats.p_clause(best['p_test_bonferroni'])})."
    )


def _describe_bonferroni(
    output: Output, patients: pd.DataFrame, search: Search, least_c: float
) -> None:
    ranking, table, case = search.ranking, search.table, patients["event"].to_numpy(bool)
    learnt, tested = case[~search.held_out], case[search.held_out]
    passed = int(np.sum(ranking.p * ranking.candidates < LEVEL))
    output.findings.append(
        f"{passed or 'None'} of {ranking.candidates:,} candidate patterns pass Bonferroni's "
        f"correction, in {_groups(learnt)}."
    )
    needed = _least_c(learnt, ranking.candidates)
    if needed > 1:
        output.warnings.append(
            "With so few patients, not even a perfect pattern could pass Bonferroni's correction."
        )
    else:
        output.findings.append(_needs(max(needed, least_c)))
    if needed > least_c and not passed:
        output.findings.append(
            "A weaker pattern is not ruled out. With --select c, patterns are chosen by their "
            "c-statistic and the held-out patients alone judge them."
        )
    if "c_test" not in table:
        output.warnings.append(
            "The patients held out do not include both some with the event and some without, so "
            "nothing here has been tested."
        )
    if not table["significant"].any():
        return
    best = table[table["significant"]].iloc[0]
    output.findings.append(
        f"The best pattern is {best['pattern']}, with a c-statistic of {best['c']:.2f} in those "
        "patients. That is optimistic, since it was chosen on them."
    )
    if "c_test" in table:
        together = c_statistics(patients["score"].to_numpy()[None, search.held_out], tested)[0]
        output.findings.append(
            f"In the {len(tested)} patients held out its c-statistic is {best['c_test']:.2f}, and "
            f"that of the listed significant patterns together is {together:.2f}."
        )


def _describe_selection_by_c(output: Output, case: Mask, search: Search, least_c: float) -> None:
    ranking, taken, tested = search.ranking, len(search.table), case[search.held_out]
    output.findings.append(
        f"{len(ranking.c):,} of {ranking.candidates:,} candidate patterns reach a c-statistic of "
        f"{least_c:g}, in {_groups(case[~search.held_out])}. Chance alone gives such patterns."
    )
    if not taken:
        return
    output.findings.append(f"The best {taken} were tested on those held out: {_groups(tested)}.")
    if (needed := _least_c(tested, taken)) > 1:
        output.warnings.append(
            "With so few patients held out, not even a perfect pattern could pass. "
            "Raise --test-share."
        )
    else:
        output.findings.append(_needs(needed))
    if search.table["significant"].any():
        output.findings.append(
            "The held-out patients chose among the patterns, so the figures of those that passed "
            "are optimistic too. Validate the model on other patients, with --model."
        )


def _groups(case: Mask) -> str:
    return f"{case.sum()} patients with the event and {(~case).sum()} without"


def _least_c(case: Mask, tests: int) -> float:
    return least_passing_c(case.sum(), (~case).sum(), tests)


def _needs(c: float) -> str:
    c = math.ceil(round(1000 * c, 6)) / 1000
    return (
        f"To pass there, a pattern needs a c-statistic of {c:.3f} or more, or {1 - c:.3f} or less."
    )
