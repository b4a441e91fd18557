"""Runs that released versions wrote. Never regenerate one: add another beside it."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gpuecg import mismatch_cohort, open_run, report_cohort, score_cohort, score_record, view_record
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record
from gpuecg.markers.columns import HOLTER_COLUMNS

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"
DIGESTS = {
    "format-1": "82de6f926f0b09b9eefa4d6f0bb97e6993107f40ccd61d2bb0088efb75fccc3c",
    "format-2": "9bbbcd64e71d66959e862edcff875f7eb8428cf6140b288779652c55949c6588",
    "release-0.2.0": "acca4989bc280abd64cf5b5c46e30b80e0813f9c4c3fb5e1171b044788198f85",
    "models-1": "3f742c429a0a7aa27cbb568a949e793b788a7014b71f20a881e4d712bf0f5e44",
    "models-2": "54a2ca8d608e5a71f0209f53c357123ec55e08a55f7bee0863411d116f17ed2f",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_fixture_is_as_it_was_released(name):
    digest, folder = hashlib.sha256(), FORMAT_1.with_name(name)
    for file in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(file.relative_to(folder).as_posix().encode() + file.read_bytes())
    assert digest.hexdigest() == DIGESTS[name]


def test_a_run_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    run = open_run(folder)
    assert json.loads((folder / "run.json").read_text())["format_version"] == 1
    assert list(run.scores.status) == ["ok", "ok", "failed", "ok"]
    stored = pd.read_parquet(folder / "scores.parquet")
    pd.testing.assert_frame_equal(run.scores[stored.columns], stored)
    for row in run.scores.query("status == 'ok'").itertuples():
        assert len(run.beats(row.record)) == row.beats
        assert (len(run.symbols(row.record)), len(run.windows(row.record))) == (row.symbols, 1)
    assert "ecg_nd" in list(report_cohort(run, marker=["mv", "ecg_nd"]).tables["markers"].marker)
    matrix = np.load(folder / "mismatch.npy")
    np.testing.assert_allclose(mismatch_cohort(run, workers=1).matrix, matrix, rtol=1e-5)


def test_format_1_has_the_later_columns_empty(tmp_path):
    run = open_run(shutil.copytree(FORMAT_1, tmp_path / "run"))
    assert run.scores[list(HOLTER_COLUMNS)].isna().all(axis=None)
    stored, beats = pd.read_parquet(run.path / "records/a/beats.parquet"), run.beats("a")
    pd.testing.assert_frame_equal(beats[stored.columns], stored)
    assert beats[["counted", "af", "irregular"]].isna().all(axis=None)


def test_format_1_serves_as_a_reference_and_takes_new_records(tmp_path, make_record, caplog):
    old = open_run(shutil.copytree(FORMAT_1, tmp_path / "old"))
    header, before = make_record(tmp_path / "new/d"), old.scores
    new = score_cohort(header, tmp_path / "run", settings=old.settings)
    assert mismatch_cohort(new, reference=old, workers=1).columns == ["007", "a", "c"]
    assert "(1 record), and the reference by 0.1.0 (3 records)" in caplog.text
    grown = score_cohort(header, old.path, settings=old.settings).scores.set_index("record")
    assert list(grown.af_share.notna()) == [False, False, False, True]
    pd.testing.assert_series_equal(grown.mv[:3], before.set_index("record").mv.drop("bad"))


def test_a_record_of_format_1_can_be_viewed(tmp_path, make_record, browse):
    run = score_cohort(make_record(tmp_path / "in/r"), tmp_path / "run")
    home = run.path / "records/r"
    run.beats("r").drop(columns=["counted", "af", "irregular"]).to_parquet(home / "beats.parquet")
    entry = json.loads((home / "record.json").read_text()) | {"gpuecg_version": "0.1.0"}
    entry["row"] = {name: v for name, v in entry["row"].items() if name not in HOLTER_COLUMNS}
    (home / "record.json").write_text(json.dumps(entry))
    browse(view_record(run, "r")).get_by_text("Beat at").wait_for()


def test_a_run_of_format_2_opens_whole(tmp_path):
    run = open_run(shutil.copytree(FORMAT_1.with_name("format-2"), tmp_path / "run"))
    stored = pd.read_parquet(run.path / "scores.parquet")
    pd.testing.assert_frame_equal(run.scores[stored.columns], stored)
    assert list(run.scores.af_share > 0) == [False, True]
    assert run.beats("af").af.mean() == run.scores.af_share[1]
    matrix = np.load(run.path / "mismatch.npy")
    np.testing.assert_allclose(mismatch_cohort(run, workers=1).matrix, matrix, rtol=1e-5)


def test_a_run_of_0_2_0_opens_whole(tmp_path):
    run = open_run(shutil.copytree(FORMAT_1.with_name("release-0.2.0"), tmp_path / "run"))
    stored = pd.read_parquet(run.path / "scores.parquet")
    pd.testing.assert_frame_equal(run.scores[stored.columns], stored)
    assert list(run.scores.status) == ["ok", "ok", "failed", "ok"]
    for record in ("007", "a", "c"):
        for table in ("beats", "windows", "symbols"):
            stored = pd.read_parquet(run.path / "records" / record / f"{table}.parquet")
            pd.testing.assert_frame_equal(getattr(run, table)(record)[stored.columns], stored)
    matrix = np.load(run.path / "mismatch.npy")
    np.testing.assert_allclose(mismatch_cohort(run, workers=1).matrix, matrix, rtol=1e-5)


def test_the_records_of_that_run_still_get_its_beats_and_markers(tmp_path):
    run = open_run(FORMAT_1.with_name("release-0.2.0"))
    for seed, name in enumerate(["007", "a", "c"]):
        signal = synthesize(Heart(ventricular_share=0.02 * seed), 150, 128, seed).signal
        write_record(tmp_path / name, signal, 128)
        score, stored = score_record(tmp_path / name), run.beats(name)
        stored = stored.drop(columns=["trusted", "after_gap"])  # which that release did not write
        pd.testing.assert_frame_equal(score.beats[stored.columns], stored, rtol=1e-3)
        added = ("svt_runs", "sustained_vt_runs", "vf_s", "paced_share")
        markers = {key: value for key, value in score.markers.items() if key not in added}
        row = run.scores.set_index("record").loc[name, list(markers)].astype("Float64")
        expected = row.to_numpy(float, na_value=np.nan)
        np.testing.assert_allclose(list(markers.values()), expected, rtol=1e-3)
