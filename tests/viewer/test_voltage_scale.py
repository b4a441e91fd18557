import struct

import edfio
import numpy as np
import pytest
import wfdb

from gpuecg import score_cohort, view_record
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.io.formats import open_recording
from tests.writers import counts_of, write_ishne

FS = 128  # the page's own rate, so that its peaks are the file's
MV_IN = {"mV": 1, "uV": 1e-3, "V": 1e3}


@pytest.fixture(scope="module")
def signal_mv():
    return synthesize(Heart(), 40, FS, 0).signal[:, :1].round(3)


def write_wfdb(path, signal_mv, gain, encoding="utf-8"):
    """A count is a microvolt, whatever `gain` says."""
    counts_of(signal_mv).tofile(path.with_suffix(".dat"))
    header = f"{path.name} 1 {FS} {len(signal_mv)}\n# note\n{path.name}.dat 16 {gain}\n"
    path.with_suffix(".hea").write_text(header, encoding)
    return path.with_suffix(".hea")


def lead_of(path):
    return open_recording(path, None, FS).leads[0]


def assert_reads_as(path, signal_mv):
    lead = lead_of(path)
    read_mv = lead.read(0, lead.length) * lead.mv_per_unit
    np.testing.assert_allclose(np.diff(read_mv), np.diff(signal_mv[:, 0]), atol=2e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("gain", ["1000", "1000(7)/mV", "1/uV", "1.0/\u00b5V", "1e+06/V"])
def test_wfdb_with_a_gain_is_calibrated(tmp_path, signal_mv, gain, encoding):
    assert_reads_as(write_wfdb(tmp_path / "r", signal_mv, gain, encoding), signal_mv)


@pytest.mark.parametrize("gain", ["", "0 12", "0.0(0)/mV", "200/adu", "200/mmHg"])
def test_wfdb_without_a_gain_in_volts_is_not(tmp_path, signal_mv, gain):
    assert lead_of(write_wfdb(tmp_path / "r", signal_mv, gain)).mv_per_unit is None


@pytest.mark.parametrize(("second", "scale"), [("500/mV", 1), ("0", None), ("1/uV", None)])
def test_wfdb_segments_must_agree(tmp_path, signal_mv, second, scale):
    write_wfdb(tmp_path / "a", signal_mv, "1000/mV")
    write_wfdb(tmp_path / "b", signal_mv, second)
    length = len(signal_mv)
    (tmp_path / "r.hea").write_text(f"r/2 1 {FS} {2 * length}\na {length}\nb {length}\n")
    assert lead_of(tmp_path / "r.hea").mv_per_unit == scale


@pytest.mark.parametrize("unit", [*MV_IN, ""])
@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.csv"])
def test_edf_and_text_are_calibrated_if_they_name_a_unit(tmp_path, signal_mv, name, unit):
    path, values = tmp_path / name, signal_mv[:, 0].astype(float) / MV_IN.get(unit, 1)
    if path.suffix == ".csv":
        np.savetxt(path, values, header=f"ECG ({unit})" if unit else "ECG", comments="")
    else:
        file, signal = (
            (edfio.Bdf, edfio.BdfSignal) if "bdf" in name else (edfio.Edf, edfio.EdfSignal)
        )
        file([signal(values, FS, label="ECG", physical_dimension=unit)]).write(path)
    if unit:
        assert_reads_as(path, signal_mv)
    else:
        assert lead_of(path).mv_per_unit is None


def test_ishne_is_calibrated_if_it_states_its_resolution(tmp_path, signal_mv):
    path = write_ishne(tmp_path / "r.ecg", signal_mv, FS)
    assert_reads_as(path, signal_mv)
    for absent in (0, -9):
        data = bytearray(path.read_bytes())
        struct.pack_into("<h", data, 206, absent)
        path.write_bytes(data)
        assert lead_of(path).mv_per_unit is None


# Notes what the trace's canvas is asked to draw: the curve's points, and the calibration bar.
WATCH = """() => {
  const pen = trace.getContext("2d"), {lineTo, fillRect} = pen;
  window.drawn = {curve: [], bar: null};
  pen.lineTo = (x, y) => { drawn.curve.push(y); lineTo.call(pen, x, y); };
  pen.fillRect = (...box) => {
    if (pen.fillStyle === "#0072b2") drawn.bar = box[3];
    fillRect.apply(pen, box);
  };
  dispatchEvent(new Event("resize"));
}"""


def drawn_trace(browse, header):
    run = score_cohort(header, header.with_suffix(".run"), symbols=False)
    page = browse(view_record(run, header.stem))
    page.wait_for_selector("body[data-ready]")
    page.evaluate(WATCH)
    page.wait_for_function("drawn.curve.length")
    return page, page.evaluate("drawn")


def test_the_trace_measured_with_its_bar_is_wfdbs_physical_signal(tmp_path, signal_mv, browse):
    for unit, gain, bar_mv in [("mV", 1000, 1), ("uV", 10, 0.1), ("V", 1e5, 10)]:
        page, drawn = drawn_trace(browse, write_wfdb(tmp_path / unit, signal_mv, f"{gain}/{unit}"))
        assert page.inner_text("#scale").startswith(f"Bar {bar_mv} mV")
        measured_mv = -np.array(drawn["curve"]) / drawn["bar"] * bar_mv
        physical_mv = wfdb.rdrecord(tmp_path / unit).p_signal[:, 0] * MV_IN[unit]
        stretches = np.lib.stride_tricks.sliding_window_view(physical_mv[:2000], len(measured_mv))
        assert np.ptp(stretches - measured_mv, axis=1).min() < 0.02 * np.ptp(measured_mv)
    page.check("#cleaned")
    page.get_by_text(" R; grid").wait_for()


def test_there_is_no_bar_without_a_believable_calibration(tmp_path, signal_mv, browse):
    for name, gain, why in [
        ("a", "0", "gives no calibration"),
        ("b", "1/mV", "would make the QRS"),
    ]:
        page, drawn = drawn_trace(browse, write_wfdb(tmp_path / name, signal_mv, gain))
        assert drawn["bar"] is None
        assert why in page.inner_text("#scale")
