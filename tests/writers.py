"""Recordings in each format, written from the formats' descriptions or by another library."""

import binascii
import struct

import edfio
import numpy as np
import wfdb

NAME, BORN = "Zebedee", "1931"  # in every header that has a place for them


def counts_of(signal_mv):
    return np.nan_to_num(np.round(signal_mv * 1000), nan=-32768).astype("<i2")


def ishne_header(mark, fs, leads, stated, variable=b"notes"):
    head = bytearray(522)
    head[:8] = mark
    struct.pack_into("<4i", head, 10, len(variable), stated, 522, 522 + len(variable))
    head[28 : 28 + len(NAME)] = NAME.encode()
    struct.pack_into("<3h", head, 132, 7, 3, int(BORN))
    struct.pack_into("<13h", head, 156, leads, *[6, 11, 1][:leads], *[-9] * (12 - leads))
    struct.pack_into("<12h", head, 206, *[1000] * leads, *[-9] * (12 - leads))  # nV a count
    struct.pack_into("<h", head, 272, fs)
    struct.pack_into("<H", head, 8, binascii.crc_hqx(head[10:] + variable, 0xFFFF))
    return bytes(head) + variable


def write_ishne(path, signal_mv, fs, stated=None):
    head = ishne_header(b"ISHNE1.0", fs, signal_mv.shape[1], stated or len(signal_mv))
    path.write_bytes(head + counts_of(signal_mv).tobytes())
    return path


def write_ishne_beats(path, fs, start, steps, codes):
    entries = (struct.pack("<ccH", c.encode(), b"#", s) for c, s in zip(codes, steps, strict=True))
    path.write_bytes(
        ishne_header(b"ANN  1.0", fs, 2, 0) + struct.pack("<I", start) + b"".join(entries)
    )
    return path


def write_edf(path, signal_mv, fs, record_s=2, plus=True):
    """A breathing channel at another rate comes first."""
    is_bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    breaths = np.sin(np.arange(round(len(signal_mv) / fs * 10)) / 7)
    signals = [signal(breaths, 10, label="Resp", physical_dimension="mV")]
    for k, lead in enumerate(counts_of(signal_mv).T):
        limits = {"physical_range": (-32.768, 32.767), "digital_range": (-32768, 32767)}
        signals.append(
            signal(lead / 1000, fs, label=f"ECG{k + 1}", physical_dimension="mV", **limits)
        )
    made = file(signals, data_record_duration=record_s, annotations=[] if plus else None)
    made.local_patient_identification = f"X X 07-MAR-{BORN} {NAME}"
    made.write(path)
    return path


def write_notes(record, marks, fs=250, annotator="atr", **options):
    """WFDB annotations from (time, code) or (time, code, note), and a header if there is none."""
    marks = sorted(((*mark, "")[:3] for mark in marks), key=lambda mark: mark[0])
    time_s, codes, notes = map(list, zip(*marks, strict=True))
    sample = np.round(np.array(time_s) * fs).astype(int)
    folder = str(record.parent)
    wfdb.wrann(record.name, annotator, sample, codes, aux_note=notes, write_dir=folder, **options)
    if not record.with_suffix(".hea").exists():
        record.with_suffix(".hea").write_text(f"{record.name} 0 {fs}\n")
    return record


def write_stamped_edf(path, signal_mv, fs, onsets_s, kind="D", start="31.12.1921.30.00"):
    """One lead, in records of a second that begin at those onsets."""
    channels = [
        ("ECG", "", "mV", -32.768, 32.767, -32768, 32767, "", fs, ""),
        ("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 16, ""),
    ]
    fields = [("0", 8), ("X", 80), ("X", 80), (start, 16), (768, 8), (f"EDF+{kind}", 44)]
    fields += [(len(onsets_s), 8), (1, 8), (2, 4)]
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(channel[place], width) for channel in channels]
    records = (
        counts_of(signal_mv[k * fs : (k + 1) * fs]).tobytes()
        + f"+{onset_s:.4f}\x14\x14".encode().ljust(32, b"\0")
        for k, onset_s in enumerate(onsets_s)
    )
    header = "".join(str(value).ljust(width) for value, width in fields)
    path.write_bytes(header.encode() + b"".join(records))
    return path


def write_text(path, signal_mv, fs):
    rows = (f"{k / fs:.4f},{a:.3f},{b:.3f}\n" for k, (a, b) in enumerate(signal_mv.round(3)))
    path.write_text(f"Name,{NAME},\nBorn,{BORN},\ntime (s),ECG1,ECG2\n{''.join(rows)}")
    return path
