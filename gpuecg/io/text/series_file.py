"""A text file of numbers in columns: what its start shows, and reading one column."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import RecordError
from gpuecg.io import cells, limits
from gpuecg.io.encoding import encoding_of
from gpuecg.io.reading import read_bytes, size_of
from gpuecg.io.text.header import names_and_units, stated_rates
from gpuecg.io.text.rows import DATE, SPACES, find_rows, is_transposed, kind_of, split
from gpuecg.io.text.vendors import vendor_of

_SNIFFED_BYTES, _SNIFFED_LINES = 1 << 18, 2000
_ROWS_AT_ONCE = 1 << 18
_YEAR_FIRST = re.compile(
    r"\[?\d{4}[-/.]\d\d[-/.]\d\d[T ]\d\d?:\d\d(:\d\d[.,]?\d*)?(Z|[-+][\d:]+)?\]?"
)
_TRANSPOSED = (
    "It is transposed: its numbers run along a few long rows. Write them down the file, "
    "with a column for each lead."
)


@dataclass(frozen=True)
class Series:
    """One column."""

    index: int
    name: str  # empty if the file gives none
    units: str
    kind: str  # "number", "stamp" for dates and clock times, or "text"
    start: tuple[str, ...]  # its first cells
    decimal: str
    is_grouped: bool  # its numbers are whole, with a thousands mark
    strays: tuple[str, ...] = ()  # those of its first cells that are text, where numbers belong

    @property
    def title(self) -> str:
        return self.name or f"column {self.index + 1}"

    def first_numbers(self, count: int | None = None) -> Floats:
        return np.array([_number(cell, self.decimal) for cell in self.start[:count]])


@dataclass(frozen=True)
class SeriesFile:
    path: Path
    encoding: str
    columns: list[Series]
    separator: str = ","
    is_quoted: bool = True
    skipped: int = 0  # lines above the first row
    rates: tuple[float, ...] = ()  # those that the header states
    block: str = ""  # the pattern of header lines that may come again
    refusal: str = ""  # why it cannot be scored, though it is meant as a recording
    kept: Mask | None = None  # the rows that count, if not all do

    def chunks(self, column: Series) -> Iterator[pd.Series]:
        with pd.read_csv(
            self.path,
            sep=self.separator,
            decimal=column.decimal,
            quoting=csv.QUOTE_MINIMAL if self.is_quoted else csv.QUOTE_NONE,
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
            dtype=None if column.kind == "number" and not column.is_grouped else str,
            keep_default_na=column.kind != "text",
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        ) as reader:
            for chunk in reader:
                part = chunk[column.index]
                yield part if self.kept is None else part[self.kept[chunk.index]]

    def lines(self) -> Iterator[str]:
        """From the first row on, without comments."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            yield from (line.partition("#")[0].strip() for line in islice(file, self.skipped, None))

    def numbers(self, column: Series) -> Iterator[Floats]:
        """What is not a number is NaN. Stamps are seconds, from a start of no meaning."""
        for chunk in self.chunks(column):
            if column.kind == "stamp":
                yield _seconds(chunk, column.start[0])
            elif chunk.dtype.kind in "iuf":
                yield chunk.to_numpy(float)
            else:
                yield _odd_numbers(chunk.astype(str), column)

    def whole(self, column: Series) -> Floats:
        return np.concatenate(list(self.numbers(column)))

    def timed(self, clock: Series) -> tuple["SeriesFile", Floats]:
        """The file without the odd row that has no time, such as a footer; and the times."""
        times = self.whole(clock)
        kept = np.isfinite(times)
        if kept.all():
            return self, times
        if kept.mean() < 0.9:
            raise RecordError(f"Row {kept.argmin() + 1} and many more have no time. Correct them.")
        return replace(self, kept=kept), times[kept]

    def count_blocks(self) -> int:
        """A block is a stretch of recording with a header of its own."""
        if not self.block:
            return 1
        lines: Counter[str] = Counter()
        with self.path.open(encoding=self.encoding, errors="replace", newline="") as file:
            while text := file.read(limits.READ_BYTES) + file.readline():
                if "=" in text:  # far quicker than the pattern
                    lines.update(re.findall(self.block, text))
        if len({line.partition("=")[0] for line in lines}) < len(lines):
            raise RecordError(
                "It holds several blocks, which differ in their rate or channels. "
                "Export each block as a file of its own."
            )
        return max(lines.values(), default=1)


def _number(cell: str, decimal: str) -> float:
    return cells.number(cell.replace("\u2013", "-").strip("' "), decimal)


def _odd_numbers(chunk: pd.Series, column: Series) -> Floats:
    """Among them is text, a thousands mark or a typographic minus."""
    values = np.full(len(chunk), np.nan)
    if not column.is_grouped:
        plain = chunk.str.replace(",", ".") if column.decimal == "," else chunk
        values[:] = pd.to_numeric(plain, "coerce")
    codes, odd = pd.factorize(chunk[np.isnan(values)])
    values[np.isnan(values)] = np.array([_number(cell, column.decimal) for cell in odd])[codes]
    return values


