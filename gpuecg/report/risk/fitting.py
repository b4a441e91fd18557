"""Fitting the model that a report saves: its named markers and its covariates together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import GpuecgError
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.conditions import columns_in
from gpuecg.outcomes.endpoints import EVERYONE, Analysis
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable, design
from gpuecg.report.models import has_few_events, modelled, with_design
from gpuecg.report.risk.model import Cluster, RiskModel, Steps, Term, listed
from gpuecg.stats.cox import baseline_hazard, fit_cox
from gpuecg.stats.fine_gray import baseline_subhazard, fit_fine_gray
from gpuecg.stats.incidence import event_curve
from gpuecg.stats.likelihood import Estimates, NotEstimableError
from gpuecg.stats.survival import FollowUp

_SMALLEST_CLUSTER = 5


def fit_risk_model(study: Study, clustering: str, synthetic: bool) -> RiskModel:
    """With competing events it is Fine and Gray's, since a Cox model would overstate the risk."""
    analysis, variables = with_design(study, _only_endpoint(study)), _variables(study)
    rows = modelled([variable for variable, _ in variables], analysis)
    follow_up, is_fine_gray = analysis.follow_up[rows], analysis.competing is not None
    terms = design([variable for variable, _ in variables], rows)
    try:
        if constant := [v.name for v, _ in variables if not v.terms(rows)[0]]:
            raise NotEstimableError(f"{constant[0]} is the same for all who have every variable")
        fit = (fit_fine_gray if is_fine_gray else fit_cox)(terms, follow_up)
        if np.isnan(fit.log_hr).any():
            raise NotEstimableError("one group has all of the events, or none")
    except NotEstimableError as error:
        raise GpuecgError(
            f"The model to save cannot be estimated: {error}. Name fewer markers or covariates."
        ) from error
    if has_few_events(follow_up, terms.shape[1]):
        study.patients.warnings.append(
            f"The saved model has {follow_up.event.sum():,} events for {terms.shape[1]} terms. "
            "With under 10 a term, its risks will be too extreme in new patients."
        )
    log_risk = terms @ fit.log_hr
    columns = _columns(study, [variable for variable, _ in variables])
    return RiskModel(
        terms=list(_terms(variables, rows, fit)),
        centre=float(log_risk.mean()),
        strata=study.strata.recipe if study.strata else None,
        baselines=list(_baselines(study, log_risk - log_risk.mean(), follow_up)),
        is_fine_gray=is_fine_gray,
        horizon=analysis.horizon,
        n=len(follow_up),
        events=int(follow_up.event.sum()),
        median_time=float(np.median(follow_up.time)),
        synthetic=synthetic,
        plan=study.plan.options | {"time_unit": study.time_unit},
        missing={
            name: list(codes)
            for table, _ in study.patients.sources
            for name, codes in table.missing.items()
        },
        numbers={
            column.name: np.nanquantile(column.bounds().value[rows], [0, 0.5, 1]).tolist()
            for column in columns
            if column.is_numeric and not np.isnan(column.bounds().value[rows]).all()
        },
        words={c.name: sorted(set(c.words()) - {""}) for c in columns if not c.is_numeric},
        clustering=clustering,
        clusters=list(_clusters(study, analysis)) if clustering else [],
    )


def _only_endpoint(study: Study) -> Analysis:
    plan = study.plan
    if len(plan.events) != 1 or not plan.times:
        raise GpuecgError("--save-model needs one endpoint. Give one --event, and its --time.")
    if not (plan.markers or plan.primary):
        raise GpuecgError("--save-model needs the model's markers. Name each with --marker.")
    return next(analysis for analysis in study.analyses if analysis.subgroup == EVERYONE)


def _variables(study: Study) -> list[tuple[Variable, tuple[str, ...]]]:
    """Each with the names of its levels. A marker that is a covariate too enters once, as that."""
    found = {}
    for marker in study.markers if study.plan.markers else filter(None, [study.primary]):
        if len(study.covariates_for(marker)) < len(study.covariates):
            continue
        variable = Variable(marker.name, marker.group, marker.labels, recipe=marker.recipe)
        if study.plan.uncut and marker.is_continuous:
            variable = replace(variable, name=marker.column, values=marker.values, levels=())
        found[variable.name] = variable, marker.labels
    return [*found.values(), *((other, other.levels) for other in study.covariates)]


def _terms(
    variables: list[tuple[Variable, tuple[str, ...]]], rows: Mask, fit: Estimates
) -> Iterator[Term]:
    estimates, first = np.array([fit.log_hr, np.sqrt(np.diag(fit.covariance))]), 0
    for variable, levels in variables:
        count = len(variable.terms(rows)[0])
        own = estimates[:, first : first + count]
        first += count
        if variable.levels:
            seen = np.unique(variable.values[rows]).astype(int)
            by_level = np.full((2, len(levels)), np.nan)
            by_level[:, seen] = np.pad(own, ((0, 0), (1, 0)))
            own = by_level
        assert variable.recipe
        yield Term(
            variable.name, variable.recipe, list(levels), not variable.levels, *map(listed, own)
        )


def _baselines(study: Study, log_risk: Floats, follow_up: FollowUp) -> Iterator[Steps]:
    hazard_of = baseline_hazard if follow_up.competing is None else baseline_subhazard
    stratum = np.zeros(len(follow_up)) if follow_up.stratum is None else follow_up.stratum
    for level in range(len(study.strata.levels) if study.strata else 1):
        own = follow_up[stratum == level]
        time, hazard = hazard_of(log_risk[stratum == level], own)
        # A stratum without events says nothing of how high its risk is.
        yield Steps(time.tolist(), listed(hazard), float(own.time.max()) if len(time) else 0)


def _columns(study: Study, variables: list[Variable]) -> list[Column]:
    patients = study.patients
    columns = [c for v in variables if v.recipe for c in v.recipe.columns_of(patients)]
    items = (name for item in study.plan.timi for name in columns_in(item, patients))
    return columns + list(map(patients.column, items))


def _clusters(study: Study, analysis: Analysis) -> Iterator[Cluster]:
    cluster = study.patients.column("cluster", as_marker=True).numbers()
    for number in np.unique(cluster[analysis.rows & (cluster >= 0)]):
        follow_up = analysis.follow_up[analysis.rows & (cluster == number)]
        if len(follow_up) >= _SMALLEST_CLUSTER:
            curve, time = event_curve(follow_up), np.union1d(0, follow_up.time[follow_up.event])
            until = float(follow_up.time.max())
            rates = np.array([curve.at(one) for one in time]).T
            steps = (Steps(time.tolist(), listed(values), until) for values in rates)
            yield Cluster(int(number), len(follow_up), *steps)
