"""From what a user names (records, folders, patterns, manifests) to the recordings."""

import glob
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gpuecg.aliases import PathLike
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io import formats, pairing
from gpuecg.io.listed import Listed
from gpuecg.io.manifest import NoManifestError, read_manifest
from gpuecg.io.passed_over import Kind, PassedOver, summary, tell_of
from gpuecg.io.reading import exists, first_bytes, reading
from gpuecg.io.recordings import ishne
from gpuecg.io.recordings.array_files import ARRAY_SUFFIXES, PARQUET_SUFFIXES
from gpuecg.io.recordings.foreign import foreign_format
from gpuecg.io.recordings.packed import is_packed, unpacked, unpacked_name
from gpuecg.io.recordings.parquet_columns import lists_patients
from gpuecg.io.recordings.wfdb_beats import states_its_rate
from gpuecg.io.recordings.wfdb_header import is_header, wfdb_files
from gpuecg.io.text.recording import TEXT, is_table_of_patients
from gpuecg.io.text.series_file import sniff

Inputs = PathLike | Iterable[PathLike]

_RESULTS = {"run.json", ".contents.json"}  # a folder that has one is gpuecg's own
_RECORD_SUFFIXES = (".hea", *pairing.EDF_SUFFIXES, *pairing.ISHNE_SUFFIXES, *ARRAY_SUFFIXES)
_RECORD_MARKS = (*pairing.SIGNAL_MARKS, ishne.BEATS_MARK)
_SNIFFED_BYTES = 1 << 20


def find_records(
    inputs: Inputs, annotator: str | None = None, *, resuming: bool = False
) -> list[Listed]:
    """Each once, in order of path. A WFDB header stands for its segments and its signal files.

    The files of a folder or a pattern that are passed over are logged. A run that is `resuming`
    may have outlived all of a manifest's files.
    """
    named = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not named:
        raise GpuecgError("No input was given. Name a record, a folder or a pattern.")
    found: list[Listed] = []
    passed_over: dict[Path, Kind] = {}
    for name in named:
        try:
            records, others = _expand(os.fspath(name), annotator, resuming)
        except NoManifestError as error:
            if len(named) == 1:
                raise
            records, others = [Listed(error.path)], {}  # it fails alone
        found += [_with_notes_by_id(one, annotator) for one in records]
        passed_over.update(others)
    special = {
        (one.path, one.name, str(one.options)): one for one in found if one != Listed(one.path)
    }
    paths = {path for one in found for path in one.paths}
    parts = {
        Path(os.path.normpath(file))
        for header in filter(is_header, paths)
        for file in wfdb_files(header)
        if file != header
    }
    notes = {
        file
        for one in found
        if (suffix := one.options.get("annotator", annotator))
        for path in one.paths
        if (file := pairing.annotation_file(path, suffix)) != path
    }
    companions = _annotations_of_others(paths)
    passed_over |= dict.fromkeys(companions, Kind.COMPANION)
    plain = (
        paths
        - parts
        - notes
        - companions
        - {path for one in special.values() for path in one.paths}
    )
    used = paths - companions | parts | notes
    tell_of({path: kind for path, kind in passed_over.items() if path not in used})
    return sorted([*map(Listed, plain), *special.values()], key=lambda one: one.path)


def _with_notes_by_id(one: Listed, annotator: str | None) -> Listed:
    """Where its files have no annotations of their own, those may go by its id, as exports do."""
    annotator = one.options.get("annotator", annotator)
    if not (one.name and annotator) or "\0" in one.name:
        return one
    if all(exists(pairing.annotation_file(path, annotator)) for path in one.paths):
        return one
    by_id = one.path.parent / f"{one.name.rpartition('/')[2]}.{annotator}"
    is_found = not pairing.names_a_file(annotator) and exists(by_id)
    return replace(one, options=one.options | {"annotator": str(by_id)}) if is_found else one


def _expand(name: str, annotator: str | None, resuming: bool) -> tuple[list[Listed], PassedOver]:
    if not name:
        raise GpuecgError("An input is empty. Name a record, a folder or a pattern.")
    if name.startswith(formats.PHYSIONET):
        from gpuecg.io import (
            physionet,  # here, since local files do without the network's libraries
        )

        return list(map(Listed, physionet.fetch(name[len(formats.PHYSIONET) :], annotator))), {}
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises on an unknown user)
    if not os.path.isdir(path) and (main := pairing.main_file(path)):  # noqa: PTH112 (nor on a long name)
        return read_manifest(main, may_be_archived=resuming) or [Listed(main)], {}
    matches = [path] if exists(path) else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        raise GpuecgError(f"{name}: there is no such record, file or folder. Check the path.")

    files: dict[Path, Kind | None] = {}
    for match in matches:
        if match.is_dir():
            files.update(_walk(match))
        else:
            files[match.parent.resolve() / match.name] = None
    records, passed_over = _sort_out(files)
    if not records:
        raise GpuecgError(
            f"{name}: no {formats.READ_FORMATS} recording was found there. "
            + (summary(passed_over) if passed_over else "It is empty.")
        )
    return list(map(Listed, records)), passed_over


