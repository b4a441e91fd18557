"""A day of 16 bits at 128 Hz, written again at other rates, in other formats, and longer."""

from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy.signal import resample_poly

from gpuecg.aliases import Ints

_GAIN = 200.0  # counts a millivolt


def counts_of(header: Path) -> Ints:
    return np.round(wfdb.rdrecord(str(header.with_suffix(""))).p_signal * _GAIN).astype(np.int16)


def _write_header(path: Path, leads: int, fs: int, length: int, storage: int) -> Path:
    lines = [f"{path.name} {leads} {fs} {length}"]
    lines += [f"{path.name}.dat {storage} {_GAIN}/mV 16 0 0 0 0 ECG{k + 1}" for k in range(leads)]
    path.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    return path.with_suffix(".hea")


def repeated(counts: Ints, path: Path, times: int, fs: int = 128) -> Path:
    with path.with_suffix(".dat").open("wb") as file:
        for _ in range(times):
            counts.astype("<i2").tofile(file)
    return _write_header(path, counts.shape[1], fs, times * len(counts), 16)


def at_rate(counts: Ints, path: Path, fs: int) -> Path:
    leads = [np.round(resample_poly(lead.astype("f4"), fs, 128)).astype("i2") for lead in counts.T]
    return repeated(np.column_stack(leads), path, 1, fs)


def in_format_212(counts: Ints, path: Path) -> Path:
    first, second = (counts.clip(-2047, 2047).ravel() & 0xFFF).reshape(-1, 2).T
    packed = np.column_stack([first, first >> 8 | second >> 8 << 4, second])
    packed.astype(np.uint8).tofile(path.with_suffix(".dat"))
    return _write_header(path, counts.shape[1], 128, len(counts), 212)


def in_edf(counts: Ints, path: Path) -> Path:
    signals = [
        edfio.EdfSignal(lead / _GAIN, 128, label=f"ECG{k + 1}", physical_dimension="mV")
        for k, lead in enumerate(counts.T)
    ]
    edfio.Edf(signals).write(path.with_suffix(".edf"))
    return path.with_suffix(".edf")
