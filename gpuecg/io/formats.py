"""Telling a recording's format, and opening it."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gpuecg.errors import RecordError
from gpuecg.io.reading import exists, first_bytes
from gpuecg.io.recordings import edf, ishne
from gpuecg.io.recordings.wfdb_beats import read_wfdb_beats
from gpuecg.io.recordings.wfdb_header import (
    fibrillation_onset_s,
    header_of,
    read_header,
    signal_files,
    wfdb_files,
)
from gpuecg.io.recordings.wfdb_signal import open_wfdb
from gpuecg.io.text import beat_lists
from gpuecg.io.text.recording import open_text
from gpuecg.recording import Recording

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
ISHNE_SUFFIXES = (".ecg", ".ish", ".ishne")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", *beat_lists.SUFFIXES)
_MARK_BYTES = 8


def main_file(path: Path) -> Path | None:
    """The one file that stands for the record which `path` names, or belongs to."""
    mark, suffix = first_bytes(path, _MARK_BYTES), path.suffix.lower()
    found: Path | None = path if exists(path) and not path.is_dir() else None
    if mark == ishne.BEATS_MARK:
        signals = (
            path.with_suffix(other) for one in ISHNE_SUFFIXES for other in (one, one.upper())
        )
        found = next((s for s in signals if first_bytes(s, _MARK_BYTES) == ishne.SIGNAL_MARK), path)
    elif not (found and (mark == ishne.SIGNAL_MARK or suffix in EDF_SUFFIXES + TEXT_SUFFIXES)):
        found = header_of(path) or found
    # The file itself may be a link into a store that does not hold the record's other files.
    return found and found.parent.resolve() / found.name


def annotation_file(path: Path, annotator: str) -> Path:
    """`r.qrs`, or `r.edf.qrs` where only that is there."""
    usual, other = (path.with_name(f"{name}.{annotator}") for name in (path.stem, path.name))
    return other if exists(other) and not exists(usual) else usual


def files_of(path: Path, annotator: str | None) -> list[Path]:
    """Every file that the record's result depends on."""
    files = wfdb_files(path) if path.suffix == ".hea" else [path]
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
    mark, suffix, frame_hz = first_bytes(path, _MARK_BYTES), path.suffix.lower(), None
    if path.suffix == ".hea":
        recording, frame_hz = _open_wfdb(path, annotator)
        recording = replace(recording, event_s=fibrillation_onset_s(path))
    elif mark == ishne.BEATS_MARK:
        return Recording((), ("there is no ISHNE signal beside it",), ishne.read_ishne_beats(path))
    elif (
        mark in (edf.EDF_MARK, edf.BDF_MARK) and suffix not in TEXT_SUFFIXES
    ) or suffix in EDF_SUFFIXES:
        recording = edf.open_edf(path)
    elif mark == ishne.SIGNAL_MARK or (suffix in ISHNE_SUFFIXES and not _is_text(path)):
        recording = ishne.open_ishne(path)
    elif suffix in TEXT_SUFFIXES or _is_text(path):
        recording = open_text(path, fs)
    else:
        raise RecordError(
            "It is not WFDB, EDF, BDF, ISHNE or text. If it is part of a WFDB record, name that "
            "record's .hea file, which must be beside it."
        )
    if fs and recording.leads and all(abs(lead.fs / fs - 1) > 1e-3 for lead in recording.leads):
        unused = f"its own rate of {recording.leads[0].fs:g} Hz is used, not {fs:g} Hz"
        recording = replace(recording, warnings=(*recording.warnings, unused))
    if annotator is None or recording.beats is not None:
        return recording
    notes = annotation_file(path, annotator)
    if first_bytes(notes, _MARK_BYTES) == ishne.BEATS_MARK:
        return replace(recording, beats=ishne.read_ishne_beats(notes))
    return replace(recording, beats=read_wfdb_beats(notes, frame_hz or recording.leads[0].fs))


def _is_text(path: Path) -> bool:
    start = first_bytes(path, 4096)
    return bool(start) and not start.translate(None, bytes([9, 10, 13, *range(32, 256)]))


def _open_wfdb(path: Path, annotator: str | None) -> tuple[Recording, float]:
    header, named = read_header(path)[0], signal_files(path)
    if not header.n_sig:
        absence = "the header lists no signal"
    elif named and not any(map(exists, named)):
        absence = f"{named[0].name} is missing"
    else:
        return open_wfdb(path), header.fs
    if annotator is None:
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        others = sorted(file.suffix[1:] for file in beside if file != path)
        raise RecordError(
            f"There is no waveform: {absence}. Put a signal file beside the header, or give "
            f"--annotator {' or '.join(others) or 'EXT'} for the rhythm markers alone."
        )
    return Recording((), (absence,)), header.fs
