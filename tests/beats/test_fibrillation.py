from itertools import product

import numpy as np
import pytest
import wfdb

from benchmarks.accuracy import fibrillation as accuracy
from gpuecg import Settings, score_record
from gpuecg.beats.evidence import likeliest_runs
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record

FS = 128
NN_MARKERS = ("mean_hr", "sdnn", "rmssd", "pnn50", "dc")


def with_fibrillation(length_s, seed):
    """Ten minutes of sinus rhythm around random intervals with no P waves."""
    rng, heart = np.random.default_rng(seed), Heart(ventricular_share=0, atrial_share=0)
    sinus_s = np.diff(synthesize(heart, 600, FS, seed).time_s)
    random_s = np.maximum(rng.lognormal(np.log(0.6), 0.2, round(length_s / 0.61)), 0.33)
    time_s = 1 + np.cumsum(np.insert(sinus_s, 350, random_s))
    label = np.insert(np.full(len(sinus_s), "N"), 350, ["f"] * len(random_s))
    return synthesize(heart, time_s[-1] + 1, FS, seed, (time_s, label))


@pytest.fixture(params=["waveform", "annotations", "bare intervals"])
def score(request, tmp_path):
    def call(made, **settings):
        options = {"symbols": False, "settings": Settings(**settings)}
        if request.param == "waveform":
            return score_record(made.signal, fs=FS, **options)
        if request.param == "bare intervals":
            np.savetxt(tmp_path / "r.rr", 1000 * np.diff(made.time_s), fmt="%.0f")
            return score_record(tmp_path / "r.rr", **options)
        write_record(tmp_path / "r", made.signal, FS)
        samples = np.round(made.time_s * FS).astype(int)
        wfdb.wrann("r", "qrs", samples, ["N"] * len(samples), write_dir=str(tmp_path))
        return score_record(tmp_path / "r", annotator="qrs", **options)

    return call


@pytest.mark.parametrize(("length_s", "seed"), [(40, 0), (70, 1), (300, 2)])
def test_an_episode_is_marked_and_left_out_of_md_and_nn(score, length_s, seed):
    made = with_fibrillation(length_s, seed)
    found, plain = score(made), score(with_fibrillation(0, seed))
    assert np.sum(found.beats.af != (made.label == "f")) <= 10
    assert found.markers["af_share"] == pytest.approx(np.mean(made.label == "f"), abs=0.015)
    assert found.beats.md[made.label == "f"].isna().all()
    assert set(found.beats.label[found.beats.af]) == {"N"}
    assert any("in atrial fibrillation" in warning for warning in found.warnings)
    assert plain.markers["af_share"] == 0
    for name in NN_MARKERS:
        assert found.markers[name] == pytest.approx(plain.markers[name], rel=0.05, abs=0.3)


@pytest.mark.parametrize(("length_s", "seed"), [(8, 3), (15, 4), (22, 5)])
def test_a_burst_is_no_episode_and_does_not_leak_into_nn(score, length_s, seed):
    found, plain = score(with_fibrillation(length_s, seed)), score(with_fibrillation(0, seed))
    assert found.markers["af_share"] == 0
    for name in NN_MARKERS:
        assert found.markers[name] == pytest.approx(plain.markers[name], rel=0.05, abs=0.3)


def test_a_setting_keeps_the_episodes_beats(score):
    made = with_fibrillation(300, 6)
    left_out, kept = score(made), score(made, keep_af_beats=1)
    assert kept.markers["af_share"] == left_out.markers["af_share"]
    assert kept.markers["rmssd"] > 3 * left_out.markers["rmssd"]
    assert any("lose their usual meaning" in warning for warning in kept.warnings)


def test_too_few_beats_leave_the_share_empty(ecg):
    score = score_record(ecg.signal[: 7 * 250], fs=250)
    assert np.isnan(score.markers["af_share"])
    assert any(warning.startswith("no af_share") for warning in score.warnings)


@pytest.mark.parametrize("seed", range(10))
def test_the_likeliest_runs_are_the_best_of_all_markings(seed):
    evidence, cost = np.random.default_rng(seed).normal(0, 2, 10), seed / 3

    def worth(inside):
        return evidence @ inside - cost * np.abs(np.diff(inside)).sum()

    best = max(map(worth, map(np.array, product([0, 1], repeat=10))))
    inside, ahead = np.empty(10, bool), np.empty(10, np.float32)
    likeliest_runs(evidence.astype(np.float32), 10, 99.0, cost, ahead, inside)
    assert worth(inside.astype(int)) == pytest.approx(best)


def test_a_real_burst_of_22_s_moves_no_marker(data):
    whole = score_record(data / "af-episodes/04048_3")
    assert whole.beats.md[whole.beats.time_s.between(120.5, 142)].isna().all()
    assert whole.markers["rmssd"] < 20  # 114 with the burst, and 12 before it
    assert any("irregular" in warning or "fibrillation" in warning for warning in whole.warnings)


@pytest.mark.parametrize("database", accuracy.GOALS)
def test_real_days_meet_the_goals(data, database):
    figures = accuracy.percentages(accuracy.count_database(data / database))
    assert accuracy.meets(database, figures, accuracy.GOALS[database])
