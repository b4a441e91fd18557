"""From tables to the analysis population: codes for missing values, conditions, and the join."""

from collections.abc import Iterator

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import Table, code_of
from gpuecg.messages import listing
from gpuecg.outcomes.conditions import (
    NoSuchValueError,
    columns_in,
    conjuncts,
    evaluate,
    split_at_column,
)
from gpuecg.outcomes.losses import check_join
from gpuecg.outcomes.patients import Patients, Selection, file_name, is_scores, join
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.repeats import other_repeating_ids, refuse_unnamed_ids


def read_patients(markers: Table, outcomes: Table | None, plan: Plan) -> Patients:
    given = [table for table in (markers, outcomes) if table is not None]
    both = Patients([], [(table, np.arange(len(table.lines))) for table in given], [])
    both = _declare_missing(both, plan.missing)
    tables = [table for table, _ in both.sources]
    selections: list[Selection] = [[] for _ in tables]
    for condition in [part for whole in plan.where for part in conjuncts(whole, both)]:
        for k, truth in _on_each_table(condition, both):
            selections[k].append((condition, truth == 1))
            is_failed = is_scores(tables[k]) and np.array(tables[k].text("status")) != "ok"
            if unknown := np.sum(np.isnan(truth) & np.logical_not(is_failed)):
                both.warnings.append(
                    f"Whether {condition} is not known for {unknown:,} of the rows of "
                    f"{file_name(tables[k])}, which are left out."
                )
    patients = join(tables[0], None if outcomes is None else tables[1], plan.id, selections)
    patients.warnings += both.warnings
    for table, rows in patients.sources:
        if plan.id is None and not table.has("record"):
            refuse_unnamed_ids(table, plan)
        else:
            patients.warnings += other_repeating_ids(table.only(rows))
    check_join(patients, plan)
    return patients


def _declare_missing(both: Patients, specs: tuple[str, ...]) -> Patients:
    for spec in specs:
        name, sign, values = split_at_column(spec, both)
        column = both.column(name)
        if sign != "=" or not values:
            raise column.unfit(f"Say which values are missing, as in --missing '{name}=999,-1'.")
        codes = column.listed(values)
        held = {code_of(c) for t, _ in both.sources if t.has(name) for c in set(t.column(name)[1])}
        if unseen := [repr(code) for code in codes if code_of(code) not in held]:
            both.warnings.append(f"No cell of {column.name} has {listing(unseen)} of --missing.")
        both = both.with_missing({name: codes})
    return both


def _on_each_table(condition: str, both: Patients) -> Iterator[tuple[int, Floats]]:
    """Where both tables have the column, it holds for each that has the value."""
    names = [both.column(name).name for name in columns_in(condition, both)]
    holders = [k for k, (table, _) in enumerate(both.sources) if all(map(table.has, names))]
    if not holders:
        raise GpuecgError(
            f"--where {condition!r} joins columns of both tables by 'or', and is applied before "
            "the tables are joined. Put those columns in one table."
        )
    errors = []
    for k in holders:
        try:
            yield k, evaluate(condition, Patients.of_rows(both.sources[k][0]))
        except NoSuchValueError as error:
            errors.append(error)
    if len(errors) == len(holders):
        raise errors[-1]
