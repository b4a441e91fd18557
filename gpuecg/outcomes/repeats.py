"""Noticing a table that has several rows for each patient."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import GpuecgError
from gpuecg.io import cells
from gpuecg.io.tables.table import Table, plain_name
from gpuecg.messages import listing
from gpuecg.outcomes.names import is_patient_id
from gpuecg.outcomes.plan import Plan

_MOST_ROWS_EACH = 20  # endpoints or visits
_FEWEST_IDS = 20  # in a column that is known for ids by its cells alone
_NEARLY_ALL, _MANY = 0.9, 0.2
# A date, or a time in words, can settle the follow-up too.
_DATE = re.compile(r"^[\d.]+\W*[^\W\d]|\d[-/. ]\d+[-/. ]\d|\d, \d{4}|^(day|week|month)", re.I)


def repeats_error(table: Table, id_column: str, *, or_else: str = "") -> GpuecgError:
    remedy = "Keep one row a patient, in the table or with --where."
    if other := _separating_column(table, id_column):
        values = list(dict.fromkeys(filter(None, table.text(other))))
        remedy = (
            f"The column {other!r} tells their rows apart ({listing(values)}). Keep one, in the "
            f"table or with --where '{other}={values[0]}'."
        )
    return GpuecgError(f"{_repeats(table, id_column)} {remedy}{or_else}")


def refuse_unnamed_ids(table: Table, plan: Plan) -> None:
    """For a table that was given no id, so that each row would count as a patient."""
    named = list(_id_columns(table))
    if any(plain_name(name) == "usubjid" and not _repeated(table, name) for name in named):
        return  # CDISC's other ids need only be unique within a site
    used = set(map(plain_name, plan.column_names))
    unused = [name for name in _plain_columns(table) if plain_name(name) not in used]
    for name in named or [name for name in unused if _holds_ids(table, name, plan)]:
        if _repeated(table, name):
            or_else = " Name the patients' ids with --id, or remove the column if it holds none."
            raise repeats_error(table, name, or_else=or_else)


def caution_of_copies(name: str, time: Floats) -> Iterator[str]:
    """Whatever the ids say, follow-up does not come in twos or threes by chance."""
    counts = np.unique(time, return_counts=True)[1]
    for copies in range(_MOST_ROWS_EACH, 1, -1) if len(counts) >= _FEWEST_IDS else ():
        if (counts % copies == 0).mean() >= _NEARLY_ALL:
            yield (
                f"For {name}, the times of follow-up come in identical sets of {copies}. If those "
                "are one patient's rows, the results are wrong: keep one row a patient, in the "
                "table or with --where."
            )
            return


def other_repeating_ids(table: Table) -> Iterator[str]:
    """Cautions for a table whose own ids are unique, as with two recordings of one patient."""
    named = list(_id_columns(table))
    if "usubjid" not in map(plain_name, named):
        for name in named:
            if _repeated(table, name):
                yield (
                    f"{_repeats(table, name)} Each row counts as a patient. If some are the same "
                    "patient, keep one of them with --where."
                )


def _plain_columns(table: Table) -> list[str]:
    return [name for name, count in Counter(table.names).items() if count == 1]


def _id_columns(table: Table) -> Iterator[str]:
    """A column called `patient` can also say who is a patient and who a control."""
    for name in filter(is_patient_id, _plain_columns(table)):
        if len(set(table.text(name)) - {""}) > 2:
            yield name


def _repeated(table: Table, name: str) -> list[str]:
    return [cell for cell, count in Counter(table.text(name)).items() if cell and count > 1]


def _repeats(table: Table, name: str) -> str:
    repeated, ids = _repeated(table, name), set(table.text(name)) - {""}
    return (
        f"{table.name}: {len(repeated):,} of the {len(ids):,} ids in {name!r} repeat "
        f"({listing(repeated)})."
    )


def _holds_ids(table: Table, name: str, plan: Plan) -> bool:
    """Whatever its name: its many values have a row for each endpoint or visit, or share a fate."""
    counts = Counter(filter(None, table.text(name)))
    if len(counts) < _FEWEST_IDS:
        return False
    first, repeating = next(iter(counts)), len(_repeated(table, name)) / len(counts)
    if name != table.names[0] and not np.isnan(cells.number(first)):
        return False
    if repeating >= _NEARLY_ALL and _separating_column(table, name):
        return True
    is_label = np.isnan(cells.number(first)) and not _DATE.search(first)
    times = [table.text(time) for time in plan.times if table.has(time)]
    fates = {row for row in zip(table.text(name), *times, strict=True) if row[0]}
    return bool(is_label and times and repeating >= _MANY and len(fates) == len(counts))


def _separating_column(table: Table, id_column: str) -> str | None:
    """Of those that no patient has the same value in twice, the first with the fewest values."""
    ids, found = table.text(id_column), {}
    for name in _plain_columns(table):
        column = table.text(name)
        pairs = [pair for pair in zip(ids, column, strict=True) if pair[0]]
        if 1 < len(set(column)) <= _MOST_ROWS_EACH and len(set(pairs)) == len(pairs):
            found[name] = len(set(column))
    return min(found, key=found.__getitem__, default=None)
