import numpy as np
import pandas as pd
import pytest
import wfdb

from gpuecg import RecordError, score_record
from gpuecg.io.inputs import find_records
from gpuecg.io.recordings.wfdb_beats import LABEL_OF_CODE, read_wfdb_beats
from gpuecg.io.recordings.wfdb_signal import open_wfdb


@pytest.mark.parametrize(
    "name",
    [
        "wfdb-formats/100_3chan",
        "wfdb-formats/310derive_3",
        "wfdb-formats/311derive_3",
        "wfdb-formats/a103l-no-len",
        "wfdb-formats/binformats",
        "wfdb-formats/flacformats",
        "wfdb-formats/test01_00s_skewframe",
        "wfdb-formats/multi-segment/041s/041s",
        "wfdb-formats/multi-segment/fixed1/v102s",
        "wfdb-formats/multi-segment/s25047/s25047-2704-05-04-10-44",
        "multisignal/03700181",
        "multisignal/mixedsignals",
    ],
)
def test_reading_in_pieces_equals_wfdbs_reading_of_the_whole(data, name):
    whole = wfdb.rdrecord(str(data / name), smooth_frames=False, return_res=32)
    leads = open_wfdb(data / f"{name}.hea").leads
    for lead, expected, each in zip(leads, whole.e_p_signal, whole.samps_per_frame, strict=True):
        assert (lead.length, lead.fs) == (len(expected), whole.fs * each)
        cuts = [0, 1, 101, lead.length // 2 + 1, lead.length - 2, lead.length]
        pieces = [lead.read(cuts[k], cuts[k + 1]) for k in range(5)]
        np.testing.assert_array_equal(np.concatenate(pieces), expected)


@pytest.mark.parametrize("line", ["16", "16 0", "16 -50(7)/mV", "16+6 200 12 -9", "16:3", "16x2"])
def test_sixteen_bit_files_are_read_as_wfdb_reads_them(tmp_path, line):
    counts = np.random.default_rng(0).integers(-99, 99, 4000).astype("<i2")
    counts[[10, 11, 501]] = -32768
    counts.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 2 250 900\nr.dat {line}\nr.dat {line}\n")
    whole = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False, return_res=32)
    for lead, expected in zip(open_wfdb(tmp_path / "r.hea").leads, whole.e_p_signal, strict=True):
        np.testing.assert_array_equal(lead.read(1, lead.length), expected[1:])


def test_a_multi_segment_record_counts_once(data):
    found = find_records(data / "wfdb-formats/multi-segment/041s")
    assert [listed.path.name for listed in found] == ["041s.hea"]


def test_a_file_cut_short_is_scored_as_far_as_it_goes(tmp_path, make_record):
    header = make_record(tmp_path / "r")
    signal = tmp_path / "signal0.dat"
    signal.write_bytes(signal.read_bytes()[: 65 * 128 * 4 + 1])
    score = score_record(header)
    assert score.hours == 65 / 3600
    assert "signal0.dat holds 50 % of the samples" in score.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "r.hea is not a valid WFDB header .it is empty"),
        (lambda text: "\x00\x01 nonsense", "r.hea is not a valid WFDB header"),
        (lambda text: text.splitlines()[0], "r.hea is not a valid WFDB header"),
        (lambda text: text.replace(" 2 128", " 3 128"), "announces 3 signals"),
        (lambda text: text.replace(" 2 128", " 2 0"), "rate"),
        (lambda text: text.replace(".dat 16", ".dat 99"), "not a valid WFDB"),
        (lambda text: text.replace("signal0", "gone"), "gone.dat is missing"),
        (lambda text: "r 0 128 0", "lists no signal"),
    ],
)
def test_a_damaged_header_is_named(tmp_path, make_record, change, message):
    header = make_record(tmp_path / "r")
    header.write_text(change(header.read_text()))
    with pytest.raises(RecordError, match=message):
        score_record(header)


@pytest.mark.parametrize("length", ["", " 0"])
def test_a_header_that_leaves_its_length_open(tmp_path, make_record, length):
    header = make_record(tmp_path / "r")
    header.write_text(header.read_text().replace(" 16640", length, 1))
    assert score_record(header).hours == 130 / 3600


@pytest.mark.parametrize(
    "when", ["25:61:00", "8:04:00 00/00/0000", "1:2:3 12/31/99", "0 1989-04-25"]
)
def test_odd_dates_and_windows_line_ends_change_nothing(tmp_path, make_record, when):
    header = make_record(tmp_path / "r")
    expected = score_record(header).beats
    header.write_text(header.read_text().replace(" 16640", f" 16640 {when}", 1), newline="\r\n")
    pd.testing.assert_frame_equal(score_record(header).beats, expected)


@pytest.mark.parametrize(
    "name",
    [
        "mitdb/207.atr",
        "svdb/800.atr",
        "afdb/04043.qrs",
        "sddb/49.ari",
        "wfdb-formats/1003.atr",
        "wfdb-formats/12726.wqrs",
        "multisignal/03700181.gqrsh",
    ],
)
def test_annotations_are_read_as_wfdb_reads_them(data, name):
    record, annotator = str(data / name).rsplit(".", 1)
    theirs = wfdb.rdann(record, annotator)
    expected = {
        sample / theirs.fs: LABEL_OF_CODE[code]
        for sample, code in zip(theirs.sample[::-1], theirs.symbol[::-1], strict=True)
        if code in LABEL_OF_CODE
    }
    ours = read_wfdb_beats(data / name, wfdb.rdheader(record).fs)
    assert dict(zip(ours.time_s, ours.label, strict=True)) == expected


def test_long_skips_notes_and_a_comment_on_which_wfdb_hangs(tmp_path):
    samples, codes = np.array([0, 5, 70_000, 70_100, 2**31 + 9]), list('"N+VA')
    notes = ["## made by hand", "", "(AFIB" + "\xec\xfc" * 3, "x", ""]
    wfdb.wrann("r", "a", samples, codes, aux_note=notes, chan=np.arange(5), write_dir=str(tmp_path))
    beats = read_wfdb_beats(tmp_path / "r.a", 100)
    assert (list(beats.time_s), "".join(beats.label)) == (list(samples[[1, 3, 4]] / 100), "NVS")


def test_a_header_saved_as_utf16_is_named(tmp_path, make_record):
    header = make_record(tmp_path / "r")
    header.write_text(header.read_text(), "utf-16")
    with pytest.raises(RecordError, match="Save it as UTF-8"):
        score_record(header)


def test_an_empty_signal_file_is_named(tmp_path, make_record):
    header = make_record(tmp_path / "r")
    (tmp_path / "signal0.dat").write_bytes(b"")
    with pytest.raises(RecordError, match="holds no samples"):
        score_record(header)
