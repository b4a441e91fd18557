import numpy as np
import pandas as pd
import pytest

from gpuecg import RecordError, score_record
from gpuecg.demo.ecg import Heart, synthesize

SIGNAL = synthesize(Heart(), 10, 360, 0).signal[:, 0].round(3)
TIME_S = np.arange(len(SIGNAL)) / 360
MOMENTS = pd.Timestamp("2024-02-01 23:59:55") + pd.to_timedelta(TIME_S.round(3), "s")


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


SIGNALS = {
    "bare": (lines("{}", SIGNAL), 360),
    "decimal commas": (lines("{}", SIGNAL).replace(".", ","), 360),
    "rate in a comment": (
        "# Sampling rate: 360 Hz\r\nECG\r\n" + lines("{}\r", SIGNAL) + "# end",
        None,
    ),
    "watch": ("Name,A B\nSample Rate,360 hertz\n\nUnit,\u00b5V\n\n" + lines("{}", SIGNAL), None),
    "seconds": (lines("{:.4f} {}", TIME_S, SIGNAL), None),
    "whole ms": (
        "A title\nt;ECG\nms;mV\n" + lines("{:.0f};{}", TIME_S * 1000, SIGNAL).replace(".", ","),
        None,
    ),
    "unnamed ms": (lines("{:.2f}\t{}\t", TIME_S * 1000, SIGNAL), None),
    "epoch ns": (
        "timestamp [ns];ecg [uV]\n" + lines("{:.0f};{}", 6e17 + TIME_S * 1e9, SIGNAL),
        None,
    ),
    "timestamps": ("when,II\n" + lines("{},{}", MOMENTS, SIGNAL), None),
    "clock": (lines("{},{}", MOMENTS.strftime("%H:%M:%S.%f"), SIGNAL), None),
    "index": (pd.DataFrame({"time": TIME_S, "MLII": SIGNAL}).to_csv(), None),
    "counter": ("'sample #','MLII'\n" + lines("{},{}", range(3600), SIGNAL), 360),
    "rdsamp": (
        "'Elapsed time','V5'\n'hh:mm:ss.mmm','mV'\n" + lines("'0:{:06.3f}',{}", TIME_S, SIGNAL),
        None,
    ),
    "large offset": (lines("{:.3f}", SIGNAL + 1e7), 360),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", SIGNALS)
def test_one_signal_however_it_is_written(read, form, encoding):
    (lead,) = read(*SIGNALS[form], encoding=encoding).leads
    assert (lead.fs, lead.length) == (360, 3600)
    np.testing.assert_allclose(lead.read(0, 3600), SIGNAL - SIGNAL[0], atol=1e-6)


def test_dropped_rows_and_bad_cells_are_missing_samples(read):
    rows = lines("{:.4f},{}", TIME_S, SIGNAL).splitlines()
    rows[50], rows[60] = rows[50].split(",")[0] + ",", rows[60].split(",")[0] + ",LEAD OFF"
    (lead,) = read("\n".join(rows[:1000] + rows[1500:2000] + rows[2001:])).leads
    expected = SIGNAL - SIGNAL[0]
    expected[[50, 60, *range(1000, 1500), 2000]] = np.nan
    np.testing.assert_allclose(lead.read(0, lead.length), expected, atol=1e-6)


def test_a_files_own_rate_wins_and_says_so(read):
    recording = read(SIGNALS["seconds"][0], fs=250)
    assert (recording.leads[0].fs, "not 250 Hz" in recording.warnings[-1]) == (360, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no series"),
        (lines("{:.0f}", 800 + 200 * SIGNAL), "Give --fs"),  # counts, in the range of intervals
        (lines("{},{}", range(3600), SIGNAL), "Give --fs"),
        ("time,ecg\n" + lines("{:.4f},{}", TIME_S % 6, SIGNAL), "backwards after row 2160"),
        ("time,ecg\n" + lines("{:.4f},{}", TIME_S + 1e6 * (TIME_S > 5), SIGNAL), "nearly all gap"),
        ("time (s),x\n" + lines("{},{}", range(0, 99, 2), [70] * 50), "sampled at 0.5 Hz"),
        ("rr\n" + "990\n1.01\n980\n" * 50, "another unit"),
        ("rr\n" + "17\n" * 50, "not those of a heart"),
        ("t,rr\n" + lines("{0},{0} ms", range(800, 850)), "such as '800 ms'"),
        ("record,days\n1,800\n2,900\n", "It is a table"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, text, message):
    (tmp_path / "r.txt").write_text(text)
    with pytest.raises(RecordError, match=message):
        score_record(tmp_path / "r.txt")


BEATS = synthesize(Heart(ventricular_share=0.02, atrial_share=0.02), 600, 10, 1)
BEAT_S = BEATS.time_s.round(3) - BEATS.time_s[0].round(3)
RR_S, CODES = np.diff(BEAT_S).round(3), np.char.replace(BEATS.label, "S", "A")
LISTS = {
    "ms": lines("{:.0f}", RR_S * 1000),
    "s": "# from a chest strap\n" + lines("{}", RR_S),
    "decimal commas": lines("{:.3f}", RR_S).replace(".", ","),
    "named": "beat,RR (ms),HR\n"
    + lines("{},{:.0f},{:.0f}", range(len(RR_S)), RR_S * 1000, 60 / RR_S),
    "times": lines("{:.3f}", BEAT_S),
    "times in ms": "time_ms\n" + lines("{:.0f}", BEAT_S * 1000),
    "ends": lines("{:.3f} {:.0f}", BEAT_S[1:], RR_S * 1000),
    "starts": "time,ibi\n" + lines("{:.3f},{}", BEAT_S[:-1], RR_S),
    "empty rows": "t,rr\n(s),-\n" + lines("{:.3f},{}", BEAT_S[1:], RR_S) + ",\n,\n",
    "labelled": lines("{:.3f}\t{}\t{}", BEAT_S[1:], RR_S, CODES[1:]),
    "labelled times": lines("{:.3f},{}", BEAT_S, CODES),
}


@pytest.mark.parametrize("form", LISTS)
def test_one_list_of_beats_however_it_is_written(tmp_path, form):
    (tmp_path / "r.txt").write_text(LISTS[form])
    score = score_record(tmp_path / "r.txt")
    np.testing.assert_allclose(score.beats.time_s, BEAT_S, atol=1e-6)
    has_labels = form.startswith("labelled")
    expected = BEATS.label if has_labels else np.where(BEATS.label == "N", "N", "Q")
    assert "".join(score.beats.label) == "".join(expected)
    assert any("by their timing" in warning for warning in score.warnings) != has_labels
    assert np.isnan(score.markers["pvc_per_hour"]) != has_labels
    normal = (BEATS.label[1:] == "N") & (BEATS.label[:-1] == "N")
    assert score.markers["sdnn"] == pytest.approx(1000 * RR_S[normal].std(ddof=1))


def test_a_row_that_is_missing_from_a_list_makes_no_long_nn_interval(read):
    beats = read(lines("{:.1f},0.8,N", 0.8 * np.r_[1, 2, 4:20]), name="r.rr").beats
    assert beats.time_s == pytest.approx(0.8 * np.r_[0:3, 4:20])
    assert np.flatnonzero(beats.after_gap).tolist() == [3]


def test_real_intervals_without_their_labels(data, tmp_path):
    labelled = score_record(data / "nsr2db/nsr004", annotator="ecg")
    np.savetxt(tmp_path / "r.txt", np.diff(labelled.beats.time_s) * 1000, "%.4f")
    bare = score_record(tmp_path / "r.txt")
    for name in ("mean_hr", "sdnn", "rmssd", "dc", "dfa_alpha1"):
        assert bare.markers[name] == pytest.approx(labelled.markers[name], rel=0.06)
