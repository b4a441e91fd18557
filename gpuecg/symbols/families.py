"""Merging symbols that are alike, for a coarser alphabet."""

from collections.abc import Sequence

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cpu import CpuBackend


def merge_order(centres: Sequence[Floats]) -> Ints:
    """Average linkage under DTW. Row `k` gives each symbol's family after `k` merges.

    A family has the number of its commonest symbol.
    """
    from scipy.cluster.hierarchy import linkage  # here, since scoring would wait 0.3 s for it

    count = len(centres)
    family = np.tile(np.arange(count), (max(count, 1), 1))
    if count < 2:
        return family
    backend, pairs = CpuBackend(), np.column_stack(np.triu_indices(count, 1))
    costs = backend.dtw_pairs(backend.upload(BeatSet.of(centres)), pairs)
    names = list(range(count))
    for step, (left, right, _, _) in enumerate(linkage(np.sqrt(costs), "average"), 1):
        kept, merged = sorted((names[int(left)], names[int(right)]))
        names.append(kept)
        family[step] = np.where(family[step - 1] == merged, kept, family[step - 1])
    return family
