"""A table that lists recordings, each with its own name, lead, rate or hours."""

import os
import re
import zipfile
from pathlib import Path
from typing import Any

from gpuecg.errors import GpuecgError
from gpuecg.io import limits
from gpuecg.io.encoding import decode
from gpuecg.io.listed import Listed, Row, gather_parts
from gpuecg.io.pairing import main_file, names_a_file
from gpuecg.io.reading import first_bytes
from gpuecg.io.recordings.parquet_columns import column_names, lists_patients
from gpuecg.io.tables.files import read_table
from gpuecg.io.tables.table import Table, plain_name
from gpuecg.messages import log
from gpuecg.settings import Selection

_PATHS = (
    "path", "file", "filename", "file name", "file_name", "filepath", "file path", "file_path",
    "input", "recording",
)  # fmt: skip
_NAMES = ("record", "id")
_OPTIONS = {
    "lead": ("lead", "channel"),
    "annotator": ("annotator",),
    "fs": (
        "fs", "rate", "fs_hz", "rate_hz", "sampling_rate", "sampling_rate_hz", "sample_rate",
        "sample_rate_hz", "sampling_frequency", "sampling_frequency_hz", "sampling_hz",
    ),
    "start_h": ("start_h", "start_hr", "start_hour", "start_hours"),
    "hours": ("hours",),
    "start_time": ("start_time", "start_clock", "start_datetime"),
    "part": ("part",),
}  # fmt: skip
_TEXT_OPTIONS = ("lead", "annotator", "start_time", "part")
_SNIFFED_BYTES, _SNIFFED_PATHS = 1 << 14, 20
_LONGEST_PATH = 4096


class NoManifestError(GpuecgError):
    """A table was taken for a manifest, and may be something else, such as one of outcomes."""

    def __init__(self, message: str, path: Path = Path()) -> None:
        super().__init__(message)
        self.path = path


def read_manifest(path: Path, *, may_be_archived: bool = False) -> list[Listed] | None:
    """None if the file is no manifest. Paths are taken from the manifest's folder.

    One whose files are all absent is refused, unless they `may_be_archived`.
    """
    start = first_bytes(path, _SNIFFED_BYTES)
    if start.startswith(b"PK\x03\x04") and not _is_workbook(path):
        return None
    if start.startswith(b"PAR1") and not _is_parquet_of_paths(path):
        return None
    if not start.startswith((b"PK\x03\x04", b"PAR1")):
        if path.suffix.lower() not in ("", ".csv", ".tsv", ".txt"):
            return None
        lines = [line.strip() for line in decode(start).splitlines() if line.strip()]
        if _is_list_of_paths(path, lines):
            return _read_list(path)
        cells = (cell for line in lines[:50] for mark in ",;\t|" for cell in line.split(mark))
        if not {plain_name(cell.strip('" ')) for cell in cells} & {*_PATHS, "record"}:
            return None
        # A line such as `File,holter.raw` above a signal does not make a manifest.
        if sum(not line.strip("0123456789+-.,;eE \t") for line in lines) > len(lines) / 2 > 50:
            return None
    table = read_table(path, (*_PATHS, *_NAMES, *_OPTIONS))
    paths = _first(table, (*_PATHS, "record"))
    if paths is None:
        raise NoManifestError(
            f"{path} has no column called path. Give one, with a recording a row.", path
        )
    # A column called record may as well be the ids of a table of outcomes.
    return _listed(path, table, paths, may_be_archived and _key(paths) != "record")


def _is_parquet_of_paths(path: Path) -> bool:
    """A signal too may have a column called record."""
    names = set(map(_key, column_names(path)))
    return not names.isdisjoint(map(_key, _PATHS)) or ("record" in names and lists_patients(path))


def _is_workbook(path: Path) -> bool:
    """Any other zip file is no manifest, and must not stop the other inputs."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return path.suffix.lower() in (".xlsx", ".xlsm")


def _path_on(line: str) -> str:
    """Empty for a comment. Windows copies a path with quotes round it."""
    line = line.strip().rstrip("\x1a")
    return "" if line.startswith("# ") else line.strip('"')


def _is_list_of_paths(path: Path, lines: list[str]) -> bool:
    """Like PhysioNet's RECORDS. Some may be missing, but then it must not be a list of numbers."""
    names = list(filter(None, map(_path_on, lines)))
    if not names or plain_name(names[0]) in (*_PATHS, "record"):
        return False
    if all(_located(path, name) for name in names[:3]):
        return True
    found = [name for name in names[:_SNIFFED_PATHS] if _located(path, name)]
    is_titled = any(plain_name(name) in (*_PATHS, "record") for name in names)
    is_most = 2 * len(found) >= len(names[:_SNIFFED_PATHS])
    return is_most and not is_titled and len(set(names)) == len(names)


