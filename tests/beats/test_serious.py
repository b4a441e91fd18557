"""VT, fibrillation, pauses and pacing from a waveform, and what must not be taken for them.

The synthetic records here are made apart from those used in fitting.
"""

import json

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import signal

from benchmarks.fitting.corpus import match
from benchmarks.fitting.variants import with_block
from gpuecg import Settings, export_annotations, score_cohort, score_record, view_record
from gpuecg.demo.ecg import Heart, synthesize

FS = 250
STEADY = Heart(ventricular_share=0, atrial_share=0)
SINUS = ("N", 100, 0.8)


def made(*stretches, fs=FS, tail_s=1):
    """Each stretch's label, beats and interval."""
    labels, counts, rr_s = zip(*stretches, strict=True)
    rr_s = np.repeat(rr_s, counts)
    time_s = np.cumsum(rr_s * np.random.default_rng(0).normal(1, 0.015, len(rr_s)))
    return synthesize(STEADY, time_s[-1] + tail_s, fs, 0, (time_s, np.repeat(labels, counts)))


def episodes(ecg, *kinds, **options):
    table = score_record(ecg, **{"fs": FS, "symbols": False} | options).arrhythmias
    return table[table.kind.isin(kinds)]


def fibrillating(ecg, start_s, stop_s):
    noise = np.random.default_rng(1).normal(size=((stop_s - start_s) * FS, 2))
    waves = signal.sosfiltfilt(signal.butter(2, (4, 5.5), "band", fs=FS, output="sos"), noise.T).T
    ecg[start_s * FS : stop_s * FS] = 0.45 * waves / waves.std()
    return ecg


@pytest.mark.parametrize("leads", [[0], [0, 1]])
@pytest.mark.parametrize("bpm", [115, 150, 190, 230])
@pytest.mark.parametrize("beats", [4, 20])
def test_a_run_is_vt_at_any_rate_with_all_its_beats(beats, bpm, leads):
    ecg = made(SINUS, ("V", beats, 60 / bpm), ("N", 1, 1.0), SINUS)
    (run,) = episodes(ecg.signal[:, leads], "vt", "vf", "pause").itertuples()
    assert run.kind == "vt" and run.beats == pytest.approx(beats, abs=1)
    assert run.rate_bpm == pytest.approx(bpm, rel=0.08)
    assert run.start_s == pytest.approx(ecg.time_s[100], abs=0.35)


@pytest.mark.parametrize("morphology_hz", [128, 200])
def test_a_vt_that_outlasts_the_sinus_rhythm_is_one_sustained_run(morphology_hz):
    ecg, settings = made(SINUS, ("V", 500, 0.36), SINUS), Settings(morphology_hz=morphology_hz)
    score = score_record(ecg.signal, fs=FS, symbols=False, settings=settings)
    assert (score.markers["sustained_vt_runs"], score.markers["nsvt_runs"]) == (1, 0)
    assert score.arrhythmias.beats.sum() == pytest.approx(500, abs=3)


def test_a_narrow_tachycardia_is_svt():
    found = episodes(made(SINUS, ("S", 30, 0.35), SINUS).signal, "vt", "vf", "svt")
    assert list(found.kind) == ["svt"]


def test_fibrillation_has_its_length_and_no_beats():
    score = score_record(fibrillating(made(SINUS, SINUS, SINUS).signal, 100, 140), fs=FS)
    assert score.markers["vf_s"] == pytest.approx(40, abs=3)
    assert score.markers["pauses"] == 0
    assert not score.beats.time_s.between(103, 137).any()
    assert any("fibrillation" in text for text in score.warnings)


@pytest.mark.parametrize("pause_s", [2.7, 6, 25, 200])
def test_a_pause_has_no_upper_limit(pause_s):
    ecg = made(SINUS, ("N", 1, pause_s), SINUS)
    (pause,) = episodes(ecg.signal, "pause").itertuples()
    assert (pause.start_s, pause.end_s) == pytest.approx(ecg.time_s[99:101], abs=0.02)


