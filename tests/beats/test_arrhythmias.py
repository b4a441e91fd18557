"""The list of episodes: in a score, a run, an export, the viewer, and as events."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb

from gpuecg import (
    GpuecgError,
    export_annotations,
    open_run,
    remove_records,
    score_cohort,
    score_record,
    view_record,
)
from gpuecg.discovery.groups import read_groups
from tests import writers
from tests.released.test_run_folders import FORMAT_1

# Each stretch's code, beats and interval.
STRETCHES = [
    ("V", 4, 0.3), ("V", 5, 0.7), ("V", 2, 0.3), ("V", 90, 0.4), ("A", 6, 0.5), ("A", 2, 0.5),
    ("N", 1, 3.0), ("/", 20, 1.0),
]  # fmt: skip
EXPECTED = [
    ("vt", 4, 0.9, 200), ("vt", 90, 35.6, 150), ("svt", 6, 2.5, 120), ("pause", 0, 3, np.nan),
    ("paced", 20, 19, 60),
]  # fmt: skip


def write_record(record, stretches=STRETCHES):
    sinus = ("N", 50, 0.8)
    codes, counts, rr_s = zip(sinus, *(s for one in stretches for s in (one, sinus)), strict=True)
    time_s = np.cumsum(np.repeat(rr_s, counts))
    return writers.write_notes(record, zip(time_s, np.repeat(codes, counts), strict=True), fs=1000)


def test_each_kind_is_listed_with_its_beats_length_and_rate(tmp_path):
    score = score_record(write_record(tmp_path / "r"), annotator="atr", start_h=10 / 3600)
    found = score.arrhythmias
    assert list(found) == ["kind", "start_s", "end_s", "beats", "rate_bpm"]
    assert list(found.kind) == [row[0] for row in EXPECTED]
    measured = np.c_[found.beats, found.end_s - found.start_s, found.rate_bpm]
    np.testing.assert_allclose(measured, [row[1:] for row in EXPECTED])
    assert found.start_s[0] == pytest.approx(40.3)
    assert (score.markers["nsvt_runs"], score.markers["svt_runs"]) == (1, 1)
    assert "runs of sustained VT, which nsvt_runs leaves out: 1" in score.warnings


def test_a_tachycardia_that_warms_up_is_no_svt(tmp_path):
    rr_s = np.r_[np.linspace(0.8, 0.5, 100), np.full(50, 0.5)]
    marks = zip(np.cumsum(rr_s), ["N"] * 100 + ["A"] * 50, strict=True)
    assert score_record(
        writers.write_notes(tmp_path / "r", marks), annotator="atr"
    ).arrhythmias.empty


@pytest.fixture
def run(tmp_path):
    (tmp_path / "in").mkdir()
    write_record(tmp_path / "in/a")
    write_record(tmp_path / "in/b", STRETCHES[4:])
    np.savetxt(tmp_path / "in/c.rr", np.full(99, 800), "%d")
    (tmp_path / "list.csv").write_text('record,path\n"=a,""1""",in/a\nb,in/b\nc,in/c.rr\nd,in/a\n')
    return score_cohort(tmp_path / "list.csv", tmp_path / "run", annotator="atr", workers=1)


def test_a_run_keeps_them_by_record_and_in_one_table(run, tmp_path):
    expected = score_record(tmp_path / "in/a", annotator="atr").arrhythmias
    pd.testing.assert_frame_equal(run.arrhythmias("d"), expected, check_exact=True)
    assert run.arrhythmias("c").empty
    table = pd.read_csv(run.path / "arrhythmias.csv")
    assert table.record.value_counts().to_dict() == {'\'=a,"1"': 5, "b": 3, "d": 5}
    remove_records(run, ["b"])
    assert len(pd.read_csv(run.path / "arrhythmias.csv")) == 10


@pytest.mark.parametrize("format", ["wfdb", "edf", "csv"])
def test_an_export_has_them_and_gives_them_again(run, tmp_path, format):
    (file,) = export_annotations(run, tmp_path / "out", records="d", format=format)
    pd.testing.assert_frame_equal(score_record(file).arrhythmias, run.arrhythmias("d"))
    if format == "wfdb":
        notes = set(wfdb.rdann(str(tmp_path / "out/d"), "gpuecg").aux_note)
        assert {"(VT", "(SVTA", "(P", "pause"} <= notes


def test_they_serve_as_events_and_only_records_that_could_show_one_are_controls(run):
    remove_records(run, ['=a,"1"'])
    run, listed = open_run(run.path), run.path / "arrhythmias.csv"
    groups = read_groups(run, listed, (), None)
    assert list(groups.events.time_s) == list(run.arrhythmias("d").start_s[:2])
    assert list(groups.controls.record) == ["b"]
    groups = read_groups(run, listed, (), "pause")
    assert (list(groups.events.record), list(groups.controls.record)) == (["b", "d"], ["c"])
    with pytest.raises(GpuecgError, match="has no af"):
        read_groups(run, listed, (), "af")


def test_an_earlier_run_has_none_and_says_why(tmp_path, caplog):
    run = open_run(shutil.copytree(FORMAT_1.with_name("release-0.2.0"), tmp_path / "run"))
    assert run.arrhythmias("a").empty and "Score it again" in caplog.text
    assert run.scores.svt_runs.isna().all()


def test_the_viewer_lists_the_longest_and_the_fastest_with_their_strips(run, browse):
    page = browse(view_record(run, "d"))
    rows = page.locator("#arrhythmias tbody tr")
    rows.first.scroll_into_view_if_needed()
    page.wait_for_selector("#arrhythmias canvas[data-drawn]")
    assert rows.count() == 5 and "35.6" in rows.first.inner_text()
    page.select_option("#arrhythmia-kind", "vt")
    page.get_by_text("Rate, /min").click()
    assert rows.count() == 2 and "200" in rows.first.inner_text()
    rows.first.click()
    page.get_by_text("Beat at 0:00:40.30: V").wait_for(timeout=10_000)
