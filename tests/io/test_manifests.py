from functools import partial

import numpy as np
import pandas as pd
import pytest

from gpuecg import GpuecgError, score_cohort, score_record
from gpuecg.io import limits
from gpuecg.io.inputs import find_records


@pytest.fixture
def score(tmp_path):
    return partial(score_cohort, out=tmp_path / "run", workers=1)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_manifest_gives_each_record_its_name_lead_and_rate(cohort, ecg, score, suffix):
    np.savetxt(cohort / "bare.txt", ecg.signal[:30_000, 0], "%.3f")
    table = pd.DataFrame(
        {
            "Record": ["007", "second lead", "../x", "@cmd()", "gone"],
            "Path": ["007", "007.hea", "bare.txt", str(cohort / "b.hea"), "gone.edf"],
            "Lead": [None, "1", None, "ECG2", None],
            "fs": [None, None, 250, None, None],
        }
    )
    write = {"csv": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}[suffix]
    write(cohort / f"list.{suffix}", index=False)
    run = score(cohort / f"list.{suffix}")
    assert dict(zip(run.scores.record, run.scores.lead, strict=True)) == {
        "../x": "column 1", "007": "ECG1", "@cmd()": "ECG2", "gone": "", "second lead": "ECG2",
    }  # fmt: skip
    assert "no such recording" in run.scores.reason[3]
    assert run.beats("../x").equals(score_record(cohort / "bare.txt", fs=250).beats)
    assert {path.name for path in run.path.iterdir() if path.is_dir()} == {"records"}


def test_any_name_stays_inside_the_run_and_apart_from_the_others(cohort, score, tmp_path):
    names = [
        "..",
        "../../x",
        "/etc/x",
        "a",
        "a/beats.parquet",
        "a/",
        "a//b",
        "a/%",
        "x" * 300,
        "<script>",
    ]
    pd.DataFrame({"record": names, "file": "b"}).to_csv(cohort / "list.csv", index=False)
    run = score(cohort / "list.csv")
    assert (list(run.scores.record), set(run.scores.status)) == (sorted(names), {"ok"})
    assert len(list((run.path / "records").rglob("record.json"))) == len(names)
    assert {path.name for path in tmp_path.iterdir()} == {"cohort", "run"}


def test_a_changed_row_is_scored_again_and_the_others_are_not(cohort, score):
    (cohort / "list.csv").write_text("path;lead\nb;0\nc;0\n")
    before = (score(cohort / "list.csv").path / "records/b/record.json").stat().st_mtime_ns
    (cohort / "list.csv").write_text("path;lead\nb;0\nc;1\n")
    run = score(cohort / "list.csv")
    assert list(run.scores.lead) == ["ECG1", "ECG2"]
    assert (run.path / "records/b/record.json").stat().st_mtime_ns == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,fs\nb,fast\n", "line 2: fs is 'fast'"),
        ("path,hours\nb,1\nc,-1\n", "line 3: The length"),
        ("path,lead\nb,0\n,1\n", "line 3: There is no path"),
        ("path,start_h,Start H\nb,0,1\n", "2 columns for start_h"),
        ("record,days\nx,1\n", "nothing in its column 'record'"),
        ("record,path\nA,b\na,c\n", "another record is called"),
    ],
)
def test_a_bad_manifest_is_refused(cohort, score, text, message):
    (cohort / "list.csv").write_text(text)
    with pytest.raises(GpuecgError, match=message):
        score(cohort / "list.csv")


@pytest.mark.parametrize(
    "titles",
    [
        "Record,Path,Start H,Hours,Sampling Rate (Hz),Site",
        "ID,File Path,Start (h),HOURS,Fs [Hz],Site",
        "record,file_path,start.h,hours,SampleRate,Site",
    ],
)
def test_a_manifests_columns_match_however_they_are_spelled(cohort, caplog, titles):
    (cohort / "list.csv").write_text(f"{titles}\n007,b,0.01,0.005,128,Leeds\n")
    [listed] = find_records(cohort / "list.csv")
    assert (listed.name, listed.options) == ("007", {"start_h": 0.01, "hours": 0.005, "fs": 128})
    assert "these columns are not used: 'Site'." in caplog.text


def test_a_list_of_paths_may_have_notes_quotes_and_a_missing_first_file(cohort):
    (cohort / "list.txt").write_text('# site 1\ngone.edf\n"b.hea"\n\nc\n')
    found = [listed.path for listed in find_records(cohort / "list.txt")]
    assert found == [cohort / "b.hea", cohort / "c.hea", cohort / "gone.edf"]


@pytest.mark.parametrize(
    ("rest", "message"),
    [("x" * 2000, "over the limit"), ("x\n" * 20, "over the limit"), ("x\0y", "line 4: this is")],
    ids=["bytes", "lines", "binary"],
)
def test_a_list_of_paths_has_limits(cohort, monkeypatch, rest, message):
    monkeypatch.setattr(limits, "MOST_LIST_BYTES", 1000)
    monkeypatch.setattr(limits, "MOST_LISTED", 10)
    (cohort / "list.txt").write_text(f"007\nb\nc\n{rest}")
    with pytest.raises(GpuecgError, match=message):
        find_records(cohort / "list.txt")


def test_a_folders_tables_notes_and_results_are_not_recordings(cohort, caplog):
    (cohort / "RECORDS").write_text("b\nc\n")
    (cohort / "README.txt").write_text("Recorded in 2024, at 3 sites.\nAsk about the 2 leads.\n")
    (cohort / "outcomes.csv").write_text("id,days,died\n7,800,1\n8,900,0\n")
    score_cohort(cohort / "RECORDS", cohort / "run", workers=1)
    assert len(pd.read_csv(cohort / "run/scores.csv")) == 2
    assert [listed.path.stem for listed in find_records(cohort)] == ["007", "b", "c"]
    assert "README.txt, outcomes.csv" in caplog.text
