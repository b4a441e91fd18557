"""Which files belong to one recording: its header, signals, sidecar and annotations."""

import os
import time
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

from gpuecg.errors import RecordError
from gpuecg.io.reading import exists, first_bytes
from gpuecg.io.recordings import ishne
from gpuecg.io.recordings.array_files import ARRAY_SUFFIXES
from gpuecg.io.recordings.edf_layout import BDF_MARK, EDF_MARK
from gpuecg.io.recordings.packed import PACKED_SUFFIXES, is_packed, unpacked, unpacked_name
from gpuecg.io.recordings.wfdb_header import header_of, is_header, signal_files, wfdb_files
from gpuecg.io.text import beat_lists
from gpuecg.io.text.bids import sidecars_of

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
ISHNE_SUFFIXES = (".ecg", ".ish", ".ishne")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", *beat_lists.SUFFIXES)
SIGNAL_MARKS = (ishne.SIGNAL_MARK, EDF_MARK, BDF_MARK)
EXPORTED = "gpuecg"  # the annotator's name in what `gpuecg export` writes
_ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".7z", ".rar")
_MARK_BYTES = 8
_SETTLED_NS = 2 * 10**9  # a folder's date may not show a change that comes sooner


def mark_of(path: Path) -> bytes:
    """The first bytes, which tell most formats. Of a packed file, those of what it holds."""
    if not is_packed(path):
        return first_bytes(path, _MARK_BYTES)
    try:
        with unpacked(path, _MARK_BYTES) as (start, _):
            return first_bytes(start, _MARK_BYTES)
    except RecordError:
        return b""


def main_file(path: Path) -> Path | None:
    """The one file that stands for the record which `path` names, or belongs to."""
    found: Path | None = path if exists(path) and not path.is_dir() else None
    mark, suffix = mark_of(path) if found else b"", path.suffix.lower()
    stands_alone = suffix in EDF_SUFFIXES + TEXT_SUFFIXES or is_archive(path)
    if mark == ishne.BEATS_MARK:
        found = _signal_beside(path) or path
    elif found and (is_packed(path) or suffix in ARRAY_SUFFIXES):
        header = header_of(path)
        found = header if header and path in signal_files(header) else path
    elif not (found and (mark == ishne.SIGNAL_MARK or stands_alone)):
        found = header_of(path) or found
    # The file itself may be a link into a store that does not hold the record's other files.
    return found and found.parent.resolve() / found.name


def _signal_beside(notes: Path) -> Path | None:
    """`r.hol`, `r.ecg.gz` or `r.edf`, for `r.ann` or `r.hol.ann`."""
    stem = record_stem(notes)
    namesakes = [
        other
        for other in files_named_like(notes)
        if stem in (record_stem(other), unpacked_name(other).name)
    ]
    for wanted in SIGNAL_MARKS:
        if signals := [other for other in namesakes if mark_of(other) == wanted]:
            return min(signals, key=is_packed)
    return next((other for other in namesakes if is_header(other) and signal_files(other)), None)


def files_named_like(path: Path) -> list[Path]:
    """The others in its folder whose names agree with its own up to their first dot."""
    try:
        changed_ns = path.parent.stat().st_mtime_ns
        is_settled = time.time_ns() - changed_ns > _SETTLED_NS
        listing = _by_first_part if is_settled else _by_first_part.__wrapped__
        names = listing(path.parent.absolute(), changed_ns).get(path.name.partition(".")[0], [])
    except OSError:
        return []
    return [path.with_name(name) for name in sorted(names) if name != path.name]


@lru_cache(maxsize=8)
def _by_first_part(folder: Path, changed_ns: int) -> dict[str, list[str]]:
    """Remembered, since each of a folder's thousands of files may ask."""
    names = defaultdict(list)
    for name in os.listdir(folder):  # noqa: PTH208 (paths take ten times as long)
        names[name.partition(".")[0]].append(name)
    return names


def is_archive(path: Path) -> bool:
    return unpacked_name(path).suffix.lower() in _ARCHIVE_SUFFIXES


def record_stem(path: Path) -> str:
    """`r` for both `r.edf` and `r.edf.gz`."""
    return unpacked_name(path).stem


def names_a_file(annotator: str) -> bool:
    """And not just an extension."""
    return "/" in annotator or "\\" in annotator


def annotation_file(path: Path, annotator: str) -> Path:
    """`r.qrs`; or where only that is there, `r.edf.qrs`, `r.QRS`, `r.qrs.gz` or `r-rpoint.csv`."""
    if names_a_file(annotator):
        return Path(annotator)
    names = [
        f"{stem}{joint}{suffix}{packing}"
        for packing in ("", *PACKED_SUFFIXES)
        for joint in (".-_" if "." in annotator else ".")
        for suffix in dict.fromkeys((annotator, annotator.upper(), annotator.lower()))
        for stem in dict.fromkeys((record_stem(path), unpacked_name(path).name, path.name))
    ]
    if found := next(filter(exists, map(path.with_name, names)), None):
        return found
    is_within = f".{annotator.lower()}" in EDF_SUFFIXES and mark_of(path) in (EDF_MARK, BDF_MARK)
    return path if is_within else path.with_name(names[0])


def files_of(path: Path, annotator: str | None) -> list[Path]:
    """Every file that the record's result depends on."""
    files = wfdb_files(path) if is_header(path) else [path, *sidecars_of(path)]
    return files + ([annotation_file(path, annotator)] if annotator else [])
