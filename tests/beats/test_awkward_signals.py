"""The front end as a whole, on synthetic ECG whose beats are known."""

import os

import numpy as np
import pytest
from pytest import approx

from gpuecg import RecordError, score_record
from gpuecg.demo import ecg as generator
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.markers.columns import MARKER_COLUMNS

FS = 250


def errors(truth_s, beats, tolerance_s=0.05):
    """Beats missed, and beats invented."""
    near = np.abs(truth_s[:, None] - beats.time_s.to_numpy()) <= tolerance_s
    return int(np.sum(~near.any(axis=1))), int(np.sum(~near.any(axis=0)))


def between(beats, start_s, stop_s):
    return beats[beats.time_s.between(start_s, stop_s)]


@pytest.mark.parametrize("fs", [100, 128, 199.7, 360, 2000])
def test_any_rate_gives_the_true_beats_and_labels_on_its_own_samples(fs):
    made = synthesize(Heart(ventricular_share=0.03, atrial_share=0.03), 300, fs, seed=2)
    beats = score_record(made.signal, fs=fs).beats
    assert list(beats.label) == list(made.label)
    assert np.abs(beats.time_s - made.time_s)[made.label == "N"].max() < 0.5 / fs + 0.002
    np.testing.assert_allclose(beats.time_s * fs, np.round(beats.time_s * fs), atol=1e-6)


@pytest.mark.parametrize("bpm", [32, 120, 180])
def test_slow_and_fast_hearts(bpm):
    made = synthesize(Heart(bpm=bpm, ventricular_share=0, atrial_share=0), 300, FS, seed=3)
    beats = score_record(made.signal, fs=FS).beats
    assert errors(made.time_s, beats) == (0, 0)
    assert (beats.label == "N").all()
    assert beats.usable.mean() > 0.95


def test_bigeminy_throughout_keeps_n_and_v_apart_and_has_no_pairs():
    made = synthesize(Heart(ventricular_share=1), 300, FS, seed=4)
    score = score_record(made.signal, fs=FS, symbols=False)
    assert list(score.beats.label) == list(made.label)
    assert [name for name in MARKER_COLUMNS if np.isfinite(score.markers[name])] == ["pvc_per_hour"]
    assert score.markers["bigeminy_share"] > 0.99
    assert any("clear of ectopy" in warning for warning in score.warnings)


def test_t_waves_taller_than_r_are_not_beats_and_not_noise(monkeypatch):
    waves = generator._NORMAL.copy()
    waves[4:, 2] *= 6
    monkeypatch.setattr(generator, "_NORMAL", waves)
    made = synthesize(Heart(), 300, FS, seed=5)
    beats = score_record(made.signal[:, 0], fs=FS).beats
    assert errors(made.time_s, beats) == (0, 0)
    assert beats.usable.mean() > 0.95


@pytest.mark.parametrize("fault", [0.0, np.nan, np.inf, 30.0])
@pytest.mark.parametrize("start_s", [0, 300])
def test_no_beat_lies_in_a_dead_span_and_no_pair_crosses_it(ecg, fault, start_s):
    signal = ecg.signal[:, 0].copy()
    signal[start_s * FS : (start_s + 100) * FS] = fault
    beats = score_record(signal, fs=FS).beats
    assert between(beats, start_s, start_s + 100).empty
    assert errors(ecg.time_s[np.abs(ecg.time_s - start_s - 50) > 50.5], beats)[0] == 0
    assert np.isnan(between(beats, start_s + 100, 720).md.iloc[0])


def test_a_dropout_within_one_beat_costs_its_two_pairs(ecg):
    whole = score_record(ecg.signal[:, 0], fs=FS).beats
    beat = np.flatnonzero(whole.md.rolling(6, center=True).count() == 6)[100]
    signal = ecg.signal[:, 0].copy()
    signal[round((whole.time_s[beat] + 0.3) * FS)] = np.nan
    beats = score_record(signal, fs=FS).beats
    assert list(np.flatnonzero(beats.md.isna() != whole.md.isna())) == [beat, beat + 1]


