"""One recording in several files."""

import datetime

import edfio
import numpy as np
import pytest

from gpuecg import (
    GpuecgError,
    RecordError,
    export_annotations,
    score_cohort,
    score_record,
    view_record,
)
from tests import writers

EVE = datetime.datetime(2019, 12, 31, 23, 55)


def write_part(path, ecg, first_s, stop_s, late_s=0, fs=250, names=("I", "II"), is_dated=True):
    """edfio scales each file to its own range, so that no two have the same gain or zero."""
    start = EVE + datetime.timedelta(seconds=first_s + late_s)
    samples = ecg.signal[250 * first_s : 250 * stop_s].astype(float).T + 3
    signals = [
        edfio.EdfSignal(
            own,
            fs,
            label=name,
            physical_dimension="mV",
            physical_range=(own.min() - first_s / 100, own.max()),
        )
        for name, own in zip(names, samples, strict=False)
    ]
    about = edfio.Recording(startdate=start.date() if is_dated else None)
    edfio.Edf(signals, starttime=start.time(), recording=about).write(path)
    return path


@pytest.mark.parametrize("is_dated", [True, False])
def test_parts_that_abut_give_the_result_of_one_file(ecg, tmp_path, is_dated):
    whole = score_record(write_part(tmp_path / "whole.edf", ecg, 0, 720))
    edges = [(0, 201), (201, 444), (444, 720)]
    paths = [write_part(tmp_path / f"{a}.edf", ecg, a, b, is_dated=is_dated) for a, b in edges]
    joined = score_record(paths[::-1] if is_dated else paths)
    assert (joined.start_time, joined.hours) == ("23:55:00", 0.2)
    assert joined.warnings[is_dated:] == whole.warnings
    assert ("another order" in joined.warnings[0]) == is_dated
    np.testing.assert_allclose(joined.beats.time_s, whole.beats.time_s, atol=0.0041)
    assert list(joined.beats.usable) == list(whole.beats.usable)
    assert joined.markers["md_median"] == pytest.approx(whole.markers["md_median"], rel=0.01)


@pytest.mark.parametrize("annotator", [None, "atr"])
def test_a_gap_stays_a_gap(ecg, tmp_path, annotator):
    paths = [write_part(tmp_path / f"{a}.edf", ecg, a, b) for a, b in [(0, 300), (305, 720)]]
    for path, first_s in zip(paths, (0, 305), strict=True):
        marks = zip(ecg.time_s - first_s, ecg.label, strict=True)
        writers.write_notes(path.with_suffix(""), [mark for mark in marks if mark[0] > 0])
        path.with_suffix(".hea").unlink()
    score = score_record(paths, annotator=annotator)
    ours, true = (t[np.abs(t - 302.5) > 3] for t in (score.beats.time_s, ecg.time_s))
    np.testing.assert_allclose(ours, true, atol=0.01)
    assert score.beats.time_s[score.beats.after_gap].between(305, 307).unique().tolist() == [True]
    assert score.markers["pauses"] == 0
    assert "its 2 parts leave a gap, of 5 s in all" in score.warnings


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"late_s": -20}, r"overlap: part 2 \(b.edf\) starts 20 s before part 1 \(a.edf\) ends"),
        ({"late_s": -20, "is_dated": False}, "give dates in start_time"),
        ({"names": ("I", "V5")}, r"unlike leads: part 1 \(a.edf\) has I, II, and .* has I, V5"),
        ({"names": ("I",)}, "unlike leads"),
        ({"fs": 125}, "unlike sampling rates: I is at 250 Hz .* 125 Hz"),
        ({"late_s": 86_400 * 20}, "nearly all gap"),
        ({"late_s": 240, "is_dated": False}, r"part 2 \(b.edf\) does not say when it starts"),
    ],
)
def test_parts_that_do_not_fit_are_refused_by_cause(ecg, tmp_path, second, message):
    first = write_part(tmp_path / "a.edf", ecg, 0, 60)
    with pytest.raises(RecordError, match=message):
        score_record([first, write_part(tmp_path / "b.edf", ecg, 60, 120, **second)])


def test_lists_of_beats_are_placed_by_given_starts_and_never_adjacent(tmp_path):
    paths = [tmp_path / "a.rr", tmp_path / "b.rr"]
    for path in paths:
        np.savetxt(path, np.full(100, 1000), "%d")
    score = score_record(paths, start_time=["2020-01-01 10:00", "2020-01-02 10:01:43"])
    assert score.beats.time_s[score.beats.after_gap].tolist() == [86_400 + 103]
    assert score_record(paths, start_time=["10:00", "10:01:43"]).markers["pauses"] == 0


@pytest.fixture
def manifest(ecg, tmp_path):
    (tmp_path / "in").mkdir()
    for first_s in (0, 100, 200):
        write_part(tmp_path / f"in/{first_s}.edf", ecg, first_s, first_s + 100, is_dated=False)

    def write(*rows, header="record,part,path"):
        (tmp_path / "list.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "list.csv"

    return write


def test_a_manifests_parts_are_one_row_that_follows_each_of_them(manifest, ecg, tmp_path):
    def score(inputs, **options):
        return score_cohort(inputs, tmp_path / "run", workers=1, **options)

    rows = ["p,day 10,in/200.edf", "p,day 1,in/0.edf", "p,day 2,in/100.edf"]
    assert score(manifest(*rows[1:])).scores.hours.tolist() == [200 / 3600]
    run = score(manifest(*rows))
    assert run.scores[["record", "hours"]].to_numpy().tolist() == [["p", 300 / 3600]]
    assert score(tmp_path / "in").scores.equals(run.scores)
    assert view_record(run, "p").is_file()

    export_annotations(run, tmp_path / "in")
    again = score_cohort(manifest(*rows), tmp_path / "again", annotator="gpuecg", workers=1)
    assert again.scores.rmssd[0] == pytest.approx(run.scores.rmssd[0])

    write_part(tmp_path / "in/200.edf", ecg, 210, 300, is_dated=False)
    assert "a gap, of 10 s" in score(manifest(*rows)).scores.warnings[0]
    (tmp_path / "in/100.edf").unlink()
    assert score(manifest(*rows)).scores.status.tolist() == ["ok"]


def test_a_manifests_dates_place_its_parts_and_stay_out_of_the_run(manifest, tmp_path):
    rows = ["p,1,in/0.edf,1987-06-30 10:00", "p,2,in/100.edf,1987-07-01 09:00"]
    listed = manifest(*rows, header="record,part,path,start_time")
    run = score_cohort(listed, tmp_path / "run", workers=1, start_h="9:00")
    assert run.beats("p").time_s.between(23 * 3600, 23 * 3600 + 100).all()
    assert '"day 2 09:00:00"' in (run.path / "records/p/record.json").read_text()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["p,,in/0.edf,", "p,,in/100.edf,"], "called 'p' too.*a column called part"),
        (["p,1,in/0.edf,", "p,,in/100.edf,"], "called 'p' too"),
        (["p,1,in/0.edf,", "p,01,in/100.edf,"], "line 3: 'p' has two parts"),
        (["p,1,in/0.edf,", "p,2,in/0.edf,"], "another part too"),
        ([",1,in/0.edf,"], "a part, and no record"),
        (["p,1,in/0.edf,I", "p,2,in/100.edf,II"], "its lead differs from another part's"),
    ],
)
def test_a_manifest_that_leaves_its_parts_in_doubt_is_refused(manifest, tmp_path, rows, message):
    with pytest.raises(GpuecgError, match=message):
        score_cohort(manifest(*rows, header="record,part,path,lead"), tmp_path / "run")
