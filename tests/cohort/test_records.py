"""What becomes of a run's rows when their files are archived, moved, renamed or mistaken."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
import wfdb
from typer.testing import CliRunner

import gpuecg
from gpuecg import GpuecgError, mismatch_cohort, open_run, report_cohort
from gpuecg.cli import app

REPEATED = "One recording is in several rows"


def manifest(path, **paths):
    path.write_text("id,path\n" + "".join(f"{name},{file}\n" for name, file in paths.items()))
    return path


def figures(run):
    return dict(zip(run.scores.record, run.scores.sdnn, strict=True))


def overwrite_middle(path):
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 2)
        file.write(bytes(20_000))


def as_format_1(run, record):
    path = run.path / "records" / record / "record.json"
    entry = json.loads(path.read_text()) | {"gpuecg_version": "0.1.0"}
    entry.pop("outdated", None)
    kept = ("path", "content", "modified", "options", "name")
    path.write_text(json.dumps(entry | {"source": {key: entry["source"][key] for key in kept}}))


@pytest.mark.parametrize(
    "text", ["id,path\nx,b\ny,c\n", "path\nb\nc\n", "path\n../cohort/b.hea\nc\n"]
)
@pytest.mark.parametrize("gone", [["b.hea", "signal1.dat"], ["signal1.dat"], ["b.hea", "c.hea"]])
def test_an_archived_recording_keeps_its_result(cohort, score, caplog, text, gone):
    (cohort / "list.csv").write_text(text)
    before = score(cohort / "list.csv").scores
    for name in gone:
        (cohort / name).unlink()
    for _ in range(2):
        run = score(cohort / "list.csv")
        pd.testing.assert_frame_equal(run.scores, before)
    assert len(run.beats(before.record[0])) == before.beats[0]
    assert f"results are kept: {before.record[0]}" in caplog.text


def test_annotations_alone_do_not_replace_the_result_of_a_waveform(cohort, score):
    beats = gpuecg.score_record(cohort / "b").beats
    samples = (beats.time_s * 128).round().astype(int).to_numpy()
    wfdb.wrann("b", "atr", samples, ["N"] * len(beats), write_dir=str(cohort))
    before = score(cohort / "b", annotator="atr").scores.mv[0]
    (cohort / "signal1.dat").unlink()
    assert score(cohort / "b", annotator="atr").scores.mv[0] == before


def test_a_damaged_file_leaves_its_result_marked_until_it_is_restored(cohort, score, caplog):
    before, header = score(cohort).scores, (cohort / "b.hea").read_text()
    (cohort / "b.hea").write_text("?")
    run = score(cohort)
    assert list(run.scores.mv) == list(before.mv)
    assert "an earlier result, since scoring it again failed" in run.scores.warnings[1]
    assert "hold their earlier results: b." in caplog.text
    again = CliRunner().invoke(app, ["score", str(cohort), "-o", str(run.path), "--workers=1"])
    assert again.exit_code == 1
    (cohort / "b.hea").write_text(header)
    pd.testing.assert_frame_equal(score(cohort).scores, before)


@pytest.mark.parametrize("first_is_archived", [False, True])
def test_another_sites_id_is_refused(tmp_path, score, make_record, first_is_archived):
    for seed in (1, 2):
        make_record(tmp_path / f"site{seed}/001", seed)
        manifest(tmp_path / f"site{seed}/list.csv", **{"001": "001"})
    run = score(tmp_path / "site1/list.csv")
    before = figures(run)
    if first_is_archived:
        shutil.rmtree(tmp_path / "site1")
    with pytest.raises(GpuecgError, match=r"site2.*called '001' too.*site1.*gpuecg remove"):
        score(tmp_path / "site2/list.csv")
    assert figures(open_run(run.path)) == before
    gpuecg.remove_records(run, "001")
    assert figures(score(tmp_path / "site2/list.csv"))["001"] != before["001"]


@pytest.mark.parametrize("first", ["there", "archived", "of format 1"])
def test_a_lookalike_gets_its_own_row(tmp_path, score, make_record, first):
    run = score(make_record(tmp_path / "one/r", duration_s=600))
    before = figures(run)["r"]
    overwrite_middle(shutil.copytree(tmp_path / "one", tmp_path / "two") / "signal0.dat")
    if first == "archived":
        shutil.rmtree(tmp_path / "one")
    if first == "of format 1":
        as_format_1(run, "r")
    after = figures(score(tmp_path / "two"))
    assert after["r"] == before != after["two/r"]


def test_a_row_follows_its_recording_to_a_new_id_or_file_name(cohort, score, caplog):
    first, b, c = figures(score(cohort)).values()
    (cohort / "007.hea").rename(cohort / "008.hea")
    assert figures(score(cohort)) == {"008": first, "b": b, "c": c}
    assert "007 -> 008" in caplog.text
    for one, other in [("x", "y"), ("x", "z"), ("z", "x"), ("Z", "x")]:
        run = score(manifest(cohort.parent / "list.csv", **{one: "cohort/b", other: "cohort/c"}))
        assert (figures(run), score.work) == ({"008": first, one: b, other: c}, [])
    assert (figures(score(cohort)), score.work) == (figures(run), [])
    assert {path.name for path in (run.path / "records").iterdir()} == {"008", "Z", "x"}


def test_a_wfdb_record_that_is_renamed_within_too_keeps_one_row(cohort, score):
    before = figures(score(cohort))
    (cohort / "d.hea").write_text((cohort / "c.hea").read_text().replace("signal2", "d"))
    (cohort / "signal2.dat").rename(cohort / "d.dat")
    (cohort / "c.hea").unlink()
    before["d"] = before.pop("c")
    assert figures(score(cohort)) == before


def test_a_new_file_where_a_moved_one_lay_does_not_take_its_row(tmp_path, score, make_record):
    before = figures(score(make_record(tmp_path / "in/new/r")))["r"]
    (tmp_path / "in/new").rename(tmp_path / "in/old")
    make_record(tmp_path / "in/new/r", seed=1)
    after = figures(score(tmp_path / "in"))
    assert after["r"] == before != after["new/r"]


def test_a_folder_does_not_undo_a_manifests_lead(cohort, score):
    (cohort.parent / "list.csv").write_text("id,path,lead\nx,cohort/b,1\n")
    score(cohort.parent / "list.csv")
    assert score(cohort).scores.set_index("record").lead["x"] == "ECG2"


def test_a_new_physionet_version_takes_the_row_or_is_announced(
    tmp_path, score, make_record, caplog
):
    home = tmp_path / "cache/physionet/db"
    score(make_record(home / "1.0.0/100"))
    with make_record(home / "1.0.1/100").open("a") as header:
        header.write("# a corrected comment\n")
    assert list(score(home / "1.0.1").scores.record) == ["100"]
    overwrite_middle(make_record(home / "2.0/100").with_name("signal0.dat"))
    score(home / "2.0")
    assert f"{REPEATED}, and counts as several patients: (100, 2.0/100)" in caplog.text


def test_the_report_warns_of_repeats_and_names_every_version(cohort, score, caplog, tmp_path):
    run = score(manifest(cohort / "list.csv", a="007", b="b", c="c", again="b"))
    as_format_1(run, "c")
    versions = f"0.1.0 (1 record), {gpuecg.__version__} (3 records)"
    report = report_cohort(run, marker="sdnn")
    mismatch_cohort(run, workers=1)
    for said in (caplog.text, " ".join(report.warnings), report.path.read_text()):
        assert "several patients: (again, b)" in said
        assert f"different versions of gpuecg: {versions}" in said
    assert f"scored with gpuecg {versions}" in report.path.read_text()
    of_table = report_cohort(run.path / "scores.csv", tmp_path / "out", marker="sdnn")
    assert "several patients: (again, b)" in " ".join(of_table.warnings)


def test_permissions_links_and_moves_score_nothing_again(cohort, score, tmp_path):
    score(cohort)
    shutil.copytree(cohort, tmp_path / "backup", copy_function=os.link)
    for path in cohort.iterdir():
        path.chmod(0o440)
    score(cohort)
    assert score.work == []
    run = score(cohort.rename(tmp_path / "moved"))
    assert score.work == []
    assert gpuecg.view_record(run, "b").exists()


def test_an_untouched_input_is_not_read_through(cohort, score, monkeypatch):
    score(cohort)
    (cohort / "b.hea").touch()
    score(cohort)
    monkeypatch.setattr("gpuecg.cohort.sources.summing", None)
    assert len(score(cohort).scores) == 3


def test_names_that_differ_only_in_case_stay_short(tmp_path, score, make_record):
    for seed, name in enumerate(["P1", "p1", "Site/x", "site/x"]):
        make_record(tmp_path / "in" / name, seed)
    if (tmp_path / "in/P1.hea").samefile(tmp_path / "in/p1.hea"):
        pytest.skip("this file system ignores case")
    assert list(score(tmp_path / "in").scores.record) == ["P1", "Site/x", "p1_", "site/x_"]


def test_an_interruption_changes_no_name(tmp_path, score, make_record):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    for seed in (1, 2):
        make_record(tmp_path / f"in/site{seed}/001", seed)
    with pytest.raises(KeyboardInterrupt):
        score(tmp_path / "in", progress=interrupt)
    assert list(score(tmp_path / "in").scores.record) == ["site1/001", "site2/001"]


def test_names_that_windows_reserves_are_escaped(cohort, score):
    folders = {"CON": "%43ON", "nul.1": "%6Eul.1", "a /Com1": "a%20/%43om1", "conan": "conan"}
    run = score(manifest(cohort / "list.csv", **dict.fromkeys(folders, "b")))
    for name, folder in folders.items():
        stored = pd.read_parquet(run.path / "records" / folder / "beats.parquet")
        assert len(run.beats(name)) == len(stored)


def test_a_folder_that_format_1_named_is_found_and_then_replaced(cohort, score):
    run = score(manifest(cohort / "list.csv", aux="b"))
    (run.path / "records/%61ux").rename(run.path / "records/aux")
    as_format_1(run, "aux")
    assert len(open_run(run.path).beats("aux")) == run.scores.beats[0]
    score(cohort.rename(cohort.with_name("moved")) / "list.csv")
    assert [path.name for path in (run.path / "records").iterdir()] == ["%61ux"]


def test_remove_takes_records_out_and_marks_what_was_made_from_them(cohort, score):
    run = score(cohort)
    mismatch_cohort(run, workers=1)
    report_cohort(run, marker="sdnn")
    refused = CliRunner().invoke(app, ["remove", str(run.path), "b", "nobody"])
    assert (refused.exit_code, len(open_run(run.path).scores)) == (2, 3)
    assert "no record 'nobody'" in refused.stderr
    assert (run.path / "clusters.csv").exists()

    done = CliRunner().invoke(app, ["remove", str(run.path), "b"])
    assert (done.exit_code, "1 removed, 2 left" in done.stderr) == (0, True)
    assert list(pd.read_csv(run.path / "scores.csv").record) == ["007", "c"]
    assert list(pd.read_parquet(run.path / "scores.parquet").record) == ["007", "c"]
    stale = [run.path / "stale-clusters.csv", run.path / "report/STALE.txt"]
    assert all(map(Path.exists, [*stale, cohort / "b.hea"]))
    assert not any((run.path / name).exists() for name in ("records/b", "clusters.csv"))
    assert "older than its scores" in " ".join(report_cohort(run, marker="sdnn").warnings)
    assert mismatch_cohort(run, workers=1).columns == ["007", "c"]
    assert not any(map(Path.exists, stale))


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_a_marker_keeps_a_second_command_out(cohort, score, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    def intrude(done, total):
        with pytest.raises(GpuecgError, match=r"Another command.*delete .*\.in-use"):
            score(cohort)

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    score(cohort / "b", progress=intrude)
    assert len(score(cohort).scores) == 3
