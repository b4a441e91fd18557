import numpy as np
import pandas as pd
import pytest
import wfdb

from gpuecg import RecordError, score_record
from gpuecg.beats.leads import named_lead
from gpuecg.io.formats import open_recording
from gpuecg.io.inputs import find_records
from gpuecg.io.recordings.beat_codes import LABEL_OF_CODE
from gpuecg.io.recordings.wfdb_beats import read_wfdb_beats
from gpuecg.io.recordings.wfdb_fields import read_header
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


COUNTS = np.random.default_rng(0).integers(-99, 99, (900, 2)).astype("<i2")


def lay(folder, **headers):
    COUNTS.tofile(folder / "a.dat")
    for name, text in headers.items():
        (folder / f"{name}.hea").write_text(text)


def segment(*names, file="a.dat"):
    lines = (f"{file} 16 1 12 0 0 0 0 {name}\n" for name in names)
    return f"s {len(names)} 250 900\n{''.join(lines)}"


@pytest.mark.parametrize("storage", ["16", "212", "8", "16x2:1+4"])
@pytest.mark.parametrize(
    ("header", "first", "named", "file", "gain", "encoding"),
    [
        ("r.hea", "r 2 3.6e2 300", "r.dat", "r.dat", "2.0E2(7)/mV", "utf-8"),
        ("r.hea", "r 2 +360./2(5) 3e2", "p.01.dat", "p.01.dat", "+200(7.0)", "utf-8-sig"),
        ("r.hea", "r.mat 2 360 300 05-May-2020", "sub/r.mat", "sub/r.mat", "200(7)", "utf-16"),
        ("r.hea", "é 2 360 300", "sub\\é.dat", "sub/é.dat", "200(7)", "cp1252"),
        ("r.hea", "r\t2\t360\t300", "é.dat", "e\u0301.dat", "200(7)", "utf-8"),
        ("R.HEA", "r 2 360 300", "r.dat", "R.DAT", "200(7)", "ascii"),
        ("a::b.hea", "r 2 360 300", "r.dat", "r.DAT", "200(7)", "ascii"),
    ],
)
def test_any_spelling_of_a_header_reads_as_wfdb_reads_the_plain_one(
    tmp_path, storage, header, first, named, file, gain, encoding
):
    lay(tmp_path, plain="plain 2 360 300\n" + f"a.dat {storage} 200(7)/mV 12 0 5 0 0 II\n" * 2)
    whole = wfdb.rdrecord(str(tmp_path / "plain"), smooth_frames=False, return_res=32)
    odd = tmp_path / "odd"
    (odd / "sub").mkdir(parents=True)
    COUNTS.tofile(odd / file)
    lines = f"{first}\n" + f"{named} {storage} {gain} 12 0 5 0 0 II\n" * 2
    (odd / header).write_text(lines, encoding)
    [listed] = find_records(odd)
    recording = open_recording(listed.path, None, None)
    assert recording.warnings == ()
    for lead, expected in zip(recording.leads, whole.e_p_signal, strict=True):
        assert (lead.name, lead.mv_per_unit, lead.duration_s) == ("II", 1, pytest.approx(300 / 360))
        np.testing.assert_array_equal(lead.read(3, lead.length), expected[3:])


def test_public_headers_have_the_fields_that_wfdb_finds(data):
    paths = sorted(data.glob("wfdb-formats/**/*.hea")) + sorted(data.glob("multisignal/*.hea"))
    assert len(paths) > 30
    for path in paths:
        ours, theirs = read_header(path), wfdb.rdheader(str(path.with_suffix("")))
        assert (ours.frame_hz, ours.frames) == (theirs.fs, theirs.sig_len or 0)
        assert [part.frames for part in ours.segments] == getattr(theirs, "seg_len", [])
        for k, signal in enumerate(ours.signals):
            found = signal.name, signal.gain, signal.baseline
            assert found == (theirs.sig_name[k] or "", theirs.adc_gain[k], theirs.baseline[k])


