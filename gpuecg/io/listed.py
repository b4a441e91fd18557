"""A recording that is to be scored, and gathering one from a manifest's rows for its parts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gpuecg.clock import Moment, clock_text, parse_moment
from gpuecg.errors import GpuecgError
from gpuecg.io.pairing import names_a_file

_AFTER_A_DATE = re.compile(r"\S+[./-]\S+[ T,]+(\d.*)")


@dataclass(frozen=True)
class Listed:
    path: Path
    name: str = ""  # if the user gave one
    options: dict[str, Any] = field(default_factory=dict)  # in place of the command's own
    later_parts: tuple[Path, ...] = ()

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path, *self.later_parts)


@dataclass(frozen=True)
class Row:
    listed: Listed
    part: str
    start_time: str
    place: str  # its manifest and line


def gather_parts(rows: Sequence[Row]) -> list[Listed]:
    """Rows that share a name and have a `part` are one recording."""
    groups: dict[str | int, list[Row]] = defaultdict(list)
    for number, row in enumerate(rows):
        if row.part and not row.listed.name:
            raise GpuecgError(f"{row.place}: it has a part, and no record. Say whose part it is.")
        groups[row.listed.name if row.part else number].append(row)
    return [_one_recording(sorted(own, key=_order_of_part)) for own in groups.values()]


def _order_of_part(row: Row) -> list[Any]:
    """Day 2 comes before day 10."""
    pieces = re.split(r"(\d{1,9})", row.part.casefold())
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]


def _one_recording(rows: list[Row]) -> Listed:
    options: dict[str, Any] = {}
    for before, row in zip([None, *rows], rows, strict=False):
        if before and _order_of_part(before) == _order_of_part(row):
            raise GpuecgError(
                f"{row.place}: {row.listed.name!r} has two parts {row.part!r}. Number them apart."
            )
        if sum(other.listed.path == row.listed.path for other in rows) > 1:
            raise GpuecgError(f"{row.place}: its file is another part too. List it once.")
        for name, value in row.listed.options.items():
            if options.setdefault(name, value) != value:
                is_file = name == "annotator" and names_a_file(value)
                remedy = "Give their extension, or one file for all" if is_file else "Give it once"
                raise GpuecgError(
                    f"{row.place}: its {name} differs from another part's. {remedy}: it holds for "
                    "the whole recording."
                )
    if any(starts := _without_dates([_start_of(row, len(rows) > 1) for row in rows])):
        options["start_time"] = starts if len(rows) > 1 else starts[0]
    later = tuple(row.listed.path for row in rows[1:])
    return replace(rows[0].listed, options=options, later_parts=later)


def _start_of(row: Row, needs_date: bool) -> Moment | None:
    moment, rest = parse_moment(row.start_time), _AFTER_A_DATE.fullmatch(row.start_time)
    if moment is None and rest and not needs_date:
        moment = parse_moment(rest[1])
    if row.start_time and moment is None:
        raise GpuecgError(
            f"{row.place}: start_time is {row.start_time!r}. Give a time of day, such as 21:30:00, "
            "with a date such as 2020-01-31 before it if you wish."
        )
    return moment


def _without_dates(starts: list[Moment | None]) -> list[str | None]:
    """The run keeps these, so days are counted from the recording's first."""
    known = [start.day for start in starts if start and start.day is not None]
    is_dated = len(known) == len(starts) > 1
    texts = [clock_text(start.clock_s, 3) if start else None for start in starts]
    if not is_dated:
        return texts
    return [f"day {day - min(known) + 1} {text}" for day, text in zip(known, texts, strict=True)]