@pytest.mark.parametrize("size_mv", [0.005, 0.5])
def test_a_lead_that_comes_off_yields_few_beats_and_no_usable_one(ecg, size_mv):
    signal = ecg.signal[:, 0].copy()
    signal[200 * FS : 500 * FS] = np.random.default_rng(0).normal(0, size_mv, 300 * FS)
    beats = score_record(signal, fs=FS).beats
    assert between(beats, 220, 480).empty
    assert not between(beats, 201, 499).usable.any()
    assert between(beats, 510, 720).usable.mean() > 0.95


def test_one_huge_artefact_costs_only_its_own_moment(ecg):
    signal = ecg.signal[:, 0].copy()
    signal[100_000:100_010] = 500
    beats = score_record(signal, fs=FS).beats
    assert max(errors(ecg.time_s, beats)) <= 1
    assert beats.usable.mean() > 0.98


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_change_of_gain_costs_its_half_hour_md_and_nothing_else(ecg, gain):
    signal = ecg.signal[:, 0].copy()
    signal[360 * FS :] *= gain
    score = score_record(signal, fs=FS)
    assert max(errors(ecg.time_s, score.beats)) <= 1
    assert score.beats.md.isna().all()
    assert score.beats.symbol.notna().mean() > 0.97
    plain = score_record(ecg.signal[:, 0], fs=FS).markers
    for name in ("mean_hr", "sdnn", "rmssd", "pvc_per_hour"):
        assert score.markers[name] == pytest.approx(plain[name], rel=0.02)
    assert "unsteady R amplitude" in score.warnings[1]


def test_clipped_beats_are_found_but_not_used(ecg):
    signal = ecg.signal[:, 0].copy()
    signal[100 * FS : 130 * FS] = np.minimum(signal[100 * FS : 130 * FS] + 1.1, 1.6)
    beats = score_record(signal, fs=FS).beats
    assert errors(ecg.time_s, beats)[0] == 0
    assert not between(beats, 101, 129).query("label != 'V'").usable.any()


def test_flutter_is_one_ventricular_episode_and_no_pause(ecg):
    signal = ecg.signal[:, 0].copy()
    signal[100 * FS : 130 * FS] = 1.5 * np.sin(2 * np.pi * 4.5 * np.arange(30 * FS) / FS)
    (found,) = score_record(signal, fs=FS).arrhythmias.itertuples()
    assert (found.kind, found.start_s, found.end_s) == (
        "vf",
        approx(100, abs=1),
        approx(130, abs=1),
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.normal(size=n).cumsum(),
        lambda rng, n: rng.laplace(size=n),
        lambda rng, n: rng.standard_t(3, size=n),
        lambda rng, n: np.sin(np.arange(n) / 20),
        lambda rng, n: np.arange(n),
        lambda rng, n: np.arange(n) % 111,
        lambda rng, n: 100.0 * (np.arange(n) % 128 < 64) + rng.normal(size=n),
        lambda rng, n: np.zeros(n),
        lambda rng, n: np.full(n, np.nan),
        lambda rng, n: rng.normal(size=5),
    ],
    ids=[
        "white",
        "brown",
        "laplace",
        "spiky",
        "sine",
        "ramp",
        "sawtooth",
        "square",
        "flat",
        "missing",
        "tiny",
    ],
)
def test_what_is_not_an_ecg_is_never_scored(make):
    with pytest.raises(RecordError, match="No ECG was found"):
        score_record(make(np.random.default_rng(0), 128 * 7200), fs=128)


def test_any_short_or_damaged_excerpt_is_scored_or_refused_plainly(ecg):
    rng, scored = np.random.default_rng(0), 0
    rounds = 5 * int(os.environ.get("GPUECG_FUZZ_ROUNDS", "25"))
    for _ in range(rounds):
        signal = ecg.signal[rng.integers(100_000) :][: rng.integers(1, 15 * FS)].copy()
        signal[rng.integers(len(signal)) :][: rng.integers(3 * FS)] = rng.choice([0, np.nan, 99])
        try:
            beats = score_record(signal, fs=FS).beats
        except RecordError:
            continue
        scored += 1
        assert (np.diff(beats.time_s) > 0).all()
        assert beats.time_s.between(0, len(signal) / FS).all()
    assert scored > rounds / 3
