"""What counts as a finding."""

import numpy as np

from gpuecg.aliases import Floats

LEVEL = 0.05
ROUNDING = 1e-9  # statistics this close are tied


def permutation_p(observed: Floats, null: Floats) -> Floats:
    """For each statistic, the share of shuffles that do as well. The truth counts as one."""
    return np.asarray((1 + (null[:, None] >= observed - ROUNDING).sum(axis=0)) / (1 + len(null)))
