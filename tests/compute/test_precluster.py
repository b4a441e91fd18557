import numba
import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.spatial.distance import cdist

from gpuecg.compute.backend import BeatSet
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cpu.precluster import stand_ins
from gpuecg.compute.sketches import compare, place_of_least, sketch, table_of


def test_each_beat_is_within_the_radius_of_its_stand_in():
    rng = np.random.default_rng(0)
    shapes = rng.normal(size=(30, 20))
    beats = [
        np.r_[shapes[rng.integers(30)] + rng.normal(0, 0.02, 20), np.zeros(rng.integers(5))]
        for _ in range(3000)
    ]
    members = np.arange(0, 3000, 2)
    chosen = stand_ins(BeatSet.of(beats), members, 0.2)
    assert len(set(chosen)) == 30
    assert set(chosen) <= set(members)
    for beat, other in zip(members, chosen, strict=True):
        assert np.sum((beats[beat][:20] - beats[other][:20]) ** 2) < 0.2


def ragged(count, longest, seed):
    """Beats of any length, and the same padded with zeros."""
    rng = np.random.default_rng(seed)
    beats = [rng.normal(size=n) * rng.random() for n in rng.integers(1, longest + 1, count)]
    return BeatSet.of(beats), np.array([np.pad(beat, (0, longest - len(beat))) for beat in beats])


@pytest.mark.parametrize(("count", "longest"), [(1, 1), (9, 2), (300, 200), (7000, 40)])
def test_the_radius_holds_for_any_lengths_and_in_every_cell(count, longest):
    beats, padded = ragged(count, longest, count)
    radius = 0.1 * longest
    chosen = stand_ins(beats, np.arange(count), radius)
    assert np.square(padded - padded[chosen]).sum(axis=1).max() < radius * (1 + 1e-5)
    assert list(chosen[chosen]) == list(chosen)
    assert len(set(chosen)) <= 0.8 * count + 1


@pytest.mark.parametrize(("count", "longest"), [(1, 1), (9, 2), (150, 200), (2100, 12)])
def test_every_back_end_finds_the_same_stand_ins(backend, count, longest):
    (beats, _), engine = ragged(count + 3, longest, count), choose_backend(backend)
    members, radius = np.arange(3, count + 3), 0.2 * longest
    found = engine.stand_ins(engine.upload(beats), members, radius)
    np.testing.assert_array_equal(found, stand_ins(beats, members, radius))


@pytest.mark.parametrize(("count", "length"), [(1, 1), (1, 25), (9, 3), (9, 25)])
def test_smoothed_and_picked_beats_equal_scipys(backend, count, length):
    (beats, _), engine = ragged(count, 5 * count, count), choose_backend(backend)
    expected = uniform_filter1d(beats.samples, length, mode="nearest")
    indices = np.arange(count)[::-1]
    picked, resident = engine.pick(engine.smoothed(engine.upload(beats), length), indices)
    again, _ = engine.pick(resident, indices)
    np.testing.assert_array_equal(picked.lengths, beats.lengths[::-1])
    np.testing.assert_allclose(again.samples, expected, atol=1e-6)


def test_the_last_samples_of_a_recording_count():
    beats = BeatSet.of([np.zeros(42), np.zeros(42), np.r_[np.zeros(40), 1, -1]])  # one sketch
    for members in (np.array([0, 1, 2]), np.array([2, 1, 0])):
        chosen = stand_ins(beats, members, 1.5)
        assert list(chosen == 2) == list(members == 2)


@numba.njit
def nearest(sketches, row, table, distances):
    compare(sketches, row, table, 30, np.inf, distances)
    return place_of_least(distances, 30)


@pytest.mark.parametrize("longest", [20, 150])
def test_sketches_are_never_further_apart_than_their_beats(longest):
    beats, padded = ragged(37, longest, 0)
    sketches = sketch(beats.samples, beats.starts, beats.lengths)
    distances = np.empty(48, np.float32)
    for row in range(30, 37):
        least = nearest(sketches, row, table_of(sketches), distances)
        expected = cdist(sketches[[row]], sketches[:30], "sqeuclidean")[0]
        np.testing.assert_allclose(distances[:30], expected, rtol=1e-5)
        assert least == expected.argmin()
        whole = cdist(padded[[row]], padded[:30], "sqeuclidean")[0]
        assert (expected <= whole * (1 + 1e-5)).all()
        assert expected.sum() > 0.1 * whole.sum()
