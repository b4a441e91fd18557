"""The parity suite for DTW: tests that take `backend` run on every back end."""

import numpy as np
import pytest

from gpuecg import GpuecgError, dtw_pairs
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cpu import dtw as cpu_dtw
from gpuecg.compute.cuda.classes import CAPACITIES
from tests import naive


def random_beats(rng, lengths):
    return [rng.normal(size=length).astype(np.float32) for length in lengths]


def assert_matches(backend, reference, beats, pairs):
    expected = [reference(beats[a], beats[b]) for a, b in pairs]
    np.testing.assert_allclose(dtw_pairs(beats, pairs, backend=backend), expected, rtol=1e-5)


def test_every_pair_of_short_lengths_matches_the_naive_version(backend):
    beats = random_beats(np.random.default_rng(0), range(1, 26))
    assert_matches(backend, naive.dtw, beats, [(a, b) for a in range(25) for b in range(25)])


@pytest.mark.parametrize(
    "reference", [pytest.param(naive.dtw, marks=pytest.mark.slow), naive.dtw_python]
)
def test_each_length_up_to_400_matches(backend, reference):
    rng = np.random.default_rng(1)
    beats = random_beats(rng, range(1, 401))
    assert_matches(
        backend, reference, beats, np.column_stack([np.arange(400), rng.permutation(400)])
    )


@pytest.mark.parametrize("shorter", [2, 3, 10, 33, 134])
def test_lengths_around_the_slope_limit(backend, shorter):
    limit = 3 * (shorter - 1) + 1
    beats = random_beats(np.random.default_rng(2), [shorter, limit - 1, limit, limit + 1])
    for other in (1, 2, 3):
        assert_matches(backend, naive.dtw_python, beats, [(0, other)])


def test_paths_along_the_edge_of_the_reachable_band_are_found(backend):
    rng = np.random.default_rng(3)
    for _ in range(200):
        before, after = rng.integers(1, 15, 2)
        levels = rng.normal(size=1 + before + after)
        slow_start = np.repeat(levels, [1] + [3] * before + [1] * after)
        slow_end = np.repeat(levels, [1] + [1] * before + [3] * after)
        assert dtw_pairs([slow_start, slow_end], [(0, 1)], backend=backend)[0] == 0


def test_a_cost_does_not_depend_on_its_batch_or_its_order(backend):
    rng = np.random.default_rng(4)
    beats = random_beats(rng, rng.integers(1, 200, 60))
    pairs = rng.integers(0, 60, (203, 2))
    together = dtw_pairs(beats, pairs, backend=backend)
    assert together.dtype == np.float32
    assert list(together) == [dtw_pairs(beats, [pair], backend=backend)[0] for pair in pairs]
    assert list(together) == list(dtw_pairs(beats, pairs[:, ::-1], backend=backend))


