import numpy as np
import pytest

from gpuecg.beats.rhythm.premature import premature_beats

SINUS = [0.8] * 30


def premature(intervals, fibrillating=False):
    """Which of the intervals end in a premature beat."""
    time_s = np.cumsum([0, *intervals])
    none = np.zeros(len(time_s), bool)
    marks = premature_beats(time_s, none, none | fibrillating)
    return list(np.flatnonzero(marks[1:]))


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ([0.55, 0.9], [0]),
        ([0.55, 0.5, 0.95], [0, 1]),
        ([0.66, 0.86] * 40, range(0, 80, 2)),
        ([0.4] * 60 + [0.9], range(60)),
        ([2.4, 0.7, 0.7, 0.7, 0.7, 0.7, 2.2], range(1, 6)),
        ([1.6, *[0.8] * 6, 1.6], []),
        ([*np.linspace(0.8, 0.4, 30), *np.linspace(0.4, 0.8, 30)], []),
    ],
    ids=["one", "two", "bigeminy", "run", "arrests", "dropped beats", "exercise"],
)
def test_ectopy_is_told_from_the_sinus_nodes_own_changes(middle, expected):
    assert premature([*SINUS, *middle, *SINUS]) == [30 + k for k in expected]


def test_deep_sinus_arrhythmia_is_not_ectopy():
    assert premature(0.8 + 0.12 * np.sin(np.arange(200) * 1.1)) == []


def test_fibrillation_has_few_premature_beats():
    intervals = np.random.default_rng(0).uniform(0.45, 1.0, 300)
    assert len(premature(intervals, fibrillating=True)) < len(premature(intervals)) / 10


@pytest.mark.parametrize("count", [0, 1, 2, 4, 5])
def test_a_few_even_beats_are_not_premature(count):
    none = np.zeros(count, bool)
    assert not premature_beats(np.arange(count) * 0.8, none, none).any()
