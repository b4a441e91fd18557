"""A table that lists recordings, each with its own name, lead, rate or hours."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpuecg.errors import GpuecgError
from gpuecg.io.encoding import decode
from gpuecg.io.formats import main_file
from gpuecg.io.reading import first_bytes
from gpuecg.io.tables.files import read_table
from gpuecg.io.tables.table import Table, plain_name
from gpuecg.settings import Selection

_PATHS = ("path", "file", "filename", "file name", "file_name", "filepath", "input", "recording")
_NAMES = ("record", "id")
_OPTIONS = {
    "lead": ("lead", "channel"),
    "annotator": ("annotator",),
    "fs": ("fs", "rate", "fs_hz", "sampling_rate", "sampling rate"),
    "start_h": ("start_h",),
    "hours": ("hours",),
}
_TEXT_OPTIONS = ("lead", "annotator")
_SNIFFED_BYTES = 1 << 14


@dataclass(frozen=True)
class Listed:
    """A recording that is to be scored."""

    path: Path
    name: str = ""  # if the user gave one
    options: dict[str, Any] = field(default_factory=dict)  # in place of the command's own


def read_manifest(path: Path) -> list[Listed] | None:
    """None if the file is no manifest. Paths are taken from the manifest's folder."""
    start = first_bytes(path, _SNIFFED_BYTES)
    if not start.startswith((b"PK\x03\x04", b"PAR1")):
        if path.suffix.lower() not in ("", ".csv", ".tsv", ".txt"):
            return None
        lines = [line.strip() for line in decode(start).splitlines() if line.strip()]
        if lines and all(_located(path, line) for line in lines[:3]):  # like PhysioNet's RECORDS
            lines = [line.strip() for line in decode(path.read_bytes()).splitlines()]
            return [Listed(_located(path, line) or path.parent / line) for line in lines if line]
        cells = (cell for line in lines[:50] for mark in ",;\t|" for cell in line.split(mark))
        if not {plain_name(cell.strip('" ')) for cell in cells} & {*_PATHS, "record"}:
            return None
        # A line such as `File,holter.raw` above a signal does not make a manifest.
        if sum(not line.strip("0123456789+-.,;eE \t") for line in lines) > len(lines) / 2 > 50:
            return None
    table = read_table(path, (*_PATHS, *_NAMES, *_OPTIONS))
    paths = _first(table, (*_PATHS, "record"))
    if paths is None:
        raise GpuecgError(f"{path} has no column called path. Give one, with a recording a row.")
    return _listed(path, table, paths)


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if table.has(name)), None)


def _located(manifest: Path, cell: str) -> Path | None:
    try:
        spellings = (
            manifest.parent / Path(text).expanduser() for text in (cell, cell.replace("\\", "/"))
        )
        return next(filter(None, map(main_file, spellings)), None)
    except (OSError, ValueError, RuntimeError):  # it could not be a file's name
        return None


def _listed(path: Path, table: Table, paths: str) -> list[Listed]:
    names = _first(table, tuple(name for name in _NAMES if name != paths))
    columns: dict[str, list[Any]] = {}
    for option, spellings in _OPTIONS.items():
        if column := _first(table, spellings):
            values = (
                table.text(column) if option in _TEXT_OPTIONS else table.numbers(column).tolist()
            )
            columns[option] = [None if v == "" or v != v else v for v in values]
    for (column, row), cell in table.unreadable.items():
        raise GpuecgError(f"{path}, line {table.lines[row]}: {column} is {cell!r}. Give a number.")

    listed, found = [], [_located(path, cell) if cell else None for cell in table.column(paths)[1]]
    if not any(found):
        raise GpuecgError(
            f"{path}: nothing in its column {paths!r} is a recording. Give paths that are "
            "absolute, or start from the manifest's folder."
        )
    for row, cell in enumerate(table.column(paths)[1]):
        options = {name: values[row] for name, values in columns.items() if values[row] is not None}
        try:
            Selection(**options)
            if not cell or "\0" in cell:
                raise GpuecgError("There is no path. Give one, or remove the row.")
        except GpuecgError as error:
            raise GpuecgError(f"{path}, line {table.lines[row]}: {error}") from error
        name = table.column(names)[1][row] if names else ""
        listed.append(Listed(found[row] or (path.parent / cell).absolute(), name, options))
    return listed
