"""A WFDB header's lines, and the files that they name."""

import re
import unicodedata
from pathlib import Path

from gpuecg.io import limits
from gpuecg.io.encoding import decode
from gpuecg.io.reading import exists, first_bytes

ABSENT = "~"  # WFDB's name for a gap, and for the file of a signal that has none
_ONSET = re.compile(r"# *vfon: *(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)")
_SEGMENTED = re.compile(r".*/\d+")
_FILE_NAME = re.compile(r"[^\x00-\x1f]*[^\x00-\x1f./\\]")


def is_header(path: Path) -> bool:
    return path.suffix.lower() == ".hea"


def header_of(path: Path) -> Path | None:
    """The WFDB header that a record's name, or any of its files, stands for."""
    if path.name in ("", ".."):
        return None
    if is_header(path) and exists(path):
        # Where the file system ignores case, one header must not go by two names.
        usual = path.with_suffix(".hea")
        return usual if usual.exists() and path.exists() and usual.samefile(path) else path
    stems = [path.name, path.stem] if exists(path) else [path.name]
    headers = (path.with_name(stem + suffix) for stem in stems for suffix in (".hea", ".HEA"))
    return next(filter(exists, headers), None)


def header_lines(data: bytes) -> dict[int, str]:
    """By number, and without the comments, which is where names and birth dates are kept."""
    lines = (line.strip(" \t\0\x1a\xa0\ufeff") for line in re.split(r"\r\n?|\n", decode(data)))
    return {number: line for number, line in enumerate(lines, 1) if line.strip()[:1] not in "#"}


def lists_segments(record_name: str) -> bool:
    return bool(_SEGMENTED.fullmatch(record_name))


def named_file(header: Path, name: str) -> Path:
    """The file that a header names, as a copy from another system may have come to spell it."""
    name = name.replace("\\", "/")
    stem, dot, suffix = name.rpartition(".")
    spellings = [name, stem + dot + suffix.upper(), stem + dot + suffix.lower()] if dot else [name]
    spellings += [unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
    # Only if the header's own name is of that case. Otherwise A.DAT may be another record's.
    spellings += [case(name) for case in (str.upper, str.lower) if case(header.name) == header.name]
    return next(filter(exists, map(header.parent.joinpath, spellings)), header.parent / name)


def _named(path: Path) -> tuple[bool, list[str]]:
    """Whether it lists segments, and what its lines name, even if it is damaged."""
    lines = header_lines(first_bytes(path, limits.MOST_HEADER_BYTES)).values()
    first, *names = [line.split()[0] for line in lines] or [""]
    names = [name for name in dict.fromkeys(names) if name != ABSENT and _FILE_NAME.fullmatch(name)]
    return lists_segments(first), names


def segment_headers(path: Path) -> list[Path]:
    is_segmented, names = _named(path)
    return [named_file(path, f"{name}.hea") for name in names if is_segmented]


def signal_files(path: Path) -> list[Path]:
    is_segmented, names = _named(path)
    return [named_file(path, name) for name in names if not is_segmented]


def wfdb_files(path: Path) -> list[Path]:
    """Every file that the record's signal depends on."""
    headers = [path, *segment_headers(path)]
    return [file for header in headers for file in (header, *signal_files(header))]


def fibrillation_onset_s(path: Path) -> float | None:
    """The one comment that is read: `#vfon: H:MM:SS`, from the start of the record."""
    found = _ONSET.search(decode(first_bytes(path, limits.MOST_HEADER_BYTES)))
    return found and 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