def _sort_out(files: dict[Path, Kind | None]) -> tuple[set[Path], PassedOver]:
    """The recordings, and the kind of each other file."""
    telling = (*_RECORD_SUFFIXES, *pairing.TEXT_SUFFIXES)
    mains = {
        pairing.main_file(file)
        for file, kind in files.items()
        # Most of a WFDB record's files only lead back to its header.
        if not kind and (file.suffix.lower() in telling or file.with_suffix(".hea") not in files)
    }
    records = {main for main in mains if main and _is_recording(main)}
    # An array or a packed file beside its namesake must not make two patients of one.
    firsts: dict[Path, Path] = {}
    for record in sorted(records, key=lambda one: (_is_derived(one), is_packed(one), one)):
        firsts.setdefault(_namesake(record), record)
    twins = {one for one in records if _is_derived(one) and firsts[_namesake(one)] != one}

    def kind_of(file: Path) -> Kind:
        if file in twins:
            return Kind.TWIN
        if pairing.is_archive(file) or is_header(unpacked_name(file)):
            return Kind.ARCHIVE
        if foreign_format(file):
            return Kind.FOREIGN
        if unpacked_name(file).suffix.lower() in (*pairing.TEXT_SUFFIXES, *PARQUET_SUFFIXES):
            return Kind.NO_SERIES
        is_beside = _namesake(file) in firsts or file.with_suffix("") in records
        return Kind.COMPANION if is_beside else Kind.UNKNOWN

    records -= twins
    return records, {f: kind or kind_of(f) for f, kind in files.items() if f not in records}


def _annotations_of_others(paths: set[Path]) -> set[Path]:
    """Each could be scored by itself, but would count its recording's patient twice."""
    uses, annotated = Counter(map(_namesake, paths)), {}
    for path in paths:
        stem, is_exported, rest = path.name.rpartition(f".{pairing.EXPORTED}.")
        if is_exported and rest in ("edf", "csv"):
            annotated[path] = path.parent / stem
        elif uses[_namesake(path)] > 1 and _is_annotation_file(path):
            annotated[path] = _namesake(path)
    recordings = set(map(_namesake, paths.difference(annotated)))
    return {path for path, name in annotated.items() if name in recordings}


def _is_annotation_file(path: Path) -> bool:
    return pairing.mark_of(path) == ishne.BEATS_MARK or states_its_rate(path)


def _is_derived(path: Path) -> bool:
    return is_packed(path) or path.suffix.lower() in ARRAY_SUFFIXES


def _namesake(path: Path) -> Path:
    return path.parent / pairing.record_stem(path)


def _is_packed_recording(path: Path) -> bool:
    inner = unpacked_name(path)
    if inner.suffix.lower() not in pairing.TEXT_SUFFIXES:
        is_named = inner.suffix.lower() in _RECORD_SUFFIXES and not is_header(inner)
        return is_named or pairing.mark_of(path) in _RECORD_MARKS
    try:
        with unpacked(path, _SNIFFED_BYTES) as (start, _):
            return _is_recording(start)
    except RecordError:
        return True  # so that it fails with its cause


def _is_recording(path: Path) -> bool:
    """A damaged one counts too, where its name shows what it was meant to be."""
    if is_packed(path):
        return _is_packed_recording(path)
    if path.suffix.lower() in PARQUET_SUFFIXES:
        return not lists_patients(path)
    if path.suffix.lower() not in pairing.TEXT_SUFFIXES:
        return path.suffix.lower() in _RECORD_SUFFIXES or pairing.mark_of(path) in _RECORD_MARKS
    try:
        with reading(path, TEXT):
            return not is_table_of_patients(sniff(path))
    except RecordError:
        return not first_bytes(path, 1)  # it is empty or cannot be read


def _walk(folder: Path) -> Iterator[tuple[Path, Kind | None]]:
    """The files under a folder, through links. Hidden ones and results come with their kind."""

    def refuse(error: OSError) -> None:
        raise GpuecgError(f"{error.filename} cannot be listed ({error.strerror}). Check access.")

    seen = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        if real in seen:
            folders.clear()
        elif _RESULTS.intersection(files):
            folders.clear()
            yield real, Kind.RESULTS
        else:
            seen.add(real)
            yield from ((real / name, Kind.HIDDEN) for name in folders + files if name[0] == ".")
            yield from ((real / name, None) for name in files if name[0] != ".")
            folders[:] = [name for name in folders if name[0] != "."]
