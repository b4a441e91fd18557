"""Who had an endpoint's event, and who a competing one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.io.tables.table import code_of
from gpuecg.messages import listing
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.conditions import split_at_column
from gpuecg.outcomes.losses import GRAVE, dependence, refuse_losses
from gpuecg.outcomes.names import says_censored
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.suspects import is_code


def read_competing(patients: Patients, plan: Plan) -> Mask:
    found = np.zeros(len(patients.ids), bool)
    for spec in plan.competing:
        column, codes = _column_and_codes(spec, "--competing", patients)
        if unseen := _unseen(column, codes):
            raise column.unfit(f"No patient has {unseen}. Correct --competing.")
        found |= column.is_among(codes)
        is_endpoint = column.name in [_column(one, patients).name for one in plan.events]
        unknown = (column.text() == "") & ~(column.is_blank() & plan.blank_is_no_event)
        if unknown.any() and not is_endpoint:
            patients.warnings.append(
                f"{column.name} is missing for {unknown.sum():,} of the patients, who count as "
                "having no competing event."
            )
    return found


def read_events(spec: str, patients: Patients, plan: Plan, competing: Mask) -> Floats:
    """1, 0, or NaN where it is not known."""
    column, codes = _column_and_codes(spec, "--event", patients)
    if unseen := _unseen(column, codes):
        patients.warnings.append(f"No patient has {unseen} in {column.name}.")
    event = column.is_among(codes).astype(float)
    if column.is_numeric:
        event[np.isnan(column.numbers()) & (event == 0)] = np.nan
    event[column.text() == ""] = np.nan
    if plan.blank_is_no_event:
        event[column.is_blank()] = 0
    elif column.is_blank().any():
        _check_blanks(column, event, patients, plan)
    patients.warnings += _cautions(spec, column, codes, (event == 0) & ~competing, plan)
    patients.warnings += _caution_of_unjoined(spec, column, codes, patients, plan)
    return event


def _caution_of_unjoined(
    spec: str, column: Column, codes: list[str], patients: Patients, plan: Plan
) -> Iterator[str]:
    """A substudy may leave out any number, but not by how they fared."""
    if not patients.without_markers or column.table is not patients.sources[1][0]:
        return
    whole = replace(column, rows=np.r_[column.rows, patients.without_markers])
    known = (whole.text() != "") | (whole.is_blank() & plan.blank_is_no_event)
    lost = np.arange(len(known)) >= len(column.rows)
    difference, who = dependence(lost[known], whole.is_among(codes)[known])
    if difference >= GRAVE:
        yield (
            f"For {spec}, there are outcomes but no markers for {who}. Unless that is the study's "
            "design, it biases every result. Rates and risks are biased even if it is."
        )


def _column(spec: str, patients: Patients) -> Column:
    return patients.column(split_at_column(spec, patients)[0])


def _column_and_codes(spec: str, option: str, patients: Patients) -> tuple[Column, list[str]]:
    column, (_, sign, codes) = _column(spec, patients), split_at_column(spec, patients)
    if sign == "=" and codes:
        return column, column.listed(codes)
    if not sign and _marks_censoring(column):
        other = min((cell for cell in column.text() if cell and code_of(cell) != 1), default="0")
        raise column.unfit(
            "Here 1 or yes may mean that there was no event. Say which value is the event, as "
            f"in {option} '{column.name}={other}'."
        )
    if sign or not column.table.holds_flags(column.name):
        raise column.unfit(f"Say which values are the event, as in {option} '{column.name}=V1,V2'.")
    return column, ["1"]


def _marks_censoring(column: Column) -> bool:
    return says_censored(column.value_labels.get(1.0, column.name))


def _unseen(column: Column, codes: list[str]) -> str:
    return listing([repr(code) for code in codes if not column.is_among([code]).any()])


def _check_blanks(column: Column, event: Floats, patients: Patients, plan: Plan) -> None:
    """A cause of death, or a flag that is Y or blank, is empty for every survivor."""
    blank = column.is_blank()
    problem = f"{column.name} is blank for {blank.sum():,} of the patients, who are left out."
    remedy = "If that means no event, give --blank-is-no-event."
    others = set(column.text()[event == 0])
    says_none = any(code_of(cell) == 0 or says_censored(cell) for cell in others)
    if not others or (blank.mean() > GRAVE and not says_none):
        refuse_losses(patients, plan, f"{problem} They may be all of the survivors.", remedy)
    else:
        patients.warnings.append(f"{problem} {remedy}")


def _cautions(
    spec: str, column: Column, codes: list[str], censored: Mask, plan: Plan
) -> Iterator[str]:
    wanted = set(map(code_of, codes))
    # Data sets for R often have a `cens` that is 1 for the event.
    if wanted == {1} and _marks_censoring(column) and column.name.lower() != "cens":
        yield f"For {spec}, check that this is the event: the column seems to mark censoring."
    if wanted == {0} and says_censored(column.name):
        return  # CDISC numbers the reasons for censoring from 1
    others = {code_of(cell): cell for cell in sorted(set(column.text()[censored])) if cell}
    if len(others) < 2:
        return
    text = f"For {spec}, these values count as no event: {listing([*map(repr, others.values())])}."
    unknown = [cell for code, cell in others.items() if isinstance(code, float) and is_code(code)]
    rivals = [
        cell
        for code, cell in others.items()
        if code != 0
        and cell not in unknown
        and not says_censored(column.value_labels.get(code, cell))
    ]
    if unknown:
        text += f" For an unknown fate, give --missing '{column.name}={','.join(unknown)}'."
    if plan.times and rivals:
        shown = ",".join(rivals) if len(rivals) < len(others) else "V1,V2"
        text += (
            " If some are events that rule this one out, such as other deaths, rates are "
            f"overstated: give --competing '{column.name}={shown}'."
        )
    yield text
