"""The time of day: where it is read from, what it selects, and that no date is kept."""

import struct

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from gpuecg import GpuecgError, open_run, score_cohort, score_record, view_record
from gpuecg.cli import app
from gpuecg.clock import clock_s_of, clock_text
from gpuecg.discovery.events import read_events
from gpuecg.io.formats import open_recording
from tests import writers


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("21:30", "21:30:00"),
        (" 9:05:07,9", "09:05:07"),
        ("12:10 AM", "00:10:00"),
        ("12:10:00 p.m.", "12:10:00"),
        ("2020-02-29T23:59:59.999", "23:59:59"),
        *((text, None) for text in ("24:00", "13:00 PM", "9", "2019-02-29 10:00", "", None)),
    ],
)
def test_times_of_day(text, expected):
    clock_s = clock_s_of(text)
    assert (clock_s if clock_s is None else clock_text(clock_s)) == expected


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("8:04:00", "08:04:00"),
        ("13:5:0.75 25/4/1989", "13:05:00"),
        ("13:5", "00:13:05"),
        ("00:00:00 01/02/2020", "00:00:00"),
        *((stated, None) for stated in ("", "0:0:0", "0:0:0 0/0/0", "25:00:00", "noon")),
    ],
)
def test_a_wfdb_header_gives_the_start(tmp_path, stated, expected):
    record = writers.write_notes(tmp_path / "r", [(k, "N") for k in range(1, 9)])
    record.with_suffix(".hea").write_text(f"r 0 250 0 {stated}\n")
    assert score_record(record, annotator="atr").start_time == expected


def test_edf_and_ishne_give_the_start_unless_it_was_left_blank(ecg, tmp_path):
    def start_of(path):
        return open_recording(path, None, None).start_time

    lead, path = ecg.signal[:, 0], tmp_path / "r.edf"
    for stated, expected in {"31.12.1921.30.05": "21:30:05", "01.01.8500.00.00": None}.items():
        assert start_of(writers.write_stamped_edf(path, lead, 250, [0.5], start=stated)) == expected
    path = writers.write_ishne(tmp_path / "r.ecg", ecg.signal[:500], 250)
    assert start_of(path) is None
    data = bytearray(path.read_bytes())
    struct.pack_into("<3h", data, 150, 7, 8, 9)
    path.write_bytes(data)
    assert start_of(path) == "07:08:09"


