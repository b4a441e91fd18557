import numpy as np
import pandas as pd
import pytest
import wfdb

from gpuecg import GpuecgError, RecordError, Settings, score_record
from gpuecg.demo.trial import write_record
from tests import naive


@pytest.fixture
def record(ecg, tmp_path):
    write_record(tmp_path / "r", ecg.signal, 250)
    return tmp_path / "r"


def annotate(record, time_s, codes, fs=250):
    samples = np.round(time_s * fs).astype(int)
    wfdb.wrann(record.name, "ref", samples, list(codes), fs=fs, write_dir=str(record.parent))


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 0), (1e-6, 0), (200, 1e7)])
def test_polarity_units_and_offset_change_nothing(ecg, gain, offset):
    plain, changed = (score_record(x, fs=250) for x in (ecg.signal, ecg.signal * gain + offset))
    assert changed.markers == pytest.approx(plain.markers, rel=1e-3, nan_ok=True)
    pd.testing.assert_frame_equal(changed.beats, plain.beats, rtol=1e-3)


@pytest.mark.parametrize("chunk_s", [3.7, 100])
def test_chunk_size_changes_no_bit(record, chunk_s):
    whole, chunked = score_record(record), score_record(record, settings=Settings(chunk_s=chunk_s))
    assert chunked.markers == pytest.approx(whole.markers, rel=0, abs=0, nan_ok=True)
    pd.testing.assert_frame_equal(chunked.beats, whole.beats, check_exact=True)


def test_any_of_a_records_names_will_do(record):
    names = [record, str(record), f"{record}.hea", f"{record}.dat"]
    assert len({score_record(name).markers["mv"] for name in names}) == 1


def test_a_part_keeps_the_files_clock_and_counts_windows_from_its_start(record):
    part = score_record(record, start_h=100 / 3600, hours=0.15)
    whole = score_record(record).beats.time_s
    np.testing.assert_allclose(part.beats.time_s, whole[whole.between(100, 640)], atol=0.0041)
    assert part.hours == 0.15
    assert list(part.windows.start_s) == [100, 400]
    expected = naive.mv_columns(part.beats, start_s=100)
    assert {name: part.markers[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_an_annotator_gives_the_times_and_labels(ecg, record):
    codes = np.resize(list("NNNNNNNNLRAV/Q+~"), len(ecg.time_s))
    annotate(record, ecg.time_s, codes, fs=1000)
    beats = score_record(record, annotator="ref").beats
    np.testing.assert_allclose(beats.time_s, ecg.time_s[~np.isin(codes, ["+", "~"])], atol=5e-4)
    assert "".join(beats.label[:14]) == "NNNNNNNNNNSVPQ"
    assert beats.md[beats.label != "N"].isna().all()
    assert beats.md.notna().any()


def test_annotations_that_miss_the_signals_beats_are_refused(ecg, record):
    annotate(record, ecg.time_s[:5] + 0.3, "NNNNN")
    with pytest.raises(RecordError, match="no beat"):
        score_record(record, annotator="ref")


def test_a_short_record_is_scored_with_a_warning(record):
    score = score_record(record)
    assert score.warnings[0] == "under 10 h of clean signal"
    assert 0.99 * score.hours < score.clean_hours < score.hours == 0.2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lead": "V9"}, r"r: There is no lead 'V9'.*0 = ECG1, 1 = ECG2"),
        ({"annotator": "atr"}, r"r\.atr is missing"),
        ({"annotator": "dat"}, r"r\.dat is its header or its signal"),
        ({"annotator": "../x"}, "file extension"),
        ({"start_h": 1}, "lasts 0.2 h"),
        ({"start_h": -1}, "0 or more"),
        ({"hours": 0}, "more than 0"),
        ({"hours": float("nan")}, "more than 0"),
        ({"fs": -1}, "Give it in Hz"),
        ({"settings": {"window_s": 60}}, "gpuecg.Settings"),
    ],
)
def test_mistakes_with_a_file_are_named(record, arguments, message):
    with pytest.raises(GpuecgError, match=message):
        score_record(record, **arguments)


@pytest.mark.parametrize(
    ("signal", "arguments", "message"),
    [
        (np.zeros(999), {}, "sampling rate"),
        (np.zeros(999), {"fs": 4}, "sampled at 4 Hz"),
        (np.zeros((2, 999)), {"fs": 250}, "Transpose"),
        ([], {"fs": 250}, "real numbers"),
        (np.zeros(999), {"fs": 250, "annotator": "atr"}, "no annotation file"),
        ("nowhere", {}, "nowhere: There is no such"),
    ],
)
def test_other_mistakes_are_named(signal, arguments, message):
    with pytest.raises(GpuecgError, match=message):
        score_record(signal, **arguments)
