import bz2
import gzip
import lzma
import tempfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from gpuecg import RecordError
from gpuecg.beats.leads import named_lead
from gpuecg.io import limits
from gpuecg.io.formats import open_recording
from tests import writers

WAVES = np.random.default_rng(0).normal(size=(500, 2)).round(3)
TIMES = np.arange(500) / 250
SAVERS = {
    "r.mat": scipy.io.savemat,
    "packed.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "old.mat": lambda path, arrays: scipy.io.savemat(path, arrays, format="4"),
    "r.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
}


def opened(folder, name, arrays, fs=None):
    SAVERS[name](folder / name, arrays)
    return open_recording(folder / name, None, fs)


def assert_holds(lead, wave):
    samples = lead.read(0, lead.length)
    np.testing.assert_allclose(samples - samples[0], wave - wave[0], atol=1e-5)


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("arrays", "fs", "warning"),
    [
        ({"ecg": WAVES, "Fs": 250, "note": "text"}, None, ""),
        ({"t": TIMES * 1000, "val": WAVES.T}, 250, ""),
        ({"ecg": WAVES, "sampling_rate": 250.0}, 500, "its own rate of 250 Hz"),
        ({"data": np.c_[WAVES, TIMES]}, None, "taken as seconds"),
        ({"emg": np.tile(WAVES[:, 0], 2), "EKG": WAVES, "ekg_fs": 250}, None, "emg is left out"),
    ],
)
def test_saved_arrays_give_their_leads_and_rate(tmp_path, name, arrays, fs, warning):
    recording = opened(tmp_path, name, arrays, fs)
    assert [lead.fs for lead in recording.leads] == [250, 250]
    assert_holds(named_lead(recording.leads, "1"), WAVES[:, 1])
    assert [warning in told for told in recording.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("arrays", "fs", "message"),
    [
        ({"ecg": WAVES}, None, "Give --fs"),
        ({"ecg": WAVES, "fs": 250, "srate": 500}, None, "fs = 250, srate = 500"),
        ({"ecg": WAVES, "t": TIMES * 1000}, 500, "does not fit 500 Hz"),
        ({"emg": np.tile(WAVES[:, 0], 2), "ecg": WAVES, "fs": 250}, None, "may be that of emg"),
        ({"ecg": WAVES, "t": TIMES + 0.003 * (np.arange(500) % 2)}, 250, "not evenly spaced"),
        ({"t": TIMES}, 250, "only rise"),
        ({"s": {"ecg": WAVES}, "z": WAVES * 1j}, 250, "not within a struct"),
        ({"windows": np.ones((100, 100))}, 250, r"windows \(100, 100\)"),
    ],
)
def test_arrays_that_leave_a_doubt_are_refused(tmp_path, arrays, fs, message):
    with pytest.raises(RecordError, match=message):
        opened(tmp_path, "r.mat", arrays, fs)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i4"])
def test_a_lead_of_an_npy_file_is_its_column(tmp_path, order, dtype):
    table = np.c_[np.arange(500), WAVES * 10].astype(dtype, order=order)
    np.save(tmp_path / "r.npy", table)
    leads = open_recording(tmp_path / "r.npy", None, 250).leads
    assert len(leads) == 2
    assert_holds(named_lead(leads, "1"), table[:, 1])


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize(("name", "save"), [("r.npy", np.save), ("r.npz", np.savez)])
def test_pickled_objects_are_never_loaded(tmp_path, name, save):
    save(tmp_path / name, np.array([Touches(tmp_path / "ran")]))
    with pytest.raises(RecordError, match="holds no signal"):
        open_recording(tmp_path / name, None, 250)
    assert not (tmp_path / "ran").exists()


def test_a_data_type_on_which_scipy_crashes_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "r.mat", {"ecg": WAVES})
    data = (tmp_path / "r.mat").read_bytes()
    (tmp_path / "r.mat").write_bytes(data.replace(b"ecg\0\x09", b"ecg\0\x0e"))
    with pytest.raises(RecordError, match="unknown type"):
        open_recording(tmp_path / "r.mat", None, 250)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("BZ2", bz2), ("xz", lzma)])
@pytest.mark.parametrize(
    ("name", "write"),
    [("r.edf", writers.write_edf), ("r.ecg", writers.write_ishne), ("r.csv", writers.write_text)],
)
def test_a_packed_file_reads_as_the_plain_one_and_leaves_no_copy(
    tmp_path, scratch, suffix, module, name, write
):
    plain, packed = write(tmp_path / name, WAVES, 250), tmp_path / f"{name}.{suffix}"
    packed.write_bytes(module.compress(plain.read_bytes()))
    expected, found = (open_recording(path, None, None).leads[-1] for path in (plain, packed))
    assert (found.name, found.fs) == (expected.name, expected.fs)
    np.testing.assert_array_equal(found.read(0, 500), expected.read(0, 500))
    del found
    assert not list(scratch.iterdir())


def test_a_packed_file_is_read_if_it_is_short_and_refused_if_it_is_damaged(tmp_path, scratch):
    data = gzip.compress(writers.write_ishne(tmp_path / "r.ecg", WAVES, 250).read_bytes())
    (tmp_path / "r.ecg.gz").write_bytes(data[:-8] + bytes(4) + data[-4:])
    with pytest.raises(RecordError, match="CRC"):
        open_recording(tmp_path / "r.ecg.gz", None, None)
    assert not list(scratch.iterdir())
    (tmp_path / "r.ecg.gz").write_bytes(data[: len(data) // 2])
    recording = open_recording(tmp_path / "r.ecg.gz", None, None)
    assert "cut short" in recording.warnings[0]
    assert_holds(recording.leads[0], WAVES[: recording.leads[0].length, 0] * 1000)


@pytest.mark.parametrize("name", ["r.edf.gz", "packed.mat", "r.npz"])
def test_unpacking_is_bounded(tmp_path, scratch, monkeypatch, name):
    monkeypatch.setattr(limits, "_UNPACKED_ALLOWANCE_BYTES", 1000)
    zeros = np.zeros(200_000)
    if name in SAVERS:
        SAVERS[name](tmp_path / name, {"ecg": zeros})
    else:
        (tmp_path / name).write_bytes(gzip.compress(zeros.tobytes()))
    with pytest.raises(RecordError, match="unpacks to over"):
        open_recording(tmp_path / name, None, 250)
    assert not list(scratch.iterdir())
