"""Tables that need no follow-up: the cohort, its markers, arms and continuous outcomes."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask, Row
from gpuecg.outcomes.controls import NOISE
from gpuecg.outcomes.patients import is_scores
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable, complete
from gpuecg.report.models import NOT_ESTIMABLE, holm_among_candidates
from gpuecg.stats.concordance import as_follow_up, with_interval
from gpuecg.stats.groups import count_test, rank_test, regress

NO_VALUE, ALL_PATIENTS = "the value is missing", "all patients"


def quartiles(values: Floats) -> Row:
    present = pd.Series(values).dropna()
    q1, median, q3 = present.quantile([0.25, 0.5, 0.75])
    return {"n": len(present), "median": median, "q1": q1, "q3": q3}


def marker_table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "marker": marker.name,
            **quartiles(marker.measured),
            "missing": int(np.sum(~marker.present)),
            "risk": marker.side,
            "cut": marker.cut,
            "high_risk": marker.labels[-1],
            "high_risk_n": int(marker.is_high_risk.sum()),
        }
        for marker in study.markers
    )


def baseline_groups(study: Study) -> dict[str, Mask]:
    """The arms, or else those without and with the first endpoint's event."""
    if study.arm:
        return members(study.arm)
    if not study.analyses:
        return {}
    rows, event = study.analyses[0].rows, study.analyses[0].follow_up.event
    return {"no event": rows & ~event, "event": rows & event}


def baseline_table(study: Study) -> pd.DataFrame:
    groups = baseline_groups(study)
    markers = [Variable(marker.column, marker.measured) for marker in study.markers]
    variables = {v.name: v for v in study.covariates + study.described + study.measures + markers}
    found = [row for variable in variables.values() for row in _describe(variable, groups)]
    columns = "variable level group n median q1 q3 count share p"
    return pd.DataFrame(found, columns=columns.split()).astype({"count": "Int64"})


def members(categories: Variable) -> dict[str, Mask]:
    return {level: categories.values == k for k, level in enumerate(categories.levels)}


def _describe(variable: Variable, groups: dict[str, Mask]) -> Iterator[Row]:
    present = ~np.isnan(variable.values)
    everyone = {ALL_PATIENTS: present} | {name: rows & present for name, rows in groups.items()}
    parts = [variable.measured[rows] for rows in everyone.values()]
    is_flag = not variable.levels and present.any() and np.isin(parts[0], (0, 1)).all()
    levels = ("0", "1") if is_flag else variable.levels
    if not levels:
        about = {"variable": variable.name, "level": "", "p": rank_test(parts[1:])}
        for group, part in zip(everyone, parts, strict=True):
            yield about | {"group": group} | quartiles(part)
        return
    counts = np.array([np.bincount(part.astype(int), minlength=len(levels)) for part in parts])
    about = {"variable": variable.name, "p": count_test(counts[1:])}
    for k in range(int(is_flag), len(levels)):
        for group, count in zip(everyone, counts, strict=True):
            share = count[k] / count.sum() if count.any() else np.nan
            row = {"level": levels[k], "group": group, "n": count.sum(), "count": count[k]}
            yield about | row | {"share": share}


def correlation_table(study: Study) -> pd.DataFrame:
    """Heart rate, noise and the numeric covariates come along, since many markers follow them."""
    columns = {marker.column: marker.values for marker in study.markers}
    columns |= {other.name: other.values for other in study.covariates if not other.levels}
    if "mean_hr" in study.patients.names:
        columns["mean_hr"] = study.patients.column("mean_hr", as_marker=True).numbers()
    if noise := study.controls.columns.get(NOISE):
        columns[noise.name] = noise.values
    frame = pd.DataFrame(columns)
    pearson, spearman = (frame.corr(method, min_periods=3) for method in ("pearson", "spearman"))
    both = frame.notna().astype(int).T @ frame.notna().astype(int)
    return pd.DataFrame(
        [(a, b, both[a][b], pearson[a][b], spearman[a][b]) for a, b in combinations(columns, 2)],
        columns=["marker", "other", "n", "pearson", "spearman"],
    )


