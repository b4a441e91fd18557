import re

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

from gpuecg import RecordError, report_cohort, score_cohort, score_record
from gpuecg.demo.trial import write_record
from gpuecg.io import limits, reading
from gpuecg.io.formats import open_recording
from gpuecg.io.inputs import find_records
from tests import writers

WRITERS = {
    "r.edf": writers.write_edf,
    "r.bdf": writers.write_edf,
    "r.ecg": writers.write_ishne,
    "r.csv": writers.write_text,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_beats_and_scores(ecg, tmp_path, name, monkeypatch):
    write_record(tmp_path / "w", ecg.signal, 250)
    expected = score_record(tmp_path / "w", start_h=0.01)
    monkeypatch.setattr(reading, "READ_BYTES", 50_001)
    found = score_record(WRITERS[name](tmp_path / name, ecg.signal, 250), start_h=0.01)
    pd.testing.assert_frame_equal(found.beats, expected.beats, rtol=1e-3)
    assert found.markers == pytest.approx(expected.markers, rel=1e-3, nan_ok=True)
    assert (found.warnings, found.hours) == (expected.warnings, expected.hours)


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.ecg"])
def test_a_file_cut_short_is_scored_as_far_as_it_goes(ecg, tmp_path, name):
    path = WRITERS[name](tmp_path / name, ecg.signal, 250)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    score = score_record(path)
    assert score.hours == pytest.approx(0.1, rel=0.01)
    assert re.match(rf"{name} holds .*49\.\d %", score.warnings[0])


@pytest.mark.parametrize(
    ("stated", "told"),
    [
        (1200, "holds 91.6 % of the samples that its header states, and"),
        (2400, "holds 91.6 % of the samples that its header states (45.8 % if it counts"),
    ],
)
def test_a_short_ishne_file_may_count_one_lead_or_all(ecg, tmp_path, stated, told):
    path = writers.write_ishne(tmp_path / "r.ecg", ecg.signal[:1100], 250, stated)
    assert told in open_recording(path, None, None).warnings[0]


@pytest.mark.parametrize("micro", [b"\xc2\xb5V", b"\xce\xbcV", b"\xb5V", b"\x83\xcaV", b"uV\0x"])
def test_edf_headers_in_any_encoding_with_nul_padding_and_commas(ecg, tmp_path, micro):
    path = writers.write_edf(tmp_path / "r.edf", ecg.signal[:2500], 250)
    expected = edfio.read_edf(path).signals[1].digital.copy()
    data = path.read_bytes()
    head = data[:1280].replace(b"mV      ", micro.ljust(8)).replace(b"32.76", b"32,76")
    head = head.replace(b"ECG1    ", "ECG à".encode().ljust(8))
    padded = re.sub(rb" {2,}", lambda spaces: bytes(len(spaces[0])), head)
    path.write_bytes(padded + data[1280:])
    _, lead, _ = open_recording(path, None, None).leads
    assert (lead.name, lead.fs, lead.mv_per_unit) == ("ECG à", 250, pytest.approx(1e-6))
    np.testing.assert_array_equal(lead.read(0, 2500), expected)


@pytest.mark.parametrize(("stated", "rate"), [(None, 250), (1000, 1000)])
def test_annotations_of_an_edf_count_its_highest_rate_unless_they_say(ecg, tmp_path, stated, rate):
    path = writers.write_edf(tmp_path / "r.edf", ecg.signal[:2500], 250)
    wfdb.wrann("r", "ATR", np.array([250, 500]), ["N"] * 2, fs=stated, write_dir=str(tmp_path))
    recording = open_recording(path, "atr", None)
    assert list(recording.beats.time_s) == [250 / rate, 500 / rate]
    assert ("the highest is taken, 250 Hz" in str(recording.beats.warnings)) == (stated is None)


def test_an_edf_rate_is_samples_over_the_records_duration_and_may_be_a_fraction(ecg, tmp_path):
    path = writers.write_edf(tmp_path / "r.edf", ecg.signal, 250, plus=False)
    path.write_bytes(path.read_bytes().replace(b"360     2       ", b"-1      1.95    ", 1))
    score = score_record(path)
    np.testing.assert_allclose(score.beats.time_s, ecg.time_s * 1.95 / 2, atol=0.01)
    assert score.warnings[0] == "under 10 h of clean signal"


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_a_gap_in_edf_plus_d_keeps_the_clock_and_breaks_every_pair(ecg, tmp_path, name):
    data = writers.write_edf(tmp_path / name, ecg.signal, 250).read_bytes()
    head = int(data[184:192])
    size = (len(data) - head) // 360
    kept = data[:head].replace(b"DF+C", b"DF+D").replace(b"360     2", b"310     2")
    (tmp_path / name).write_bytes(kept + data[head : head + 100 * size] + data[head + 150 * size :])
    beats = score_record(tmp_path / name).beats
    ours, true = (t[np.abs(t - 250) > 50.2] for t in (beats.time_s, ecg.time_s))
    np.testing.assert_allclose(ours, true, atol=0.01)
    assert not beats.time_s.between(200, 300).any()
    assert np.isnan(beats.md[beats.time_s > 300].iloc[0])


def test_ishne_lead_faults_counts_checksum_and_annotations(ecg, tmp_path):
    signal = ecg.signal.copy()
    signal[1000:2000] = np.nan
    path = writers.write_ishne(tmp_path / "r.ecg", signal, 250, stated=signal.size)
    recording = open_recording(path, None, None)
    assert ([lead.name for lead in recording.leads], recording.warnings) == (["II", "V1"], ())
    assert np.isnan(recording.leads[1].read(999, 2001)).sum() == 1000
    path.write_bytes(path.read_bytes().replace(b"notes", b"Notes", 1))
    assert "checksum" in open_recording(path, None, None).warnings[0]

    notes = writers.write_ishne_beats(
        tmp_path / "r.ann", 250, 50, [200, 65535, *[250] * 7], "N!BXVSPCU"
    )
    for beats in (open_recording(path, "ann", None).beats, open_recording(notes, None, None).beats):
        assert "".join(beats.label) == "NNVSPQ"
        assert list(beats.time_s[:3] * 250) == pytest.approx([250, 66035, 66535])
    assert [listed.path for listed in find_records(tmp_path)] == [path]


def test_real_ishne_beats_agree_with_their_annotations(data):
    ours, theirs = (score_record(data / "formats/1-300m.ecg", annotator=a) for a in (None, "ann"))
    apart = np.abs(ours.beats.time_s.to_numpy()[:, None] - theirs.beats.time_s.to_numpy())
    assert np.mean(apart.min(axis=0) < 0.15) > 0.97
    assert "3.7 % if it counts those of one lead" in ours.warnings[0]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("formats/test_generator_2.edf", {}, 60),
        ("formats/SampleECG.txt", {}, 77),
        ("formats/ecg_sample_data.csv", {"fs": 256}, 92),
        ("formats/Polar_Sense_PPI.txt", {}, 52),
        ("multisignal/03700181", {}, 122),
        ("sddb/30", {"annotator": "ari"}, 89),
        ("formats/ecg_sample_data.csv", {}, "Give --fs"),
        ("formats/test_edfann.edf", {}, "annotations and no signal"),
        ("music/subject-info.csv", {}, "It is a table"),
        ("nsr2db/nsr001.ecg", {}, "--annotator ecg"),
        ("sddb/30", {}, "30.dat is missing.*--annotator ari or atr"),
        ("wfdb-formats/huge.qrs", {}, r"\.hea file"),
        ("wfdb-formats/flac_3_constant", {}, "is flat"),
        ("wfdb-formats/multi-segment/p000878/p000878-2137-10-26-16-57", {}, "more are missing"),
    ],
)
def test_real_files_get_their_heart_rate_or_their_true_cause(data, name, options, expected):
    if isinstance(expected, str):
        with pytest.raises(RecordError, match=expected):
            score_record(data / name, **options)
    else:
        assert score_record(data / name, **options).markers["mean_hr"] == pytest.approx(
            expected, abs=1
        )


