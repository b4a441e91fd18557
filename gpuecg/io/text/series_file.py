"""A text file of numbers in columns: where they start, what they are called, and reading one.

Lines above the numbers may hold a patient's name, so nothing is taken from them but a sampling
rate, the columns' names and their units.
"""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gpuecg.arrays import Floats, Mask
from gpuecg.errors import RecordError
from gpuecg.io import cells, limits
from gpuecg.io.encoding import encoding_of
from gpuecg.io.reading import read_bytes, size_of

_SNIFFED_BYTES, _SNIFFED_LINES = 1 << 18, 2000
_SPACES = r"\s+"
_ROWS_AT_ONCE = 1 << 18
_STAMP = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]|\d\d?[./]\d\d?[./]\d{4} )?\d+:\d\d(:\d\d)?([.,]\d+)?(Z|[+-][\d:]+)?"
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)[^\d\n]{0,16}(\d+(?:[.,]\d+)?) *(k?)"
    r"|(\d+(?:\.\d+)?) ?hz.{0,3}sampl",
    re.I,
)
_PERSONAL = re.compile(r"name|patient|subject|birth|\bdob\b", re.I)
_UNIT = re.compile(
    r"[(\[]?(m?s(ec(onds?)?)?|[mu\u00b5\u03bcn]?v|mmhg|bpm|%|adu|hh?:mm.*|#|-|)[)\]]?", re.I
)


@dataclass(frozen=True)
class Series:
    """One column."""

    index: int
    name: str  # empty if the file gives none
    units: str
    kind: str  # "number", "stamp" for dates and clock times, or "text"
    start: tuple[str, ...]  # its first cells


@dataclass(frozen=True)
class SeriesFile:
    path: Path
    encoding: str
    separator: str
    decimal: str
    skipped: int  # lines above the first row
    columns: list[Series]
    fs: float | None
    kept: Mask | None = None  # the rows that count, if not all do

    def chunks(self, column: Series) -> Iterator[pd.Series]:
        with pd.read_csv(
            self.path,
            sep=self.separator,
            decimal=self.decimal,
            encoding=self.encoding,
            encoding_errors="replace",
            compression=None,
            header=None,
            names=range(len(self.columns)),
            index_col=False,
            usecols=[column.index],
            skiprows=self.skipped,
            comment="#",
            skipinitialspace=True,
            dtype=None if column.kind == "number" else str,
            keep_default_na=column.kind != "text",
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        ) as reader:
            for chunk in reader:
                part = chunk[column.index]
                yield part if self.kept is None else part[self.kept[chunk.index]]

    def numbers(self, column: Series) -> Iterator[Floats]:
        """What is not a number is NaN. Stamps are seconds, from a start of no meaning."""
        for chunk in self.chunks(column):
            if column.kind == "stamp":
                yield _seconds(chunk.fillna("").str.strip("'[] ").str.replace(",", "."))
                continue
            if chunk.dtype.kind not in "iuf":
                chunk = pd.to_numeric(chunk.astype(str).str.replace(self.decimal, "."), "coerce")
            yield chunk.to_numpy(float)

    def whole(self, column: Series) -> Floats:
        return np.concatenate(list(self.numbers(column)))

    def timed(self, clock: Series) -> tuple["SeriesFile", Floats]:
        """The file without the odd row that has no time, such as a footer; and the times."""
        times = self.whole(clock)
        kept = np.isfinite(times)
        if kept.mean() < 0.9:
            raise RecordError(f"Row {kept.argmin() + 1} and many more have no time. Correct them.")
        return replace(self, kept=kept), times[kept]


def _seconds(stamps: pd.Series) -> Floats:
    if stamps.str.match(r"\d{4}-").any():
        moments = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
        return np.asarray((moments - pd.Timestamp("2020", tz="UTC")).dt.total_seconds())
    # The order of day and month may be in doubt, so the clock alone is used.
    parts = stamps.str.extract(r"(?:(\d+):)?(\d+):(\d\d\.?\d*)$").astype(float)
    return np.asarray(3600 * parts[0].fillna(0) + 60 * parts[1] + parts[2])


