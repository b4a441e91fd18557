from collections import Counter

import numpy as np
import pytest
from scipy import stats

from benchmarks.accuracy.sequences import count_rhythms, reference_beats
from gpuecg import GpuecgError, SymbolSequence, score_record


def sequence_of(symbols):
    if isinstance(symbols, str):
        symbols = [-1 if letter == "?" else int(letter) for letter in symbols]
    return SymbolSequence(symbols, np.arange(len(symbols)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0" * 40, []),
        ("0000" + "10" * 2 + "0000", []),
        ("0000" + "12" * 3 + "0000", [(4, 9, 2, 0, "1 2")]),
        ("0000" + "123" * 4 + "0" * 9 + "45" * 9, [(4, 15, 3, 0, "1 2 3"), (25, 42, 2, 0, "4 5")]),
        ("12" * 6 + "13" + "12" * 6, [(0, 25, 2, 2, "1 2")]),
        ("12" * 3 + "1?" + "12" * 3, [(0, 13, 2, 0, "1 2")]),
        ("12" * 4 + "?" * 10 + "12" * 4, [(0, 7, 2, 0, "1 2"), (18, 25, 2, 0, "1 2")]),
        ("00001" * 4, [(0, 19, 5, 0, "0 0 0 0 1")]),
    ],
)
def test_rhythms(text, expected):
    table = sequence_of(text).rhythms().drop(columns="beats")
    assert list(table.itertuples(index=False, name=None)) == expected


def test_bigeminy_and_trigeminy_in_mitdb(data):
    counts = sum(
        (
            count_rhythms(score_record(h).sequence, reference_beats(h))
            for h in data.glob("mitdb/*.hea")
        ),
        Counter(),
    )
    assert counts["episodes"] == 211
    assert counts["found"] / 211 >= 0.9
    assert counts["labelled"] / counts["reported"] > 0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_pattern_comes_first_and_every_row_matches_a_plain_count(seed):
    rng = np.random.default_rng(seed)
    symbols = rng.choice([0, 1, 2, 3, -1], 3000, p=[0.7, 0.1, 0.1, 0.08, 0.02])
    for start in range(50, 3000, 100):
        symbols[start : start + 4] = 3, 1, 3, 2
    table = sequence_of(symbols).transients()
    assert table.pattern[0] == "3 1 3 2"
    share = np.bincount(symbols[symbols >= 0]) / np.sum(symbols >= 0)
    for row in table.itertuples():
        pattern = list(map(int, row.pattern.split()))
        windows = np.lib.stride_tricks.sliding_window_view(symbols, len(pattern))
        assert list(row.times_s) == list(np.flatnonzero((windows == pattern).all(axis=1)))
        expected = (windows >= 0).all(axis=1).sum() * share[pattern].prod()
        assert row.surprise == pytest.approx(np.log2(len(row.times_s) / expected))
    assert table["count"][table.count_rank == 1].item() == table["count"].max()


def test_entropy_is_scipys_and_its_episodes_are_the_planted_ones():
    rng = np.random.default_rng(0)
    symbols = np.arange(3000) % 2
    symbols[600:690], symbols[1500:1560], symbols[2000:2100] = rng.integers(0, 8, 90), 0, -1
    sequence = sequence_of(symbols)
    for row in sequence.entropy_over_time().itertuples():
        inside = symbols[int(row.start_s) : int(row.end_s)]
        assert row.entropy == pytest.approx(stats.entropy(np.bincount(inside[inside >= 0]), base=2))
    episodes = sequence.entropy_episodes()[["start_s", "end_s", "kind"]]
    assert episodes.to_numpy().tolist() == [[600, 690, "high"], [1500, 1560, "low"]]


def test_coarsening_parts_ventricular_beats_from_the_rest_last(ecg):
    score = score_record(ecg.signal, fs=250)
    assert score.sequence.entropy == pytest.approx(score.markers["symbol_entropy"])
    coarse, usable = score.sequence.coarsened(2).symbol, score.beats.usable
    assert list(coarse[usable] > 0) == list(score.beats.label[usable] == "V")


@pytest.mark.parametrize("text", ["", "0", "??", "01"])
def test_too_little_gives_empty_tables(text):
    sequence = sequence_of(text)
    assert (
        sequence.rhythms().empty
        and sequence.transients().empty
        and sequence.entropy_episodes().empty
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SymbolSequence([0.5], [0]), "whole numbers"),
        (lambda: SymbolSequence(["N"], [0]), "arrays of numbers"),
        (lambda: SymbolSequence([0, 1], [1, 0]), "rising order"),
        (lambda: sequence_of("01").coarsened(1), "centres"),
        (lambda: sequence_of("01").rhythms(longest_period=1), "from 2 to 64"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(GpuecgError, match=message):
        call()
