"""Finding the table in a file of text, a workbook or a data set. Every cell stays text."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.errors import GpuecgError
from gpuecg.io import cells
from gpuecg.io.encoding import LEGACY, decode, encoding_of
from gpuecg.io.tables.statistical import DataSet, format_of, read_data_set
from gpuecg.io.tables.table import Table, code_of, plain_name
from gpuecg.messages import log

MOST_BYTES = 256 << 20
_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_ROW_NAMES = "row.names"  # R's own name for the column that it leaves unnamed
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"**COMPRESSED**": "from SAS's PROC CPORT. Save it as sas7bdat, or with the XPORT engine",
    b"\x1f\x8b": "compressed, or is one of R's own files. Unpack it, or save it with write.csv",
}

Rows = list[tuple[int, list[str]]]  # those that are not empty, each with its line's number


def read_table(path: Path, expected: Collection[str] = ()) -> Table:
    """`expected` are column names that the user gave, which help to find the header."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise GpuecgError(f"{path} is over {MOST_BYTES >> 20} MB. Keep one row a patient.")
        data = path.read_bytes()
    except OSError as error:
        raise GpuecgError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    for start, what in _NOT_READ.items():
        if data.startswith(start):
            raise GpuecgError(f"{path} is {what}.")
    try:
        if kind := format_of(data):
            return _table_of_data_set(read_data_set(path, kind), str(path))
        if data.startswith(b"PAR1"):
            return table_of_frame(pd.read_parquet(io.BytesIO(data)), str(path))
        readings = _sheets(data) if data.startswith(b"PK\x03\x04") else _splittings(decode(data))
    except GpuecgError:
        raise
    except Exception as error:  # a damaged file meets the libraries with any kind
        raise GpuecgError(
            f"{path} cannot be read as a table ({error}). Save it again as CSV, xlsx or Parquet."
        ) from error
    if not data.startswith(b"PK") and encoding_of(data) == LEGACY:
        log.warning(
            "%s is read as Windows-1252. If its letters come out wrong, save it as UTF-8.", path
        )
    wanted = {plain_name(name) for name in expected}
    found = [(*_find_header(rows, wanted), rows, key) for key, rows in readings.items() if rows]
    if not found:
        raise GpuecgError(f"{path} is empty. Give a table with a header and a row a patient.")
    _, header, rows, key = max(found, key=lambda reading: reading[0])
    if _ROW_NAMES in wanted and not rows[header][1][0]:
        rows[header][1][0] = _ROW_NAMES
    return _table(str(path), rows[header:], separator=key)


def _table_of_data_set(data: DataSet, name: str) -> Table:
    return replace(
        table_of_frame(data.frame, name),
        missing={column: tuple(map(_text, codes)) for column, codes in data.missing.items()},
        value_labels={
            column: {code_of(_text(code)): label.strip() for code, label in labels.items()}
            for column, labels in data.value_labels.items()
        },
    )


def table_of_frame(frame: pd.DataFrame, name: str) -> Table:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    columns = [[_text(value) for value in _values(column)] for _, column in frame.items()]
    rows = [[_text(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
    return _table(name, list(enumerate(rows)))


def _values(column: pd.Series) -> pd.Series:
    """A 1.1 in single precision must not become 1.10000002, which a cut at 1.1 would misplace."""
    return column.astype(str).astype(float) if column.dtype == np.float32 else column.astype(object)


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating) and value == value:
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if cells.could_be_thousands(text) else text
    return "" if pd.api.types.is_scalar(value) and pd.isna(value) else str(value).strip()


def _sheets(data: bytes) -> dict[str, Rows]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write them wrongly
            rows = ([_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
            sheets[f"sheet {sheet.title}"] = [(k, row) for k, row in enumerate(rows, 1) if any(row)]
    return sheets


def _splittings(text: str) -> dict[str, Rows]:
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is not text")
    text, splittings = text.rstrip("\0\x1a"), {}
    separators = [mark for mark in _SEPARATORS if mark in text] or [","]
    first_line = re.sub('"[^"]*"', "", re.split("[\r\n]", text.strip(), maxsplit=1)[0])
    if " " in first_line and not any(mark in first_line for mark in _SEPARATORS):
        separators.append(" ")
    for separator in separators:
        # R writes a quote within a cell as \".
        lines = io.StringIO(text.replace('\\"', '""') if separator == " " else text, newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [_unguarded(cell) for cell in row]) for row in reader]
        except csv.Error:
            continue  # with the wrong separator, a quote can swallow the whole file
        splittings[separator] = rows = [(line, row) for line, row in rows if any(row)]
        # With commas and no quotes, the extra cell is more likely to come from a decimal comma.
        if _has_row_names(rows) and (separator != "," or re.search('[\r\n]"', text)):
            rows[0][1].insert(0, "")
    if not splittings:
        raise ValueError("a quote is never closed")
    return splittings


def _has_row_names(rows: Rows) -> bool:
    """R's write.table starts each row with its name, and has no heading for those."""
    header, *body = [row for _, row in rows] or [[]]
    return (
        {len(row) for row in body} == {len(header) + 1}
        and len(header) > 1
        and len({row[0] for row in body}) == len(body)
        and any(row[-1] for row in body)
        and any(not np.isnan(cells.number(cell)) for cell in body[0])  # else the first is a title
    )


def _unguarded(cell: str) -> str:
    """Without what protects text from a spreadsheet: ours, and the form ="007"."""
    cell = cell.strip().lstrip("\ufeff")
    if cell.startswith(("'", '="')):
        return re.sub(r"""^'(?=[=+\-@])|^="(.*)"$""", r"\1", cell)
    return cell


def _find_header(rows: Rows, wanted: set[str]) -> tuple[tuple[int, int], int]:
    """How good this reading is, and which row is its header."""
    top = [row for _, row in rows[:_TITLE_ROWS]]
    named = [len(wanted.intersection(map(plain_name, row))) for row in top]
    filled = [sum(map(bool, row[1:])) for row in top]  # row names have no heading
    usual = Counter(filled).most_common(1)[0][0]
    header = max(range(len(top)), key=lambda k: (named[k], filled[k] >= usual))
    width = len(top[header])
    regular = sum(len(row) == width for _, row in rows[header:])
    return (named[header], regular * (width - 1)), header


def _table(name: str, rows: Rows, separator: str = "") -> Table:
    (_, header), body = rows[0], [(line, row) for line, row in rows[1:] if row != rows[0][1]]
    if not body:
        raise GpuecgError(f"{name} has a header and no rows. Give a row a patient.")
    width = len(header)
    for (previous, _), (line, row) in zip(rows, body, strict=False):
        if len(row) < width and "\n" in row[-1]:
            raise GpuecgError(f"{name}, line {previous + 1}: a quote is not closed. Close it.")
        if separator == " " and len(row) < width - (not header[-1]):
            raise GpuecgError(
                f"{name}, line {line}: a cell is lacking, and spaces do not show which. "
                "Write NA for a missing value."
            )
        if any(row[width:]):
            raise GpuecgError(
                f"{name}, line {line}: there are {len(row)} cells and {width} column names. "
                "Put quotes round a cell that holds the separator, such as a decimal comma."
            )
    grid = [row[:width] + [""] * (width - len(row)) for _, row in body]
    columns = [(title, list(column)) for title, *column in zip(header, *grid, strict=True) if title]
    return Table(name, columns, [line for line, _ in body], separator == ";")
