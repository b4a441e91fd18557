"""WFDB headers, and the files that they name."""

import codecs
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import wfdb

from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.encoding import decode
from gpuecg.io.reading import exists, first_bytes, millivolts_in, read_bytes, reading, size_of

ABSENT = "~"  # WFDB's name for a gap, and for the file of a signal that has none
_ONSET = re.compile(rb"# *vfon: *(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)")
_GAIN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:\(-?\d+\))?(?:/(.+))?")
_LONGEST_LINE = 1000
_FIELDS_BEFORE_TIME = 4


def header_of(path: Path) -> Path | None:
    """The WFDB header that a record's name, or any of its files, stands for."""
    if path.name in ("", ".."):
        return None
    for header in (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea")):
        if exists(header) and (header.stem == path.name or exists(path)):
            return header
    return None


def _lines(data: bytes, ascii_only: bool = True) -> list[str]:
    """Without the comments, which is where names and birth dates are kept."""
    text = data.decode("ascii", "ignore") if ascii_only else decode(data)
    lines = map(str.strip, text.splitlines())
    return [line for line in lines if line and line[0] != "#"]


def _named(path: Path) -> tuple[bool, list[str]]:
    """Whether it lists segments, and what its lines name. wfdb takes fifty times as long."""
    first, *names = [
        line.split()[0] for line in _lines(first_bytes(path, limits.MOST_HEADER_BYTES))
    ] or [""]
    return "/" in first, list(dict.fromkeys(filter(re.compile(r"[-\w]+(\.\w*)?").fullmatch, names)))


def segment_headers(path: Path) -> list[Path]:
    is_segmented, names = _named(path)
    return [path.with_name(f"{name}.hea") for name in names if is_segmented]


def signal_files(path: Path) -> list[Path]:
    is_segmented, names = _named(path)
    return [path.with_name(name) for name in names if not is_segmented]


def wfdb_files(path: Path) -> list[Path]:
    """Every file that the record's signal depends on."""
    headers = [path, *segment_headers(path)]
    return [file for header in headers for file in (header, *signal_files(header))]


def fibrillation_onset_s(path: Path) -> float | None:
    """The one comment that is read: `#vfon: H:MM:SS`, from the start of the record."""
    found = _ONSET.search(first_bytes(path, limits.MOST_HEADER_BYTES))
    return found and 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])


def mv_per_unit(path: Path, channel: int) -> float | None:
    """None for a signal with no gain, or a gain of 0, which WFDB defines as uncalibrated.

    wfdb cannot say: it makes up a gain of 200 a mV for those, and it reads a micro sign as nothing.
    """
    signals = _lines(first_bytes(path, limits.MOST_HEADER_BYTES), ascii_only=False)[1:]
    fields = signals[channel].split() if channel < len(signals) else []
    gain = _GAIN.fullmatch(fields[2]) if len(fields) > 2 else None
    return millivolts_in(gain[2] or "mV") if gain and float(gain[1]) else None


def record_name(header: Path) -> str:
    """What wfdb calls the record. Being absolute, it is never taken for a network address."""
    if "::" in str(header.absolute()):
        raise RecordError("wfdb cannot open a path that has '::' in it. Rename the file or folder.")
    return str(header.absolute().with_suffix(""))


@contextmanager
def tidied(path: Path, frames: int | None = None) -> Iterator[str]:
    """The name of a passing copy of the record, with no date, and with `frames` as its length."""
    first, *others = _lines(path.read_bytes())
    fields = first.split()[:_FIELDS_BEFORE_TIME]
    if frames is not None:
        fields = [*[*fields, "250"][:3], str(frames)]  # WFDB's rate, where none is stated
    with tempfile.TemporaryDirectory(prefix="gpuecg-") as folder:
        for file in signal_files(path) if frames is not None else []:
            Path(folder, file.name).symlink_to(file.absolute())
        Path(folder, "tidied.hea").write_text("\n".join([" ".join(fields), *others]))
        yield str(Path(folder, "tidied"))


def read_header(path: Path) -> tuple[Any, bool]:
    """wfdb's reading of it, and whether that needed it `tidied`."""
    with reading(path, "WFDB header"):
        limits.check_size(size_of(path), limits.MOST_HEADER_BYTES, path.name)
        data = read_bytes(path, 0, limits.MOST_HEADER_BYTES)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise RecordError(f"{path.name} is UTF-16, which WFDB forbids. Save it as UTF-8.")
        if not (lines := _lines(data)):
            raise ValueError("it is empty")
        if max(map(len, lines)) > _LONGEST_LINE:
            raise ValueError(f"a line has over {_LONGEST_LINE} characters")
        if not _named(path)[0]:
            limits.check_channels(len(lines) - 1)
        try:
            header, is_odd = wfdb.rdheader(record_name(path)), False
        except (ValueError, TypeError):  # wfdb gives up on a time or date that it does not like
            with tidied(path) as name:
                header, is_odd = wfdb.rdheader(name), True
        limits.check_channels(header.n_sig)
        if not header.fs > 0:
            raise ValueError(f"its sampling rate is {header.fs}")
    return header, is_odd or not header.sig_len
