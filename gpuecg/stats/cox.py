"""Cox models with Efron's ties and with strata, as R's `survival` fits and checks them.

lifelines loops over the patients in Python, which is most of a minute for one report. It also lacks
the score test of proportional hazards, and Efron's baseline hazard.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from gpuecg.aliases import Floats
from gpuecg.stats.likelihood import (
    Estimates,
    Point,
    chi_squared_p,
    is_collinear,
    maximise,
    standardise,
)
from gpuecg.stats.survival import FollowUp, share_spared_before

_NO_VARIANCE = 1e-7  # of a score, on standardised terms


@dataclass(frozen=True)
class CoxFit(Estimates):
    log_likelihood: float
    log_risk: Floats  # each patient's, which compares only with those of the same stratum
    drift: Floats  # the score of each term times Kaplan-Meier time
    drift_covariance: Floats

    def ph_p(self, terms: list[int] | None = None) -> float:
        """The score test of `cox.zph` that these terms' hazards are proportional; or all terms'."""
        if terms is None:
            terms = list(np.flatnonzero(~np.isnan(self.log_hr)))
        return chi_squared_p(self.drift[terms], self.drift_covariance[np.ix_(terms, terms)])


class _RiskSets:
    """The patients in order of stratum and time, so that a sum over a risk set is a running sum."""

    def __init__(self, follow_up: FollowUp) -> None:
        stratum = np.zeros(len(follow_up)) if follow_up.stratum is None else follow_up.stratum
        self.order = np.lexsort((~follow_up.event, follow_up.time, stratum))
        self.events = np.flatnonzero(follow_up.event[self.order])
        time, stratum = follow_up.time[self.order], stratum[self.order]
        edges = [0, *(np.flatnonzero(np.diff(stratum)) + 1), len(time)]
        self._strata = [slice(*pair) for pair in pairwise(edges)]
        is_tied = (np.diff(time[self.events]) == 0) & (np.diff(stratum[self.events]) == 0)
        self._ties = np.flatnonzero(np.r_[True, ~is_tied])  # where each run of tied events starts
        self._tie = np.cumsum(np.r_[0, ~is_tied])  # each event's run
        self._first = self.events[self._ties]
        # Efron: by the k-th of d tied events, a share k / d of each has left the risk set.
        place = np.arange(len(self.events)) - self._ties[self._tie]
        self._gone = place / np.bincount(self._tie)[self._tie]

    def total(self, values: Floats) -> Floats:
        """For each event, the sum of the rows of `values` that are at risk."""
        onward = np.vstack([np.cumsum(values[rows][::-1], axis=0)[::-1] for rows in self._strata])
        tied = np.add.reduceat(values[self.events], self._ties)
        return np.asarray(onward[self._first][self._tie] - self._gone[:, None] * tied[self._tie])

    def exposure(self, hazard: Floats) -> Floats:
        """For each patient, the sum of `hazard` over the events that they were at risk of."""
        steps = np.zeros(len(self.order))
        steps[self._first] = np.add.reduceat(hazard, self._ties)
        exposure = np.concatenate([np.cumsum(steps[rows]) for rows in self._strata])
        exposure[self.events] -= np.add.reduceat(self._gone * hazard, self._ties)[self._tie]
        return exposure


class _Likelihood:
    """Efron's partial likelihood at one set of coefficients. `x` is in the order of `sets`."""

    def __init__(self, sets: _RiskSets, x: Floats, coefficients: Floats) -> None:
        self._sets, self._x, self._coefficients = sets, x, coefficients
        self._log_risk = x @ coefficients
        self._log_risk -= self._log_risk.max()
        self._risk = np.exp(self._log_risk)
        sums = sets.total(self._risk[:, None] * np.column_stack([np.ones(len(x)), x]))
        self._hazard = 1 / sums[:, 0]
        self._mean = sums[:, 1:] / sums[:, :1]

    def score(self, weight: Floats) -> Floats:
        """`weight` has an entry for each event."""
        return np.asarray(weight @ (self._x[self._sets.events] - self._mean))

    def information(self, weight: Floats) -> Floats:
        expected = self._risk * self._sets.exposure(weight * self._hazard)
        return np.asarray((expected * self._x.T) @ self._x - (weight * self._mean.T) @ self._mean)

    def point(self) -> Point:
        value = np.sum(self._log_risk[self._sets.events] + np.log(self._hazard))
        alike = np.ones(len(self._hazard))
        return Point(self._coefficients, float(value), self.score(alike), self.information(alike))