@pytest.mark.parametrize("capacity", [*CAPACITIES, 2 * CAPACITIES[-1]])
def test_lengths_at_each_class_boundary(backend, capacity):
    lengths = [capacity - 1, capacity, capacity + 1, capacity // 3, capacity // 2, 1]
    beats = random_beats(np.random.default_rng(capacity), lengths)
    assert_matches(backend, naive.dtw, beats, [(a, b) for a in range(3) for b in range(a, 6)])


@pytest.mark.parametrize("count", [1, 3, 5, 9, 17, 33])
@pytest.mark.parametrize("length", [50, 120, 250, 520])
def test_batches_that_fill_no_vector_warp_or_block(backend, count, length):
    rng = np.random.default_rng(count)
    beats = random_beats(rng, length - rng.integers(0, 7, count + 1))
    assert_matches(backend, naive.dtw_python, beats, [(k, k + 1) for k in range(count)])


def test_no_pairs_give_no_costs(backend):
    assert dtw_pairs([], [], backend=backend).shape == (0,)
    assert dtw_pairs([[1.0]], np.empty((0, 2), int), backend=backend).shape == (0,)


def test_lists_integers_and_matrix_rows_are_beats():
    assert dtw_pairs([[1, 2], [1, 4]], [[0, 1]]) == [4]
    assert dtw_pairs(np.array([[1.0, 1.0], [2.0, 4.0]]).T, np.array([[0, 1]], np.uint8)) == [4]


@pytest.mark.parametrize(
    ("beats", "pairs", "message"),
    [
        ([[1.0], []], [[0, 1]], "Beat 1 has shape"),
        ([[[1.0]]], [[0, 0]], "Beat 0 has shape"),
        ([["a"]], [[0, 0]], "real number"),
        ([[1.0, 2.0], [np.nan]], [[0, 1]], "Beat 1 holds NaN"),
        ([[1e300]], [[0, 0]], "too large"),
        ([[1e30], [-1e30]], [[0, 1]], "Scale the beats down"),
        ([[1.0]], [[0, 1]], "names beat 1"),
        ([[1.0]], [[0, -1]], "names beat -1"),
        ([[1.0]], [[0.0, 0.0]], "integers"),
        ([[1.0]], [0, 0], r"\(P, 2\)"),
    ],
)
def test_bad_input_is_named(beats, pairs, message):
    with pytest.raises(GpuecgError, match=message):
        dtw_pairs(beats, pairs)


def test_an_unknown_back_end_is_refused():
    with pytest.raises(GpuecgError, match="'tpu'"):
        dtw_pairs([[1.0]], [[0, 0]], backend="tpu")


@pytest.mark.parametrize("seed", range(5))
def test_pruning_changes_nothing_for_beats_that_are_much_alike(seed):
    """Pairs of noise, as in the other tests, are never pruned."""
    rng = np.random.default_rng(seed)
    wave = rng.normal(size=140).cumsum() * (rng.random(140) < 0.3)
    noise = rng.choice([0, 0.01, 0.3])
    beats = [wave[rng.integers(2) : rng.integers(45, 140)] for _ in range(44)]
    beats = [(beat + rng.normal(0, noise, len(beat))).astype(np.float32) for beat in beats]
    beats[-2] = -beats[-2]
    pairs = np.column_stack([np.arange(43), np.arange(1, 44)])
    expected = [naive.dtw(beats[a], beats[b]) for a, b in pairs]
    np.testing.assert_allclose(dtw_pairs(beats, pairs, backend="cpu"), expected, rtol=1e-5)


@pytest.mark.parametrize("filler", [0, np.nan, -np.inf, 3e38])
def test_packed_beats_cost_what_listed_ones_do(filler):
    rng = np.random.default_rng(0)
    lengths, pairs = rng.integers(1, 91, 60), rng.integers(60, size=(400, 2))
    rows = rng.normal(size=(60, 90)).astype(np.float32)
    rows[np.arange(90) >= lengths[:, None]] = filler
    listed = dtw_pairs([row[:length] for row, length in zip(rows, lengths, strict=True)], pairs)
    rows.flags.writeable = filler == 0
    for packed in (rows, np.asfortranarray(rows, float), rows.tolist()):
        np.testing.assert_array_equal(dtw_pairs(packed, pairs, lengths=lengths), listed)


@pytest.mark.parametrize(
    ("rows", "lengths", "cause"),
    [
        ([[1, 2], [3]], [2, 1], "must be a 2-D array"),
        (np.ones((2, 3)), [3], "an integer for each of the 2 beats"),
        (np.ones((2, 3)), [3.0, 2.0], "an integer for each"),
        (np.ones((2, 3)), [3, 4], "Beat 1 has the length 4"),
        (np.ones((2, 3)), [0, 3], "Beat 0 has the length 0"),
        (np.array([[1, 2, 3], [1, np.nan, 3]]), [3, 2], "Beat 1 holds NaN"),
        (np.array([[1e300, 2], [1, 2]]), [2, 2], "Beat 0 holds NaN, infinity or a value too large"),
        (np.array([["a", "b"], ["c", "d"]]), [2, 2], "real number"),
    ],
)
def test_faulty_packed_beats_are_refused(rows, lengths, cause):
    with pytest.raises(GpuecgError, match=cause):
        dtw_pairs(rows, [[0, 1]], lengths=lengths)


@pytest.mark.parametrize("seed", range(10))
def test_a_cost_is_exact_up_to_its_limit_and_infinite_over_it(seed):
    rng = np.random.default_rng(seed)
    waves = [rng.normal(size=n).cumsum() for n in rng.integers(1, 20 + 20 * seed, 40)]
    beats, pairs = BeatSet.of(waves), rng.integers(40, size=(300, 2))
    exact = cpu_dtw.dtw_pairs(beats, pairs)
    limits = exact * rng.choice(np.float32([0.01, 0.9, 1, 1.1, 50][: 1 + seed % 5]), 300)
    expected = np.where(exact <= limits, exact, np.inf)
    np.testing.assert_array_equal(cpu_dtw.Aligner(beats, 200).costs(pairs, limits), expected)