def _seconds(stamps: pd.Series, first: str) -> Floats:
    stamps = stamps.fillna("").str.strip("'[] ").str.replace(",", ".")
    if _YEAR_FIRST.fullmatch(first):
        moments = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
        return np.asarray((moments - pd.Timestamp("2020", tz="UTC")).dt.total_seconds())
    # The order of day and month may be in doubt, so the clock alone is used.
    if re.search(r"\d:\d\d:\d\d:\d", first):
        stamps = stamps.str.replace(r"(:\d\d:\d\d):", r"\1.", regex=True)
    parts = stamps.str.extract(r"(?:(\d+):)?(\d+):(\d\d\.?\d*)").astype(float)
    hours = parts[0].fillna(0)
    if first.endswith("M"):
        hours = hours % 12 + 12 * stamps.str.endswith("PM")
    seconds = np.asarray(3600 * hours + 60 * parts[1] + parts[2])
    return 60 * seconds if re.fullmatch(rf"{DATE}\W+\d+:\d\d", first) else seconds


def sniff(path: Path) -> SeriesFile:
    limits.check_size(size_of(path), limits.MOST_TEXT_BYTES, path.name)
    data = read_bytes(path, 0, _SNIFFED_BYTES)
    encoding, is_whole = encoding_of(data), len(data) < _SNIFFED_BYTES
    text = data.decode(encoding, "replace")
    if "\0" in text:
        raise RecordError("It is binary, in a format that gpuecg does not read. Export it as EDF.")
    lines = re.split(r"\r\n|\r|\n", text)
    if is_transposed(lines, is_whole):
        return SeriesFile(path, encoding, [], refusal=_TRANSPOSED)
    lines = lines[: None if is_whole else -1][:_SNIFFED_LINES]
    text = "\n".join(lines)
    vendor = vendor_of(text)
    if vendor.refusal:
        return SeriesFile(path, encoding, [], refusal=vendor.refusal)
    header = re.search(vendor.rows_follow, text, re.M) if vendor.rows_follow else None
    rows = find_rows(lines, text.count("\n", 0, header.end()) + 1 if header else 0)
    if len(rows.cells) < 2:
        raise RecordError("It holds no series of numbers. Give a signal or a list of RR intervals.")
    limits.check_channels(len(rows.cells[0]))
    above = lines[: rows.first]
    columns = _columns(list(zip(*rows.cells, strict=True)), *names_and_units(above, rows, vendor))
    return SeriesFile(
        path,
        encoding,
        _with_strays(columns, lines[rows.first :], rows.separator),
        rows.separator,
        # A lone quotation mark is one of WFDB's annotation codes.
        is_quoted=rows.separator != SPACES or lines[rows.first].count('"') > 1,
        skipped=rows.first,
        rates=stated_rates(above, vendor),
        block=vendor.block,
    )


def _columns(starts: list[tuple[str, ...]], names: list[str], units: list[str]) -> list[Series]:
    kinds = [Counter(kind_of(cell) for cell in start if cell).most_common(1) for start in starts]
    kind = [found[0][0] if found else "text" for found in kinds]
    kind = ["text" if _is_dotted(start) else own for start, own in zip(starts, kind, strict=True)]
    numeric = [start if kind[k] == "number" else () for k, start in enumerate(starts)]
    grouping = list(map(_thousands_mark, numeric))
    commas = [c for k, start in enumerate(numeric) if not grouping[k] for c in start if "," in c]
    usual = (cells.decimal_mark(commas[:_SNIFFED_LINES]) or ",") if commas else "."
    decimal = [{",": ".", ".": ","}.get(mark, usual) for mark in grouping]
    return [
        Series(k, names[k], units[k], kind[k], start, decimal[k], bool(grouping[k]))
        for k, start in enumerate(starts)
    ]


def _is_dotted(start: tuple[str, ...]) -> bool:
    """Such as 23.50.01, which has only the signs of a number."""
    return all(re.fullmatch(r"\d+\.\d\d\.\d\d([.,]\d+)?", cell) for cell in start)


def _with_strays(columns: list[Series], lines: list[str], separator: str) -> list[Series]:
    if len(lines) == len(columns[0].start):
        return columns
    rows = (split(line.partition("#")[0], separator) for line in lines)
    by_column = zip(*(row for row in rows if len(row) == len(columns)), strict=True)
    return [
        replace(column, strays=tuple(cell for cell in own if kind_of(cell) == "text"))
        if column.kind == "number"
        else column
        for column, own in zip(columns, by_column, strict=False)
    ] or columns


def _thousands_mark(start: tuple[str, ...]) -> str:
    """1,012 among numbers such as 990 is a thousand and twelve. Empty if there is no such mark."""
    hundreds = sum(bool(re.fullmatch(r"-?[1-9]\d\d", cell)) for cell in start)
    if hundreds <= len(start) / 100 or any(re.fullmatch(r"-?\d{4,}", cell) for cell in start):
        return ""
    marks = {cells.could_be_thousands(cell) for cell in start if "," in cell or "." in cell}
    return marks.pop() if len(marks) == 1 else ""
