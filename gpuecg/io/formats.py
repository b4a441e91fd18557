"""Telling a recording's format, and opening it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gpuecg.errors import RecordError
from gpuecg.io import pairing
from gpuecg.io.reading import exists, first_bytes, last_bytes
from gpuecg.io.recordings import ishne
from gpuecg.io.recordings.array_files import ARRAY_SUFFIXES, read_arrays
from gpuecg.io.recordings.edf import open_edf
from gpuecg.io.recordings.edf_beats import read_edf_beats
from gpuecg.io.recordings.edf_layout import BDF_MARK, EDF_MARK
from gpuecg.io.recordings.foreign import foreign_format, is_xml
from gpuecg.io.recordings.packed import is_packed, open_packed, unpacked, unpacked_name
from gpuecg.io.recordings.saved_arrays import open_saved_arrays
from gpuecg.io.recordings.wfdb_beats import read_wfdb_beats, states_its_rate
from gpuecg.io.recordings.wfdb_fields import read_header
from gpuecg.io.recordings.wfdb_header import fibrillation_onset_s, is_header, wfdb_files
from gpuecg.io.recordings.wfdb_signal import open_wfdb
from gpuecg.io.text.bids import sidecars_of
from gpuecg.io.text.recording import open_text
from gpuecg.io.text.saved_lists import open_saved_list
from gpuecg.recording import Annotations, Recording

PHYSIONET = "physionet:"  # before the name of a database that is to be fetched
READ_FORMATS = "WFDB, EDF, BDF, ISHNE, MATLAB, NumPy, HDF5, Parquet or text"
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")


@contextmanager
def naming(name: Path | str | None) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except RecordError as error:
        raise RecordError(f"{name}: {error}" if name else str(error)) from error


def open_named(
    path: Path, annotator: str | None, fs: float | None, *, reads_notes: bool = True
) -> Recording:
    """`path` is whatever a user calls the record."""
    main = pairing.main_file(path.expanduser())
    if main is None:
        raise RecordError("There is no such recording. Check the path.")
    return open_recording(main, annotator, fs, reads_notes=reads_notes)


def open_recording(
    path: Path, annotator: str | None, fs: float | None, *, reads_notes: bool = True
) -> Recording:
    """`fs` serves only a file that does not state its own rate."""
    frame_hz = None
    if is_header(path):
        recording, frame_hz = _open_wfdb(path, annotator)
    elif pairing.is_archive(path) or is_header(unpacked_name(path)):
        raise RecordError("It is an archive, or a packed WFDB record. Unpack it, and name that.")
    elif is_packed(path):
        recording = open_packed(path, lambda copy: _open_file(copy, fs, sidecars_of(path)))
    else:
        recording = _open_file(path, fs, sidecars_of(path))
    if fs and recording.leads and all(abs(lead.fs / fs - 1) > 1e-3 for lead in recording.leads):
        own_hz = recording.leads[0].fs
        recording = recording.warning(f"its own rate of {own_hz:g} Hz is used, not {fs:g} Hz")
    if annotator is None or not reads_notes:
        return recording
    notes = pairing.annotation_file(path, annotator)
    is_optional = recording.beats is not None and not pairing.names_a_file(annotator)
    if is_optional and (notes == path or not exists(notes)):
        return recording  # a list of beats needs no annotations
    if is_header(path) and notes in wfdb_files(path):
        raise RecordError(f"{notes.name} is its header or its signal. Choose another annotator.")
    return annotated(recording, notes, frame_hz or (None if recording.leads else fs))


def _open_file(path: Path, fs: float | None, sidecars: list[Path]) -> Recording:
    """A recording whose samples or beats are all in one file."""
    mark, suffix = pairing.mark_of(path), path.suffix.lower()
    if mark == ishne.BEATS_MARK:
        return ishne.open_ishne_beats(path)
    if mark in (EDF_MARK, BDF_MARK) and suffix not in pairing.TEXT_SUFFIXES:
        return open_edf(path)
    if mark == ishne.SIGNAL_MARK:
        return ishne.open_ishne(path)
    _refuse_other_formats(path)
    if suffix in pairing.EDF_SUFFIXES:
        return open_edf(path)
    if suffix in pairing.ISHNE_SUFFIXES and not _is_text(path):
        return ishne.open_ishne(path)
    if suffix in ARRAY_SUFFIXES:
        arrays = read_arrays(path)
        return open_saved_list(path, arrays, fs) or open_saved_arrays(arrays, fs)
    if suffix in pairing.TEXT_SUFFIXES or _is_text(path):
        return open_text(path, fs, sidecars)
    if states_its_rate(path):
        return Recording(
            (), ("read as WFDB annotations, with no record",), read_wfdb_beats(path, None)
        )
    raise RecordError(
        f"It is not {READ_FORMATS}. If it is part of a WFDB record, name that record's .hea file."
    )


def _refuse_other_formats(path: Path) -> None:
    if name := foreign_format(path) or (is_xml(path) and "XML"):
        raise RecordError(
            f"It is in the format {name}, which gpuecg does not read. Export the ECG as EDF, "
            "ISHNE, WFDB or CSV."
        )
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        raise RecordError(
            "It is a workbook. Save a recording as CSV, or give a manifest a column called path."
        )


def annotated(recording: Recording, notes: Path, frame_hz: float | None) -> Recording:
    """With the beats of an annotation file, whose format is told by what it holds."""
    rates = {frame_hz} if frame_hz else {lead.fs for lead in recording.leads}
    if not is_packed(notes):
        return replace(recording, beats=_read_notes(notes, rates))
    with unpacked(notes) as (copy, is_cut_short):
        recording = replace(recording, beats=_read_notes(copy, rates))
    return recording.warning(f"{notes.name} is cut short") if is_cut_short else recording


def _read_notes(notes: Path, rates: set[float]) -> Annotations:
    mark, fs = pairing.mark_of(notes), max(rates, default=None)
    if mark == ishne.BEATS_MARK:
        return ishne.read_ishne_beats(notes)
    if mark in (EDF_MARK, BDF_MARK) and notes.suffix.lower() not in pairing.TEXT_SUFFIXES:
        return read_edf_beats(notes)
    is_text = _is_text(notes) and last_bytes(notes, 2) != b"\0\0"
    if mark and (is_text or notes.suffix.lower() in pairing.TEXT_SUFFIXES):
        with naming(notes.name):
            _refuse_other_formats(notes)
            listed = open_text(notes, fs, [])
        if listed.beats is not None:
            return listed.beats.warning(*(f"{notes.name}: {note}" for note in listed.warnings))
    elif mark != ishne.SIGNAL_MARK:
        beats = read_wfdb_beats(notes, fs)
        if len(rates) > 1 and not states_its_rate(notes):
            assumed = f"{notes.name} states no rate, so the highest is taken, {fs:g} Hz"
            return beats.warning(f"{assumed}, as in WFDB")
        return beats
    raise RecordError(f"{notes.name} holds a signal, and no beats. Choose another annotator.")


def _is_text(path: Path) -> bool:
    start = first_bytes(path, 4096)
    return bool(start) and not start.translate(None, bytes([9, 10, 13, *range(32, 256)]))


def _open_wfdb(path: Path, annotator: str | None) -> tuple[Recording, float]:
    header, files = read_header(path), wfdb_files(path)
    missing = [file for file in files if not exists(file)]
    if not header.signal_count:
        recording = _without_waveform(path, annotator, None)
    elif missing and all(is_header(file) for file in set(files).difference(missing)):
        recording = _without_waveform(path, annotator, missing[0])
    else:
        recording = open_wfdb(path)
    warnings = (*header.warnings, *recording.warnings)
    onset_s = fibrillation_onset_s(path)
    recording = replace(recording, warnings=warnings, event_s=onset_s, start=header.start)
    return recording, header.frame_hz


def _without_waveform(path: Path, annotator: str | None, missing: Path | None) -> Recording:
    absence = f"{missing.name} is missing" if missing else "the header lists no signal"
    beside = [f for f in pairing.files_named_like(path) if f.name.startswith(f"{path.stem}.")]
    suffix = missing.suffix.lower() if missing and not is_header(missing) else None
    if renamed := next((file for file in beside if file.suffix.lower() == suffix), None):
        absence += f", though {renamed.name} may be that file: if so, put its name in the header"
        if annotator is None:
            raise RecordError(f"There is no waveform: {absence}.")
    if annotator is None:
        others = [file.name[len(path.stem) + 1 :] for file in filter(_may_be_annotations, beside)]
        raise RecordError(
            f"There is no waveform: {absence}. Put a signal file beside the header, unpacked, or "
            f"give --annotator {' or '.join(others) or 'EXT'} for the rhythm markers alone."
        )
    return Recording((), (absence,))


def _may_be_annotations(path: Path) -> bool:
    return last_bytes(path, 2) == b"\0\0" and not is_packed(path)