def fit_cox(design: Floats, follow_up: FollowUp) -> CoxFit:
    """`design` has a row a patient and a column a term, with no NaN. It may have no column."""
    standard, spread = standardise(design, follow_up)
    sets = _RiskSets(follow_up)
    x = standard[sets.order]
    top = maximise(lambda coefficients: _Likelihood(sets, x, coefficients).point(), len(spread))

    km_time = 1 - share_spared_before(follow_up.time, follow_up.event)[sets.order[sets.events]]
    km_time -= km_time.mean()
    at_top = _Likelihood(sets, x, top.coefficients)
    shared = at_top.information(km_time)
    drift_covariance = at_top.information(km_time**2) - shared @ top.covariance @ shared
    finite = top.is_finite(design)
    can_drift = finite & (np.diag(drift_covariance) > _NO_VARIANCE)

    scale = np.where(finite, 1 / spread, np.nan)
    return CoxFit(
        log_hr=top.coefficients * scale,
        covariance=top.covariance * np.outer(scale, scale),
        log_likelihood=top.log_likelihood,
        log_risk=design @ (top.coefficients / spread),
        drift=np.where(can_drift, at_top.score(km_time), np.nan),
        drift_covariance=drift_covariance,
    )


def likelihood_ratio(smaller: CoxFit, larger: CoxFit) -> tuple[float, int, float]:
    """Chi-squared, its degrees of freedom and p, for nested models of the same patients."""
    statistic = max(2 * (larger.log_likelihood - smaller.log_likelihood), 0)
    added = len(larger.log_hr) - len(smaller.log_hr)
    return statistic, added, float(stats.chi2.sf(statistic, added))


def baseline_hazard(log_risk: Floats, follow_up: FollowUp) -> tuple[Floats, Floats]:
    """The times of one stratum's events, and the cumulative hazard by each at a `log_risk` of 0.

    As in R's `survfit`, a patient's risk is then `1 - exp(-hazard * exp(log_risk))`. Centre
    `log_risk` first, so that its exponential stays in range.
    """
    if len(follow_up.strata()) > 1:
        raise ValueError("Each stratum has its own baseline hazard. Give one at a time.")
    if not follow_up.event.any():
        return np.empty(0), np.empty(0)
    sets = _RiskSets(follow_up)
    steps = 1 / sets.total(np.exp(log_risk[sets.order, None]))[:, 0]
    times, step = np.unique(follow_up.time[sets.order[sets.events]], return_inverse=True)
    return times, np.cumsum(np.bincount(step, steps))


def eliminate_backward(
    variables: Mapping[str, Floats], follow_up: FollowUp, keep_below: float
) -> tuple[CoxFit | None, list[str], dict[str, float]]:
    """Drop the least significant variable, with all of its terms, until each p is low enough.

    Gives the last model, its variables, and the p at which each of the others left. One that
    cannot be estimated leaves first, with NaN.
    """
    kept: list[str] = []
    dropped: dict[str, float] = {}
    for name, terms in variables.items():
        trial = np.hstack([*(variables[other] for other in kept), terms])
        if terms.size and not is_collinear(trial, follow_up):
            kept.append(name)
        else:
            dropped[name] = math.nan
    while kept:
        fit = fit_cox(np.hstack([variables[name] for name in kept]), follow_up)
        owner = np.repeat(np.arange(len(kept)), [variables[name].shape[1] for name in kept])
        p = [fit.joint_p(list(np.flatnonzero(owner == k))) for k in range(len(kept))]
        worst = int(np.argmax(np.nan_to_num(p, nan=2)))
        if p[worst] < keep_below:
            return fit, kept, dropped
        dropped[kept.pop(worst)] = p[worst]
    return None, [], dropped


def holm(p: Floats) -> Floats:
    """P-values adjusted for how many there are. NaN is not counted."""
    order = np.argsort(p)[: np.sum(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
