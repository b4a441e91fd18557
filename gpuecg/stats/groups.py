"""Comparing groups, and relating one number to another."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from gpuecg.aliases import Floats, Ints


def rank_test(groups: Sequence[Floats]) -> float:
    """Wilcoxon's rank-sum p-value for two groups, and Kruskal and Wallis's for more."""
    groups = [group for group in groups if len(group)]
    if len(groups) < 2 or np.ptp(np.concatenate(groups)) == 0:
        return math.nan
    return float((stats.mannwhitneyu if len(groups) == 2 else stats.kruskal)(*groups).pvalue)


def count_test(counts: Ints) -> float:
    """Fisher's exact p-value for a table of two by two, and chi-squared for a larger one."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return math.nan
    test = stats.fisher_exact if counts.shape == (2, 2) else stats.chi2_contingency
    return float(test(counts).pvalue)


def regress(x: Floats, y: Floats) -> dict[str, float]:
    """Both must vary, over three patients or more."""
    line, ranks = stats.linregress(x, y), stats.spearmanr(x, y)
    margin = stats.t.ppf(0.975, len(x) - 2) * line.stderr
    residual = y - line.intercept - line.slope * x
    return {
        "slope": line.slope,
        "ci_low": line.slope - margin,
        "ci_high": line.slope + margin,
        "intercept": line.intercept,
        "p": line.pvalue,
        "rmse": math.sqrt(residual @ residual / (len(x) - 2)),
        "pearson": line.rvalue,
        "spearman": ranks.statistic,
    }
