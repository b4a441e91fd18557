"""Labels where shape and rhythm seem to disagree."""

import numpy as np
import pytest

from benchmarks.fitting.corpus import match, reference_beats
from gpuecg import score_record
from gpuecg.demo import ecg as generator
from gpuecg.demo.ecg import Heart, synthesize

FS = 250
STEADY = Heart(ventricular_share=0, atrial_share=0)


def scored(rr_s, labels, seed=0, leads=(0, 1)):
    time_s, label = 1 + np.cumsum(rr_s), np.array(list(labels))
    made = synthesize(STEADY, time_s[-1] + 1, FS, seed, (time_s, label))
    return score_record(made.signal[:, leads], fs=FS, symbols=False)


def sinus(count, seed):
    return 0.85 * (1 + 0.02 * np.sin(np.arange(count) * 1.3 + seed))


@pytest.mark.parametrize("leads", [(0, 1), (0,)])
@pytest.mark.parametrize(("rise_s", "size_mv"), [(30, 0.5), (120, 0.9), (60, -0.6)])
def test_a_shape_that_drifts_in_at_an_unchanged_rhythm_stays_n(rise_s, size_mv, leads):
    made = synthesize(STEADY, 900, FS, seed=1)
    share = np.interp(made.time_s, 300 + np.cumsum([0, rise_s, 90, rise_s]), [0, 1, 1, 0])
    after_s, signal = np.arange(round(0.4 * FS)) / FS, made.signal.copy()
    st_t = np.interp(after_s, [0, 0.03, 0.26, 0.38], [0, 1, 1, 0])[:, None] * [1, 0.7]
    for time_s, grown in zip(made.time_s[:-1], share, strict=False):
        signal[round(time_s * FS) :][: len(st_t)] += grown * size_mv * st_t
    beats = score_record(signal[:, leads], fs=FS, symbols=False).beats
    assert (len(beats), set(beats.label)) == (len(made.time_s), {"N"})
    assert beats.md[beats.time_s.between(300, 390 + 2 * rise_s)].notna().mean() > 0.9


@pytest.mark.parametrize("leads", [(0, 1), (0,)])
@pytest.mark.parametrize(("count", "rr_s"), [(12, 0.85), (60, 0.8), (200, 0.9), (300, 1.3)])
def test_a_slow_ventricular_rhythm_is_v_and_no_tachycardia(count, rr_s, leads):
    labels = "N" * 400 + "V" * count + "N" * 400
    score = scored(np.r_[sinus(400, 0), np.full(count, rr_s), sinus(400, 1)], labels, leads=leads)
    assert "".join(score.beats.label) == labels
    assert score.markers["nsvt_runs"] == 0


def test_bundle_branch_block_that_comes_and_goes_stays_n(monkeypatch):
    waves = generator._VENTRICULAR + np.array([0.04, 0, 0, 0])
    monkeypatch.setattr(generator, "_VENTRICULAR", np.vstack([generator._NORMAL[:1], waves]))
    beats = scored(sinus(900, 0), "N" * 400 + "V" * 120 + "N" * 380).beats
    assert np.sum(beats.label != "N") <= 2  # where the R moves


@pytest.mark.parametrize("count", [5, 40, 300])
def test_a_supraventricular_run_is_s_and_leaves_nn_alone(count):
    rr_s = np.r_[sinus(300, 0), np.full(count, 0.4), 1.1, sinus(299, 1)]
    labels = "N" * 300 + "S" * count + "N" * 300
    score = scored(rr_s, labels)
    assert "".join(score.beats.label) == labels
    assert score.markers["sdnn"] < 15


def test_a_beat_that_only_a_third_lead_tells_apart_is_v():
    made = synthesize(Heart(ventricular_share=0.05, atrial_share=0), 600, FS, seed=2)
    alike = synthesize(STEADY, 600, FS, 2, (made.time_s, np.where(made.label == "V", "f", "N")))
    signal = np.column_stack([alike.signal, made.signal[:, 0]])
    three, two = (score_record(x, fs=FS, symbols=False).beats.label for x in (signal, alike.signal))
    assert np.mean(three[made.label == "V"] == "V") > 0.9
    assert not np.any(two == "V")


def test_ectopy_is_counted_from_another_lead_while_the_scored_one_is_off():
    made = synthesize(Heart(ventricular_share=0.05, atrial_share=0), 600, FS, seed=3)
    signal = made.signal.copy()
    signal[200 * FS : 400 * FS, 0] = np.random.default_rng(0).normal(0, 0.3, 200 * FS)
    score = score_record(signal, fs=FS, lead=0, symbols=False)
    assert not score.beats.usable[score.beats.time_s.between(200, 400)].any()
    assert score.markers["analysed_hours"] == pytest.approx(600 / 3600, rel=0.02)
    assert score.markers["pvc_per_hour"] == pytest.approx(6 * np.sum(made.label == "V"), rel=0.05)


def test_real_st_elevation_is_no_ectopy_and_keeps_its_md(data):
    score = score_record(data / "qtdb/sele0112", symbols=False)
    assert score.markers["pvc_per_hour"] == 0
    assert score.beats.md.notna().mean() > 0.9


@pytest.mark.parametrize("name", ["865", "866", "892"])
def test_real_v_beats_are_told_from_supraventricular_runs(data, name):
    time_s, code = reference_beats(data / "hard" / f"{name}.hea")
    beats = score_record(data / "hard" / name, lead=0, symbols=False).beats
    theirs, ours = match(time_s, beats.time_s.to_numpy())
    right = np.sum((code[theirs] == "V") & (beats.label[ours] == "V"))
    assert right > 0.85 * max(np.sum(code == "V"), np.sum(beats.label == "V"))
