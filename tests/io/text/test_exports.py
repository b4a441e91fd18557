"""Synthetic signals and beats, laid out as devices and programs export them."""

import numpy as np
import pandas as pd
import pytest

from gpuecg import RecordError, score_record
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.io.inputs import find_records
from tests.io.text.test_text import lines

ECG = synthesize(Heart(), 3, 250, 0).signal[:, 0].round(3)
ROW = np.arange(len(ECG))
TIME_S, OTHER = ROW / 250, np.sin(ROW / 40).round(3)
MOMENTS = pd.Timestamp("2024-02-01 11:59:59") + pd.to_timedelta(TIME_S, "s")


def stamps(form):
    return [moment.strftime(form.replace("%f", f"{moment:%f}"[:3])) for moment in MOMENTS]


def labchart(interval="0.004 s", titles="Finger\tChest", ranges="10.000 V\t2.000 mV"):
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t4.53e+004\t01/02/2024 10:00:00\n"
        f"ChannelTitle=\t{titles}\nRange=\t{ranges}\n"
    )


LABCHART_ROWS = lines("{}\t{}\t{}", TIME_S, OTHER, ECG)
ACQ = "a.acq\n4 msec/sample\n2 channels\nFinger\nVolts\nChest\nmV\n"
ZOO = "---\nMammal:  human\nFs:                  {}\n\nChannels:\n\n  - type:  {}\n"
ZOO += "    name:  {}\n    unit:  {}\n\n---\n\n"
SIGNALS = {
    "LabChart": labchart() + LABCHART_ROWS,
    "LabChart, no times": labchart("4 ms") + lines("{}\t{}", OTHER, ECG),
    "LabChart, commas": (labchart() + LABCHART_ROWS).replace(".", ","),
    "AcqKnowledge": ACQ
    + "min\tCH1\tCH2\t\n\t750\t750\t\n"
    + lines("{:g}\t{}\t{}\t", TIME_S / 60, OTHER, ECG),
    "AcqKnowledge, commas": ACQ
    + "milliSec,CH1,CH40,\n,750 samples,750 samples,\n"
    + lines("{},{},{},", 4 * ROW, OTHER, ECG),
    "AcqKnowledge, no times": ACQ + "CH1\tCH2\t\n750\t750\t\n" + lines("{}\t{}\t", OTHER, ECG),
    "PhysioZoo": ZOO.format(250, "electrography", "Chest", "mV") + lines("{}", ECG),
    "rdsamp": "'sample interval','Chest'\n'0.004 sec','mV'\n" + lines("{},{}", ROW, ECG),
    "a period": "Sampling interval (ms): 4\nChest [mV]\n" + lines("{}", ECG),
    "samples a second": "Sample rate 250 S/s\nChest (mV)\n" + lines("{}", ECG),
    "a damaged first row": "time,Chest (mV)\n#REF!,0.1\n" + lines("{},{}", TIME_S, ECG),
    "kilohertz": "Sample rate (kHz): 0.25\nChest_mV\n" + lines("{}", ECG),
    "two rates": "ECG sample rate 250\nACC sample rate 50\nChest (mV)\n" + lines("{}", ECG),
    "Shimmer": '"sep=\t"\nTimestamp\tStatus\tChest\t\nyyyy/mm/dd hh:mm:ss.000\tno_units\tmV\t\n'
    + lines("{}\t128\t{}\t", stamps("%Y/%m/%d %H:%M:%S.%f"), ECG),
    "odd units": "t,Skin,Chest\nms,mho,mV\n" + lines("{},1,{}", 4 * ROW, ECG),
    "noon": "when;Chest (mV)\n" + lines("{};{}", stamps("%m/%d/%y %I:%M:%S.%f %p"), ECG),
    "a month's name": "when;Chest (mV)\n" + lines("{};{}", stamps("%d-%b-%Y %H:%M:%S:%f"), ECG),
    "nanoseconds": "time,Chest (mV)\n" + lines("{},{}", 17 * 10**17 + 4_000_000 * ROW, ECG),
    "microseconds": "time,Chest (mV)\n" + lines("{},{}", 4000 * ROW, ECG),
    "times last": "Chest (mV),time_h\n" + lines("{},{:.10f}", ECG, TIME_S / 3600),
    "ragged": "time,Chest (mV),hr,rr\n"
    + lines("{},{}{}", TIME_S, ECG, np.where(ROW % 200, "", ",75,800")),
    "typographic minus": "t,Chest (mV)\n" + lines("{},{}", TIME_S, ECG).replace("-", "\u2212"),
    "R's row numbers": '"time" "Chest_mV"\n' + lines('"{}" {} {}', ROW + 1, TIME_S, ECG),
}


