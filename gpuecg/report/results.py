"""Computing every table that applies to a study."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.aliases import Row
from gpuecg.arrays import Floats
from gpuecg.outcomes.endpoints import Analysis
from gpuecg.outcomes.patients import is_scores
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable
from gpuecg.report import cohort_tables, control_tables, roc_tables, survival_tables
from gpuecg.report.bands import band_tables
from gpuecg.stats.survival import Curve

_SMALLEST_CLUSTER, _MOST_CLUSTERS = 5, 6

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Part:
    """The results for one endpoint in one subgroup."""

    analysis: Analysis
    tables: Tables
    curves: dict[
        str, tuple[dict[str, Curve], float]
    ]  # marker -> its groups' curves, and log-rank p


def analyse(study: Study, analysis: Analysis, band_values: Floats | None) -> Part:
    part = Part(analysis, {}, {})
    if study.plan.times:
        part.tables["cox"] = survival_tables.cox_table(study, analysis)
        part.tables["cox_controlled"] = survival_tables.controlled_cox_table(study, analysis)
        splits = {"rates": [Variable(m.name, m.group, m.labels) for m in study.markers]}
        for table, variables in (splits | {"cluster_rates": _clusters(study)}).items():
            rows: list[Row] = []
            for groups in variables:
                curves, p = part.curves[groups.name] = survival_tables.curves_by(groups, analysis)
                rows += survival_tables.rate_rows(groups.name, curves, p, analysis)
            part.tables[table] = pd.DataFrame(rows)
    if study.plan.backward:
        part.tables["backward"] = survival_tables.backward_table(study, analysis)
    part.tables["discrimination"] = roc_tables.discrimination_table(study, analysis)
    part.tables["comparisons"] = roc_tables.comparison_table(study, analysis)
    part.tables["combinations"] = roc_tables.combination_table(study, analysis)
    if band_values is not None:
        part.tables["bands"], part.tables["best_band"] = band_tables(band_values, analysis)
    return part


def _clusters(study: Study) -> list[Variable]:
    """The mismatch clusters, if there are any. Those too small for a curve are pooled."""
    scores = study.patients.sources[0][0]
    if not (is_scores(scores) and scores.has("cluster")):
        return []
    cluster = study.patients.column("cluster", as_marker=True).numbers()
    sizes = pd.Series(cluster[cluster >= 0]).value_counts()
    large = sorted(sizes.index[sizes >= _SMALLEST_CLUSTER])[:_MOST_CLUSTERS]
    index = np.select([cluster == k for k in [*large, cluster]], range(len(large) + 1), np.nan)
    levels = (*(f"cluster {k:g}" for k in large), "all others")
    return [Variable("mismatch cluster", index, levels)]


def gather(study: Study, parts: list[Part]) -> Tables:
    """All tables, by the names of their files. Those with no row are not there."""
    pieces = defaultdict(list)
    for part in parts:
        for name, table in part.tables.items():
            if len(table):
                pieces[name].append(table)
    tables = {name: _stacked(found) for name, found in pieces.items()}
    tables |= {
        "markers": cohort_tables.marker_table(study),
        "baseline": cohort_tables.baseline_table(study),
        "correlations": cohort_tables.correlation_table(study),
        "continuous": cohort_tables.continuous_table(study),
        "quality": cohort_tables.quality_table(study),
    }
    if study.arm:
        tables["arms"] = cohort_tables.arm_table(study, study.arm)
    splits = control_tables.list_splits(study, _clusters(study) if study.plan.times else [])
    tables["controls"] = control_tables.control_table(study, splits)
    tables["balance"] = control_tables.balance_table(study, splits)
    for clusters in _clusters(study):
        tables["cluster_leads"] = control_tables.cluster_lead_table(study, clusters)
    tables["unreadable"] = study.patients.unreadable()
    tables = {name: table for name, table in tables.items() if len(table)}
    return tables | {"left_out": cohort_tables.left_out_table(study)}


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame([row for table in tables for row in table.to_dict("records")])
