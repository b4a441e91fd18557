"""Conditions such as `LVEF (%) >= 40 and sex = F`. They are parsed, and never run as code."""

import operator
import re
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import GpuecgError
from gpuecg.io import cells
from gpuecg.io.tables.table import plain_name
from gpuecg.outcomes.column import Column, unquoted
from gpuecg.outcomes.patients import Patients

_ORDER = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SPELLINGS = {"==": "=", "<>": "!=", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
_OPERATOR = re.compile("<=|>=|==|!=|<>|[<>=\u2264\u2265\u2260]")
_VALUE = re.compile(r"""\s*("[^"]*"|'[^']*'|.*?)\s*(?:\s(and|or)\s|(&&?|\|\|?)|$)""", re.I | re.S)
_EXAMPLE = "Write a column, one of < <= > >= = != and a value, as in 'LVEF >= 40'."


class NoSuchValueError(GpuecgError):
    """The column cannot hold the value that it was compared with."""


class _Comparison(NamedTuple):
    name: str
    sign: str  # empty for a yes-or-no column that stands alone
    value: str
    text: str


def compare(column: Column, sign: str, value: str) -> Floats:
    """1 or 0 for each patient, and NaN where the cell is missing or does not settle it."""
    has_decimal_comma = "," in value and value in column.text()
    values = [value] if has_decimal_comma else column.listed(value)
    if not column.is_numeric:
        text = np.array([plain_name(cell) for cell in column.text()])
        wanted = list(map(plain_name, values))
        possible = {*text, *map(plain_name, column.known)} - {""}
        if sign in _ORDER or not possible.issuperset(wanted):
            raise NoSuchValueError(column.unfit("Compare it with one of those values, by = or !=."))
        return np.where(text == "", np.nan, np.isin(text, wanted) == (sign == "="))
    bounds = column.bounds()
    if sign in _ORDER:
        limit = _number(column, values[0] if len(values) == 1 else unquoted(value))
        truth = _ORDER[sign](bounds.low, limit)
        unsettled = truth != _ORDER[sign](bounds.high, limit)
    else:
        limits = [_number(column, one) for one in values]
        may_equal: Mask = np.any([(bounds.low <= k) & (k <= bounds.high) for k in limits], axis=0)
        truth, unsettled = may_equal == (sign == "="), may_equal & bounds.is_limit
    remedy = f"do not settle {column.name}{sign}{value}. Choose a cut that they settle"
    column.give_up(unsettled, remedy)
    return np.where(np.isnan(bounds.value) | unsettled, np.nan, truth)


def _number(column: Column, value: str) -> float:
    number = cells.number(value)
    number = cells.flag(value) if np.isnan(number) else number
    if np.isnan(number) or cells.could_be_thousands(value) == ",":
        raise NoSuchValueError(column.unfit(f"Compare it with a plain number, not {value!r}."))
    return number


def split_at_column(text: str, patients: Patients) -> tuple[str, str, str]:
    """A name, a sign and the rest. A name may hold a sign itself, as `Gender (male=1)` does."""
    known = set(map(plain_name, patients.names))
    splits = [(text, "", "")] + [
        (text[: sign.start()], _SPELLINGS.get(sign[0], sign[0]), text[sign.end() :])
        for sign in reversed(list(_OPERATOR.finditer(text)))
    ]
    for name, sign, rest in splits:
        for spelling in (name, unquoted(name)):
            if plain_name(spelling) in known:
                return spelling.strip(), sign, rest.strip()
    name, sign, rest = splits[-1]
    return name.strip(), sign, rest


def _parse(expression: str, patients: Patients) -> list[list[_Comparison]]:
    """Alternatives, each of comparisons that must all hold: `and` binds before `or`."""
    name, sign, rest = split_at_column(expression, patients)
    if not sign:
        return [[_Comparison(name, "", "", expression)]]
    alternatives: list[list[_Comparison]] = [[]]
    while True:
        value = _VALUE.match(rest)
        if not sign or value is None or not value[1]:
            raise GpuecgError(f"The condition {expression!r} is not complete. {_EXAMPLE}")
        alternatives[-1].append(_Comparison(name, sign, value[1], f"{name} {sign} {value[1]}"))
        joiner = (value[2] or value[3] or "").lower()
        if not joiner:
            return alternatives
        if joiner in ("or", "|", "||"):
            alternatives.append([])
        name, sign, rest = split_at_column(rest[value.end() :], patients)


def columns_in(expression: str, patients: Patients) -> list[str]:
    return [*dict.fromkeys(term.name for terms in _parse(expression, patients) for term in terms)]


def conjuncts(expression: str, patients: Patients) -> list[str]:
    """The parts of `a and b`. Any other condition is its own one part."""
    terms, *others = _parse(expression, patients)
    return [expression] if others or len(terms) == 1 else [term.text for term in terms]


def evaluate(expression: str, patients: Patients) -> Floats:
    """1, 0 or NaN for each patient."""
    alternatives = [[_truth(t, patients) for t in terms] for terms in _parse(expression, patients)]
    # With unknown as a half, `and` is the least and `or` is the greatest.
    truth = np.max([np.nan_to_num(terms, nan=0.5).min(axis=0) for terms in alternatives], axis=0)
    return np.where(truth == 0.5, np.nan, truth)


def _truth(term: _Comparison, patients: Patients) -> Floats:
    column = patients.column(term.name)
    if term.sign:
        return compare(column, term.sign, term.value)
    if not column.table.holds_flags(column.name):
        raise column.unfit(
            f"It is not a yes/no column, so it is no condition by itself. {_EXAMPLE}"
        )
    return column.numbers()
