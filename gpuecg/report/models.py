"""The survival models of a report: which there are, on whom, and what limits each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask, Row
from gpuecg.outcomes.controls import NOISE
from gpuecg.outcomes.endpoints import Analysis
from gpuecg.outcomes.names import kind_of
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Marker, Variable, complete, design
from gpuecg.stats.cox import holm
from gpuecg.stats.likelihood import Estimates, NotEstimableError
from gpuecg.stats.survival import FollowUp

UNADJUSTED, ADJUSTED, CONTROLLED, PER_SD = "unadjusted", "adjusted", "controlled", " per SD"
NOT_ESTIMABLE, FEW_EVENTS = "not estimable", "under 10 events a term"
RUNAWAY = f"{NOT_ESTIMABLE}: separation, as when one group has all of the events"
_EVENTS_A_TERM = 10
_NO_STRATUM = -1

Fit = TypeVar("Fit", bound=Estimates)


def with_design(study: Study, analysis: Analysis) -> Analysis:
    """Strata and competing events go into the follow-up, and so reach whatever is given that."""
    stratum = None
    if study.strata:
        stratum = np.nan_to_num(study.strata.values, nan=_NO_STRATUM).astype(int)
    follow_up = replace(analysis.follow_up, competing=analysis.competing, stratum=stratum)
    return replace(analysis, follow_up=follow_up)


def modelled(variables: list[Variable], analysis: Analysis) -> Mask:
    """The patients who have all of these, and a stratum if there are strata."""
    rows, stratum = complete(variables, analysis.rows), analysis.follow_up.stratum
    return rows if stratum is None else rows & (stratum != _NO_STRATUM)


def risk_groups(marker: Marker) -> Variable:
    return Variable(marker.name, marker.group, marker.labels)


@dataclass(frozen=True)
class Formula:
    """One model of a marker, or of the arms."""

    name: str  # as in the column `model`
    subject: Variable
    covariates: list[Variable]
    step: str = ""  # what a rise of 1 stands for, if the subject is a number

    @property
    def key(self) -> Row:
        return {"marker": self.subject.name, "model": self.name}

    def contrasts(self, rows: Mask) -> list[str]:
        return [self.step or contrast for contrast in self.subject.terms(rows)[0]]


def adjustments(covariates: list[Variable], study: Study) -> dict[str, list[Variable]]:
    return {UNADJUSTED: []} | ({ADJUSTED: covariates} if study.covariates else {})


def plain_formulas(study: Study) -> Iterator[Formula]:
    for marker in study.markers:
        yield from _forms(marker, adjustments(study.covariates_for(marker), study))


def controlled_formulas(study: Study) -> Iterator[Formula]:
    """The morphologic markers, with heart rate and noise on top of the user's covariates."""
    added = study.controls.covariates
    for marker in study.morphologic:
        if added and kind_of(marker.column) != NOISE:
            own = study.covariates_for(marker)
            new = [variable for variable in added if not _is_among(variable, own)]
            yield from _forms(marker, {CONTROLLED: own + new})


def _is_among(variable: Variable, others: list[Variable]) -> bool:
    return any(np.array_equal(variable.values, other.values, equal_nan=True) for other in others)


def _forms(marker: Marker, covariates: dict[str, list[Variable]]) -> Iterator[Formula]:
    for name, others in covariates.items():
        yield Formula(name, risk_groups(marker), others)
    if marker.is_continuous:
        in_deviations = Variable(marker.name, marker.values / marker.deviation)
        step = f"rise of {marker.deviation:.4g}"
        if marker.log:
            step = f"{np.exp(marker.deviation):.4g}-fold rise"
        for name, others in covariates.items():
            yield Formula(name + PER_SD, in_deviations, others, step)


@dataclass(frozen=True)
class Model(Generic[Fit]):
    """The subject's terms come first, and then those of `covariates`."""

    formula: Formula
    rows: Mask
    covariates: list[Variable]  # those that vary
    fit: Fit | None
    note: str

    @property
    def contrasts(self) -> list[str]:
        return self.formula.contrasts(self.rows)

    def about(self, analysis: Analysis) -> Row:
        missing = int(analysis.rows.sum() - self.rows.sum())
        return self.formula.key | analysis.key | analysis.count(self.rows) | {"missing": missing}

    def results(self) -> Iterator[Row]:
        """A row for each of the subject's contrasts, and one at least."""
        for k, contrast in enumerate(self.contrasts or [""]):
            yield {"contrast": contrast} | estimate(self.fit, k, self.note)


def estimate(fit: Estimates | None, term: int, note: str) -> Row:
    if fit is None:
        return {"note": note}
    return {**fit.summary(term), "note": RUNAWAY if np.isnan(fit.log_hr[term]) else note}


def fit_model(
    formula: Formula, analysis: Analysis, method: Callable[[Floats, FollowUp], Fit]
) -> Model[Fit]:
    rows = modelled([formula.subject, *formula.covariates], analysis)
    follow_up, own = analysis.follow_up[rows], formula.subject.terms(rows)[1]
    covariates, notes = [], []
    for covariate in formula.covariates:
        values = covariate.values[rows]
        if any(np.ptp(values[stratum]) for stratum in follow_up.strata()):
            covariates.append(covariate)
        else:
            within = "" if follow_up.stratum is None else " within strata"
            notes.append(f"{covariate.name} is constant{within}")
    fit, note = try_fit(own, design(covariates, rows), follow_up, method, notes)
    return Model(formula, rows, covariates, fit, note)


def try_fit(
    own: Floats,
    others: Floats,
    follow_up: FollowUp,
    method: Callable[[Floats, FollowUp], Fit],
    notes: Iterable[str] = (),
) -> tuple[Fit | None, str]:
    """The fit and what limits it; or none, and why."""
    try:
        if not own.size:
            raise NotEstimableError("the marker is constant" if len(own) else "no patients")
        fit = method(np.hstack([own, others]), follow_up)
    except NotEstimableError as error:
        return None, f"{NOT_ESTIMABLE}: {error}"
    limits = [FEW_EVENTS] if has_few_events(follow_up, len(fit.log_hr)) else []
    if np.isnan(fit.log_hr[own.shape[1] :]).any():
        limits.append("a covariate shows separation")
    return fit, "; ".join([*limits, *notes])


def has_few_events(follow_up: FollowUp, terms: int) -> bool:
    return bool(follow_up.event.sum() < _EVENTS_A_TERM * terms)


def holm_among_candidates(study: Study, markers: Iterable[str], p: Iterable[float]) -> Floats:
    """A control's test is neither corrected nor counted."""
    names = {marker.name for marker in study.candidates}
    return holm(np.where([name in names for name in markers], np.fromiter(p, float), np.nan))


def corrected(rows: Iterable[Row], columns: str, study: Study) -> pd.DataFrame:
    """A table of these rows, with Holm's correction across the markers in each kind of model."""
    table = pd.DataFrame(rows, columns=columns.split())
    for _, tests in table.groupby("model"):
        table.loc[tests.index, "p_holm"] = holm_among_candidates(study, tests["marker"], tests["p"])
    return table
