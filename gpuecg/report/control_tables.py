"""The controls in the groups that a report compares, and whether those were recorded alike."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask, Row
from gpuecg.cohort.mismatch.results import QRS_DOWN
from gpuecg.outcomes.controls import LEAD, RECORDING, SIDE_BY_SIDE
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable
from gpuecg.report.cohort_tables import members, quartiles
from gpuecg.stats.concordance import as_follow_up, with_interval
from gpuecg.stats.cox import holm
from gpuecg.stats.groups import count_test, rank_test

ENDPOINT, ARM, CONTINUOUS = "endpoint", "arm", "continuous outcome"
CLUSTER, RISK_GROUP = "cluster", "risk group"
_LEVEL = 0.01
_FEWEST_APART = 3


@dataclass(frozen=True)
class Split:
    """One group of a comparison, against the rest of that comparison's patients."""

    kind: str
    comparison: str
    group: str
    inside: Mask
    rest: Mask

    @property
    def key(self) -> Row:
        return {"kind": self.kind, "comparison": self.comparison, "group": self.group}

    def values(self, variable: Variable) -> tuple[Floats, Floats]:
        present = ~np.isnan(variable.values)
        return variable.values[self.inside & present], variable.values[self.rest & present]


def list_splits(study: Study, clusters: list[Variable]) -> list[Split]:
    """Every comparison that the report makes, in the patients who have a morphologic marker."""
    if not study.morphologic:
        return []
    scored = np.any([marker.present for marker in study.morphologic], axis=0)
    splits = []
    for kind, variable in _groupings(study, clusters):
        groups = {name: rows & scored for name, rows in members(variable).items()}
        groups = {name: rows for name, rows in groups.items() if rows.any()}
        everyone = scored & ~np.isnan(variable.values)
        # Of two groups, the first is only the rest of the second.
        for name in list(groups)[0 if len(groups) > 2 else 1 :]:
            splits.append(Split(kind, variable.name, name, groups[name], everyone & ~groups[name]))
    return splits


def _groupings(study: Study, clusters: list[Variable]) -> Iterator[tuple[str, Variable]]:
    for analysis in study.analyses:
        event = np.where(analysis.rows, analysis.follow_up.event, np.nan)
        yield ENDPOINT, Variable(analysis.title, event, ("no event", "event"))
    if study.arm:
        yield ARM, study.arm
    for outcome in study.measures:
        ranks = pd.Series(outcome.values).rank().to_numpy()
        upper = np.where(np.isnan(ranks), np.nan, ranks > pd.Series(ranks).mean())
        yield CONTINUOUS, Variable(outcome.name, upper, ("lower half", "upper half"))
    for cluster in clusters:
        yield CLUSTER, cluster
    if study.analyses or study.arm:
        for marker in study.morphologic:
            if not marker.is_control:
                yield RISK_GROUP, Variable(marker.name, marker.group, marker.labels)


def control_table(study: Study, splits: list[Split]) -> pd.DataFrame:
    """It has no p-values, since these are not further markers to test."""
    if not study.controls.has_control_column:
        return pd.DataFrame()
    found = []
    for split in (split for split in splits if split.kind not in (CLUSTER, RISK_GROUP)):
        for variable in study.controls.among(SIDE_BY_SIDE).values():
            inside, rest = split.values(variable)
            row = split.key | {"column": variable.name} | quartiles(inside)
            row |= {f"{name}_rest": value for name, value in quartiles(rest).items()}
            both = np.concatenate([inside, rest])
            area = with_interval(both, as_follow_up(np.arange(len(both)) < len(inside)))
            row["auroc"], row["auroc_low"], row["auroc_high"] = area
            found.append(row)
    return pd.DataFrame(found)


def cluster_lead_table(study: Study, clusters: Variable) -> pd.DataFrame:
    """Each cluster's leads, and how many of its patients were recorded with a downward QRS."""
    patients, scores = study.patients, study.patients.sources[0][0]
    table = pd.DataFrame({LEAD: "", QRS_DOWN: np.nan}, range(len(patients.ids)))
    if scores.has(LEAD):
        table[LEAD] = patients.column(LEAD, as_marker=True).text()
    if scores.has(QRS_DOWN):
        table[QRS_DOWN] = patients.column(QRS_DOWN, as_marker=True).numbers()
    return pd.DataFrame(
        {"group": group, LEAD: lead, "n": len(part), "share": len(part) / inside.sum()}
        | {QRS_DOWN: part[QRS_DOWN].sum(min_count=1)}
        for group, inside in members(clusters).items()
        for lead, part in table[inside].groupby(LEAD)
    )


def balance_table(study: Study, splits: list[Split]) -> pd.DataFrame:
    """Noise, lead and sampling rate, in each group and in the rest."""
    table = pd.DataFrame(
        split.key | {"column": variable.name} | row
        for split in splits
        for variable in study.controls.among(tuple(RECORDING)).values()
        for row in _compare(variable, *split.values(variable))
    )
    if table.empty:
        return table
    # The markers' own groups are a family apart, so that more markers hide no fault of design.
    families = table.groupby(["column", table["kind"] == RISK_GROUP])["p"]
    table["p_holm"] = families.transform(lambda p: holm(p.to_numpy(float)))
    table["differs"] = table.pop("apart") | (table["p_holm"] < _LEVEL)
    return table


def _compare(variable: Variable, inside: Floats, rest: Floats) -> Iterator[Row]:
    """Small groups reach no small p-value, so it is also noted if they have nothing in common."""
    sizes = {"n": len(inside), "n_rest": len(rest)}
    if not all(sizes.values()):
        unknown = dict.fromkeys(("value", "value_rest", "p"), np.nan)
        yield {"level": "", **sizes, **unknown, "apart": False}
        return
    enough = min(sizes.values()) >= _FEWEST_APART
    if not variable.levels:
        apart = inside.min() > rest.max() or inside.max() < rest.min()
        medians = {"value": np.median(inside), "value_rest": np.median(rest)}
        test = {"p": rank_test([inside, rest]), "apart": enough and apart}
        yield {"level": "", **sizes, **medians, **test}
        return
    seen, apart = np.union1d(inside, rest), not np.isin(inside, rest).any()
    # Each value gets an exact test: chi-squared would take one rare lead for a difference.
    for k in seen[0 if len(seen) > 2 else 1 :]:
        counts = np.array([[np.sum(part == k), np.sum(part != k)] for part in (inside, rest)])
        shares = {"value": np.mean(inside == k), "value_rest": np.mean(rest == k)}
        test = {"p": count_test(counts), "apart": enough and apart}
        yield {"level": variable.levels[int(k)], **sizes, **shares, **test}
