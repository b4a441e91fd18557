"""A fitted model as plain data, and the risk that it gives a patient."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.recipes import Recipe

Numbers = list[float | None]  # JSON has no NaN


def listed(values: Floats | list[float]) -> Numbers:
    return [None if math.isnan(value) else float(value) for value in values]


@dataclass(frozen=True)
class Term:
    name: str
    recipe: Recipe
    levels: list[str]  # its categories or, for a marker, its risk groups
    is_number: bool
    log_hr: Numbers  # of a rise of 1; or of each level, with None for one that nobody had
    standard_error: Numbers

    def __post_init__(self) -> None:
        count = 1 if self.is_number else len(self.levels)
        log_hr, error = np.array([self.log_hr, self.standard_error], float)
        if log_hr.shape != (count,) or np.isinf(log_hr).any() or (error < 0).any():
            raise ValueError(f"the numbers of {self.name} do not fit together")

    def level_of(self, patients: Patients) -> Floats:
        return self.recipe.groups(patients) if self.recipe.cuts else self.recipe.values(patients)

    def log_risk(self, patients: Patients) -> Floats:
        log_hr = np.array(self.log_hr, float)
        if self.is_number:
            return np.asarray(log_hr[0] * self.recipe.values(patients))
        level = np.nan_to_num(self.level_of(patients), nan=-1).astype(int)
        return np.asarray(np.append(log_hr, np.nan)[level])


@dataclass(frozen=True)
class Steps:
    """A step function of time, which starts from 0 and is known up to `until`."""

    time: list[float]
    value: Numbers
    until: float

    def __post_init__(self) -> None:
        time, _ = np.array([self.time, self.value], float)
        if not (np.diff([*time, self.until]) >= 0).all():
            raise ValueError("its times are out of order")

    def at(self, horizon: float) -> float:
        step = np.searchsorted(self.time, horizon, side="right")
        value = [0.0, *self.value][step]
        return math.nan if value is None or horizon > self.until else value


@dataclass(frozen=True)
class Cluster:
    """The patients of one cluster of `gpuecg mismatch`, and the share that had the event."""

    cluster: int
    n: int
    rate: Steps
    low: Steps
    high: Steps


@dataclass(frozen=True, kw_only=True)
class RiskModel:
    """A patient's risk by a time is `1 - exp(-baseline(time) * exp(log risk - centre))`."""

    terms: list[Term]
    centre: float
    strata: Recipe | None
    baselines: list[Steps]  # the cumulative hazard, for each of the strata's levels or for all
    is_fine_gray: bool  # and otherwise Cox
    horizon: float
    # What it was fitted to.
    n: int
    events: int
    median_time: float
    synthetic: bool
    plan: dict[str, Any]
    missing: dict[str, list[str]]  # each column's codes
    numbers: dict[str, list[float]]  # each column's least, median and greatest
    words: dict[str, list[str]]  # what each column of text held
    clustering: str  # a digest of the clusters that its patients were in, if any
    clusters: list[Cluster]

    def __post_init__(self) -> None:
        strata = len(self.strata.levels) if self.strata else 1
        if not (self.terms and len(self.baselines) == strata and math.isfinite(self.centre)):
            raise ValueError("its parts do not fit together")

    @classmethod
    def from_plain(cls, stored: dict[str, Any]) -> Self:
        """The reverse of `asdict`."""
        parts: dict[str, Any] = {
            "terms": [Term(**t | {"recipe": Recipe(**t["recipe"])}) for t in stored["terms"]],
            "strata": stored["strata"] and Recipe(**stored["strata"]),
            "baselines": [Steps(**steps) for steps in stored["baselines"]],
            "clusters": [
                Cluster(**one | {name: Steps(**one[name]) for name in ("rate", "low", "high")})
                for one in stored["clusters"]
            ],
        }
        return cls(**stored | parts)

    @property
    def recipes(self) -> list[Recipe]:
        return [term.recipe for term in self.terms] + ([self.strata] if self.strata else [])

    def stratum_of(self, patients: Patients) -> Floats:
        return self.strata.values(patients) if self.strata else np.zeros(len(patients.ids))

    def risk(self, log_risk: Floats, stratum: Floats, horizon: float) -> Floats:
        """NaN without a stratum, and in one that was not followed for so long."""
        hazards = np.array([*(baseline.at(horizon) for baseline in self.baselines), np.nan])
        hazard = hazards[np.nan_to_num(stratum, nan=-1).astype(int)]
        return np.asarray(-np.expm1(-hazard * np.exp(np.minimum(log_risk, 700))))