def test_a_pause_may_run_to_the_end():
    ecg = made(SINUS, SINUS, tail_s=20)
    score = score_record(ecg.signal, fs=FS)
    assert score.markers["longest_pause_s"] == pytest.approx(20, abs=0.2)
    assert any("electrodes" in text for text in score.warnings)


FAULTS = {
    "missing": lambda n: np.full(n, np.nan),
    "flat": np.zeros,
    "rail": lambda n: np.full(n, 5.0),
    "flickering rail": lambda n: 2 + 0.0005 * (np.arange(n) % 2),
    "drifting rail": lambda n: 5 + np.linspace(0, 0.01 * n / FS, n),
    "noise": lambda n: np.random.default_rng(0).normal(0, 0.5, n),
    "calibration": lambda n: 0.5 * signal.square(2 * np.pi * np.arange(n) / FS),
}


@pytest.mark.parametrize("length_s", [4, 30])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_no_pause_and_no_run(fault, length_s):
    ecg = made(SINUS, SINUS).signal
    ecg[60 * FS : (60 + length_s) * FS] = FAULTS[fault](length_s * FS)[:, None]
    assert episodes(ecg, "vt", "vf", "pause").empty


def test_one_sound_lead_shows_a_pause():
    ecg = made(SINUS, ("N", 1, 6), SINUS).signal
    ecg[70 * FS : 100 * FS, 1] = 0
    assert len(episodes(ecg, "pause")) == 1


