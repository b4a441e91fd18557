"""Writing files so that a reader sees a whole one or none."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from gpuecg.errors import GpuecgError

PARTIAL = ".partial"
STALE_NOTICE = "STALE.txt"  # in a folder of results whose run has changed since
_FORMULA = re.compile(r"^(?=[=+\-@\t\r])")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(path.name + PARTIAL)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()  # on a full disk it takes room that is needed
        raise GpuecgError(
            f"{path} cannot be written ({error.strerror}). Put that right and run the same "
            "command again: finished work is kept."
        ) from error


@contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Around moving or deleting a folder's files."""
    try:
        yield
    except OSError as error:
        raise GpuecgError(
            f"{folder} cannot be changed ({error.strerror}). Check access."
        ) from error


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def write_new(path: Path, data: bytes) -> None:
    """Among a user's own files, none of which may be replaced, whatever its name."""
    is_ours = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            is_ours = True
            file.write(data)
    except BaseException as error:
        if is_ours:
            path.unlink(missing_ok=True)
        if not isinstance(error, OSError):
            raise
        raise GpuecgError(
            f"{path} cannot be written ({error.strerror}). Put that right and run the same "
            "command again: finished files are kept."
        ) from error


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    with replacing(path) as file:
        np.savez(file, **arrays)


def read_arrays(path: Path) -> dict[str, Any]:
    """For files that only save work: one that is missing or damaged is empty, and is made anew."""
    try:
        with path.open("rb") as file:
            return dict(np.load(file))
    except (OSError, ValueError, EOFError, BadZipFile):
        return {}


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_whole(path, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode())


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in which text stays text: a spreadsheet would run a cell that looks like a formula."""
    safe = table
    for name, kind in zip(table.columns, table.dtypes.tolist(), strict=True):
        cells = table[name].tolist() if kind.name in ("object", "string") else ()
        if any(isinstance(cell, str) and _FORMULA.match(cell) for cell in cells):
            safe = table.copy() if safe is table else safe
            safe[name] = table[name].str.replace(_FORMULA, "'", regex=True)
    return str(safe.to_csv(index=False, lineterminator="\r\n")).encode()


def csv_cell(text: str) -> str:
    """As `csv_bytes` would write it."""
    safe = _FORMULA.sub("'", text)
    return '"' + safe.replace('"', '""') + '"' if re.search(r'[,"\r\n]', safe) else safe


def printable(text: str) -> str:
    """Spell out the bytes of a file name that is not UTF-8, which no table could hold."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
