import shutil

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from typer.testing import CliRunner

from gpuecg import GpuecgError, export_annotations, score_cohort, score_record
from gpuecg.cli import app
from gpuecg.demo.trial import write_record
from gpuecg.io.inputs import find_records
from gpuecg.markers.columns import HOLTER_COLUMNS, RHYTHM_COLUMNS
from tests.beats.test_fibrillation import FS, with_fibrillation
from tests.released.test_run_folders import FORMAT_1

ANNOTATORS = {"wfdb": "gpuecg", "edf": "gpuecg.edf", "csv": "gpuecg.csv"}
COLUMNS = [*RHYTHM_COLUMNS, *HOLTER_COLUMNS]


@pytest.fixture(scope="module")
def scored(tmp_path_factory, ecg):
    """Noise in one lead and in both, a gap, fibrillation, and a list with no labels."""
    folder = tmp_path_factory.mktemp("export")
    signal, noise = ecg.signal.copy(), np.random.default_rng(0).normal(size=(2500, 2))
    signal[20_000:22_500, 0] += 0.5 * noise[:, 0]
    signal[60_000:62_500] += 0.4 * noise
    signal[100_000:101_000] = np.nan
    (folder / "in").mkdir()
    write_record(folder / "in/noisy", signal, 250)
    write_record(folder / "in/af", with_fibrillation(120, 0).signal, FS)
    np.savetxt(folder / "in/list.rr", np.diff(ecg.time_s) * 1000, "%.0f")
    (folder / "in/empty.edf").touch()
    score_cohort(folder / "in", folder / "run", workers=1, symbols=False)
    return folder


@pytest.fixture
def folder(scored, tmp_path):
    return shutil.copytree(scored / "in", tmp_path / "in")


def markers_of(run):
    return run.scores.query("status == 'ok'").set_index("record")[COLUMNS].astype(float)


def assert_the_same_again(run, folder, format):
    export_annotations(run, folder, format=format)
    options = {"annotator": ANNOTATORS[format], "symbols": False, "workers": 1}
    again = score_cohort(folder, folder.with_name(format), **options)
    assert list(again.scores.record) == list(run.scores.record)
    pd.testing.assert_frame_equal(markers_of(again), markers_of(run), rtol=1e-6)


@pytest.mark.parametrize("format", ANNOTATORS)
def test_an_export_gives_the_same_rhythm_markers(scored, folder, format):
    run = score_cohort(scored / "in", scored / "run", workers=1, symbols=False)
    beats = run.beats("noisy")
    assert beats.after_gap.any() and (beats.counted & ~beats.trusted).any()
    assert not beats.counted.all() and run.beats("af").af.any()
    assert_the_same_again(run, folder, format)


@pytest.mark.parametrize("annotator", [None, "atr"])
def test_real_records_give_the_same_too(data, tmp_path, annotator):
    (tmp_path / "in").mkdir()
    for name in ("mitdb/115", "mitdb/202", "mitdb/207", "mitdb/217", "nstdb/118e06"):
        for file in data.glob(f"{name}.*"):
            (tmp_path / "in" / file.name).symlink_to(file)
    options = {"annotator": annotator, "symbols": False, "workers": 1}
    run = score_cohort(tmp_path / "in", tmp_path / "run", **options)
    assert len(markers_of(run)) == 5
    for format in ANNOTATORS:
        assert_the_same_again(run, tmp_path / "in", format)