@pytest.mark.parametrize("form", SIGNALS)
def test_a_leads_name_unit_rate_and_samples(read, form):
    lead = read(SIGNALS[form]).leads[-1]
    assert (lead.name, lead.units, lead.fs, lead.length) == ("Chest", "mV", 250, len(ECG))
    np.testing.assert_allclose(lead.read(0, lead.length), ECG - ECG[0], atol=1e-6)


@pytest.mark.parametrize("key", ["Abtastrate", "N\u00e4ytteenottotaajuus"])
def test_a_watch_in_another_language(read, key):
    header = f'Ger\u00e4t,"Watch0,0"\n{key},512 Hertz\n\nAbleitung,Ableitung I\nEinheit,\u00b5V\n\n'
    (lead,) = read(header + lines("{:.3f}", ECG * 1001).replace(".", ",")).leads
    assert (lead.fs, lead.mv_per_unit) == (512, 1e-3)
    np.testing.assert_allclose(lead.read(0, lead.length), (ECG - ECG[0]) * 1001, atol=1e-2)


def test_dashes_are_no_units(read):
    (lead,) = read("time,MLII\n-,-\n" + lines("{},{}", TIME_S, ECG)).leads
    assert (lead.name, lead.units) == ("MLII", "")


def test_a_length_above_a_lone_column_is_not_its_unit(read):
    (lead,) = read("Length: 24 h\n" + lines("{}", ECG), fs=250).leads
    assert (lead.name, lead.units) == ("column 1", "")


def test_what_is_assumed_is_in_the_warnings_and_what_is_stated_is_not(read):
    assert "assumed to be microseconds (250 Hz)" in read(SIGNALS["microseconds"]).warnings[0]
    assert read(SIGNALS["AcqKnowledge"]).warnings == ()


def test_blocks_have_a_break_between_them(read):
    recording = read(2 * SIGNALS["LabChart"])
    samples = recording.leads[1].read(0, recording.leads[1].length)
    assert "2 blocks" in recording.warnings[0]
    assert np.isnan(samples[len(ECG) : -len(ECG)]).sum() == 5 * 250
    np.testing.assert_array_equal(samples[: len(ECG)], samples[-len(ECG) :])


@pytest.mark.parametrize("fs", [250, 500])
def test_fs_settles_a_header_that_contradicts_the_times(read, fs):
    text = "Sampling rate: 500 Hz\ntime (s),ecg\n" + lines("{},{}", TIME_S, ECG)
    with pytest.raises(RecordError, match=r"times give 250 Hz.*states 500 Hz.*--fs"):
        read(text)
    assert read(text, fs).leads[0].fs == fs


