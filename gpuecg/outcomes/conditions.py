"""Conditions such as `LVEF (%) >= 40 and sex = F`. They are parsed, and never run as code."""

import operator
import re

import numpy as np

from gpuecg.arrays import Floats
from gpuecg.errors import GpuecgError
from gpuecg.io import cells
from gpuecg.io.tables.table import plain_name
from gpuecg.outcomes.patients import Column, Patients

_COMPARE = {
    "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt,
    "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
_SPELLINGS = {"==": "=", "<>": "!=", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
_OPERATOR = re.compile("<=|>=|==|!=|<>|[<>=\u2264\u2265\u2260]")
_VALUE = re.compile(r"""\s*("[^"]*"|'[^']*'|.*?)\s*(?:\s(and|or)\s|(&&?|\|\|?)|$)""", re.I | re.S)
_EXAMPLE = "Write a column, one of < <= > >= = != and a value, as in 'LVEF >= 40'."


def compare(column: Column, sign: str, value: str) -> Floats:
    """1 or 0 for each patient, and NaN where the cell is missing."""
    value = _unquoted(value)
    if column.is_numeric:
        values, limit = column.numbers(), cells.number(value)
        limit = cells.flag(value) if np.isnan(limit) else limit
        if np.isnan(limit) or cells.could_be_thousands(value) == ",":
            raise column.unfit(f"Compare it with a plain number, not {value!r}.")
        return np.where(np.isnan(values), np.nan, _COMPARE[sign](values, limit))
    text = np.array([plain_name(cell) for cell in column.text()])
    if sign not in ("=", "!=") or not value or plain_name(value) not in text:
        raise column.unfit("Compare it with one of those values, by = or !=.")
    return np.where(text == "", np.nan, _COMPARE[sign](text, plain_name(value)))


def split_at_column(text: str, patients: Patients) -> tuple[str, str, str]:
    """A name, a sign and the rest. A name may hold a sign itself, as `Gender (male=1)` does."""
    known = set(map(plain_name, patients.names))
    splits = [(text, "", "")] + [
        (text[: sign.start()], _SPELLINGS.get(sign[0], sign[0]), text[sign.end() :])
        for sign in reversed(list(_OPERATOR.finditer(text)))
    ]
    for name, sign, rest in splits:
        for spelling in (name, _unquoted(name)):
            if plain_name(spelling) in known:
                return spelling.strip(), sign, rest.strip()
    name, sign, rest = splits[-1]
    return name.strip(), sign, rest


def _unquoted(text: str) -> str:
    return re.sub(r"""^(["'`])(.*)\1$""", r"\2", text.strip())


def evaluate(expression: str, patients: Patients) -> Floats:
    """1, 0 or NaN for each patient. `and` binds before `or`. A yes-or-no column can stand alone."""
    name, sign, rest = split_at_column(expression, patients)
    if not sign:
        column = patients.column(name)
        if not column.table.holds_flags(column.name):
            raise column.unfit(
                f"It is not a yes/no column, so it is no condition by itself. {_EXAMPLE}"
            )
        return column.numbers()
    alternatives: list[list[Floats]] = [[]]
    while True:
        value = _VALUE.match(rest)
        if not sign or value is None or not value[1]:
            raise GpuecgError(f"The condition {expression!r} is not complete. {_EXAMPLE}")
        alternatives[-1].append(compare(patients.column(name), sign, value[1]))
        joiner = (value[2] or value[3] or "").lower()
        if not joiner:
            break
        if joiner in ("or", "|", "||"):
            alternatives.append([])
        name, sign, rest = split_at_column(rest[value.end() :], patients)
    # With unknown as a half, `and` is the least and `or` is the greatest.
    truth = np.max([np.nan_to_num(terms, nan=0.5).min(axis=0) for terms in alternatives], axis=0)
    return np.where(truth == 0.5, np.nan, truth)
