"""A patient's many symbols, merged into a few."""

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.symbols.profile import Profile


def choose_medoids(costs: Floats, share: Floats, count: int) -> tuple[Ints, Floats]:
    """So many symbols that leave the beats a low mean cost to the nearest, and each one's share.

    They are chosen greedily, and then each is exchanged once for the best that there is. If fewer
    would do, some have no share.
    """

    def best_beside(others: list[int]) -> int:
        nearest = costs[others].min(axis=0, initial=np.inf)
        return int((np.minimum(costs, nearest) @ share).argmin())

    medoids: list[int] = []
    for _ in range(count):
        medoids.append(best_beside(medoids))
    for k in range(count):
        medoids[k] = best_beside(medoids[:k] + medoids[k + 1 :])
    merged = np.zeros(count)
    np.add.at(merged, costs[medoids].argmin(axis=0), share)
    return np.array(medoids), merged


def profile_of(profile: Profile, symbols: Ints, share: Floats) -> Profile:
    """Only these of a patient's symbols, with new shares."""
    order = np.argsort(-share, kind="stable")[: np.count_nonzero(share)]
    return Profile(BeatSet.of(profile.centres.pick(symbols[order])), share[order])
