"""The table of a record's scores at the top of its page."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gpuecg.markers.descriptions import GROUPS, SHARE, Description, Group
from gpuecg.pages import formats


@dataclass(frozen=True)
class Line:
    column: str
    name: str
    value: str
    unit: str


def score_groups(row: dict[str, Any]) -> list[tuple[Group, list[Line]]]:
    """A group with no value at all is left out."""
    return [
        (group, [_line(column, about, row.get(column)) for column, about in group.columns.items()])
        for group in GROUPS
        if any(pd.notna(row.get(column)) for column in group.columns)
    ]


def _line(column: str, about: Description, value: Any) -> Line:
    if pd.isna(value):
        return Line(column, about.name, formats.NONE, "")
    if about.unit == SHARE:
        return Line(column, about.name, formats.figure(100 * value), "%")
    return Line(column, about.name, formats.figure(value), about.unit)