RR_MS = np.round(1050 + 90 * np.sin(np.arange(80.0) ** 1.1) / 2).astype(int) // 4 * 4
RR_MS[::9] -= 100
BEAT_MS = np.r_[0, np.cumsum(RR_MS)]
ENDS = pd.Timestamp("2024-02-01 10:00") + pd.to_timedelta(BEAT_MS[1:], "ms")
POLAR = "[Params]\nVersion=106\nInterval={}\n\n[HRZones]\n190\n171\n0\n\n[HRData]\n"
LISTS = {
    "samples": ("R_Peaks\n" + lines("{}", BEAT_MS // 4), 250),
    "intervals in samples": ("rr_samples\n" + lines("{}", RR_MS // 4), 250),
    "both in samples": ("sample,rr\n" + lines("{},{}", BEAT_MS[1:] // 4, RR_MS // 4), 250),
    "samples and ms": ("sample,rr_ms\n" + lines("{},{}", BEAT_MS[1:] * 2, RR_MS), None),
    "beside an index": (",R_Peaks\n" + lines("{},{}", range(81), BEAT_MS // 4), 250),
    "times in ms": ("time\n" + lines("{}", BEAT_MS), 360),
    "PhysioZoo": (ZOO.format(500, "peak", "interval", "index") + lines("{}", BEAT_MS // 2), None),
    "Polar": (POLAR.format(238) + lines("{}", RR_MS), None),
    "1/1024 s": ("RR (1/1024 s)\n" + lines("{}", RR_MS * 1.024), None),
    "thousands": ("rr\n" + lines('"{:,.1f}"', RR_MS), None),
    "unquoted thousands": ("rr\n" + lines("{:,.1f}", RR_MS), None),
    "whole thousands": ("rr\n" + lines('"{:,}"', RR_MS), None),
    "dots for thousands": ("rr\n" + lines("{:,}", RR_MS).replace(",", "."), None),
    "QT first": ("QT interval,RR interval\n" + lines("{},{}", RR_MS // 3, RR_MS), None),
    "amplitudes": ("peak_s,height\n" + lines("{},{}", BEAT_MS / 1000, 1 + BEAT_MS % 7), None),
    "VU-AMS": (
        "R-peak time\tibi_cumulative\tibi\tinterpolated\t\n"
        + lines("{}\t{}\t{}\tO\t", ENDS.strftime("%d-%m-%y/%H:%M:%S.%f"), BEAT_MS[1:], RR_MS),
        None,
    ),
    "arrivals": ("Phone timestamp;RR [ms]\n" + lines("{};{}", ENDS.ceil("s"), RR_MS), None),
}


@pytest.mark.parametrize("form", LISTS)
def test_the_times_of_a_list(read, form):
    beats = read(*LISTS[form]).beats
    np.testing.assert_allclose(beats.time_s, BEAT_MS / 1000, atol=1e-6)
    assert set(beats.label) == {""}


def test_rdann_keeps_its_labels_and_drops_what_is_no_beat(read):
    codes = np.where(np.arange(len(BEAT_MS)) % 10 == 5, "V", "N")
    rows = [
        f"{ms // 60_000:5}:{ms % 60_000 / 1000:06.3f} {ms // 4:8} {code:>5}    0    0    0\n"
        for ms, code in zip(BEAT_MS, codes, strict=True)
    ]
    rows[1:1] = ["    0:00.100   25  +  0  0  0\t(N\n", '    0:00.200   50  "  0  0  0\tnote\n']
    beats = read("      Time   Sample #  Type  Sub Chan  Num\tAux\n" + "".join(rows)).beats
    np.testing.assert_allclose(beats.time_s, BEAT_MS / 1000, atol=1e-6)
    assert list(beats.label) == list(codes)


REFUSALS = {
    "samples": (LISTS["samples"][0], "samples or milliseconds.*--fs"),
    "samples at 500 Hz": (lines("{}", BEAT_MS // 2), "samples or milliseconds.*--fs"),
    "unnamed intervals": (lines("{}", RR_MS // 4), "samples or milliseconds.*rr_samples"),
    "named samples": ("sample\n" + lines("{}", BEAT_MS), "count samples.*--fs"),
    "whole seconds": ("time (s)\n" + lines("{}", BEAT_MS // 700), "whole seconds"),
    "wrong unit": ("t,rr\n" + lines("{},{}", BEAT_MS[1:] / 1000, RR_MS * 1.1), "add up to 1.1 "),
    "a rat": ("ibi\n" + lines("{}", RR_MS / 6000), "over 300 a minute"),
    "Polar's rates": (POLAR.format(5) + lines("{}", 60_000 // RR_MS), "holds heart rates"),
    "rates": ("HR (bpm)\n" + lines("{}", 60_000 // RR_MS), "holds heart rates"),
    "timed rates": ("time (s),bpm\n" + lines("{},{}", ROW[:80], RR_MS // 14), "holds heart rates"),
    "one row": (",".join(map(str, ECG)), "transposed"),
    "long rows": (2 * (" ".join(map(str, np.tile(ECG, 80))) + "\n"), "transposed"),
    "packets": (lines("{}" + ",{}" * 10, 40 * ROW[:75], *ECG.reshape(-1, 10).T), "10 samples a"),
    "packets in a cell": (lines('{},"{}"', ROW[:75], ECG.reshape(-1, 10).tolist()), "10 samples a"),
    "other blocks": (SIGNALS["LabChart"] + labchart("0.002 s") + LABCHART_ROWS, "blocks.*differ"),
    "joined files": (2 * ("t,ecg\n" + lines("{},{}", TIME_S, ECG)), "several blocks"),
    "two rates": ("Sample rate 250\nSample rate 50\n" + lines("{}", ECG), "250 and 50 Hz.*--fs"),
    "a changing rate": (
        "t,ecg\n" + lines("{:.3f},{}", np.cumsum(np.where(ROW < 400, 0.004, 0.008)), ECG),
        "not evenly timed",
    ),
}


@pytest.mark.parametrize("form", REFUSALS)
def test_a_refusal_names_the_true_cause_and_the_file_is_not_passed_over(tmp_path, form):
    text, cause = REFUSALS[form]
    (tmp_path / "r.txt").write_text(text)
    with pytest.raises(RecordError, match=cause):
        score_record(tmp_path / "r.txt")
    assert len(find_records(tmp_path)) == 1


def test_a_real_sensors_sloppy_stamps_show_no_holes(data):
    path = data / "formats/Polar_Sense_PPI.txt"
    intervals_ms = pd.read_csv(path, sep=";")["PP-interval [ms]"]
    np.testing.assert_allclose(np.diff(score_record(path).beats.time_s) * 1000, intervals_ms)


def test_a_rare_heart_rate_draws_a_warning(tmp_path):
    for divisor, is_rare in ((1, False), (4, True)):
        (tmp_path / "r.rr").write_text("rr\n" + lines("{}", RR_MS / divisor))
        assert ("is rare" in " ".join(score_record(tmp_path / "r.rr").warnings)) == is_rare
