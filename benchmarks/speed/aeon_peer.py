"""aeon's pairs a second on saved beats. This runs in aeon's own environment."""

import sys
import time
from typing import Any

import numba
import numpy as np
from aeon.distances import dtw_distance


@numba.njit
def _align_all(samples: Any, edges: Any, pairs: Any, slope: Any) -> float:
    total = 0.0
    for a, b in pairs:
        one, other = samples[edges[a] : edges[a + 1]], samples[edges[b] : edges[b + 1]]
        total += dtw_distance(one, other, None, slope)
    return total


if __name__ == "__main__":
    saved = dict(np.load(sys.argv[1]))
    for slope in (None, 0.5):  # no limit, and Itakura's parallelogram
        _align_all(saved["samples"], saved["edges"], saved["pairs"][:9], slope)
        start = time.perf_counter()
        _align_all(saved["samples"], saved["edges"], saved["pairs"], slope)
        print(len(saved["pairs"]) / (time.perf_counter() - start))
