"""Computing every table that applies to a study."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats
from gpuecg.outcomes.endpoints import Analysis
from gpuecg.outcomes.patients import is_scores
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable
from gpuecg.report import (
    cohort_tables,
    control_tables,
    hazard_tables,
    interaction_tables,
    models,
    rate_tables,
    roc_tables,
)
from gpuecg.report.bands import band_tables
from gpuecg.report.rate_tables import Curves
from gpuecg.stats.cox import fit_cox

_SMALLEST_CLUSTER, _MOST_CLUSTERS = 5, 6

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Part:
    """The results for one endpoint in one subgroup."""

    analysis: Analysis
    tables: Tables
    curves: dict[str, list[Curves]]  # of the "markers", the "clusters" and the "arms"


def analyse(study: Study, analysis: Analysis, band_values: Floats | None) -> Part:
    analysis = models.with_design(study, analysis)
    part = Part(analysis, {}, {})
    if study.plan.times:
        part.tables.update(_hazard_tables(study, analysis))
        for kind, variables in {
            "markers": [models.risk_groups(marker) for marker in study.markers],
            "clusters": _clusters(study),
            "arms": [study.arm] if study.arm else [],
        }.items():
            part.curves[kind] = [rate_tables.curves_by(groups, analysis) for groups in variables]
        part.tables["rates"] = rate_tables.rate_table(part.curves["markers"], analysis)
        part.tables["cluster_rates"] = rate_tables.rate_table(part.curves["clusters"], analysis)
        part.tables["follow_up"] = rate_tables.follow_up_table(study, analysis)
    if study.plan.backward:
        part.tables["backward"] = hazard_tables.backward_table(study, analysis)
    part.tables["discrimination"] = roc_tables.discrimination_table(study, analysis)
    part.tables["comparisons"] = roc_tables.comparison_table(study, analysis)
    part.tables["combinations"] = roc_tables.combination_table(study, analysis)
    if band_values is not None:
        part.tables["bands"], part.tables["best_band"] = band_tables(band_values, analysis)
    return part


def _hazard_tables(study: Study, analysis: Analysis) -> Tables:
    plain, controlled = (
        [models.fit_model(formula, analysis, fit_cox) for formula in formulas(study)]
        for formulas in (models.plain_formulas, models.controlled_formulas)
    )
    tables = {
        "cox": hazard_tables.cox_table(study, analysis, plain),
        "cox_controlled": hazard_tables.cox_table(study, analysis, controlled),
        "models": hazard_tables.model_table(analysis, plain + controlled),
        "added_value": hazard_tables.added_value_table(study, analysis, plain + controlled),
        "interactions": interaction_tables.interaction_table(study, analysis),
    }
    if analysis.competing is not None:
        tables["competing"] = hazard_tables.competing_table(study, analysis, plain + controlled)
    if study.arm:
        tables["treatment"] = interaction_tables.treatment_table(study, analysis, study.arm)
    return tables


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
        "flow": cohort_tables.flow_table(study),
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