def _read_list(path: Path) -> list[Listed]:
    data = first_bytes(path, limits.MOST_LIST_BYTES + 1)
    if len(data) > limits.MOST_LIST_BYTES or max(map(data.count, b"\r\n")) > limits.MOST_LISTED:
        raise GpuecgError(
            f"{path} is over the limit for a list of paths, which is {limits.MOST_LISTED:,} lines "
            f"and {limits.MOST_LIST_BYTES >> 20} MB. Split it, or name the recordings' folder."
        )
    listed = []
    for number, line in enumerate(re.split(r"\r\n?|\n", decode(data).rstrip("\0")), 1):
        if "\0" in line or len(line) > _LONGEST_PATH:
            raise GpuecgError(f"{path}, line {number}: this is no path. Give one a line.")
        if name := _path_on(line):
            listed.append(Listed(_located(path, name) or (path.parent / name).absolute()))
    return listed


def _key(name: str) -> str:
    """The same for `start_h`, `Start H`, `StartH`, `start.h` and `Start (h)`."""
    return re.sub(r"[\s_.()\[\]-]", "", plain_name(name))


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    """The table's own spelling of the first that it has."""
    for name in names:
        columns = [column for column in table.names if _key(column) == _key(name)]
        if len(columns) > 1:
            raise GpuecgError(f"{table.name} has {len(columns)} columns for {name}. Keep one.")
        if columns:
            return columns[0]
    return None


def _located(manifest: Path, cell: str) -> Path | None:
    try:
        spellings = (
            manifest.parent / Path(text).expanduser() for text in (cell, cell.replace("\\", "/"))
        )
        return next(filter(None, map(main_file, spellings)), None)
    except (OSError, ValueError, RuntimeError):  # it could not be a file's name
        return None


def _values(table: Table, column: str, option: str) -> list[Any]:
    if option in _TEXT_OPTIONS:
        return table.text(column)
    pairs = zip(table.text(column), table.numbers(column).tolist(), strict=True)
    return [cell if option == "start_h" and ":" in cell else number for cell, number in pairs]


def _notes_file(manifest: Path, annotator: str) -> str:
    """An extension stays as it is, and a file's path is taken from the manifest's folder."""
    path = manifest.parent / os.path.expanduser(annotator.replace("\\", "/"))  # noqa: PTH111
    is_file = names_a_file(annotator) or ("." in annotator.lstrip(".") and os.path.isfile(path))  # noqa: PTH113
    return str(path.absolute()) if is_file else annotator


def _listed(path: Path, table: Table, paths: str, may_be_archived: bool) -> list[Listed]:
    names = _first(table, tuple(name for name in _NAMES if name != _key(paths)))
    columns: dict[str, list[Any]] = {}
    used = [paths, names]
    for option, spellings in _OPTIONS.items():
        if column := _first(table, spellings):
            used.append(column)
            columns[option] = [
                None if v == "" or v != v else v for v in _values(table, column, option)
            ]
    for (column, row), cell in table.unreadable.items():
        if not (":" in cell and column == _first(table, _OPTIONS["start_h"])):
            raise GpuecgError(
                f"{path}, line {table.lines[row]}: {column} is {cell!r}. Give a number."
            )

    rows, found = [], [_located(path, cell) if cell else None for cell in table.column(paths)[1]]
    if not (any(found) or (found and may_be_archived)):
        message = (
            f"{path}: nothing in its column {paths!r} is a recording. Give paths that are "
            "absolute, or start from the manifest's folder."
        )
        raise NoManifestError(message, path) if _key(paths) == "record" else GpuecgError(message)
    for row, cell in enumerate(table.column(paths)[1]):
        options = {name: values[row] for name, values in columns.items() if values[row] is not None}
        part = options.pop("part", "")
        start_time = options.pop("start_time", "")
        if "annotator" in options:
            options["annotator"] = _notes_file(path, options["annotator"])
        try:
            Selection(**options)
            if not cell or "\0" in cell:
                raise GpuecgError("There is no path. Give one, or remove the row.")
        except GpuecgError as error:
            raise GpuecgError(f"{path}, line {table.lines[row]}: {error}") from error
        name = table.column(names)[1][row] if names else ""
        one = Listed(found[row] or (path.parent / cell).absolute(), name, options)
        rows.append(Row(one, part, start_time, f"{path}, line {table.lines[row]}"))
    if unused := [repr(column) for column in table.names if column not in used]:
        log.warning(
            "%s: these columns are not used: %s. A manifest's are path, record, %s.",
            path,
            ", ".join(unused),
            ", ".join(_OPTIONS),
        )
    return gather_parts(rows)
