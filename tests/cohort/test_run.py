import json
import os
import shutil

import pandas as pd
import pytest

from gpuecg import GpuecgError, Settings, open_run, score_cohort, score_record
from gpuecg.cohort import task


def test_the_folder_holds_what_score_record_gives(cohort, score):
    run, alone = open_run(score(cohort).path), score_record(cohort / "007")
    first = ["record", "status", "reason", "warnings", "hours", "clean_hours", "beats"]
    assert list(run.scores.columns[:7]) == first
    assert list(run.scores.record) == ["007", "b", "c"]
    assert run.scores.mv[0] == alone.markers["mv"]
    pd.testing.assert_frame_equal(run.beats("007"), alone.beats)
    pd.testing.assert_frame_equal(run.windows("007"), alone.windows)
    pd.testing.assert_frame_equal(pd.read_parquet(run.path / "scores.parquet"), run.scores)
    text = pd.read_csv(run.path / "scores.csv", dtype=str, keep_default_na=False)
    assert (text.record[0], text.mv_sdann[0], float(text.mv[0])) == ("007", "", run.scores.mv[0])
    assert json.loads((run.path / "run.json").read_text())["format_version"] == 3


def test_a_bad_record_fails_alone_and_is_tried_again(cohort, score):
    (cohort / "signal1.dat").rename(cohort / "away")
    run = score(cohort)
    assert list(run.scores.status) == ["ok", "failed", "ok"]
    with pytest.raises(GpuecgError, match=r"b\.hea: .*signal1\.dat is missing"):
        run.beats("b")
    (cohort / "away").rename(cohort / "signal1.dat")
    assert list(score(cohort).scores.status) == ["ok"] * 3
    assert score.work == ["b.hea"]


def test_a_fault_of_our_own_fails_alone_too(cohort, score, monkeypatch):
    def faulty(path, **arguments):
        return 1 / 0 if path.endswith("b.hea") else score_record(path, **arguments)

    monkeypatch.setattr(task, "score_record", faulty)
    scores = score(cohort).scores
    assert list(scores.status) == ["ok", "failed", "ok"]
    assert "ZeroDivisionError" in scores.reason[1]


def test_taking_a_file_away_clears_its_failure_but_never_a_result(cohort, score):
    (cohort / "bad.hea").write_text("?")
    score(cohort)
    (cohort / "bad.hea").unlink()
    (cohort / "c.hea").unlink()
    assert list(score(cohort).scores.record) == ["007", "b", "c"]


def test_a_rerun_does_only_what_is_new_changed_or_lost(cohort, score, make_record):
    before = (score(cohort).path / "scores.csv").read_bytes()
    run = score(cohort, settings=Settings(chunk_s=10))
    assert (score.work, (run.path / "scores.csv").read_bytes()) == ([], before)
    make_record(cohort / "d", seed=3)
    make_record(cohort / "b", seed=4)
    (run.path / "records/c/beats.parquet").unlink()
    score(cohort)
    assert score.work == ["b.hea", "c.hea", "d.hea"]


def test_an_interrupted_run_keeps_its_finished_records(cohort, score, tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        score(cohort, progress=interrupt)
    assert len(pd.read_csv(tmp_path / "run/scores.csv")) == 2
    seen = []
    score(cohort, progress=lambda *counts: seen.append(counts))
    assert (score.work, seen) == (["c.hea"], [(2, 3), (3, 3)])


def test_other_settings_never_mix_with_results(cohort, score):
    assert set(score(cohort, lead="V9").scores.status) == {"failed"}
    run = score(cohort, lead=0)
    score(cohort, lead="0")
    with pytest.raises(GpuecgError, match=r"window_s was 300\.0, now 60\.0; lead was 0, now None"):
        score(cohort, settings=Settings(window_s=60))
    assert open_run(run.path).settings == Settings()


def test_equal_names_get_as_much_folder_as_they_need(tmp_path, score, make_record):
    for seed, name in enumerate(["in/a/x/1", "in/b/x/1", "in/c/1", "in/c/2"]):
        make_record(tmp_path / name, seed)
    assert list(score(tmp_path / "in").scores.record) == ["2", "a/x/1", "b/x/1", "c/1"]
    run = score(make_record(tmp_path / "later/2", seed=9))
    assert list(run.scores.record) == ["2", "a/x/1", "b/x/1", "c/1", "later/2"]
    assert (run.path / "records/a/x/1/beats.parquet").exists()


def test_a_moved_cohort_is_not_counted_twice(cohort, score):
    score(cohort)
    moved = shutil.move(cohort, cohort.with_name("moved"))
    assert list(score(moved).scores.record) == ["007", "b", "c"]


def test_odd_names_stay_text_and_stay_inside_the_run(tmp_path, score, make_record):
    names = ["=cmd()", "<b>, 'é'", "..", "record.json", os.fsdecode(b"caf\xe9")]
    headers = [make_record(tmp_path / "[in]*" / f"x{k}", seed=k) for k in range(len(names))]
    run = score([h.rename(h.with_name(f"{n}.hea")) for h, n in zip(headers, names, strict=True)])
    assert list(run.scores.status) == ["ok"] * 5
    text = pd.read_csv(run.path / "scores.csv")
    assert list(text.record) == ["..", "<b>, 'é'", "'=cmd()", "caf\\xe9", "record.json"]
    assert len(run.beats("=cmd()")) == run.scores.beats[2]


def test_two_commands_cannot_write_one_run(cohort, score):
    def intrude(done, total):
        with pytest.raises(GpuecgError, match="Another command"):
            score(cohort)

    assert len(score(cohort, progress=intrude).scores) == 3


def test_a_folder_of_other_things_is_left_alone(cohort):
    before = sorted(cohort.iterdir())
    with pytest.raises(GpuecgError, match="holds other files"):
        score_cohort(cohort, cohort)
    with pytest.raises(GpuecgError, match="cannot be made"):
        score_cohort(cohort, cohort / "b.hea")
    with pytest.raises(GpuecgError, match="not a run folder"):
        open_run(cohort)
    assert sorted(cohort.iterdir()) == before


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("run.json", '{"format_version": 4}', "Upgrade gpuecg"),
        ("run.json", "{", "run.json cannot be read"),
        ("records/b/record.json", "[]", "Delete the folder"),
        ("records/b/beats.parquet", "x", "Delete the folder"),
    ],
)
def test_a_newer_or_damaged_run_is_refused_plainly(cohort, score, file, text, message):
    folder = score(cohort).path
    (folder / file).write_text(text)
    with pytest.raises(GpuecgError, match=message):
        open_run(folder).beats("b")
