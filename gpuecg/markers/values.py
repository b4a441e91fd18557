"""Markers, with the cause of each one that is empty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, SupportsFloat


@dataclass(frozen=True)
class MarkerValues:
    values: Mapping[str, SupportsFloat]
    warnings: tuple[str, ...] = ()

    @classmethod
    def empty(cls, names: str, cause: str) -> Self:
        """`names` are separated by spaces."""
        warning = f"no {names.replace(' ', ', ')}: {cause}"
        return cls(dict.fromkeys(names.split(), math.nan), (warning,) if names else ())

    def __add__(self, other: "MarkerValues") -> "MarkerValues":
        return MarkerValues({**self.values, **other.values}, self.warnings + other.warnings)
