"""Fine and Gray's (1999) model of the subdistribution hazard, as R's `cmprsk` fits it."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.stats.likelihood import Estimates, Point, maximise, standardise
from gpuecg.stats.survival import FollowUp, count_at_risk, just_before, share_spared


def fit_fine_gray(design: Floats, follow_up: FollowUp) -> Estimates:
    """Ties are Breslow's. The sandwich variance allows for the weights being estimated.

    Each stratum has its own baseline and its own estimate of censoring.
    """
    standard, spread = standardise(design, follow_up)
    strata = [
        _Stratum(standard[rows], follow_up[rows])
        for rows in follow_up.strata()
        if follow_up.event[rows].any()
    ]

    def evaluate(coefficients: Floats) -> Point:
        parts = zip(*(stratum.likelihood(coefficients) for stratum in strata), strict=True)
        value, score, information = (np.sum(part, axis=0) for part in parts)
        return Point(coefficients, value, score, information)

    top = maximise(evaluate, len(spread))
    scores = np.vstack([stratum.influence(top.coefficients) for stratum in strata])
    shifts = scores @ top.covariance
    # The sandwich stays narrow under separation, so the information has to tell.
    scale = np.where(top.is_finite(design), 1 / spread, np.nan)
    return Estimates(top.coefficients * scale, shifts.T @ shifts * np.outer(scale, scale))


def baseline_subhazard(log_risk: Floats, follow_up: FollowUp) -> tuple[Floats, Floats]:
    """As `cox.baseline_hazard`, for one stratum. It gives the cumulative incidence."""
    if not follow_up.event.any():
        return np.empty(0), np.empty(0)
    steps = _Stratum(log_risk[:, None], follow_up).baseline_steps(np.ones(1))
    return np.unique(follow_up.time)[steps > 0], np.cumsum(steps[steps > 0])


def _onward(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0)[::-1]


def _earlier(values: Floats) -> Floats:
    return just_before(np.cumsum(values, axis=0).T, 0).T


class _Stratum:
    """A patient stays at risk after a competing event, by the chance of not being censored since.

    Arrays have a row for each patient, or for each distinct time. Column 0 of `_terms` is 1.
    """

    def __init__(self, x: Floats, follow_up: FollowUp) -> None:
        self._x, self._follow_up = x, follow_up
        self._terms = np.column_stack([np.ones(len(x)), x])
        times, self._step = np.unique(follow_up.time, return_inverse=True)
        self._order = np.argsort(self._step, kind="stable")
        self._followed = count_at_risk(times, follow_up.time)[:, None]
        self._events = self._by_time(1.0 * follow_up.event[:, None])
        uncensored = share_spared(times, follow_up.time, follow_up.censored)
        self._uncensored = just_before(uncensored, 1)[:, None]
        self._stays = follow_up.competed[:, None] / self._uncensored[self._step]

    def _by_time(self, values: Floats) -> Floats:
        return np.add.reduceat(values[self._order], len(values) - self._followed[:, 0])

    def _risk_sets(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Each patient's risk; and at each time the total at risk, and its mean of `_terms`."""
        log_risk = self._x @ coefficients
        risk = np.exp(log_risk - log_risk.max())[:, None]
        stayed = _earlier(self._by_time(self._stays * risk * self._terms))
        sums = _onward(self._by_time(risk * self._terms)) + self._uncensored * stayed
        total = np.where(self._events > 0, sums[:, :1], 1)
        return risk, total, sums / total

    def _exposure(self, values: Floats) -> Floats:
        """For each patient, the sum of `values` over the times at risk, each by its weight."""
        later = _earlier((self._uncensored * values)[::-1])[::-1]
        return np.asarray(np.cumsum(values, axis=0)[self._step] + self._stays * later[self._step])

    def likelihood(self, coefficients: Floats) -> tuple[float, Floats, Floats]:
        """Its logarithm, score and information."""
        risk, total, mean = self._risk_sets(coefficients)
        x, event, mean = self._x, self._follow_up.event, mean[:, 1:]
        value = np.log(risk[event]).sum() - np.sum(self._events * np.log(total))
        score = x[event].sum(axis=0) - np.sum(self._events * mean, axis=0)
        expected = risk * self._exposure(self._events / total)
        return value, score, (expected * x).T @ x - (self._events * mean).T @ mean

    def baseline_steps(self, coefficients: Floats) -> Floats:
        """At each time, for a patient whose terms are all 0."""
        total = self._risk_sets(coefficients)[1] * np.exp(np.max(self._x @ coefficients))
        return np.asarray(self._events / total)[:, 0]

    def influence(self, coefficients: Floats) -> Floats:
        """Each patient's part in the score: directly, and through the estimate of censoring."""
        risk, total, mean = self._risk_sets(coefficients)
        hazard = mean * self._events / total  # column 0 is the baseline's step
        exposure = self._exposure(hazard)
        observed = self._follow_up.event[:, None] * (self._x - mean[self._step, 1:])
        direct = observed - risk * (self._x * exposure[:, :1] - exposure[:, 1:])

        stayed = _earlier(self._by_time(self._stays * risk * self._terms))
        to_come = _onward(self._uncensored * hazard)
        shift = (stayed[:, 1:] * to_come[:, :1] - stayed[:, :1] * to_come[:, 1:]) / self._followed
        censored = 1.0 * self._follow_up.censored[:, None]
        expected = np.cumsum(shift * self._by_time(censored) / self._followed, axis=0)
        return np.asarray(direct + censored * shift[self._step] - expected[self._step])