@pytest.mark.parametrize("rate", ["360,5", "360Hz", "1e999", "-360", "nan"])
def test_a_rate_that_is_no_number_is_never_read_in_part(tmp_path, rate):
    lay(tmp_path, r=f"# note\nr 1 {rate} 900\na.dat 16")
    with pytest.raises(RecordError, match="line 2: the sampling rate"):
        open_wfdb(tmp_path / "r.hea")


def test_wfdbs_default_rate_draws_a_warning(tmp_path):
    lay(tmp_path, r="r 1\na.dat 16")
    recording = open_recording(tmp_path / "r.hea", None, None)
    assert recording.leads[0].fs == 250
    assert "250 Hz is assumed" in recording.warnings[0]


def test_a_file_of_another_record_is_not_taken_for_a_missing_one(tmp_path):
    lay(tmp_path, Other=segment("I", "II", file="A.dat"))
    if (tmp_path / "A.dat").exists():
        pytest.skip("this file system ignores case")
    with pytest.raises(RecordError, match=r"A\.dat is missing"):
        score_record(tmp_path / "Other.hea")


@pytest.mark.parametrize(
    ("layout", "stored", "columns"),
    [("I II V", "V II", {1: 1, 2: 0}), ("ECG ECG", "ECG ECG", {0: 0, 1: 1})],
)
def test_an_index_counts_the_headers_signals(tmp_path, layout, stored, columns):
    lay(
        tmp_path,
        r=f"r/2 {len(layout.split())} 250 900\nlay 0\ns 900",
        lay=segment(*layout.split(), file="~"),
        s=segment(*stored.split()),
    )
    leads = open_wfdb(tmp_path / "r.hea").leads
    for index, column in columns.items():
        np.testing.assert_array_equal(named_lead(leads, str(index)).read(0, 900), COUNTS[:, column])
    if 0 not in columns:
        with pytest.raises(RecordError, match="1 = II, 2 = V"):
            named_lead(leads, "0")


def test_a_segment_with_one_of_two_namesakes_draws_a_warning(tmp_path):
    layout = segment("ECG", "ECG", file="~")
    lay(tmp_path, r="r/2 2 250 900\nlay 0\ns 900", lay=layout, s=segment("ECG", "V"))
    assert "only some of the signals called ECG" in open_wfdb(tmp_path / "r.hea").warnings[0]


@pytest.mark.parametrize("gone", ["gone.hea", "gone.dat"])
def test_a_missing_segment_is_a_gap_that_keeps_the_clock(tmp_path, gone):
    lay(tmp_path, r="r/3 2 250\ngone 900\ns 800\n~ 100", s=segment("I", "II"))
    if gone == "gone.dat":
        lay(tmp_path, gone=segment("I", "II", file=gone))
    recording = open_wfdb(tmp_path / "r.hea")
    expected = np.r_[np.full(900, np.nan), COUNTS[:800, 1], np.full(100, np.nan)]
    np.testing.assert_array_equal(recording.leads[1].read(0, 1800), expected)
    assert recording.warnings == (f"{gone} is missing, and only the rest is scored",)


def test_a_missing_signal_file_is_named_when_it_held_the_ecg(tmp_path):
    lay(tmp_path, r="r 2 250 900\ngone.dat 16 1 12 0 0 0 0 II\na.dat 16 1 12 0 0 0 0 RESP")
    recording = open_wfdb(tmp_path / "r.hea")
    assert named_lead(recording.leads, "1").name == "RESP"
    with pytest.raises(RecordError, match=r"gone\.dat is missing"):
        score_record(tmp_path / "r.hea")


def test_an_empty_signal_file_is_named(tmp_path, make_record):
    header = make_record(tmp_path / "r")
    (tmp_path / "signal0.dat").write_bytes(b"")
    with pytest.raises(RecordError, match="holds no samples"):
        score_record(header)