def test_other_libraries_read_the_beats_noise_and_episodes(scored, tmp_path):
    for format in ANNOTATORS:
        result = CliRunner().invoke(
            app,
            ["export", str(scored / "run"), "af", "noisy", "--format", format, "-o", str(tmp_path)],
        )
        assert f"--annotator {ANNOTATORS[format]}." in result.output
    for name, span in {"af": "(AFIB", "noisy": "unreadable"}.items():
        beats = pd.read_parquet(scored / f"run/records/{name}/beats.parquet")
        notes = wfdb.rdann(str(tmp_path / name), "gpuecg")
        marks = edfio.read_edf(tmp_path / f"{name}.gpuecg.edf").annotations
        table = pd.read_csv(tmp_path / f"{name}.gpuecg.csv")
        for pairs in (
            zip(notes.sample / notes.fs, notes.symbol, strict=True),
            ((mark.onset, mark.text.split()[0]) for mark in marks),
            zip(table.time_s, table.label, strict=True),
        ):
            time_s, label = zip(*(pair for pair in pairs if pair[1] in set("NSVQ")), strict=True)
            assert list(time_s) == pytest.approx(list(beats.time_s))
            assert list(label) == list(beats.label)
        first_s = beats.time_s[beats.af if name == "af" else ~beats.counted].iloc[0]
        assert notes.sample[notes.aux_note.index(span)] / notes.fs == pytest.approx(first_s, abs=3)
        assert next(m.onset for m in marks if m.text == span) == pytest.approx(first_s, abs=3)


def test_a_corrected_file_changes_the_markers_and_is_never_overwritten(scored, folder):
    export_annotations(scored / "run", folder)
    before = score_record(folder / "af", annotator="gpuecg").markers
    notes = wfdb.rdann(str(folder / "af"), "gpuecg")
    notes.symbol[20:23] = "VVV"
    aux = [note.replace("(AFIB", "(N") for note in notes.aux_note]
    wfdb.wrann("af", "gpuecg", notes.sample, notes.symbol, aux_note=aux, write_dir=str(folder))
    after = score_record(folder / "af", annotator="gpuecg")
    assert before["af_share"] > after.markers["af_share"] == 0
    assert after.markers["pvc_per_hour"] > before["pvc_per_hour"]
    assert any("the file notes sinus rhythm" in warning for warning in after.warnings)

    corrected = (folder / "af.gpuecg").read_bytes()
    (folder / "noisy.gpuecg").unlink()
    with pytest.raises(GpuecgError, match=r"af\.gpuecg: already there"):
        export_annotations(scored / "run", folder)
    assert (folder / "af.gpuecg").read_bytes() == corrected
    assert not (folder / "noisy.gpuecg").exists()
    assert len(export_annotations(scored / "run", folder, records=["list", "noisy"])) == 2


def test_a_table_can_be_corrected_in_a_spreadsheet(scored, folder):
    (path,) = export_annotations(scored / "run", folder, records="noisy", format="csv")
    table = pd.read_csv(path)
    before = (table.label == "V").sum()
    table.loc[len(table)] = table.loc[9].to_dict() | {"time_s": table.time_s[9] + 0.4, "label": "V"}
    table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    beats = score_record(folder / "noisy", annotator="gpuecg.csv").beats
    assert ((beats.label == "V").sum(), beats.label[10]) == (before + 1, "V")


def test_exports_beside_their_recordings_are_no_patients(scored, folder):
    for format in ANNOTATORS:
        export_annotations(scored / "run", folder, format=format)
    for inputs in (folder, list(folder.iterdir())):
        found = [one.path.name for one in find_records(inputs)]
        assert found == ["af.hea", "empty.edf", "list.rr", "noisy.hea"]


def test_mistakes_are_named_and_a_link_is_not_followed(scored, tmp_path):
    for options, message in (
        ({"format": "xml"}, "wfdb, edf, csv"),
        ({"records": ["af", "nobody"]}, "no record 'nobody'"),
        ({"records": "empty"}, "Record empty failed"),
    ):
        with pytest.raises(GpuecgError, match=message):
            export_annotations(scored / "run", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
    (tmp_path / "af.gpuecg").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(GpuecgError, match="already there"):
        export_annotations(scored / "run", tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(GpuecgError, match="cannot be written"):
        export_annotations(scored / "run", tmp_path / "file")


@pytest.mark.parametrize("name", ["format-1", "release-0.2.0"])
def test_an_earlier_run_is_exported_with_a_warning(tmp_path, caplog, name):
    files = export_annotations(FORMAT_1.with_name(name), tmp_path)
    stored = pd.read_parquet(FORMAT_1.with_name(name) / "records/a/beats.parquet")
    assert list(score_record(files[1]).beats.time_s) == pytest.approx(list(stored.time_s))
    assert "Score them again first" in caplog.text