def arm_table(study: Study, arm: Variable) -> pd.DataFrame:
    """The AUROC is the chance that a patient of this arm is at more risk than one of the first."""
    found, tests = [], []
    for marker in study.markers:
        arms = {name: rows & marker.present for name, rows in members(arm).items()}
        first = arms[arm.levels[0]]
        tests.append(rank_test([marker.values[rows] for rows in arms.values()]))
        for name, rows in arms.items():
            row = {"marker": marker.name, "arm": name, **quartiles(marker.measured[rows])}
            cut = members(arm)[name] & ~np.isnan(marker.group)
            row["high_risk_share"] = marker.is_high_risk[cut].mean() if cut.any() else np.nan
            if rows is not first:
                area = with_interval(marker.risk[rows | first], as_follow_up(rows[rows | first]))
                row["auroc"], row["auroc_low"], row["auroc_high"] = area
            found.append(row)
    columns = "marker arm n median q1 q3 high_risk_share auroc auroc_low auroc_high"
    corrected = holm_among_candidates(study, (marker.name for marker in study.markers), tests)
    each = len(arm.levels)
    return pd.DataFrame(found, columns=columns.split()).assign(
        p=np.repeat(tests, each), p_holm=np.repeat(corrected, each)
    )


def continuous_table(study: Study) -> pd.DataFrame:
    found = []
    for outcome in study.measures:
        for marker in study.markers:
            rows = marker.present & ~np.isnan(outcome.values)
            x, y = marker.values[rows], outcome.values[rows]
            row = {"outcome": outcome.name, "marker": marker.name, "n": len(x)}
            logs = [side.name for side in (outcome, marker) if side.log]
            row["note"] = f"on the logarithm of {' and '.join(logs)}" if logs else ""
            if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
                found.append(row | {"note": f"{NOT_ESTIMABLE}: a constant, or under 3 patients"})
            else:
                found.append(row | regress(x, y))
    columns = "outcome marker n slope ci_low ci_high intercept rmse pearson spearman p p_holm note"
    table = pd.DataFrame(found, columns=columns.split())
    return table.assign(p_holm=holm_among_candidates(study, table["marker"], table["p"]))


def flow_table(study: Study, label: Callable[[str], str] = str) -> pd.DataFrame:
    """From the tables' rows to the patients of each analysis, and of its primary marker."""
    steps = list(study.flow)
    for analysis in study.analyses:
        title = label(analysis.title)
        steps.append((f"Analysed for {title}", int(analysis.rows.sum())))
        if marker := study.primary:
            step = f"Analysed for {title}, with {label(marker.name)}"
            steps.append((step, int(np.sum(analysis.rows & marker.present))))
            if others := study.covariates_for(marker):
                rows = complete(others, analysis.rows & marker.present)
                steps.append((f"{step} and the covariates", int(rows.sum())))
    return pd.DataFrame(steps, columns=["step", "n"])


def left_out_table(study: Study) -> pd.DataFrame:
    variables = {marker.column: marker.values for marker in study.markers}
    variables |= {other.name: other.values for other in study.covariates}
    if study.plan.times:
        variables |= {other.name: other.values for other in study.controls.covariates}
    others = [study.arm, study.strata, *study.modifiers]
    variables |= {other.name: other.values for other in others if other}
    lacking = [
        (study.patients.ids[k], name, NO_VALUE)
        for name, values in variables.items()
        for k in np.flatnonzero(np.isnan(values))
    ]
    return pd.DataFrame(study.patients.left_out + lacking, columns=["id", "analysis", "reason"])


def quality_table(study: Study) -> pd.DataFrame:
    """How many of the patients' records have each kind of warning."""
    kinds: Counter[str] = Counter()
    if is_scores(study.patients.sources[0][0]):
        for warnings in study.patients.column("warnings", as_marker=True).text():
            kinds.update({_kind_of(warning) for warning in warnings.split("; ") if warning})
    return pd.DataFrame(kinds.most_common(), columns=["warning", "records"])


def _kind_of(warning: str) -> str:
    """Without what is particular to one record."""
    warning = re.sub(r"^\S+\.\w+ (?=holds|is missing)", "the signal file ", warning)
    return re.sub(r"^[\d.]+(?= )|[\d.]+(?= (%|V beats|from a centre))", "some", warning)
