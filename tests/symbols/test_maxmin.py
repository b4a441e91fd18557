import numpy as np
import pytest

from gpuecg.compute.backend import BeatSet
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cpu import CpuBackend, dtw
from gpuecg.compute.cpu.dtw import dtw_pairs
from gpuecg.compute.cuda import CudaBackend
from gpuecg.compute.layout import all_pairs
from gpuecg.symbols.maxmin import max_min
from gpuecg.symbols.outlines import outline
from tests import naive


def test_max_min_equals_the_naive_algorithm(backend):
    rng = np.random.default_rng(0)
    beats = [rng.normal(size=n).astype(np.float32) for n in np.sort(rng.integers(15, 30, 40))]
    centres, costs = [7], []
    while True:
        costs.append([naive.dtw(beats[centres[-1]], beat) for beat in beats])
        if np.min(costs, axis=0).max() < 20:
            break
        centres.append(np.min(costs, axis=0).argmax())
    heaviest = (np.arange(40) == 7) + 1.0
    found = max_min(BeatSet.of(beats), np.zeros(40), heaviest, 20, 99, choose_backend(backend))
    assert 3 < len(centres) < 35
    assert list(found.centres) == centres
    assert list(found.of_beat) == list(np.argmin(costs, axis=0))


def bumps(count, seed):
    """Synthetic beats of two waves each, in order of length. Some are too short to outline."""
    rng = np.random.default_rng(seed)
    beats = []
    for length in np.sort(np.r_[1, 5, rng.integers(25, 45, count - 2)]):
        gaps = np.linspace(0, 1, length) - rng.normal([[0.3], [0.7]], 0.03)
        beats.append(rng.normal(size=2) @ np.exp(-((gaps / 0.08) ** 2)))
    return BeatSet.of(beats)


def costs_to(centres, beats):
    pairs = all_pairs(np.arange(len(beats.lengths)), centres)
    return dtw_pairs(beats, pairs).reshape(-1, len(centres))


@pytest.mark.parametrize(("seed", "theta", "most"), [(0, 1.5, 999), (1, 0.01, 40), (2, 1e4, 9)])
def test_the_quick_way_makes_the_farthest_beat_each_centre(seed, theta, most):
    beats, rng = bumps(3000, seed), np.random.default_rng(seed)
    kind, weight = rng.integers(2, size=3000), rng.integers(1, 4, 3000).astype(float)
    weight[::100] = 1e5
    found = max_min(beats, kind, weight, theta, most, CpuBackend(), quick=True)
    costs = np.where(kind[:, None] == kind[found.centres], costs_to(found.centres, beats), np.inf)
    so_far = np.minimum.accumulate(costs, axis=1)
    assert list(found.centres[2:]) == list(so_far.argmax(axis=0)[1:-1])
    assert (so_far.max(axis=0)[:-1] >= theta).all()

    own, least = costs[np.arange(3000), found.of_beat], so_far[:, -1]
    if len(found.centres) == most:
        assert own.max() == least.max() == found.radius
    else:
        assert own.max() <= found.radius < theta
    np.testing.assert_array_equal(own[::100], least[::100])
    assert own.mean() < 1.05 * least.mean()


def test_a_device_takes_the_quick_way_to_the_same_clusters_with_few_waits(gpu):
    beats, kind = bumps(120, 3), np.arange(120) % 4 == 0
    on_cpu, on_gpu = (
        max_min(beats, kind, np.ones(120), 0.3, 99, engine, quick=True)
        for engine in (CpuBackend(), CudaBackend())
    )
    np.testing.assert_array_equal(on_gpu.centres, on_cpu.centres)
    np.testing.assert_array_equal(on_gpu.of_beat, on_cpu.of_beat)
    centres = np.bincount(kind[on_cpu.centres])
    assert centres.max() > 16
    assert len(gpu.downloads) == np.sum(1 + np.ceil(centres / 16))


def test_the_quick_way_spares_most_alignments(monkeypatch):
    def counting(aligner, pairs, limits):
        counted.append(len(pairs))
        return plain(aligner, pairs, limits)

    counted, plain = [], dtw.Aligner.costs
    monkeypatch.setattr(dtw.Aligner, "costs", counting)
    max_min(bumps(5000, 0), np.zeros(5000), np.ones(5000), 0.01, 100, CpuBackend(), quick=True)
    assert 5000 < sum(counted) < 0.15 * 100 * 5000


def test_the_quick_way_starts_from_a_typical_beat():
    beats = BeatSet.of([np.full(20, level) for level in (0.0, 0.04, 0.05, 0.06, 0.1)])
    weight = np.array([11.0, 10, 10, 10, 10])
    found = max_min(beats, np.zeros(5), weight, 1, 9, CpuBackend(), quick=True)
    assert list(found.centres) == [2]


def test_an_outline_holds_each_parts_extremes_and_those_near_it():
    beat = np.random.default_rng(0).normal(size=48).astype(np.float32)
    tight, wide = outline(BeatSet.of([beat]), np.array([0])).reshape(2, 2, 16)
    for side, values in enumerate([beat, -beat]):
        assert list(tight[side]) == list(values.reshape(16, 3).max(axis=1))
        assert list(wide[side]) == [values[max(i - 6, 0) : i + 9].max() for i in range(0, 48, 3)]
