"""Markers and covariates, as the models take them."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.io.tables.table import plain_name
from gpuecg.markers.columns import (
    ALIGNED_COLUMNS,
    CONTROL_COLUMNS,
    MD_SHARE_COLUMNS,
    MV_COLUMNS,
    SYMBOL_COLUMNS,
)
from gpuecg.outcomes.names import kind_of
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.recipes import Recipe

TIMI = "timi_score"
MISMATCH_COLUMNS = ("ecg_nd", "outlier_score")
_UNVALIDATED = (*ALIGNED_COLUMNS, *MD_SHARE_COLUMNS, *CONTROL_COLUMNS)
_MORPHOLOGIC = (*MV_COLUMNS, *SYMBOL_COLUMNS, *MISMATCH_COLUMNS, *_UNVALIDATED)


@dataclass(frozen=True)
class Marker:
    name: str  # its column's, unless that is cut in several ways
    column: str
    values: Floats
    direction: int  # 1 if high values are the risk, and -1 if low ones are
    group: Floats  # from 0, by rising risk; NaN where the value is missing
    labels: tuple[str, ...]  # of the groups
    cut: str  # where the groups come from
    recipe: Recipe

    @property
    def measured(self) -> Floats:
        """In the column's own units, for quartiles and thresholds. Models take `values`."""
        return _unlogged(self.values) if self.log else self.values

    @property
    def log(self) -> bool:
        """Whether `values` are logarithms."""
        return self.recipe.log

    @property
    def risk(self) -> Floats:
        return self.direction * self.values

    @property
    def side(self) -> str:
        return "high" if self.direction > 0 else "low"

    @property
    def is_high_risk(self) -> Mask:
        return np.asarray(self.group == len(self.labels) - 1)

    @property
    def deviation(self) -> float:
        return float(np.nanstd(self.values, ddof=1))

    @property
    def present(self) -> Mask:
        return ~np.isnan(self.values)

    @property
    def is_continuous(self) -> bool:
        """Whether the values say more than the groups do."""
        return len(np.unique(self.values[self.present])) > len(self.labels)

    @property
    def is_morphologic(self) -> bool:
        return kind_of(self.column) in _MORPHOLOGIC and bool(self.present.any())

    @property
    def is_control(self) -> bool:
        return kind_of(self.column) in CONTROL_COLUMNS

    @property
    def is_unvalidated(self) -> bool:
        return kind_of(self.column) in _UNVALIDATED


@dataclass(frozen=True)
class Variable:
    """A number, or with `levels` the index of a category."""

    name: str
    values: Floats
    levels: tuple[str, ...] = ()
    log: bool = False  # `values` are then logarithms
    recipe: Recipe | None = None  # for one that was read from a table

    @classmethod
    def of(cls, name: str, recipe: Recipe, patients: Patients) -> "Variable":
        return cls(name, recipe.values(patients), recipe.levels, recipe.log, recipe)

    @property
    def measured(self) -> Floats:
        """In the column's own units, for quartiles. Models take `values`."""
        return _unlogged(self.values) if self.log else self.values

    def terms(self, rows: Mask) -> tuple[list[str], Floats]:
        """Its columns in a model of these patients, with their names. A constant has none."""
        values = self.values[rows]
        seen = np.unique(values)
        if len(seen) < 2:
            return [], np.empty((len(values), 0))
        if not self.levels:
            return ["per unit of log" if self.log else "per unit"], values[:, None]
        names = [f"{self.levels[int(k)]} vs {self.levels[int(seen[0])]}" for k in seen[1:]]
        return names, (values[:, None] == seen[1:]).astype(float)


def _unlogged(values: Floats) -> Floats:
    """Rounded, so that 3 comes back as 3."""
    return np.array([float(f"{value:.13g}") for value in np.exp(values)])


def complete(variables: list[Variable], rows: Mask) -> Mask:
    return np.all([rows, *(~np.isnan(variable.values) for variable in variables)], axis=0)


def design(variables: list[Variable], rows: Mask) -> Floats:
    return np.hstack([np.empty((rows.sum(), 0)), *(v.terms(rows)[1] for v in variables)])


def categorise(name: str, text: list[str]) -> Variable:
    """Levels are in order of name. Letter case does not make a new one."""
    spelling = {plain_name(cell): cell for cell in reversed(text) if cell}
    levels = sorted(spelling)
    index = {level: float(k) for k, level in enumerate(levels)}
    values = np.array([index.get(plain_name(cell), np.nan) for cell in text])
    return Variable(name, values, tuple(spelling[level] for level in levels))
