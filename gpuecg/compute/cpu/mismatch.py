"""Weighted sums of DTW costs between sets of beats."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.compute.backend import BeatSet, Mixtures
from gpuecg.compute.cpu.dtw import dtw_pairs
from gpuecg.compute.layout import all_pairs

_PAIRS_AT_ONCE = 1 << 17


def expected_costs(beats: BeatSet, rows: Mixtures, columns: Mixtures) -> Floats:
    out = np.zeros((len(rows.offsets) - 1, len(columns.offsets) - 1))
    if out.size == 0:
        return out
    owner = rows.owners
    # Rows of like length go together, so that the lanes of a vector have matrices of one shape.
    order = np.argsort(beats.lengths[rows.beats], kind="stable")
    step = max(_PAIRS_AT_ONCE // len(columns.beats), 1)
    for start in range(0, len(order), step):
        chosen = order[start : start + step]
        costs = dtw_pairs(beats, all_pairs(rows.beats[chosen], columns.beats))
        weighted = costs.reshape(len(chosen), -1) * columns.weights
        sums = np.add.reduceat(weighted, columns.offsets[:-1], axis=1)
        np.add.at(out, owner[chosen], sums * rows.weights[chosen, None])
    return out
