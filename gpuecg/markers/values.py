"""Markers, with the cause of each one that is empty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self, SupportsFloat


@dataclass(frozen=True)
class MarkerValues:
    values: Mapping[str, SupportsFloat]
    remarks: tuple[str, ...] = ()
    causes: Mapping[str, str] = field(default_factory=dict)  # of each empty marker, by its name

    @classmethod
    def empty(cls, names: str, cause: str) -> Self:
        """`names` are separated by spaces."""
        return cls.explained(dict.fromkeys(names.split(), math.nan), cause)

    @classmethod
    def explained(cls, values: Mapping[str, float], cause: str) -> Self:
        """`cause` is given for any that is NaN."""
        return cls(values, (), {name: cause for name in values if math.isnan(values[name])})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Markers that are empty for one cause share a warning."""
        names: dict[str, list[str]] = {}
        for name, cause in self.causes.items():
            names.setdefault(cause, []).append(name)
        return (*self.remarks, *(f"no {', '.join(names[cause])}: {cause}" for cause in names))

    def __add__(self, other: "MarkerValues") -> "MarkerValues":
        values, causes = {**self.values, **other.values}, {**self.causes, **other.causes}
        return MarkerValues(values, self.remarks + other.remarks, causes)
