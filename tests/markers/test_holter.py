import re

import numpy as np
import pytest
import wfdb

from benchmarks.fitting.corpus import reference_beats, reference_rhythm
from gpuecg import report_cohort, score_cohort, score_record
from gpuecg.beats.detection.detectors import Detectors
from gpuecg.beats.spans import has_partner
from gpuecg.demo.ecg import Heart, synthesize

FS = 250
STEADY = Heart(ventricular_share=0, atrial_share=0)
SINUS = "N" * 40


@pytest.fixture
def annotated(tmp_path):
    """Scores a list of beats. A lower-case letter is a beat of a fast run, and `_` a long wait."""

    def score(codes):
        steps = [{"_": 2.4, "|": 60, "v": 0.4}.get(code, 0.8) for code in codes]
        beats = [code not in "_|" for code in codes]
        samples = np.round(np.cumsum(steps)[beats] * FS).astype(int)
        symbols = list(re.sub("[_|]", "", codes).upper())
        wfdb.wrann("r", "ref", samples, symbols, fs=FS, write_dir=str(tmp_path))
        (tmp_path / "r.hea").write_text(f"r 0 {FS}\n")
        return score_record(tmp_path / "r", annotator="ref")

    return score


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ("v", {"v_couplets": 0, "nsvt_runs": 0, "nsvt_longest_beats": 0, "pauses": 0}),
        ("vvNNvvNvvv", {"v_couplets": 2, "nsvt_runs": 1, "nsvt_longest_beats": 3}),
        ("vvvvvvvNNvvvv", {"v_couplets": 0, "nsvt_runs": 2, "nsvt_longest_beats": 7}),
        ("VVVVV", {"nsvt_runs": 0}),  # 75 a minute
        ("VVVVvvvVVVV", {"nsvt_runs": 1, "nsvt_longest_beats": 6}),  # only its middle is fast
        ("v" * 100, {"nsvt_runs": 0, "sustained_vt_runs": 1}),
        ("v|v", {"v_couplets": 0, "pauses": 0}),
        ("_NN__", {"pauses": 2, "longest_pause_s": 5.6}),
        ("NvNv", {"bigeminy_share": 0}),
        ("NvNvNvNv", {"bigeminy_share": 8 / 88, "trigeminy_share": 0}),
        ("NNvNNvNNv", {"bigeminy_share": 0, "trigeminy_share": 9 / 89}),
        ("NvNv|NvNv", {"bigeminy_share": 0}),
        ("/" * 20, {"paced_share": 0.2, "af_share": 0}),
    ],
)
def test_counts_of_planted_patterns(annotated, middle, expected):
    score = annotated(SINUS + middle + SINUS)
    assert {name: score.markers[name] for name in expected} == pytest.approx(expected)
    assert any("sustained VT" in text for text in score.warnings) == (len(middle) == 100)


def test_rates_are_over_the_hours_analysed(annotated):
    markers = annotated(f"{SINUS}vNANA|{SINUS}").markers
    hours = (0.8 * 82 + 0.4) / 3600
    assert markers["analysed_hours"] == pytest.approx(hours)
    assert (markers["pvc_per_hour"], markers["sve_per_hour"]) == pytest.approx(
        (1 / hours, 2 / hours)
    )


@pytest.mark.parametrize("seed", range(10))
def test_runs_are_those_that_a_regular_expression_finds(annotated, seed):
    codes = "N" + "".join(np.random.default_rng(seed).choice(list("Nv"), 400, p=[0.6, 0.4]))
    markers, runs = annotated(codes).markers, [len(run) for run in re.findall("v+", codes)]
    assert (markers["v_couplets"], markers["nsvt_longest_beats"]) == (runs.count(2), max(runs))
    assert markers["nsvt_runs"] == sum(length >= 3 for length in runs)
    bigeminy = sum(map(len, re.findall("(?:Nv){3,}|(?<=v)v(?:Nv){2,}", codes)))
    assert markers["bigeminy_share"] == pytest.approx(bigeminy / len(codes), abs=0.02)


def test_from_a_waveform_a_pause_counts_and_a_loss_of_signal_does_not():
    rr_s = np.full(600, 0.8) + 0.01 * np.sin(np.arange(600))
    rr_s[[100, 200]] = 2.8, 5
    label = np.full(600, "N")
    label[[300, 301, 400, 401, 402, 403, 404]], rr_s[label == "V"] = "V", 0.45
    made = synthesize(STEADY, rr_s.sum() + 2, FS, 0, (np.cumsum(rr_s), label))
    made.signal[420 * FS : 424 * FS] = np.nan
    made.signal[440 * FS : 446 * FS] = np.random.default_rng(0).normal(0, 1, (6 * FS, 2))
    markers = score_record(made.signal, fs=FS).markers
    expected = {"pauses": 2, "longest_pause_s": 5, "v_couplets": 1, "nsvt_longest_beats": 5}
    assert {name: markers[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert markers["paced_share"] == 0


def test_a_beat_that_only_one_detector_finds_is_counted(ecg, monkeypatch):
    def blind_to_v(*arguments):
        found = zong(*arguments)
        return found[~has_partner(found.index, ecg.time_s[ecg.label == "V"] * 128, 128)]

    zong = Detectors.zong
    monkeypatch.setattr(Detectors, "zong", blind_to_v)
    score = score_record(ecg.signal[:, 0], fs=FS)
    assert not score.beats.usable[score.beats.label == "V"].any()
    assert score.markers["pvc_per_hour"] == pytest.approx(np.sum(ecg.label == "V") / 0.2, rel=0.02)


def test_a_cohort_can_be_analysed_by_them_though_they_are_no_default_markers(cohort, tmp_path):
    run = score_cohort(cohort, tmp_path / "run", workers=1)
    asked = report_cohort(run, marker="sve_per_hour", baseline="af_share").tables
    assert list(asked["markers"].marker) == ["sve_per_hour"]
    assert "sve_per_hour" not in list(report_cohort(run).tables["markers"].marker)


@pytest.mark.parametrize(
    ("name", "rhythm", "column"),
    [
        ("106", "B", "bigeminy_share"),
        ("119", "B", "bigeminy_share"),
        ("119", "T", "trigeminy_share"),
    ],
)
def test_shares_agree_with_mitdbs_rhythm_labels(data, name, rhythm, column):
    header = data / "mitdb" / f"{name}.hea"
    expected = np.mean(reference_rhythm(header, reference_beats(header)[0]) == rhythm)
    assert score_record(header, symbols=False).markers[column] == pytest.approx(expected, abs=0.06)
