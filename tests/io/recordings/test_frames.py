"""The files that are decoded by our own kernels, against the libraries that define them."""

import zlib

import edfio
import numpy as np
import pytest
import wfdb

from gpuecg import score_cohort
from gpuecg.cohort.sources import describe, read_through
from gpuecg.io import checksums
from gpuecg.io.formats import open_recording
from gpuecg.io.manifest import Listed
from gpuecg.io.recordings import frames


@pytest.mark.parametrize("storage", ["16", "212"])
@pytest.mark.parametrize("each", [[1], [1, 1], [1, 1, 1], [1] * 5, [2, 1, 20]])
def test_any_stretch_of_a_wfdb_file_is_wfdbs(tmp_path, storage, each):
    rng, lowest, leads = (
        np.random.default_rng(len(each)),
        -32768 if storage == "16" else -2048,
        len(each),
    )
    counts = [rng.integers(lowest, -lowest, 201 * n) for n in each]
    counts[0][[0, 77, -1]] = lowest
    wfdb.wrsamp(
        "r", 250, ["mV"] * leads, [f"ECG{k}" for k in range(leads)], e_d_signal=counts,
        samps_per_frame=each, fmt=[storage] * leads, adc_gain=[201.5] * leads,
        baseline=[-7] * leads, write_dir=str(tmp_path),
    )  # fmt: skip
    theirs = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal
    ours = open_recording(tmp_path / "r.hea", None, None).leads
    for start, stop in [
        (0, 201),
        (1, 200),
        (200, 201),
        (5, 5),
        *np.sort(rng.integers(202, size=(9, 2))),
    ]:
        for lead, expected, n in zip(ours, theirs, each, strict=True):
            found = lead.read(start * n, stop * n)
            np.testing.assert_allclose(found, expected[start * n : stop * n], rtol=1e-6)


def test_an_edf_files_channels_are_edfios_wherever_its_annotations_lie(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "r.edf"
    signals = [edfio.EdfSignal(rng.normal(size=9 * fs), fs, label=f"ECG{fs}") for fs in (200, 1, 7)]
    edf = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "note")])
    edf._signals = (edf._signals[0], edf._signals[-1], *edf._signals[1:-1])
    edf.write(path)
    theirs = edfio.read_edf(path).signals
    assert theirs[0].digital.min() == -32768  # which is no mark of a missing sample here
    for lead, signal in zip(open_recording(path, None, None).leads, theirs, strict=True):
        np.testing.assert_array_equal(lead.read(0, lead.length), signal.digital)
        np.testing.assert_array_equal(lead.read(3, 8), signal.digital[3:8])


def test_a_file_is_read_once_for_all_its_leads_and_its_checksum(tmp_path, make_record, monkeypatch):
    header, read, summed = make_record(tmp_path / "in/r", duration_s=900), [], []
    plain_read, plain_read_on = frames._read, checksums.Checksum._read_on

    def read_on(checksum, stop):
        summed.append(stop - checksum._summed)
        plain_read_on(checksum, stop)

    monkeypatch.setattr(frames, "_read", lambda *given: read.append(given[2]) or plain_read(*given))
    monkeypatch.setattr(checksums.Checksum, "_read_on", read_on)
    run = score_cohort(header, tmp_path / "run", workers=1, backend="cpu")
    assert sum(read) == header.with_name("signal0.dat").stat().st_size
    assert sum(summed) <= header.stat().st_size
    assert run._entry("r").source == read_through(describe(Listed(header), None), None)


@pytest.mark.parametrize("seed", range(10))
def test_a_checksum_is_zlibs_whatever_was_read_of_the_file(tmp_path, seed, monkeypatch):
    rng, path = np.random.default_rng(seed), tmp_path / "file"
    path.write_bytes(data := rng.bytes(1000))
    monkeypatch.setattr(checksums, "_CHUNK_BYTES", 100)
    with checksums.summing([path]) as sums:
        for start in rng.integers(1000, size=3 * seed).tolist():
            checksums.was_read(path, start, memoryview(data)[start : start + 200])
    assert sums[path].finish(1000) == f"1000 {zlib.crc32(data)}"
