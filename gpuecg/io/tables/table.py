"""A user's table. Its cells are text until a column is asked for as numbers, flags or dates."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.errors import GpuecgError
from gpuecg.io import cells

_NAMES_LISTED = 12
_T = TypeVar("_T")


def plain_name(name: str) -> str:
    """Names match whatever their case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def code_of(cell: str) -> float | str:
    """3, 3.0 and 03 are one code, as are 1 and yes."""
    value = cells.number(cell.strip())
    value = cells.flag(cell.strip()) if np.isnan(value) else value
    return plain_name(cell) if np.isnan(value) else value


def no_such_column(name: str, names: Sequence[str], where: str) -> GpuecgError:
    by_plain = {plain_name(other): other for other in names}
    close = difflib.get_close_matches(plain_name(name), by_plain, n=3)
    close += [other for other in by_plain if plain_name(name) in other and other not in close]
    shown = [by_plain[other] for other in close or by_plain][:_NAMES_LISTED]
    remedy = "Did you mean" if close else "Its columns begin"
    choices = ", ".join(map(repr, shown))
    return GpuecgError(f"{where} has no column {name!r}. {remedy} {choices}{'?' if close else '.'}")


@dataclass(frozen=True)
class Bounds:
    """What a column's cells allow. All three are the same, but for a cell such as <1.0."""

    value: Floats  # the number that is written
    low: Floats
    high: Floats

    @property
    def is_limit(self) -> Mask:
        return self.low < self.high


