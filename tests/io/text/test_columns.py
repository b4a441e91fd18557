"""Labels, odd timestamps and odd cells in text, and BIDS's sidecars."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from gpuecg import RecordError, score_cohort, score_record

RR_MS = np.random.default_rng(0).integers(780, 820, 300)
KIND = np.where(np.arange(300) % 50 == 9, 1, np.where(np.arange(300) % 70 == 30, 2, 0))


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("spelt", "labels"),
    [
        (["Normal", "PAC", "PVC"], "NSV"),
        (["n", "s", "v"], "NSV"),
        (["normal beat", "SVEB", "Premature ventricular contraction"], "NSV"),
        (["P", "N", "U"], "PNQ"),
        (["N", "S", "Wide"], "NSQ"),
    ],
)
def test_labels_may_be_letters_or_words(read, spelt, labels):
    recording = read(table(rr_ms=RR_MS, type=np.take(spelt, KIND)))
    assert list(recording.beats.label[1:]) == [labels[kind] for kind in KIND]
    assert ("not understood ('Wide')" in str(recording.warnings)) == ("Wide" in spelt)


@pytest.mark.parametrize("spelt", [[1, 3, 2], ["gut", "früh", "breit"]])
@pytest.mark.parametrize("beats", [{"rr_ms": RR_MS}, {"time_s": np.cumsum(RR_MS) / 1000}])
def test_a_column_that_is_not_understood_is_named(read, beats, spelt):
    recording = read(table(**beats, Class=np.take(spelt, KIND)))
    assert set(recording.beats.label) == {""}
    assert "Class is not understood as beat labels" in str(recording.warnings)


def test_rhythm_may_be_a_column_or_rdanns_notes(read):
    rhythm = np.where(np.arange(300) < 100, "N", "AFL")
    assert list(read(table(rr_ms=RR_MS, rhythm=rhythm)).beats.rhythm[1:]) == list(rhythm)
    rows = [(ms, "N", "") for ms in RR_MS.cumsum()]
    rows.insert(100, (rows[99][0] + 100, "+", "\t(AFL"))
    lines = [
        f"{ms // 60_000:4}:{ms / 1000 % 60:06.3f} {ms:8}     {code}    0    0    0{note}"
        for ms, code, note in rows
    ]
    assert list(read("\n".join(lines)).beats.rhythm) == [""] * 100 + ["AFL"] * 200


@pytest.mark.parametrize("header", ["", "when,rr,label\n"])
@pytest.mark.parametrize("speed", [1, 2])
@pytest.mark.parametrize(
    ("form", "is_understood"),
    [
        ("%H:%M:%S", True), ("%H%M%S", True), ("%Y%m%d%H%M%S", True),
        ("%H.%M.%S", False), ("%Hh%Mm%Ss", False), ("%Y%m%dT%H%M%S", False),
    ],
)  # fmt: skip
def test_a_list_of_intervals_is_one_however_its_times_are_spelt(
    read, header, speed, form, is_understood
):
    rr_ms = RR_MS // speed
    stamps = (pd.Timestamp("2020-01-31 21:50") + pd.to_timedelta(rr_ms.cumsum(), "ms")).strftime(
        form
    )
    recording = read(header + "".join(f"{s},{rr},N\n" for s, rr in zip(stamps, rr_ms, strict=True)))
    np.testing.assert_allclose(np.diff(recording.beats.time_s), rr_ms / 1000)
    assert not recording.beats.after_gap.any()
    assert ("any gap goes unseen" in str(recording.warnings)) != is_understood


@pytest.mark.parametrize("row", ["75,814,811", '75,"814 811"', '75,"[814, 811]"'])
def test_a_second_interval_in_a_row_is_not_dropped_however_late_it_comes(read, row):
    with pytest.raises(RecordError, match="Line 3002 holds several intervals"):
        read("hr,rr\n" + "58,1034\n57,1050\n" * 1500 + f"{row}\n58,1034\n")


@pytest.mark.parametrize(
    "columns",
    [
        {"rr_ms": RR_MS[1:], "type": "N"},
        {
            "seconds": RR_MS.cumsum() / 1000,
            "samplingrate": 125,
            "Type": 1,
            "STLevel1": 0,
            "RPoint": 5,
        },
        {"Time (s)": RR_MS.cumsum() / 1000, "Label": "N", "Quality": "clean", "After Gap": 0},
    ],
)
def test_the_empty_rows_that_a_spreadsheet_leaves_are_no_beats(read, columns):
    beats = read(table(**columns) + ("," * (len(columns) - 1) + "\n") * 2).beats
    np.testing.assert_allclose(np.diff(beats.time_s), RR_MS[1:] / 1000)


def test_nor_is_it_where_most_rows_have_two(read):
    with pytest.raises(RecordError, match="Line 2 holds several intervals"):
        read("hr,rr\n" + "110,540,551\n111,548,533\n110,545\n" * 50)


def test_odd_cells_among_numbers_are_named(read):
    counts = np.round(100 * np.sin(np.arange(900) / 9)).astype(int)
    with pytest.raises(RecordError, match=r"ECG has cells such as '\d+-'"):
        read(table(ECG=[f"{-n}-" if n < -50 else n for n in counts]), fs=250)
    recording = read(table(ECG=["over" if n < -90 else n for n in counts]), fs=250)
    assert "not understood ('over'), and count as missing" in recording.warnings[0]


@pytest.mark.parametrize("sidecar", ["sub-01/func/sub-01_task-a_physio.json", "task-a_physio.json"])
def test_bids_takes_its_rate_and_columns_from_the_sidecar(ecg, tmp_path, sidecar):
    path = tmp_path / "data/sub-01/func/sub-01_task-a_physio.tsv.gz"
    path.parent.mkdir(parents=True)
    with gzip.open(path, "wt") as file:
        np.savetxt(file, ecg.signal[:15_000], "%.3f", "\t")
    (tmp_path / "data/task-b_physio.json").write_text("{}")

    def state(**fields):
        about = {"SamplingFrequency": 250, "Columns": ["respiratory", "cardiac"]} | fields
        (tmp_path / "data" / sidecar).write_text(json.dumps(about))

    for rate in (250, 200):
        state(SamplingFrequency=rate)
        scores = score_cohort(tmp_path / "data", tmp_path / "run", workers=1).scores
        assert scores[["lead", "sampling_hz"]].to_numpy().tolist() == [["cardiac", rate]]
    for fields, message in (
        ({"Columns": ["a"]}, "names 1"),
        ({"SamplingFrequency": "x"}, "not give"),
    ):
        state(**fields)
        with pytest.raises(RecordError, match=message):
            score_record(path)
