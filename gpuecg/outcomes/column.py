"""One of a table's columns, as the patients of a report have it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.errors import GpuecgError
from gpuecg.io import cells
from gpuecg.io.tables.table import Bounds, Table, code_of, plain_name
from gpuecg.messages import listing

_FEW_CELLS, _FEW_SHARE = 2, 0.05


@dataclass(frozen=True)
class Column:
    """One of a table's columns, with an entry a patient."""

    name: str
    table: Table
    rows: Ints
    known: tuple[str, ...] = ()  # words that it can hold, though none of these patients need have

    @property
    def is_numeric(self) -> bool:
        if self.known:  # or a column of F alone would be one of "false"
            return False
        return self.table.holds_numbers(self.name) or self.table.holds_flags(self.name)

    @property
    def value_labels(self) -> dict[float | str, str]:
        return self.table.value_labels.get(self.name, {})

    @property
    def missing_codes(self) -> tuple[str, ...]:
        return self.table.missing.get(self.name, ())

    def numbers(self) -> Floats:
        return self.table.numbers(self.name)[self.rows]

    def bounds(self) -> Bounds:
        found = self.table.bounds(self.name)
        return Bounds(found.value[self.rows], found.low[self.rows], found.high[self.rows])

    def days(self) -> Floats:
        return self.table.days(self.name)[self.rows]

    def text(self) -> NDArray[np.object_]:
        return np.array(self.table.text(self.name), object)[self.rows]

    def is_blank(self) -> Mask:
        """A code that is declared missing is not a blank."""
        return np.array([*map(cells.is_missing, self.table.column(self.name)[1])])[self.rows]

    def words(self) -> list[str]:
        """Each cell as a category: its value label, or its number in one spelling, or its text."""
        text = list(self.text())
        if self.table.holds_numbers(self.name):
            bounds = self.bounds()
            text = [
                cell if is_limit else "" if np.isnan(value) else f"{value:.15g}"
                for cell, value, is_limit in zip(text, bounds.value, bounds.is_limit, strict=True)
            ]
        labels = self.value_labels
        return [labels.get(code_of(cell), cell) if labels and cell else cell for cell in text]

    def listed(self, values: str) -> list[str]:
        """The values of `V1,V2`, with codes for value labels. A cell's words can hold commas."""
        if "," not in values and not self.value_labels:
            return [unquoted(values)]
        codes = {plain_name(label): code for code, label in self.value_labels.items()}
        known = {*codes, *map(plain_name, set(self.table.column(self.name)[1]))}
        is_one = plain_name(unquoted(values)) in known and np.isnan(cells.number(values))
        parts = [values] if is_one else values.split(",")
        found = [codes.get(plain_name(part), part) for part in map(unquoted, parts)]
        return [code if isinstance(code, str) else f"{code:.15g}" for code in found]

    def is_among(self, values: Sequence[str]) -> Mask:
        wanted, text = set(map(code_of, values)), self.text()
        found = {cell for cell in set(text) if cell and code_of(cell) in wanted}
        return np.array([cell in found for cell in text])

    def examples(self, rows: Mask | slice = slice(None)) -> str:
        found = {cell: self.value_labels.get(code_of(cell)) for cell in self.text()[rows] if cell}
        return listing([f"{c!r} ({label})" if label else repr(c) for c, label in found.items()])

    def give_up(self, rows: Mask, remedy: str) -> None:
        """Note a few cells such as >89 as unreadable. To drop many would cut off one end."""
        if rows.sum() > max(_FEW_CELLS, _FEW_SHARE * len(rows)):
            codes = ",".join(dict.fromkeys(self.text()[rows]))
            raise GpuecgError(
                f"{self.table.name}: {rows.sum():,} cells of {self.name!r} ({self.examples(rows)}) "
                f"{remedy}. To leave those patients out, give --missing '{self.name}={codes}'."
            )
        for row, cell in zip(self.rows[rows].tolist(), self.text()[rows], strict=True):
            self.table.unreadable[self.name, row] = cell

    def unfit(self, problem: str) -> GpuecgError:
        return GpuecgError(
            f"{self.table.name}: the column {self.name!r} holds {self.examples() or 'nothing'}. "
            f"{problem}"
        )


def unquoted(text: str) -> str:
    return re.sub(r"""^(["'`])(.*)\1$""", r"\2", text.strip())