def _once_a_column(method: Callable[["Table", str], _T]) -> Callable[["Table", str], _T]:
    """Parsing is slow, and every cut and check asks again."""

    @wraps(method)
    def remembering(table: "Table", name: str) -> _T:
        if (method, name) not in table._answers:
            table._answers[method, name] = method(table, name)
        return table._answers[method, name]

    return remembering


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[tuple[str, list[str]]]
    lines: list[int]
    semicolons: bool = False  # so it probably comes from a land of decimal commas
    unreadable: dict[tuple[str, int], str] = field(default_factory=dict)  # (column, row) -> cell
    missing: dict[str, tuple[str, ...]] = field(default_factory=dict)  # column -> declared codes
    value_labels: dict[str, dict[float | str, str]] = field(default_factory=dict)  # by code
    _answers: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns]

    def has(self, name: str) -> bool:
        return plain_name(name) in map(plain_name, self.names)

    def column(self, name: str) -> tuple[str, list[str]]:
        """Its name as the table spells it, and its cells."""
        found = [column for column in self.columns if column[0] == name]
        found = found or [c for c in self.columns if plain_name(c[0]) == plain_name(name)]
        if not found:
            raise no_such_column(name, self.names, self.name)
        if len(found) > 1:
            raise GpuecgError(f"{self.name} has {len(found)} columns called {name!r}. Rename one.")
        return found[0]

    def text(self, name: str) -> list[str]:
        """Missing cells are empty."""
        title, column = self.column(name)
        blank = {cell for cell in set(column) if cells.is_missing(cell)}
        if codes := set(map(code_of, self.missing.get(title, ()))):
            blank |= {cell for cell in set(column) if code_of(cell) in codes}
        return ["" if cell in blank else cell for cell in column]

    def with_missing(self, name: str, codes: Sequence[str]) -> "Table":
        title = self.column(name)[0]
        declared = tuple(dict.fromkeys([*self.missing.get(title, ()), *codes]))
        if declared == self.missing.get(title, ()):
            return self
        return replace(self, missing=self.missing | {title: declared})

    def only(self, rows: Ints) -> "Table":
        columns = [(name, [column[row] for row in rows]) for name, column in self.columns]
        return replace(
            self, columns=columns, lines=[self.lines[row] for row in rows], unreadable={}
        )

    @_once_a_column
    def holds_numbers(self, name: str) -> bool:
        """A few words do not make a column one of categories, nor do any cells such as <1.0."""
        present = [cell for cell in self.text(name) if cell and not cells.limit(cell)]
        return 2 * sum(not np.isnan(cells.number(cell)) for cell in present) > len(present)

    @_once_a_column
    def holds_flags(self, name: str) -> bool:
        """Beside both yes and no, a few words such as `unknown` are allowed."""
        counts = Counter(cell for cell in self.text(name) if cell)
        strays = 0
        for cell in counts:
            if np.isnan(cells.flag(cell)):
                if cells.limit(cell) or not np.isnan(cells.number(cell)):
                    return False
                strays += counts[cell]
        if not strays:
            return bool(counts)
        return {0, 1} <= set(map(cells.flag, counts)) and 10 * strays <= counts.total()

    def numbers(self, name: str) -> Floats:
        """Yes is 1 and no is 0. A cell that is not a number is NaN, and is noted as unreadable."""
        if self.holds_flags(name):
            return self._parsed(name, cells.flag)
        decimal = self._decimal_mark(name)
        return self._parsed(name, lambda cell: cells.number(cell, decimal))

    @_once_a_column
    def bounds(self, name: str) -> Bounds:
        """As `numbers`, but a cell such as <1.0 is read. `<LOD` lies under every number there."""
        text = self.text(name)
        limits = {cell: found for cell in set(text) if (found := cells.limit(cell))}
        value = self.with_missing(name, list(limits)).numbers(name)
        low, high, measured = value.copy(), value.copy(), value[~np.isnan(value)]
        decimal = self._decimal_mark(name) if limits else "."
        for cell, (sign, number) in limits.items():
            rows, is_below = [other == cell for other in text], sign[0] == "<"
            beyond = -np.inf if is_below else np.inf
            extreme = (min if is_below else max)(measured, default=np.nan)
            value[rows] = limit = cells.number(number, decimal) if number else extreme
            edge = limit if "=" in sign else np.nextafter(limit, beyond)
            low[rows], high[rows] = (beyond, edge) if is_below else (edge, beyond)
        return Bounds(value, low, high)

    def days(self, name: str) -> Floats:
        """Dates, as days since 1970."""
        day_first = cells.day_comes_first(self.text(name))
        if day_first is None:
            everywhere = (cell for _, column in self.columns for cell in column)
            day_first = cells.day_comes_first(everywhere)
        if day_first is None:
            raise GpuecgError(
                f"{self.name}: the dates in {name!r} do not show whether the day or the month "
                "comes first. Write them as 2024-01-31."
            )
        return self._parsed(name, lambda cell: cells.days(cell, day_first))

    def _parsed(self, name: str, parse: Callable[[str], float]) -> Floats:
        text, title = self.text(name), self.column(name)[0]
        meaning = {cell: parse(cell) if cell else np.nan for cell in set(text)}
        values = np.array([meaning[cell] for cell in text])
        for row in np.flatnonzero(np.isnan(values)):
            if text[row]:
                self.unreadable[title, int(row)] = text[row]
        return values

    def _decimal_mark(self, name: str) -> str:
        text = self.text(name)
        if mark := cells.decimal_mark(text):
            return mark
        doubtful = [row for row, cell in enumerate(text) if cells.could_be_thousands(cell)]
        # Whoever writes 35 does not write 1.200 for 1.2, whatever the other columns have.
        padded = any(text[row].endswith("0") and "." in text[row] for row in doubtful)
        is_odd = padded and self.semicolons and any(map(str.isdecimal, text))
        if not doubtful or self._usual_decimal_mark in ((",",) if is_odd else (",", ".")):
            return self._usual_decimal_mark or "."
        cell = text[doubtful[0]]
        if "," in cell or (self.semicolons and any(map(str.isdecimal, text))):
            raise GpuecgError(
                f"{self.name}, line {self.lines[doubtful[0]]}: {cell!r} in {name!r} could have "
                "a decimal or thousands mark. Save numbers with a decimal point and no thousands "
                "mark."
            )
        return "."

    @cached_property
    def _usual_decimal_mark(self) -> str:
        return cells.decimal_mark(cell for _, column in self.columns for cell in column[:200])
