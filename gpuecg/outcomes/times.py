"""Each patient's time of follow-up, from numbers or from dates."""

import re

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import GpuecgError
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.losses import GRAVE, SLIGHT, dependence, refuse_losses
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.suspects import caution_of_codes

_LAST_CONTACT = re.compile(r"last|lst|contact|follow|censor|seen", re.I)
_PLACEHOLDER_GAP_DAYS = 30 * 365  # from any other date, as with 1900-01-01 and 9999-12-31


def read_times(name: str, event: Floats, patients: Patients, plan: Plan) -> Floats:
    end = patients.column(name)
    time = _elapsed(end, patients, plan)
    if plan.last_contact:
        # An event without a date did not happen at the last contact.
        unended = (end.text() == "") & (event == 0)
        time = np.where(unended, _elapsed(patients.column(plan.last_contact), patients, plan), time)
    known = ~np.isnan(event)
    # Someone who is censored at 0 is in no model, just as if the time were missing.
    lost = ~(time >= 0) | ((time == 0) & (event == 0))
    difference, who = dependence(lost[known], event[known] == 1)
    problem = f"{end.name} gives no follow-up for {who}. To lose those biases every result."
    if difference >= GRAVE:
        refuse_losses(patients, plan, problem, _remedy(end, lost & (event == 0), patients, plan))
    elif difference >= SLIGHT:
        patients.warnings.append(problem)
    return time


def _remedy(end: Column, lost_survivors: Mask, patients: Patients, plan: Plan) -> str:
    if plan.last_contact or not lost_survivors.any():
        return "Fill in their times, or give the column that has them as --time."
    likely = [name for name in patients.names if _LAST_CONTACT.search(name) and name != end.name]
    example = f" {likely[0]!r}" if likely else " COL"
    remedy = f"Say when the others were last seen, as in --last-contact{example}."
    if codes := set(end.text()[lost_survivors]) - {""}:
        remedy += f" It fills empty cells, so also give --missing '{end.name}={min(codes)}'."
    return remedy


def _elapsed(end: Column, patients: Patients, plan: Plan) -> Floats:
    if plan.since is None:
        if not end.is_numeric:
            raise end.unfit("Give numbers or, for dates, name the day of entry with --since.")
        patients.warnings += caution_of_codes(end, is_time=True)
        return end.numbers()
    start = patients.column(plan.since)
    if end.is_numeric != start.is_numeric:
        raise end.unfit(f"It and {start.name!r} must both be dates, or both be numbers.")
    if not end.is_numeric:
        return _days(end) - _days(start)
    if np.nanmin(start.numbers(), initial=np.inf) > 19e6:
        raise start.unfit("Write dates as 2024-01-31.")
    for column in (start, end):
        patients.warnings += caution_of_codes(column, is_time=True)
    return end.numbers() - start.numbers()


def _days(column: Column) -> Floats:
    days = column.days()
    seen = np.unique(days[~np.isnan(days)])
    for edge, neighbour in ((0, 1), (-1, -2)) if len(seen) > 2 else ():
        rows = days == seen[edge]
        gap = abs(seen[edge] - seen[neighbour])
        if gap > max(_PLACEHOLDER_GAP_DAYS, np.ptp(np.delete(seen, edge))):
            cell = column.text()[rows][0]
            raise GpuecgError(
                f"{column.table.name}: {column.name!r} is {cell} for {rows.sum():,} of the "
                "patients, decades from every other date. Correct it or, if it stands for no "
                f"date, give --missing '{column.name}={cell}'."
            )
    return days
