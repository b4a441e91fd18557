from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gpuecg.compute.cpu import CpuBackend
from gpuecg.symbols.landmarks import draw_symbols, fit_core
from gpuecg.symbols.medoids import choose_medoids
from gpuecg.symbols.profile import make_profile, symbol_costs
from tests import naive


@pytest.mark.parametrize("seed", range(10))
def test_medoids_are_nearly_the_best_and_take_their_symbols_shares(seed):
    rng = np.random.default_rng(seed)
    points, share = rng.normal(size=(10, 3)), rng.dirichlet(np.ones(10))
    costs = cdist(points, points, "sqeuclidean")
    medoids, merged = choose_medoids(costs, share, 3)
    best = min(costs[list(some)].min(axis=0) @ share for some in combinations(range(10), 3))
    assert costs[medoids].min(axis=0) @ share <= 1.25 * best
    nearest = costs[medoids].argmin(axis=0)
    np.testing.assert_allclose(merged, [share[nearest == k].sum() for k in range(3)])


def test_symbols_that_are_all_alike_need_one_medoid():
    assert choose_medoids(np.zeros((4, 4)), np.full(4, 0.25), 3)[1].tolist() == [1, 0, 0]


def test_the_core_recovers_costs_of_low_rank_for_beats_that_it_has_not_seen():
    points = np.random.default_rng(0).normal(size=(60, 3))
    costs = cdist(points, points, "sqeuclidean")
    core, unseen = fit_core(costs[:40, :40], 10), costs[40:, :10]
    np.testing.assert_allclose(unseen @ core @ unseen.T, costs[40:, 40:], atol=1e-9)


def test_symbols_are_drawn_by_the_root_of_their_share_whatever_the_patients_order():
    profile = make_profile([np.ones(3)] * 2, np.array([0.9, 0.1]), 0)
    profiles = {str(number): profile for number in range(4000)}
    drawn = draw_symbols(profiles, 400)
    assert np.mean([symbol for _, symbol in drawn]) == pytest.approx(0.25, abs=0.06)
    assert drawn == draw_symbols(dict(reversed(profiles.items())), 400)


def test_symbol_costs_equal_a_double_loop():
    rng = np.random.default_rng(0)
    beats = [[rng.normal(size=rng.integers(5, 20)) for _ in range(n)] for n in (1, 3, 2)]
    profiles = [make_profile(own, np.ones(len(own)), 0) for own in beats]
    wanted = [(0, 1), (2, 1), (2, 2)]
    found = symbol_costs([(profiles[a], profiles[b]) for a, b in wanted], CpuBackend())
    for (a, b), costs in zip(wanted, found, strict=True):
        expected = [[naive.dtw(ours, theirs) for theirs in beats[b]] for ours in beats[a]]
        np.testing.assert_allclose(costs, expected, rtol=1e-4, atol=1e-9)
