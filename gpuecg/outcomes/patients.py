"""The patients of a report: markers joined to outcomes, and who was left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.files import table_of_frame
from gpuecg.io.tables.table import Table, no_such_column, plain_name
from gpuecg.messages import listing
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.ids import Ids, match_ids, read_ids, row_names


@dataclass
class Patients:
    ids: list[str]
    sources: list[tuple[Table, Ints]]  # the markers first; each with its row for every patient
    left_out: list[tuple[str, str, str]]  # an id, what it is left out of, and the reason
    warnings: list[str] = field(default_factory=list)
    flow: list[tuple[str, int]] = field(default_factory=list)  # a step, and the patients it leaves
    with_markers: int = 0  # how many there were before the join
    known: dict[str, list[str]] = field(default_factory=dict)  # words that a column may lack
    without_markers: list[int] = field(default_factory=list)  # rows of the outcomes

    @classmethod
    def of_rows(cls, table: Table) -> "Patients":
        """A table as it stands, before ids are read."""
        return cls([f"line {n}" for n in table.lines], [(table, np.arange(len(table.lines)))], [])

    @property
    def names(self) -> list[str]:
        return [name for table, _ in self.sources for name in table.names]

    def column(self, name: str, *, as_marker: bool = False) -> Column:
        """Where two tables have the name, a marker is the scores' and all else is the outcomes'."""
        for table, rows in self.sources[:: 1 if as_marker else -1]:
            if table.has(name):
                words = (w for n, w in self.known.items() if plain_name(n) == plain_name(name))
                return Column(table.column(name)[0], table, rows, tuple(next(words, ())))
        where = " with ".join(table.name for table, _ in self.sources)
        raise no_such_column(name, self.names, where)

    def add(self, name: str, values: Floats) -> None:
        if any(table.has(name) for table, _ in self.sources):
            raise GpuecgError(f"There is a column {name!r} already. Rename it, or use it as it is.")
        table = table_of_frame(pd.DataFrame({name: values}), name)
        self.sources.append((table, np.arange(len(values))))

    def with_missing(self, codes: Mapping[str, Sequence[str]]) -> "Patients":
        """The same patients, with these codes missing in each table that has their column."""
        sources = []
        for table, rows in self.sources:
            for name in filter(table.has, codes):
                table = table.with_missing(name, codes[name])
            sources.append((table, rows))
        return replace(self, sources=sources)

    def unreadable(self) -> pd.DataFrame:
        """The cells that were taken as missing, in the columns that have been used."""
        found = []
        for table, rows in self.sources:
            patient = dict(zip(rows.tolist(), self.ids, strict=True))
            found += [
                (file_name(table), table.lines[row], patient[row], column, cell)
                for (column, row), cell in table.unreadable.items()
                if row in patient
            ]
        return pd.DataFrame(found, columns=["file", "line", "id", "column", "cell"])


def file_name(table: Table) -> str:
    """Without its folder, so that a report's tables are the same from wherever it is run."""
    return Path(table.name).name


def is_scores(table: Table) -> bool:
    return table.names[:4] == ["record", "status", "reason", "warnings"]


NO_OUTCOMES = "no row of outcomes"
Selection = list[tuple[str, Mask]]  # conditions, each with the rows of a table that meet it


class _Step(NamedTuple):
    title: str
    reason: str  # for leaving out a row that does not pass
    passes: Mask

    @classmethod
    def of(cls, condition: str, meets: Mask) -> "_Step":
        return cls(f"With {condition}", f"outside --where {condition}", meets)


