"""Where a text file's rows of numbers start, and how they are split into cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from gpuecg.io import cells, limits

SPACES = r"\s+"
DATE = r"\w{1,9}[-./ ]\w{1,9}[-./ ,]+\d{1,4}"
_STAMP = re.compile(
    rf"({DATE}[T /_,-]+)?\d+:\d\d(:\d\d)?([.,:]\d+)?( ?[AP]M)?( ?(Z|UTC|[+-][\d:]+)| {DATE})?"
)
_NUMBER = re.compile(r"[-+\u2212\u2013]?[\d.,'\u2019\u00a0\u202f]*\d[.,]?([eE][-+\u2212]?\d+)?")
_MOST_LEADS_IN_ROWS, _FEWEST_IN_A_ROW = 32, 50


@dataclass(frozen=True)
class Rows:
    separator: str
    first: int  # the index of the first one's line
    cells: list[list[str]]  # of those that are laid out like most


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip("'\"") for cell in line.split()]
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in row]


def kind_of(cell: str) -> str:
    """One of "number", "stamp" and "text". A missing value counts as a number."""
    if _NUMBER.fullmatch(cell) or cells.is_missing(cell):
        return "number"
    return "stamp" if ":" in cell and _STAMP.fullmatch(cell.strip("[]")) else "text"


def is_transposed(lines: list[str], is_whole_file: bool) -> bool:
    """There are a few lines, with a great many numbers in each."""
    lines = [line for line in lines if line.strip()]
    if not 0 < len(lines) <= _MOST_LEADS_IN_ROWS:
        return False
    words = re.split(r"[\s,;|\"\[\]]+", max(lines, key=len))
    numbers = sum(bool(_NUMBER.fullmatch(word)) for word in words)
    return numbers > max(
        0.9 * len(words), _FEWEST_IN_A_ROW if is_whole_file else 2 * limits.MOST_CHANNELS
    )


def find_rows(lines: list[str], start: int) -> Rows:
    """By the separator that makes the most lines alike. Lines before `start` are no rows."""
    data = {
        k: text
        for k, line in enumerate(lines)
        if k >= start and (text := line.partition("#")[0]).strip()
    }
    text = "".join(lines)
    readings = {mark: _alike(data, mark) for mark in ("\t", ";", "|", ",", SPACES)}
    rows = max(readings.values(), key=lambda found: (len(found.cells), found.separator in text))
    above = [line for line in lines[: rows.first] if line.strip()]
    is_lone = rows.cells and len(rows.cells[0]) == 1
    if is_lone and above and "," in above[-1] and any(len(row) > 2 for row in readings[","].cells):
        return readings[","]  # under two names, 110,540,551 is no single number
    return readings[";"] if _is_one_column(rows, above) else rows


def _alike(lines: dict[int, str], separator: str) -> Rows:
    """The lines that have the commonest pattern of numbers and text."""
    rows = {k: split(line, separator) for k, line in lines.items()}
    patterns = {k: tuple(map(kind_of, row)) for k, row in rows.items()}
    fit = {
        k: pattern
        for k, pattern in patterns.items()
        if any(
            kind != "text" and not cells.is_missing(cell)
            for cell, kind in zip(rows[k], pattern, strict=True)
        )
    }
    if not fit:
        return Rows(separator, 0, [])
    usual = Counter(fit.values()).most_common(1)[0][0]
    if separator == SPACES and len(usual) > 1 and usual.count("text") > len(usual) / 2:
        return Rows(separator, 0, [])  # prose
    width = len(usual)
    # A label may be missing or look like a number, so only the places of numbers must agree.
    alike = [
        k
        for k, pattern in fit.items()
        if len(pattern) >= width
        and all(want in ("text", kind) for want, kind in zip(usual, pattern, strict=False))
    ]
    exact = [k for k in alike if len(rows[k]) == width]
    # Some loggers add cells to some rows. Where none does, a wider line is part of the header.
    is_ragged = width > 1 and any(len(rows[k]) > width for k in alike if k > exact[0])
    kept = alike if is_ragged else exact
    return Rows(separator, kept[0], [rows[k][:width] for k in kept])


def _is_one_column(rows: Rows, above: list[str]) -> bool:
    """Whether rows such as -0,043 or 1,221.5 are one number each, and not two."""
    if rows.separator != "," or not rows.cells or len(rows.cells[0]) != 2:
        return False
    number = r"[-+\u2212]?\d+ \d+|[12] \d{3}\.\d+"
    if not all(re.fullmatch(number, " ".join(row)) for row in rows.cells):
        return False
    if any(whole in ("-0", "\u22120") or re.match(r"0\d", part) for whole, part in rows.cells):
        return True
    return len({whole for whole, _ in rows.cells}) <= 5 and not (above and "," in above[-1])
