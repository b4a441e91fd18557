"""The parity suite for the two operations that return only a reduction of many DTW costs."""

import numpy as np
import pytest

from gpuecg.compute.backend import BeatSet, Mixtures
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cpu import cover as cpu_cover
from gpuecg.compute.cuda.classes import CAPACITIES
from tests import naive

LONGEST = [40, *CAPACITIES, CAPACITIES[-1] + 1]


def beats_up_to(longest, count):
    """Of differing sizes, so that bounds prune; with some so short that they must be padded."""
    rng = np.random.default_rng(longest)
    lengths = [longest, 1, 5, *rng.integers(longest // 2, longest, count - 3)]
    return [(rng.uniform(0.2, 3) * rng.normal(size=n)).astype(np.float32) for n in lengths]


@pytest.mark.parametrize("longest", LONGEST)
def test_a_cover_follows_the_naive_steps(backend, longest):
    beats, engine = beats_up_to(longest, 12), choose_backend(backend)
    members = np.array([2, 0, 1, *range(3, 11), 0])  # one twice, for a tie; one left out
    cover, costs, member = engine.cover(engine.upload(BeatSet.of(beats)), members), [], 0
    for _ in range(5):
        costs.append([naive.dtw_python(beats[members[member]], beats[k]) for k in members])
        member, radius = cover.add_centre(member)
        np.testing.assert_allclose(radius, np.min(costs, axis=0).max(), rtol=1e-5)
        np.testing.assert_array_equal(member, np.min(costs, axis=0).argmax())
        np.testing.assert_array_equal(cover.nearest(), np.argmin(costs, axis=0))


def test_centres_need_not_come_in_the_order_that_is_expected(backend):
    beats, engine = BeatSet.of(beats_up_to(20, 30)), choose_backend(backend)
    members, pairs = np.arange(29, 4, -1), np.random.default_rng(0).integers(25, size=(60, 2))
    costs = engine.centre_costs(engine.upload(beats), members, 40)
    expected = [naive.dtw(*beats.pick(members[pair])) for pair in pairs]
    found = [costs(part, np.full(len(part), np.inf)) for part in (pairs[:9], pairs[9:])]
    np.testing.assert_allclose(np.concatenate(found), expected, rtol=1e-5)


def test_pruning_spares_alignments_and_changes_nothing(monkeypatch):
    beats, counted = BeatSet.of(beats_up_to(60, 400)), []
    align = cpu_cover.dtw_pairs
    monkeypatch.setattr(cpu_cover, "dtw_pairs", lambda b, p: counted.append(len(p)) or align(b, p))
    cover, member, costs = cpu_cover.CpuCover(beats, np.arange(400)), 3, []
    for _ in range(30):
        costs.append(align(beats, np.column_stack([np.arange(400), np.full(400, member)])))
        member, _ = cover.add_centre(member)
    np.testing.assert_array_equal(cover.nearest(), np.argmin(costs, axis=0))
    assert sum(counted) < 0.8 * 30 * 400


@pytest.mark.parametrize("longest", LONGEST)
def test_expected_costs_equal_a_double_loop(backend, longest):
    beats, engine, rng = beats_up_to(longest, 12), choose_backend(backend), np.random.default_rng(0)
    rows = Mixtures(rng.permutation(12), rng.random(12), np.array([0, 1, 10, 12]))
    columns = Mixtures(np.array([0, 1, 7, 2]), rng.random(4), np.array([0, 3, 4]))
    expected = np.zeros((3, 2))
    for a, weight_a, p in zip(rows.beats, rows.weights, [0] + [1] * 9 + [2] * 2, strict=True):
        for b, weight_b, q in zip(columns.beats, columns.weights, [0, 0, 0, 1], strict=True):
            expected[p, q] += weight_a * weight_b * naive.dtw_python(beats[a], beats[b])
    found = engine.expected_costs(engine.upload(BeatSet.of(beats)), rows, columns)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_no_sets_give_an_empty_tile(backend):
    engine = choose_backend(backend)
    none = Mixtures(np.empty(0, int), np.empty(0), np.array([0]))
    one = Mixtures(np.array([0]), np.ones(1), np.array([0, 1]))
    assert engine.expected_costs(engine.upload(BeatSet.of([np.ones(3)])), none, one).shape == (0, 1)
