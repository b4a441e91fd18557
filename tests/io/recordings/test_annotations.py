"""Given beats: where they are adjacent, and how far their labels and notes are believed."""

import gzip

import edfio
import numpy as np
import pandas as pd
import pytest

from gpuecg import RecordError, Settings, score_record
from tests import writers

TIME_S = np.cumsum(np.random.default_rng(0).integers(196, 205, 900)) / 250
LOST = np.isin(np.arange(900), [100, 300, 301, 302, 600])  # one span is as long as a pause
LABEL = np.where(np.isin(np.arange(900), [50, 598, 599, 600, 601]), "V", "N")


def naive_rmssd():
    rr_ms = 1000 * np.diff(np.where(LOST | (LABEL != "N"), np.nan, TIME_S))
    return np.sqrt(np.nanmean(np.diff(rr_ms) ** 2))


def marks(lost_code):
    return list(zip(TIME_S, np.where(LOST, lost_code, LABEL), strict=True))


def as_wfdb(folder, code):
    return writers.write_notes(folder / "r", marks(code)), "atr"


def as_ishne(folder, code):
    steps = np.diff(np.round(TIME_S * 250), prepend=0).astype(int)
    return writers.write_ishne_beats(
        folder / "r.ann", 250, 0, steps, [c for _, c in marks(code)]
    ), None


def as_edf(folder, code):
    notes = [edfio.EdfAnnotation(time_s, None, text) for time_s, text in marks(code)]
    edfio.Edf([], annotations=notes).write(folder / "r.edf")
    return folder / "r.edf", None


def as_times(folder, code):
    pd.DataFrame(marks(code), columns=["time_s", "label"]).to_csv(folder / "r.csv", index=False)
    return folder / "r.csv", None


def as_intervals(folder, code):
    table = pd.DataFrame({"rr_ms": 1000 * np.diff(TIME_S), "type": np.where(LOST, code, LABEL)[1:]})
    table.round().to_csv(folder / "r.csv", index=False)
    return folder / "r.csv", None


def as_nsrr(folder, code):
    types = np.select([LOST, LABEL == "V"], [code, 2], 1)
    table = {
        "RPoint": np.round(256 * TIME_S),
        "Type": types,
        "samplingrate": 125,
        "seconds": TIME_S,
    }
    pd.DataFrame(table).sample(frac=1, random_state=0).to_csv(folder / "r.csv", index=False)
    return folder / "r.csv", None


@pytest.mark.parametrize(
    ("write", "code"),
    [
        (as_wfdb, "|"), (as_wfdb, "~"), (as_ishne, "X"), (as_edf, "Artifact"), (as_edf, "odd"),
        (as_times, "|"), (as_times, "noise"), (as_intervals, "X"), (as_nsrr, 0),
    ],
)  # fmt: skip
def test_no_interval_pause_or_run_crosses_a_mark_of_lost_beats(tmp_path, write, code):
    path, annotator = write(tmp_path, code)
    score = score_record(path, annotator=annotator)
    assert (len(score.beats), score.beats.after_gap.sum()) == (895, 3)
    assert score.markers["rmssd"] == pytest.approx(naive_rmssd())
    assert (score.markers["pauses"], score.markers["v_couplets"]) == (0, 1)
    assert any("'odd'" in warning for warning in score.warnings) == (code == "odd")


@pytest.mark.parametrize("is_trusting", [0, 1])
def test_given_beats_are_not_adjacent_across_missing_signal(ecg, is_trusting):
    signal = ecg.signal.copy()
    signal[250 * 100 : 250 * 104] = np.nan
    time_s = ecg.time_s[np.abs(ecg.time_s - 102) > 2.2]
    settings = Settings(trust_given_beats=is_trusting)
    score = score_record(signal, fs=250, beat_times_s=time_s, settings=settings)
    assert score.beats.time_s[score.beats.after_gap].tolist() == [time_s[time_s > 102][0]]
    assert score.markers["pauses"] == 0


def test_no_md_pair_crosses_a_mark_or_holds_a_beat_that_runs_into_it(ecg, tmp_path):
    path = writers.write_edf(tmp_path / "r.edf", ecg.signal, 250)
    beats = list(zip(ecg.time_s, ecg.label, strict=True))
    writers.write_notes(tmp_path / "r", beats)
    md = score_record(path, annotator="atr").beats.md
    lost = np.flatnonzero(md.notna().rolling(5, center=True).sum() == 5)[9]
    writers.write_notes(tmp_path / "r", [*beats, (ecg.time_s[lost] - 0.3, "~")])
    marked = score_record(path, annotator="atr").beats.md
    assert np.flatnonzero(md.notna() & marked.isna()).tolist() == [lost - 1, lost]


def scored(tmp_path, beats, **options):
    return score_record(writers.write_notes(tmp_path / "r", beats, **options), annotator="atr")


@pytest.mark.parametrize(("code", "notes"), [("N", []), ("Q", []), ("N", [(0.1, "+", "(N")])])
def test_a_detectors_labels_are_set_aside(ecg, tmp_path, code, notes):
    score = scored(tmp_path, [*notes, *((time_s, code) for time_s in ecg.time_s)])
    np.savetxt(tmp_path / "r.txt", np.round(ecg.time_s * 250) / 250)
    assert score.markers["rmssd"] == pytest.approx(
        score_record(tmp_path / "r.txt").markers["rmssd"]
    )
    assert np.isnan([score.markers["pvc_per_hour"], score.markers["paced_share"]]).all()
    assert any("set aside" in warning for warning in score.warnings)


