"""HDF5, MATLAB 7.3 and Parquet, and the ways in which arrays are laid out."""

import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from gpuecg import RecordError, score_record
from gpuecg.io.formats import open_recording
from gpuecg.io.recordings import parquet_columns


def save_hdf5(path, arrays, **options):
    with h5py.File(path, "w", **options) as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, compression="gzip" if np.ndim(values) else None)


def save_mat_73(path, arrays):
    """As MATLAB does: after a header, with the axes reversed, and text as 16-bit numbers."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            is_text = np.asarray(values).dtype.kind == "U"
            values = [[*map(ord, row)] for row in values] if is_text else values
            file[name] = np.atleast_2d(np.asarray(values, "u2" if is_text else None)).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {"r.h5": save_hdf5, "new.mat": save_mat_73, "r.mat": scipy.io.savemat}


def opened(folder, name, arrays, fs=None):
    SAVERS[name](folder / name, arrays)
    return open_recording(folder / name, None, fs)


def values_of(lead):
    return lead.read(0, lead.length) * lead.scale + lead.offset


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("rate", ["ecg_fs", "fsECG", "SamplingRate_ecg"])
def test_the_ecgs_own_rate_beats_any_other(ecg, tmp_path, name, rate):
    arrays = {"ecg": ecg.signal, rate: 250, "fs": 25, "resp_fs": 50, "resp": ecg.signal[::5, 0]}
    leads = opened(tmp_path, name, arrays).leads
    assert [(lead.name, lead.fs) for lead in leads] == [("ecg 0", 250), ("ecg 1", 250)]
    np.testing.assert_allclose(values_of(leads[1]), ecg.signal[:, 1], atol=1e-6)


@pytest.mark.parametrize("holder", ["/", "signals/ecg", "signals/ecg/data"])
def test_an_attribute_of_hdf5_may_give_the_rate(ecg, tmp_path, holder):
    path = tmp_path / "r.hdf5"
    save_hdf5(path, {"signals/ecg/data": ecg.signal[:, 0], "signals/resp/data": ecg.signal[::5, 0]})
    with h5py.File(path, "r+") as file:
        file[holder].attrs["sampling rate"] = "250"
        file["signals/resp"].attrs["fs"] = 50
    np.testing.assert_allclose(score_record(path).beats.time_s, ecg.time_s, atol=0.01)


def test_hdf5_leads_to_no_other_file_and_claims_no_memory(ecg, tmp_path):
    save_hdf5(tmp_path / "other.h5", {"ecg": ecg.signal})
    (tmp_path / "raw").write_bytes(bytes(8000))
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["link"] = h5py.ExternalLink("other.h5", "ecg")
        file.create_dataset("outside", (1000,), "f8", external=str(tmp_path / "raw"))
    with pytest.raises(RecordError, match="holds no signal"):
        open_recording(tmp_path / "r.h5", None, 250)
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.create_dataset("ecg", (10**10,), "f8", chunks=(1000,))
    with pytest.raises(RecordError, match="the limit for a file of its size"):
        open_recording(tmp_path / "r.h5", None, 250)


@pytest.mark.parametrize("name", ["r.h5", "new.mat", "r.parquet"])
def test_a_long_file_is_read_a_piece_at_a_time_and_damage_is_named(tmp_path, monkeypatch, name):
    monkeypatch.setattr(parquet_columns, "_BATCH_ROWS", 1000)
    rng, path = np.random.default_rng(0), tmp_path / name
    samples = rng.integers(-999, 999, 1_000_000).astype(float)
    if name in SAVERS:
        SAVERS[name](path, {"ecg": samples})
    else:
        pd.DataFrame({"ecg": samples}).to_parquet(path, row_group_size=70_001)
    tracemalloc.start()
    (lead,) = open_recording(path, None, 250).leads
    for start in [0, 50, 69_000, 999_000, *rng.integers(0, 990_000, 20)]:
        piece = lead.read(start, min(start + 5000, lead.length)) + lead.offset
        np.testing.assert_array_equal(piece, samples[start : start + 5000])
    assert tracemalloc.get_traced_memory()[1] < samples.nbytes / 4
    tracemalloc.stop()
    path.with_stem("cut").write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(RecordError, match=r"cut\.\w+ (is not a valid|cannot be read)"):
        score_record(path.with_stem("cut"), fs=250)


@pytest.mark.parametrize("clock", ["time_s", "time_ms", "stamp"])
def test_parquet_has_times_gaps_and_nulls(ecg, tmp_path, clock):
    time_s = np.arange(len(ecg.signal)) / 250
    stamps = pd.Timestamp("2020-01-31 21:30", tz="Asia/Tokyo") + pd.to_timedelta(time_s, "s")
    times = {"time_s": time_s, "time_ms": np.round(1000 * time_s).astype(int), "stamp": stamps}
    counts = pd.array(np.round(1000 * ecg.signal[:, 0]), "Int16")
    counts[100_000:101_000] = None
    table = pd.DataFrame({clock: times[clock], "ECG": counts, "site": "a"})
    table.drop(range(50_000, 51_000)).to_parquet(tmp_path / "r.parquet", index=False)
    score = score_record(tmp_path / "r.parquet")
    signal = counts.to_numpy(float, na_value=np.nan)
    signal[50_000:51_000] = np.nan
    np.testing.assert_array_equal(score.beats.time_s, score_record(signal, fs=250).beats.time_s)
    assert (score.sampling_hz, score.beats.after_gap.sum()) == (250, 2)
    assert "its times show a gap, of 4 s in all" in score.warnings
    assert score.start_time == ("21:30:00" if clock == "stamp" else None)


@pytest.mark.parametrize("name", ["r.mat", "new.mat"])
def test_labcharts_channels_and_blocks_lie_end_to_end(ecg, tmp_path, name):
    pieces = [np.ones(500), ecg.signal[:2500, 0], np.ones(400), ecg.signal[:2000, 1]]
    ends = np.cumsum(list(map(len, pieces))).reshape(2, 2).T
    arrays = {
        "data": np.concatenate(pieces),
        "datastart": ends - [[500, 400], [2500, 2000]] + 1,
        "dataend": ends,
        "samplerate": [[50, 50], [250, 250]],
        "titles": ["Resp", "ECG "],
        "unittext": ["V ", "mV"],
        "unittextmap": [[1, 1], [2, 2]],
        "blocktimes": 737_000.5 + np.array([0, 14]) / 86_400,
    }
    recording = opened(tmp_path, name, arrays)
    assert [(lead.name, lead.fs) for lead in recording.leads] == [("Resp", 50), ("ECG", 250)]
    expected = np.concatenate([pieces[1], np.full(1000, np.nan), pieces[3]])
    np.testing.assert_allclose(values_of(recording.leads[1]), expected, atol=1e-6)
    assert (recording.start_time, recording.leads[1].mv_per_unit) == ("12:00:00", 1)
    for absent in ("blocktimes", "samplerate"):
        (tmp_path / name).unlink()
        with pytest.raises(RecordError, match=f"no {absent}"):
            opened(tmp_path, name, {key: arrays[key] for key in arrays.keys() - {absent}}, 250)


def test_epochs_are_not_taken_for_leads(ecg, tmp_path):
    epochs, rng = ecg.signal[:, 0].reshape(24, -1), np.random.default_rng(0)
    with pytest.raises(RecordError, match=r"24 rows .* are epochs"):
        opened(tmp_path, "r.mat", {"ecg": epochs}, 250)
    assert "if they are epochs" in opened(tmp_path, "r.mat", {"ecg": epochs[:3]}, 250).warnings[0]
    twelve = ecg.signal @ rng.normal(size=(2, 12))
    assert opened(tmp_path, "r.mat", {"ecg": twelve}, 250).warnings == ()


@pytest.mark.parametrize("name", ["ludb", "mitdb", "twadb"])
def test_real_leads_are_not_taken_for_epochs(data, tmp_path, name):
    for header in sorted((data / name).glob("*.hea")):
        leads = open_recording(header, None, None).leads
        rows = [lead.read(0, min(lead.length, 20_000)) for lead in leads]
        assert opened(tmp_path, "r.mat", {"ecg": rows}, leads[0].fs).warnings == (), header


@pytest.mark.parametrize("name", ["r.mat", "r.csv"])
def test_an_amplifier_that_settles_is_no_clock(ecg, tmp_path, name):
    signal = np.r_[np.linspace(-30, 0, 2500), ecg.signal[:15_000, 0]]
    scipy.io.savemat(tmp_path / "r.mat", {"ecg": signal})
    np.savetxt(tmp_path / "r.csv", signal, "%.3f")
    time_s = score_record(tmp_path / name, fs=250).beats.time_s - 10
    np.testing.assert_allclose(time_s[time_s > 2][:50], ecg.time_s[ecg.time_s > 2][:50], atol=0.01)


@pytest.mark.parametrize("name", SAVERS)
def test_intervals_and_peaks_are_lists_of_beats(ecg, tmp_path, name):
    peaks = np.round(250 * ecg.time_s)
    for arrays in ({"RR": np.diff(peaks) / 250}, {"r_peaks": peaks, "fs": 250}):
        beats = opened(tmp_path, name, arrays).beats
        np.testing.assert_allclose(np.diff(beats.time_s), np.diff(peaks) / 250, atol=1e-9)
    assert opened(tmp_path, name, {"RR": np.diff(peaks), "x": ecg.signal, "fs": 250}).leads


def test_a_parquet_list_keeps_its_labels(ecg, tmp_path):
    table = pd.DataFrame({"rr_ms": 1000 * np.diff(ecg.time_s), "label": ecg.label[1:]})
    table.to_parquet(tmp_path / "r.parquet")
    assert list(score_record(tmp_path / "r.parquet").beats.label[1:]) == list(ecg.label[1:])
