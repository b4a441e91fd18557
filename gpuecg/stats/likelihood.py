"""Maximising a partial likelihood, and refusing a hazard ratio where there is none."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gpuecg.aliases import Floats, Mask
from gpuecg.stats.survival import FollowUp

Z_95 = float(stats.norm.ppf(0.975))
_RUNAWAY_SE = 10  # of a log hazard ratio over a term's two values, or over one SD
_RIDGE = 1e-9  # lets the other terms be estimated when one has no information
_CONVERGED = 1e-9  # twice the log-likelihood that is left to gain
_MOST_STEPS = 100


class NotEstimableError(Exception):
    """The message says why, to be shown in the model's row."""


@dataclass(frozen=True)
class Estimates:
    """One entry a term. A term whose estimate runs off to infinity is NaN throughout."""

    log_hr: Floats
    covariance: Floats

    def summary(self, term: int) -> dict[str, float]:
        estimate, error = self.log_hr[term], math.sqrt(self.covariance[term, term])
        hr, low, high = np.exp(np.minimum(estimate + Z_95 * error * np.array([0, -1, 1]), 700))
        p = 2 * stats.norm.sf(abs(estimate / error))
        return {"hr": hr, "ci_low": low, "ci_high": high, "p": p}

    def joint_p(self, terms: list[int]) -> float:
        """Wald's test that all of these are 0."""
        return chi_squared_p(self.log_hr[terms], self.covariance[np.ix_(terms, terms)])

    def combine(self, weights: Floats) -> "Estimates":
        """Sums of the first terms, one for each row of `weights`; NaN if one of its terms is."""
        used = slice(weights.shape[1])
        known = np.where((weights != 0) @ np.isnan(self.log_hr[used]), np.nan, 1)
        covariance = weights @ np.nan_to_num(self.covariance[used, used]) @ weights.T
        log_hr = weights @ np.nan_to_num(self.log_hr[used])
        return Estimates(log_hr * known, covariance * np.outer(known, known))


def chi_squared_p(values: Floats, covariance: Floats) -> float:
    """The test that all are 0 but for chance, or NaN if one of them has no variance of its own."""
    if not len(values) or np.isnan(values).any() or not (np.diag(covariance) > 0).all():
        return math.nan
    error = np.sqrt(np.diag(covariance))
    z, correlation = values / error, covariance / np.outer(error, error)
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        return math.nan
    return float(stats.chi2.sf(z @ np.linalg.solve(correlation, z), len(z)))


def standardise(design: Floats, follow_up: FollowUp) -> tuple[Floats, Floats]:
    """The terms less their stratum's mean and over their SD, and those SDs."""
    if not follow_up.event.any():
        raise NotEstimableError("no events")
    if (np.ptp(design, axis=0) == 0).any():
        raise NotEstimableError("a term is constant")
    spread = design.std(axis=0, ddof=1)
    if is_collinear(design, follow_up):
        within = "" if follow_up.stratum is None else " within the strata"
        raise NotEstimableError(f"its terms are collinear{within}")
    return _centre_in_strata(design, follow_up) / spread, spread


def is_collinear(design: Floats, follow_up: FollowUp) -> bool:
    """Whether the strata and the other terms give one of the terms. None may be constant."""
    standard = _centre_in_strata(design, follow_up) / design.std(axis=0)
    rank = np.linalg.matrix_rank(standard, tol=1e-7 * math.sqrt(len(design))) if design.size else 0
    return bool(rank < design.shape[1])


def independent_terms(design: Floats, follow_up: FollowUp) -> Floats:
    """Without those that the strata and earlier terms give. None may be constant."""
    kept: list[int] = []
    for term in range(design.shape[1]):
        if not is_collinear(design[:, [*kept, term]], follow_up):
            kept.append(term)
    return design[:, kept]


def _centre_in_strata(design: Floats, follow_up: FollowUp) -> Floats:
    centred = design.astype(float)
    for rows in follow_up.strata():
        centred[rows] -= centred[rows].mean(axis=0)
    return centred


@dataclass(frozen=True)
class Point:
    """The log-likelihood at these coefficients, with its slope and its curvature."""

    coefficients: Floats
    log_likelihood: float
    score: Floats
    information: Floats

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information + _RIDGE * np.eye(len(self.score)))

    def is_finite(self, design: Floats) -> Mask:
        """Which terms have not run off. `design` holds them as they were before `standardise`."""
        two_valued = ((design == design.min(axis=0)) | (design == design.max(axis=0))).all(axis=0)
        reach = np.where(two_valued, np.ptp(design, axis=0) / design.std(axis=0, ddof=1), 1)
        variance = np.diag(self.covariance)
        return np.asarray((variance > 0) & (variance * reach**2 < _RUNAWAY_SE**2))


def maximise(evaluate: Callable[[Floats], Point], terms: int) -> Point:
    """Newton's method from 0. A step that does not climb is halved."""
    point, share = evaluate(np.zeros(terms)), 1.0
    for _ in range(_MOST_STEPS):
        step = point.covariance @ point.score
        with np.errstate(all="ignore"):  # a step too far overflows, and is taken back
            reached = evaluate(point.coefficients + share * step)
        is_sound = np.isfinite(reached.log_likelihood) and np.isfinite(reached.information).all()
        if abs(step @ point.score) < _CONVERGED:
            return reached if is_sound else point
        if is_sound and reached.log_likelihood > point.log_likelihood - _CONVERGED:
            point, share = reached, 1.0
        else:
            share /= 2
    raise NotEstimableError("the fit does not converge, as when a term separates the events")
