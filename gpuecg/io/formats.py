"""Telling a recording's format, and opening it."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gpuecg.errors import RecordError
from gpuecg.io.reading import exists, first_bytes
from gpuecg.io.recordings import edf, ishne
from gpuecg.io.recordings.array_files import ARRAY_SUFFIXES
from gpuecg.io.recordings.packed import is_packed, open_packed, unpacked_name
from gpuecg.io.recordings.saved_arrays import open_saved_arrays
from gpuecg.io.recordings.wfdb_beats import read_wfdb_beats, states_its_rate
from gpuecg.io.recordings.wfdb_fields import read_header
from gpuecg.io.recordings.wfdb_header import (
    fibrillation_onset_s,
    header_of,
    is_header,
    signal_files,
    wfdb_files,
)
from gpuecg.io.recordings.wfdb_signal import open_wfdb
from gpuecg.io.text import beat_lists
from gpuecg.io.text.recording import open_text
from gpuecg.recording import Recording

PHYSIONET = "physionet:"  # before the name of a database that is to be fetched
EDF_SUFFIXES = (".edf", ".bdf", ".rec")
ISHNE_SUFFIXES = (".ecg", ".ish", ".ishne")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", *beat_lists.SUFFIXES)
_ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".7z", ".rar")
_MARK_BYTES = 8


def main_file(path: Path) -> Path | None:
    """The one file that stands for the record which `path` names, or belongs to."""
    mark, suffix = first_bytes(path, _MARK_BYTES), path.suffix.lower()
    found: Path | None = path if exists(path) and not path.is_dir() else None
    stands_alone = suffix in EDF_SUFFIXES + TEXT_SUFFIXES or is_archive(path)
    if mark == ishne.BEATS_MARK:
        signals = (
            path.with_suffix(other) for one in ISHNE_SUFFIXES for other in (one, one.upper())
        )
        found = next((s for s in signals if first_bytes(s, _MARK_BYTES) == ishne.SIGNAL_MARK), path)
    elif found and (is_packed(path) or suffix in ARRAY_SUFFIXES):
        header = header_of(path)
        found = header if header and path in signal_files(header) else path
    elif not (found and (mark == ishne.SIGNAL_MARK or stands_alone)):
        found = header_of(path) or found
    # The file itself may be a link into a store that does not hold the record's other files.
    return found and found.parent.resolve() / found.name


def is_archive(path: Path) -> bool:
    return unpacked_name(path).suffix.lower() in _ARCHIVE_SUFFIXES


def record_stem(path: Path) -> str:
    """`r` for both `r.edf` and `r.edf.gz`."""
    return unpacked_name(path).stem


def annotation_file(path: Path, annotator: str) -> Path:
    """`r.qrs`, or `r.edf.qrs` or `r.QRS` where only that is there."""
    names = [
        f"{stem}.{suffix}"
        for suffix in (annotator, annotator.upper(), annotator.lower())
        for stem in (record_stem(path), unpacked_name(path).name)
    ]
    return next(filter(exists, map(path.with_name, names)), path.with_name(names[0]))


def files_of(path: Path, annotator: str | None) -> list[Path]:
    """Every file that the record's result depends on."""
    files = wfdb_files(path) if is_header(path) else [path]
    return files + ([annotation_file(path, annotator)] if annotator else [])


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except RecordError as error:
        raise RecordError(f"{path}: {error}" if path else str(error)) from error


def open_named(path: Path, annotator: str | None, fs: float | None) -> Recording:
    """`path` is whatever a user calls the record."""
    main = main_file(path.expanduser())
    if main is None:
        raise RecordError("There is no such recording. Check the path.")
    return open_recording(main, annotator, fs)


def open_recording(path: Path, annotator: str | None, fs: float | None) -> Recording:
    """`fs` serves only a file that does not state its own rate."""
    frame_hz = None
    if is_header(path):
        recording, frame_hz = _open_wfdb(path, annotator)
    elif is_archive(path) or is_header(unpacked_name(path)):
        raise RecordError("It is an archive, or a packed WFDB record. Unpack it, and name that.")
    elif is_packed(path):
        recording = open_packed(path, lambda copy: _open_file(copy, fs))
    else:
        recording = _open_file(path, fs)
    if fs and recording.leads and all(abs(lead.fs / fs - 1) > 1e-3 for lead in recording.leads):
        unused = f"its own rate of {recording.leads[0].fs:g} Hz is used, not {fs:g} Hz"
        recording = replace(recording, warnings=(*recording.warnings, unused))
    if annotator is None or recording.beats is not None:
        return recording
    return _annotated(recording, annotation_file(path, annotator), frame_hz)


def _open_file(path: Path, fs: float | None) -> Recording:
    """A recording that is all in one file."""
    mark, suffix = first_bytes(path, _MARK_BYTES), path.suffix.lower()
    if mark == ishne.BEATS_MARK:
        return Recording((), ("there is no ISHNE signal beside it",), ishne.read_ishne_beats(path))
    if suffix in EDF_SUFFIXES or (
        mark in (edf.EDF_MARK, edf.BDF_MARK) and suffix not in TEXT_SUFFIXES
    ):
        return edf.open_edf(path)
    if mark == ishne.SIGNAL_MARK or (suffix in ISHNE_SUFFIXES and not _is_text(path)):
        return ishne.open_ishne(path)
    if suffix in ARRAY_SUFFIXES:
        return open_saved_arrays(path, fs)
    if suffix in TEXT_SUFFIXES or _is_text(path):
        return open_text(path, fs)
    raise RecordError(
        "It is not WFDB, EDF, BDF, ISHNE, MATLAB, NumPy or text. If it is part of a WFDB record, "
        "name that record's .hea file."
    )


def _annotated(recording: Recording, notes: Path, frame_hz: float | None) -> Recording:
    if first_bytes(notes, _MARK_BYTES) == ishne.BEATS_MARK:
        return replace(recording, beats=ishne.read_ishne_beats(notes))
    rates = {frame_hz} if frame_hz else {lead.fs for lead in recording.leads}
    if len(rates) > 1 and not states_its_rate(notes):
        assumed = f"{notes.name} states no rate, so the highest is taken, {max(rates):g} Hz"
        recording = replace(recording, warnings=(*recording.warnings, f"{assumed}, as in WFDB"))
    return replace(recording, beats=read_wfdb_beats(notes, max(rates)))


def _is_text(path: Path) -> bool:
    start = first_bytes(path, 4096)
    return bool(start) and not start.translate(None, bytes([9, 10, 13, *range(32, 256)]))


def _open_wfdb(path: Path, annotator: str | None) -> tuple[Recording, float]:
    header, files = read_header(path), wfdb_files(path)
    missing = [file for file in files if not exists(file)]
    if not header.signal_count:
        recording = _without_waveform(path, annotator, "the header lists no signal")
    elif missing and all(is_header(file) for file in set(files).difference(missing)):
        recording = _without_waveform(path, annotator, f"{missing[0].name} is missing")
    else:
        recording = open_wfdb(path)
    warnings = (*header.warnings, *recording.warnings)
    onset_s = fibrillation_onset_s(path)
    return replace(recording, warnings=warnings, event_s=onset_s), header.frame_hz


def _without_waveform(path: Path, annotator: str | None, absence: str) -> Recording:
    if annotator is None:
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        others = sorted(file.suffix[1:] for file in beside if file != path and not is_packed(file))
        raise RecordError(
            f"There is no waveform: {absence}. Put a signal file beside the header, unpacked, or "
            f"give --annotator {' or '.join(others) or 'EXT'} for the rhythm markers alone."
        )
    return Recording((), (absence,))
