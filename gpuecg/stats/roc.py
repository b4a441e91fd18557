"""Telling cases from controls: DeLong's test, IDI, combined markers and operating points."""

import math
import warnings

import numpy as np
from scipy import stats
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_curve

from gpuecg.aliases import Floats, Mask
from gpuecg.stats.concordance import REPEATS, as_follow_up, concordance, held_out_folds
from gpuecg.stats.likelihood import Z_95


def auroc(risk: Floats, case: Mask) -> float:
    return float(concordance(risk, as_follow_up(case))[0])


def delong_p(risk: Floats, other: Floats, case: Mask) -> float:
    """For the difference of two AUROCs on the same patients. Each class needs two members."""

    def placements(values: Floats, own: Mask) -> Floats:
        """For each member of a class, the share of the other class that is below it."""
        return np.asarray((stats.rankdata(values)[own] - stats.rankdata(values[own])) / sum(~own))

    cases, controls = (placements(risk, own) - placements(other, own) for own in (case, ~case))
    variance = cases.var(ddof=1) / len(cases) + controls.var(ddof=1) / len(controls)
    if variance == 0:
        return 1.0 if cases.mean() == 0 else math.nan
    return float(2 * stats.norm.sf(abs(cases.mean()) / math.sqrt(variance)))


def integrated_improvement(new: Floats, old: Floats, case: Mask) -> tuple[float, float, float]:
    """The IDI of one logistic model over another, with Pencina's 95 % interval."""
    new_risk, old_risk = (expit(_log_odds(x, case, np.ones_like(case), 1e8)) for x in (new, old))
    cases, controls = (new_risk - old_risk)[case], (new_risk - old_risk)[~case]
    idi, error = cases.mean() - controls.mean(), math.hypot(stats.sem(cases), stats.sem(controls))
    return idi, idi - Z_95 * error, idi + Z_95 * error


def cross_validate(design: Floats, case: Mask) -> tuple[float, Floats]:
    """A ridge logistic model's mean AUROC over held-out folds, and each patient's held-out risk."""
    areas, risk = [], np.zeros(len(case))
    for test in held_out_folds(case):
        log_odds = _log_odds(design, case, ~test, 1)[test]
        areas.append(auroc(log_odds, case[test]))
        risk[test] += expit(log_odds) / REPEATS
    return float(np.mean(areas)), risk


def _log_odds(design: Floats, case: Mask, training: Mask, inverse_penalty: float) -> Floats:
    spread = design[training].std(axis=0)
    standard = (design - design[training].mean(axis=0)) / np.where(spread > 0, spread, 1)
    # Under separation the coefficients never settle, but the risks do.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = LogisticRegression(C=inverse_penalty, tol=1e-6, max_iter=200)
        model.fit(standard[training], case[training])
    return np.asarray(model.decision_function(standard))


def operating_point(
    risk: Floats, case: Mask, prevalence: float, cost_ratio: float | None
) -> dict[str, float]:
    """The threshold of least cost, where a missed case costs `cost_ratio` false alarms.

    Without a ratio, sensitivity and specificity count alike. Predictive values come from
    `prevalence`, since patients with a known fate hold too many cases once any are censored.
    """
    false_rate, sensitivity, threshold = roc_curve(case, risk)
    missed, false = prevalence * (1 - sensitivity), (1 - prevalence) * false_rate
    ratio = (1 - prevalence) / prevalence if cost_ratio is None else cost_ratio
    best = np.argmin(np.round(false + ratio * missed, 12))
    found, cleared = prevalence - missed[best], 1 - prevalence - false[best]
    flagged = found + false[best]
    return {
        "threshold": threshold[best] if flagged else math.nan,
        "sensitivity": sensitivity[best],
        "specificity": 1 - false_rate[best],
        "ppv": found / flagged if flagged else math.nan,
        "npv": cleared / (cleared + missed[best]) if cleared + missed[best] else math.nan,
    }