def with_spikes(ecg, time_s, fs, height_mv):
    """Pulses of 2 ms, through a filter against aliasing."""
    fine = np.zeros(len(ecg) * 4000 // fs)
    for sample in range(8):
        fine[np.round(time_s * 4000).astype(int) + sample] = height_mv
    return ecg + signal.resample_poly(fine, fs, 4000)[: len(ecg), None] * [1, -0.6]


@pytest.mark.parametrize("fs", [128, 250, 1000])
@pytest.mark.parametrize(("label", "delay_s"), [("V", 0.08), ("N", 0.22)])
def test_paced_beats_are_p_and_their_spikes_are_no_beats(label, delay_s, fs):
    ecg = made(SINUS, (label, 200, 0.95), SINUS, fs=fs)
    paced = with_spikes(ecg.signal, ecg.time_s[100:300] - delay_s, fs, 8)
    score = score_record(paced, fs=fs)
    assert len(score.beats) == len(match(ecg.time_s, score.beats.time_s.to_numpy())[0]) == 400
    assert score.markers["paced_share"] == pytest.approx(0.5, abs=0.02)
    assert score.markers["pvc_per_hour"] == 0
    assert "50 % of beats are paced" in " ".join(score.warnings)


def test_spikes_at_random_moments_make_no_beat_paced():
    ecg = made(SINUS, SINUS, SINUS)
    time_s = np.random.default_rng(0).uniform(1, ecg.time_s[-1], 60)
    assert score_record(with_spikes(ecg.signal, time_s, FS, 8), fs=FS).markers["paced_share"] < 0.02


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_wenckebach_block_is_not_fibrillation(seed):
    assert score_record(with_block(STEADY, 600, seed).signal, fs=128).markers["af_share"] == 0


@pytest.fixture
def arrest(tmp_path):
    """Fibrillation, a long pause, and asystole to the end."""
    ecg = fibrillating(made(SINUS, SINUS, ("N", 1, 15), SINUS, tail_s=30).signal, 60, 90)
    wfdb.wrsamp("r", FS, ["mV"] * 2, ["I", "II"], ecg, fmt=["16"] * 2, write_dir=str(tmp_path))
    return score_cohort(tmp_path / "r.hea", tmp_path / "run", workers=1)


@pytest.mark.parametrize("format", ["wfdb", "edf", "csv"])
def test_an_export_gives_the_spells_with_no_beats_again(arrest, tmp_path, format):
    (file,) = export_annotations(arrest, tmp_path, format=format)
    expected = arrest.arrhythmias("r")
    assert list(expected.kind[expected.beats == 0]) == ["vf", "pause", "pause"]
    again = score_record(tmp_path / "r.hea", annotator=file.name.removeprefix("r."))
    pd.testing.assert_frame_equal(again.arrhythmias, expected)
    assert again.markers["vf_s"] == pytest.approx(arrest.scores.vf_s[0])


def test_the_viewer_shows_a_pause_that_lies_beyond_the_last_beat(arrest, browse):
    page = browse(view_record(arrest, "r"))
    assert "fibrillation" in page.locator("#arrhythmias tbody tr").first.inner_text()
    trace = json.loads(page.locator("#data").text_content())["trace"]
    shown_s = trace["start"] + trace["length"] / trace["fs"]
    assert shown_s == pytest.approx(arrest.arrhythmias("r").end_s.max(), abs=0.1)


def test_the_fibrillation_that_a_file_marks_twice_counts_once(data):
    notes = wfdb.rdann(str(data / "mitdb/207"), "atr")
    starts, ends = (notes.sample[np.array(notes.symbol) == code] for code in "[]")
    score = score_record(data / "mitdb/207", annotator="atr", symbols=False)
    assert score.markers["vf_s"] == pytest.approx(np.sum(ends - starts) / 360, rel=0.03)


def record(data, name):
    return score_record(data / f"{name}.hea", symbols=False)


@pytest.mark.parametrize("name", ["v828s", "v806s", "v131l", "v714s"])
def test_fast_runs_before_a_true_alarm_are_found(data, name):
    assert (record(data, f"alarms/{name}").arrhythmias.query("kind == 'vt'").end_s > 290).any()


def test_a_quarter_hour_of_vt_is_not_noise(data):
    found = record(data, "vfdb/611").arrhythmias.query("kind in ('vt', 'vf')")
    assert (found.end_s - found.start_s).sum() == pytest.approx(904, rel=0.1)


@pytest.mark.parametrize(
    ("name", "marker", "least", "most"),
    [
        ("healthy/19093", "nsvt_runs", 0, 0),  # calibration pulses
        ("healthy/16539", "sve_per_hour", 0, 45),  # sinus arrhythmia, with 4 true
        ("alarms/b497l", "pvc_per_hour", 0, 50),  # atrial spikes
        ("alarms/b497l", "paced_share", 0.9, 1),
        *((f"alarms/{name}", "pauses", 0, 0) for name in ("v621l", "v727l", "t108s", "a435l")),
        ("cudb/cu31", "longest_pause_s", 12, 17),
        ("cudb/cu31", "pauses", 19, 23),
        ("alarms/a186s", "analysed_hours", 0.05, 1),  # broad complexes
        ("cudb/cu34", "analysed_hours", 0.04, 1),
        ("alarms/a104s", "sve_per_hour", 0, 600),  # a regular tachycardia
    ],
)
def test_recordings_that_mislead(data, name, marker, least, most):
    assert least <= record(data, name).markers[marker] <= most


@pytest.mark.parametrize("name", ["twa17", "twa29"])
def test_a_beat_is_placed_on_its_qrs_and_not_on_a_taller_t_wave(data, name):
    theirs_s = wfdb.rdann(str(data / "twadb" / name), "qrs").sample / 500
    ours_s = record(data, f"twadb/{name}").beats.time_s.to_numpy()
    theirs, ours = match(theirs_s, ours_s)
    assert len(ours) > 0.98 * len(theirs_s)
    assert np.abs(np.median(ours_s[ours] - theirs_s[theirs])) < 0.06


@pytest.mark.parametrize("lead", ["I", "aVR", "V1", "V5"])
def test_a_clean_tachycardia_with_tall_t_waves_is_not_ventricular(data, lead):
    assert episodes(data / "twadb/twa17.hea", "vt", "vf", lead=lead, fs=None).empty