def test_no_ectopy_is_believed_only_of_a_file_that_could_have_shown_some(tmp_path):
    normal = [(time_s, "N") for time_s in TIME_S]
    assert np.isnan(scored(tmp_path, normal).markers["pvc_per_hour"])
    assert scored(tmp_path, [(0.1, "+", "(N"), *normal]).markers["pvc_per_hour"] == 0
    record = writers.write_notes(tmp_path / "r", [*normal, (TIME_S[-1] + 0.5, "V")])
    assert score_record(record, annotator="atr", hours=0.1).markers["pvc_per_hour"] == 0


def test_a_file_with_v_and_no_s_draws_a_warning_if_its_normal_beats_come_early(ecg, tmp_path):
    score = scored(tmp_path, zip(ecg.time_s, np.where(ecg.label == "V", "V", "N"), strict=True))
    assert any("no beat is labelled S" in warning for warning in score.warnings)


@pytest.mark.parametrize(
    ("table", "codes"),
    [
        ([(2, "N", "normal"), (3, "A", ""), (1, "V", "ventricular")], "NAV"),
        ([(42, "z", "atrial premature"), (43, "w", "PVC")], "Nzw"),
    ],
)
def test_a_files_own_table_of_codes_is_used(ecg, tmp_path, table, codes):
    spelt = [codes["NSV".index(label)] for label in ecg.label]
    score = scored(tmp_path, zip(ecg.time_s, spelt, strict=True), custom_labels=table)
    assert list(score.beats.label) == list(ecg.label)


def test_a_code_that_is_not_understood_is_named_and_breaks_the_interval(tmp_path):
    score = scored(tmp_path, marks("z"), custom_labels=[(42, "z", "special")])
    assert score.markers["rmssd"] == pytest.approx(naive_rmssd())
    assert any("5 codes of r.atr are not understood ('42')" in w for w in score.warnings)


@pytest.mark.parametrize(
    ("note", "af", "left_out", "warning"),
    [
        ("(AFIB", 200, 0, "atrial fibrillation"),
        ("(AFL", 0, 200, "another rhythm (AFL)"),
        ("(B", 0, 0, ""),
        ("(XYZ", 0, 0, "rhythm notes of r.atr are not understood ('(XYZ')"),
    ],
)
def test_rhythm_notes_are_used_or_named(tmp_path, note, af, left_out, warning):
    notes = [(TIME_S[k] - 0.1, "+", text) for k, text in {0: "(N", 200: note, 400: "(N"}.items()]
    score = scored(tmp_path, [*zip(TIME_S, LABEL, strict=True), *notes])
    assert (score.beats.af.sum(), score.beats.irregular.sum()) == (af, left_out)
    assert warning in "".join(score.warnings)


def test_a_file_with_no_end_mark_is_scored_and_other_bytes_are_not(tmp_path):
    record, _ = as_wfdb(tmp_path, "N")
    notes = record.with_suffix(".atr")
    notes.write_bytes(notes.read_bytes()[:-5])
    score = score_record(record, annotator="atr")
    assert len(score.beats) == 898
    assert "r.atr has no end mark, so may be cut short" in score.warnings
    notes.write_bytes(np.random.default_rng(0).bytes(5000) + b"\0\0")
    with pytest.raises(RecordError, match="another format"):
        score_record(record, annotator="atr")


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.rec", "r.edf.gz"])
def test_beats_within_an_edf_file_are_read_piece_by_piece(ecg, tmp_path, monkeypatch, name):
    monkeypatch.setattr("gpuecg.io.limits.READ_BYTES", 20_000)
    words = {"N": "Normal", "S": "PAC", "V": "V"}
    notes = [
        (time_s, None, words[label]) for time_s, label in zip(ecg.time_s, ecg.label, strict=True)
    ]
    notes += [(30, 30, "R"), (100, 60, "Atrial fibrillation"), (7, None, f"{writers.NAME} woke")]
    file, signal = (edfio.Bdf, edfio.BdfSignal) if "bdf" in name else (edfio.Edf, edfio.EdfSignal)
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    data = file([signal(ecg.signal[:, 0], 250, label="ECG")], annotations=annotations).to_bytes()
    (tmp_path / name).write_bytes(gzip.compress(data, 1) if name.endswith("gz") else data)
    score = score_record(tmp_path / name, annotator="edf")
    np.testing.assert_allclose(score.beats.time_s, ecg.time_s)
    assert list(score.beats.label) == list(ecg.label)
    assert list(score.beats.af) == list((ecg.time_s > 100) & (ecg.time_s < 160))
    assert "2 annotations of r." in str(score.warnings) and writers.NAME not in str(score.warnings)


def test_an_edf_file_with_no_beats_says_so(ecg, tmp_path):
    for plus, message in {True: "marks no beats", False: "has no annotations"}.items():
        path = writers.write_edf(tmp_path / "r.edf", ecg.signal[:5000], 250, plus=plus)
        with pytest.raises(RecordError, match=message):
            score_record(path, annotator="edf")