def test_no_odd_public_file_meets_an_error_of_ours(data, tmp_path):
    folders = [data / name for name in ("formats", "wfdb-formats", "multisignal", "fetal")]
    scores = score_cohort(folders, tmp_path, workers=1, fs=256).scores
    assert (len(scores), (scores.status == "ok").sum()) == (39, 30)
    assert not scores.reason.str.contains("of its own|not a valid").any()


def test_names_and_birth_dates_reach_nothing(ecg, tmp_path, caplog):
    folder = tmp_path / "in"
    folder.mkdir()
    for name, write in WRITERS.items():
        data = write(folder / name, ecg.signal[:30_000], 250).read_bytes()
        for shift in (8, 100, 200):  # damage that moves the name into other fields
            (folder / f"{shift}{name}").write_bytes(data[:8] + b" " * shift + data[8:])
    write_record(folder / "w", ecg.signal[:30_000], 250)
    with (folder / "w.hea").open("a") as header:
        header.write(f"# {writers.NAME}, born {writers.BORN}\n")
    run = score_cohort(folder, tmp_path / "run", workers=1)
    assert {"r.edf", "r.bdf", "r.ecg", "r.csv", "w"} <= set(
        run.scores.query("status == 'ok'").record
    )
    report_cohort(run, marker="sdnn")
    files = [path for path in run.path.rglob("*") if path.is_file()]
    assert not any(writers.NAME.encode() in path.read_bytes() for path in files)
    words = run.scores.reason.str.replace(str(tmp_path), "") + run.scores.warnings + run.scores.lead
    assert writers.BORN not in "".join(words)
    assert writers.NAME not in caplog.text


def test_a_record_over_the_limit_can_be_scored_in_part(ecg, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_DAYS", 0.005)
    path = writers.write_ishne(tmp_path / "r.ecg", ecg.signal, 250)
    with pytest.raises(RecordError, match="--hours"):
        score_record(path)
    assert score_record(path, hours=0.1).hours == 0.1