@pytest.mark.parametrize(
    ("first", "form", "expected"),
    [
        ("23:59:50", "%H:%M:%S.%f", "23:59:50"),
        ("13:00:10", "%m/%d/%Y %I:%M:%S.%f %p", "13:00:10"),
        ("00:00:10", "%Y-%m-%dT%H:%M:%S.%f+02:00", "00:00:10"),
        ("00:00:00", "%H:%M:%S.%f", None),
        ("00:20:00", "%M:%S.%f", None),
    ],
)
def test_timestamps_give_the_start_and_elapsed_times_do_not(tmp_path, first, form, expected):
    stamps = pd.date_range(f"2020-01-31 {first}", periods=99, freq="800ms").strftime(form)
    pd.DataFrame({"time": stamps, "rr": 800}).to_csv(tmp_path / "r.csv", index=False)
    assert score_record(tmp_path / "r.csv").start_time == expected


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Lists of beats. `long` lasts 30 h, and `timeless` does not say when it starts."""
    folder = tmp_path_factory.mktemp("clock")
    for name, hours in {"night": 2, "long": 30, "timeless": 1}.items():
        rr_ms = np.random.default_rng(hours).integers(1980, 2000, 1800 * hours)
        np.savetxt(folder / f"{name}.rr", rr_ms, "%d")
    rows = ["night.rr,1987-06-05 23:30", "long.rr,05/06/1987 8:00 PM", "timeless.rr,"]
    (folder / "list.csv").write_text("\n".join(["path,Start time", *rows]))
    return score_cohort(folder / "list.csv", folder / "run", workers=1)


def test_a_manifest_gives_the_start_and_its_date_stays_out_of_the_run(run):
    assert list(run.scores.start_time) == ["20:00:00", "23:30:00", None]
    assert pd.read_csv(run.path / "scores.csv").start_time[1] == "23:30:00"
    for file in [*run.path.rglob("*.json"), run.path / "scores.csv"]:
        assert not any(date in file.read_text() for date in ("1987-", "/1987", "725527"))


def test_the_start_may_be_a_time_of_day(run, tmp_path):
    listed, out = run.path.with_name("list.csv"), tmp_path / "run"
    arguments = ["--start", "0:15", "--hours", "0.5", "--workers", "1"]
    CliRunner().invoke(app, ["score", str(listed), "-o", str(out), *arguments])
    part = open_run(out)
    for name, hours in {"night": 0.75, "long": 4.25}.items():
        time_s = part.beats(name).time_s
        assert [time_s.min(), time_s.max()] == pytest.approx(
            [3600 * hours, 3600 * hours + 1800], abs=2
        )
    assert "does not say at what time of day it starts" in part.scores.reason[2]
    with pytest.raises(GpuecgError, match=r"lasts 1\.99 h from 23:30:00"):
        score_record(listed.with_name("night.rr"), start_time="23:30", start_h="12:00")
    with pytest.raises(GpuecgError, match="or a time of day"):
        score_record(listed.with_name("night.rr"), start_h="noon")


def test_a_manifest_may_give_each_start_in_hours_or_by_the_clock(run, tmp_path):
    night = run.path.with_name("night.rr")
    rows = [f"{name},{night},23:30,{start}" for name, start in {"a": "0.5", "b": "00:30"}.items()]
    (tmp_path / "list.csv").write_text("\n".join(["record,path,start_time,start_h", *rows]))
    parts = score_cohort(tmp_path / "list.csv", tmp_path / "run", workers=1)
    assert [parts.beats(name).time_s[0] for name in "ab"] == pytest.approx([1800, 3600], abs=2)


def test_events_may_be_given_by_the_clock(run):
    table = {"record": ["night", "long", "long", "timeless"], "day": [None, None, 3, None]}
    table |= {"clock_time": ["00:28", "12:00:00", "1:00", None], "time_s": [None, None, None, 9]}
    events = read_events(run, pd.DataFrame(table)).events
    assert list(events.time_s) == [58 * 60, 16 * 3600, 29 * 3600, 9]
    elapsed = read_events(run, pd.DataFrame({"record": ["night"], "time_s": ["00:28:00"]}))
    assert list(elapsed.events.time_s) == [28 * 60]
    assert "call the column clock_time" in elapsed.warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"record": "long", "clock_time": "21:00"}, "more than once. Give the day"),
        ({"record": "long", "clock_time": "19:00", "day": 1}, "not after the start of long"),
        ({"record": "long", "clock_time": "21:00", "day": 0}, "from 1"),
        ({"record": "timeless", "clock_time": "21:00"}, "does not know at what time"),
        ({"record": "night", "clock_time": "2020-01-01 21:00"}, "keeps no dates"),
        ({"record": "night", "clock_time": "23:40", "time_s": 5}, "clock_time gives 600"),
    ],
)
def test_a_clock_time_that_leaves_a_doubt_is_refused(run, row, message):
    with pytest.raises(GpuecgError, match=message):
        read_events(run, pd.DataFrame([row]))


@pytest.mark.parametrize(
    ("record", "start", "shown"),
    [("night", "23:45", "23:45:0"), ("long", "1:00", "day 2 01:00:0"), ("timeless", 0.5, "0:30:0")],
)
def test_the_viewer_shows_the_clock(run, tmp_path, browse, record, start, shown):
    page = browse(view_record(run, record, tmp_path / "page.html", start_h=start))
    page.get_by_text(f"Beat at {shown}").wait_for(timeout=10_000)
