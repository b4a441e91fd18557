"""How a marker or a covariate is made from a table, as plain data that another table can take."""

from dataclasses import dataclass, field

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import plain_name
from gpuecg.messages import listing
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.conditions import compare, evaluate
from gpuecg.outcomes.patients import Patients


@dataclass(frozen=True)
class Recipe:
    """`asdict` gives JSON, and `Recipe(**that)` gives it back.

    Its values are the truth of `condition`, or the index among `levels`, or else numbers.
    """

    columns: tuple[str, ...]  # one, except for a condition and for strata
    missing: dict[str, tuple[str, ...]] = field(default_factory=dict)  # column -> codes
    condition: str = ""
    levels: tuple[str, ...] = ()
    log: bool = False
    at_limit: bool = False  # a cell such as <1.0 counts as 1.0
    cuts: tuple[tuple[str, str], ...] = ()  # signs and values, in the column's own units
    is_marker: bool = False  # where both tables have the column, it is then the first's

    @classmethod
    def of(cls, *columns: Column) -> "Recipe":
        missing = {column.name: column.missing_codes for column in columns if column.missing_codes}
        return cls(tuple(column.name for column in columns), missing)

    def columns_of(self, patients: Patients) -> list[Column]:
        declared = patients.with_missing(self.missing)
        return [declared.column(name, as_marker=self.is_marker) for name in self.columns]

    def groups(self, patients: Patients) -> Floats:
        """How many of the cuts each patient meets."""
        column = self.columns_of(patients)[0]
        if not any(column.text()):
            return np.full(len(column.rows), np.nan)
        return np.sum([compare(column, sign, value) for sign, value in self.cuts], axis=0)

    def measured(self, patients: Patients) -> Floats:
        """The values, before any logarithm."""
        if self.condition:
            return evaluate(self.condition, patients.with_missing(self.missing))
        columns = self.columns_of(patients)
        if self.levels:
            return self._indices(columns)
        if self.cuts and self.cuts[0][0] in ("=", "!="):
            return self.groups(patients)
        column = columns[0]
        bounds = column.bounds()
        if self.at_limit:
            return bounds.value
        column.give_up(
            bounds.is_limit,
            f"are limits, not numbers. Take each at its limit with --at-limit {column.name!r}, "
            "or give a condition that they settle",
        )
        return np.where(bounds.is_limit, np.nan, bounds.value)

    def values(self, patients: Patients) -> Floats:
        """As a model takes them."""
        measured = self.measured(patients)
        if self.log and (count := np.sum(measured <= 0)):
            column, lowest = self.columns_of(patients)[0], np.nanmin(measured)
            raise GpuecgError(
                f"{column.table.name}: {column.name!r} is 0 or less for {count:,} of the patients, "
                f"so --log cannot take it. If that is a code, give --missing "
                f"'{column.name}={lowest:g}'. If not, add a column with a constant added, and "
                "take the logarithm of that."
            )
        return np.log(measured) if self.log else measured

    def _indices(self, columns: list[Column]) -> Floats:
        index = {plain_name(level): float(k) for k, level in enumerate(self.levels)}
        words = categories_of(columns)
        if new := sorted({word for word in set(words) if word and plain_name(word) not in index}):
            raise GpuecgError(
                f"{columns[0].table.name}: {' and '.join(self.columns)} has {listing(new)}, and "
                f"its categories are {listing(self.levels)}. Leave those patients out with --where."
            )
        return np.array([index[plain_name(word)] if word else np.nan for word in words])


def categories_of(columns: list[Column]) -> list[str]:
    """Each patient's combination. A patient who lacks one of the columns has none."""
    rows = zip(*(column.words() for column in columns), strict=True)
    return [", ".join(row) if all(row) else "" for row in rows]
