"""From what a user names (records, folders, patterns, manifests) to the recordings."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpuecg.aliases import PathLike
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io import formats, physionet
from gpuecg.io.manifest import Listed, read_manifest
from gpuecg.io.reading import exists, first_bytes, reading
from gpuecg.io.recordings import ishne
from gpuecg.io.recordings.wfdb_header import segment_headers
from gpuecg.io.text.recording import TEXT, is_table_of_patients
from gpuecg.io.text.series_file import sniff
from gpuecg.log import log
from gpuecg.messages import listing

Inputs = PathLike | Iterable[PathLike]

_RESULTS = {"run.json", ".contents.json"}  # a folder that has one is gpuecg's own
_RECORD_SUFFIXES = (".hea", *formats.EDF_SUFFIXES, *formats.ISHNE_SUFFIXES)


def find_records(inputs: Inputs, annotator: str | None = None) -> list[Listed]:
    """Each once, in order of path. A multi-segment record stands for its segments."""
    named = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not named:
        raise GpuecgError("No input was given. Name a record, a folder or a pattern.")
    found = [listed for name in named for listed in _expand(os.fspath(name), annotator)]
    special = {
        (one.path, one.name, str(one.options)): one for one in found if one != Listed(one.path)
    }
    paths = {one.path for one in found}
    segments = {
        s for path in paths if path.suffix == ".hea" for s in segment_headers(path) if s != path
    }
    plain = paths - segments - {one.path for one in special.values()}
    return sorted([*map(Listed, plain), *special.values()], key=lambda one: one.path)


def _expand(name: str, annotator: str | None) -> list[Listed]:
    if not name:
        raise GpuecgError("An input is empty. Name a record, a folder or a pattern.")
    if name.startswith(physionet.PREFIX):
        return [Listed(path) for path in physionet.fetch(name[len(physionet.PREFIX) :], annotator)]
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises on an unknown user)
    if not os.path.isdir(path) and (main := formats.main_file(path)):  # noqa: PTH112 (nor on a long name)
        return read_manifest(main) or [Listed(main)]
    matches = [path] if exists(path) else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        raise GpuecgError(f"{name}: there is no such record, file or folder. Check the path.")

    records, passed_over = [], []
    for match in matches:
        for file in _walk(match) if match.is_dir() else [match]:
            main = formats.main_file(file)
            if main and _is_recording(main):
                records.append(Listed(main))
            elif file.suffix.lower() in formats.TEXT_SUFFIXES:
                passed_over.append(file.name)
    if not records:
        raise GpuecgError(
            f"{name}: no WFDB, EDF, BDF, ISHNE or text recording was found there. "
            "Name a file itself to learn why it is passed over."
        )
    if passed_over:
        log.warning(
            "Passed over these files, which hold no signal and no list of beats: %s",
            listing(sorted(passed_over)),
        )
    return records


def _is_recording(path: Path) -> bool:
    """A damaged one counts too, where its name shows what it was meant to be."""
    if path.suffix.lower() not in formats.TEXT_SUFFIXES:
        marks = ishne.SIGNAL_MARK, ishne.BEATS_MARK
        return path.suffix.lower() in _RECORD_SUFFIXES or first_bytes(path, 8) in marks
    try:
        with reading(path, TEXT):
            return not is_table_of_patients(sniff(path))
    except RecordError:
        return not first_bytes(path, 1)  # it is empty or cannot be read


def _walk(folder: Path) -> Iterator[Path]:
    """The files under a folder, through links, and without hidden ones or results."""

    def refuse(error: OSError) -> None:
        raise GpuecgError(f"{error.filename} cannot be listed ({error.strerror}). Check access.")

    seen = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        if real in seen or _RESULTS.intersection(files):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith(".")]
        seen.add(real)
        # Most of a WFDB record's files only lead back to its header.
        headers = {name[:-4] for name in files if name.endswith(".hea")}
        telling = (*_RECORD_SUFFIXES, *formats.TEXT_SUFFIXES)
        for name in files:
            stem = name.rpartition(".")[0]
            if name[0] != "." and (stem not in headers or name.lower().endswith(telling)):
                yield real / name