def sniff(path: Path) -> SeriesFile:
    limits.check_size(size_of(path), limits.MOST_TEXT_BYTES, path.name)
    data = read_bytes(path, 0, _SNIFFED_BYTES)
    encoding = encoding_of(data)
    text = data.decode(encoding, "replace")
    if "\0" in text:
        raise RecordError("It is binary, in a format that gpuecg does not read. Export it as EDF.")
    lines = re.split(r"\r\n|\r|\n", text)[: -1 if len(data) == _SNIFFED_BYTES else None]
    lines = lines[:_SNIFFED_LINES]
    # A decimal comma in a single column comes last, after the readings with real separators.
    readings = [_find_rows(lines, separator) for separator in ("\t", ";", "|", ",", _SPACES)]
    separator, first, rows = max(readings, key=lambda found: (len(found[2]), found[0] in text))
    if len(rows) < 2:
        raise RecordError("It holds no series of numbers. Give a signal or a list of RR intervals.")
    above = [line for line in lines[:first] if line.strip()]
    if separator == "," and _is_one_column(rows, above):
        separator, rows = ";", [[",".join(row)] for row in rows]
    limits.check_channels(len(rows[0]))
    names, units, fs = _opensignals(above) or _read_titles(above, separator, len(rows[0]))
    columns = [
        Series(k, names[k], units[k], _usual_kind(start), start)
        for k, start in enumerate(zip(*rows, strict=True))
    ]
    commas = any(
        "," in cell for column in columns if column.kind == "number" for cell in column.start
    )
    return SeriesFile(path, encoding, separator, "," if commas else ".", first, columns, fs)


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return [cell.strip("'\"") for cell in line.split()]
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in row]


def _kind(cell: str) -> str:
    if _STAMP.fullmatch(cell.strip("[]")):
        return "stamp"
    is_number = cells.is_missing(cell) or re.fullmatch(r"[-+]?[\d.,]*\d[.,]?([eE][-+]?\d+)?", cell)
    return "number" if is_number else "text"


def _usual_kind(column: tuple[str, ...]) -> str:
    kinds = Counter(_kind(cell) for cell in column if cell)
    return kinds.most_common(1)[0][0] if kinds else "text"


def _find_rows(lines: list[str], separator: str) -> tuple[str, int, list[list[str]]]:
    """The lines that have the commonest pattern of numbers and text, and the first one's index."""
    rows = {
        k: _split(line.partition("#")[0], separator)
        for k, line in enumerate(lines)
        if line.partition("#")[0].strip()
    }
    patterns = {k: tuple(map(_kind, row)) for k, row in rows.items()}
    fit = {
        k: pattern
        for k, pattern in patterns.items()
        if any(
            kind != "text" and not cells.is_missing(cell)
            for cell, kind in zip(rows[k], pattern, strict=True)
        )
    }
    if not fit:
        return separator, 0, []
    # A label may be missing or look like a number, so only the places of numbers must agree.
    usual = Counter(fit.values()).most_common(1)[0][0]
    alike = [
        k
        for k, pattern in fit.items()
        if len(pattern) == len(usual)
        and all(want in ("text", kind) for want, kind in zip(usual, pattern, strict=True))
    ]
    if separator == _SPACES and len(usual) > 1 and usual.count("text") > len(usual) / 2:
        return separator, 0, []  # prose
    return separator, alike[0], [rows[k] for k in alike]


def _is_one_column(rows: list[list[str]], above: list[str]) -> bool:
    """Whether rows such as -0,043 are one number each, and not two."""
    if len(rows[0]) != 2 or not all(re.fullmatch(r"[-+]?\d+ \d+", " ".join(row)) for row in rows):
        return False
    if any(whole == "-0" or re.match(r"0\d", part) for whole, part in rows):
        return True
    return len({whole for whole, _ in rows}) <= 5 and not (above and "," in above[-1])


def _opensignals(above: list[str]) -> tuple[list[str], list[str], float] | None:
    if len(above) < 2 or "OpenSignals" not in above[0]:
        return None
    devices, names = list(json.loads(above[1].lstrip("# ")).values()), []
    for device in devices:
        sensor = dict(zip(device["label"], device["sensor"], strict=True))
        names += [
            f"{sensor[name]} {name}" if name in sensor else "index" for name in device["column"]
        ]
    return [*names, ""], [""] * (len(names) + 1), float(devices[0]["sampling rate"])


def _read_titles(
    above: list[str], separator: str, width: int
) -> tuple[list[str], list[str], float | None]:
    fs, names, units = None, [""] * width, [""] * width
    for found in filter(None, map(_RATE.search, above)):
        fs = cells.number(found[1] or found[3], "." if "." in found[0] else "") * (
            1000 if found[2] else 1
        )
    titles = [line.lstrip("#% ") for line in above[-2:] if not _RATE.search(line)]
    if separator == _SPACES:
        titles = [re.sub(r"\s+(?=[(\[])", "", title) for title in titles]
    rows = [_split(title, separator) for title in titles]
    rows = [[*row, ""] if len(row) == width - 1 > 1 else row for row in rows]
    if rows and len(rows[-1]) == width and all(map(_UNIT.fullmatch, rows[-1])):
        units = [unit.strip("()[]") for unit in rows.pop()]
    if rows and len(rows[-1]) == width and not any(map(_PERSONAL.search, rows[-1])):
        names = rows[-1]
    for k, name in enumerate(names):
        if tail := re.search(r"\s*[(\[](.*)[)\]]$|[_ ](ms|s|sec|[mu]V)$", name, re.I):
            names[k], units[k] = name[: tail.start()], units[k] or tail[1] or tail[2] or ""
    return names, units, fs