def join(
    markers: Table,
    outcomes: Table | None,
    id_column: str | None,
    selections: Sequence[Selection] = ([], []),
) -> Patients:
    """`selections` holds one for each table. Only the rows that meet them take part."""
    own_id = _id_of_markers(markers, outcomes, id_column)
    flow: list[tuple[str, int]] = []
    steps = [[_Step.of(*condition) for condition in selection] for selection in selections]
    if is_scores(markers):  # first, since a failed record has no values for a condition
        is_ok = np.array(markers.text("status")) == "ok"
        steps[0].insert(
            0, _Step("With a scored recording", "its recording could not be scored", is_ok)
        )
    markers, ours = _select(markers, own_id, steps[0], flow)
    faults, repeated, kept, warnings = list(ours.faults), ours.repeated, dict(ours.row_of), []
    sources, unjoined = [], []
    if outcomes is not None:
        outcomes, theirs = _select(outcomes, id_column or "record", steps[1], flow)
        # Ids at fault take part, so that no other patient slips into their place.
        pairs = match_ids(*([*ids.row_of, *dict(ids.faults)] for ids in (ours, theirs)))
        if not pairs:
            raise GpuecgError(
                f"No id in {outcomes.name} ({listing(list(theirs.row_of))}) matches one in "
                f"{markers.name} ({listing(list(ours.row_of))}). Check --id."
            )
        matched, listed = set(pairs.values()), {pairs.get(name) for name, _ in faults}
        faults += [(name, reason) for name, reason in theirs.faults if name not in listed]
        faults += [(name, NO_OUTCOMES) for name in kept if name not in pairs]
        faults += [
            (name, "outcomes but no markers") for name in theirs.row_of if name not in matched
        ]
        kept = {name: row for name, row in kept.items() if pairs.get(name) in theirs.row_of}
        repeated = repeated + theirs.repeated
        flow.append(("In both tables", len(kept)))
        if loose := [f"{name} = {pairs[name]}" for name in kept if pairs[name] != name]:
            warnings.append(f"Ids were joined though they are spelt differently: {listing(loose)}.")
        sources = [(outcomes, np.array([theirs.row_of[pairs[name]] for name in kept], int))]
        unjoined = sorted(set(theirs.row_of.values()) - set(sources[0][1].tolist()))
    if not kept:
        where = markers.name if outcomes is None else f"{markers.name} with {outcomes.name}"
        raise _nobody_left(where, faults)
    if repeated:
        warnings.append(f"Duplicate ids with identical rows count once: {listing(repeated)}.")
    left_out = [(name, "everything", reason) for name, reason in faults]
    sources.insert(0, (markers, np.array(list(kept.values()))))
    return Patients(
        list(kept), sources, left_out, warnings, flow, len(ours.row_of), without_markers=unjoined
    )


def _nobody_left(where: str, faults: list[tuple[str, str]]) -> GpuecgError:
    causes = listing([f"{name}: {reason}" for name, reason in faults])
    return GpuecgError(
        f"{where} leaves no patient to report on ({causes}). "
        "Correct those causes, and report again."
    )


def _id_of_markers(markers: Table, outcomes: Table | None, id_column: str | None) -> str | None:
    own_id = id_column
    if markers.has("record") and (id_column is None or outcomes is not None):
        own_id = id_column if id_column and markers.has(id_column) else "record"
    if outcomes is not None and (own_id is None or not outcomes.has(id_column or "record")):
        if id_column is None:
            raise GpuecgError(f"{outcomes.name}: name the column of patients' ids with --id.")
        raise no_such_column(id_column, outcomes.names, outcomes.name)
    return own_id


def _select(
    table: Table, id_column: str | None, steps: list[_Step], flow: list[tuple[str, int]]
) -> tuple[Table, Ids]:
    """The rows that pass every step, and their ids. Each step is added to the flow."""
    names, inside = row_names(table, id_column), np.ones(len(table.lines), bool)
    flow.append((f"Rows of {file_name(table)}", len(names)))
    outside: dict[str, str] = {}
    for step in steps:
        outside |= {names[row]: step.reason for row in np.flatnonzero(inside & ~step.passes)}
        inside &= step.passes
        flow.append((step.title, int(inside.sum())))
    if not inside.any():
        raise _nobody_left(table.name, list(outside.items()))
    for row in np.flatnonzero(inside):
        outside.pop(names[row], None)  # in a table with several rows a patient
    table = table.only(np.flatnonzero(inside))
    ids = read_ids(table, id_column)
    if len(ids.row_of) < len(table.lines):
        flow.append(("With an id of their own", len(ids.row_of)))
    if id_column:  # without ids, a row that is outside need not be another patient
        ids.faults.extend((name, reason) for name, reason in outside.items() if name)
    return table, ids
