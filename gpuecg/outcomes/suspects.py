"""Numbers that are probably not what they seem: codes, or measurements in two units."""

import re
from collections.abc import Iterator

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.outcomes import names
from gpuecg.outcomes.column import Column

# 99, 888, 997, 99.9, -1, -9, -999 and their like.
_CODE = re.compile(r"-?(9+[6-9]|88+|77+|6666*|99+\.9+|88+\.8+|9\.99+)|9|-[1789]")
_FEWEST_VALUES = 10  # different ones, in a column that counts as a measurement
_NEIGHBOURS, _SPIKE = 8, 5  # a spike is this many times as common as any of the nearest values
_MOST_CATEGORIES = 20
_UNITS_APART, _FEWEST_IN_A_UNIT = 5, 3  # a ratio with no value inside it; different values


def is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.15g}"))


def missing_codes(values: Floats, name: str, *, is_time: bool = False) -> list[float]:
    """The values that stand apart from a column's others as codes do."""
    seen, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    coded = np.array([is_code(value) for value in seen], bool)
    if np.sum(~coded) < 2:
        return []
    rest, rest_counts = seen[~coded], counts[~coded]
    found = [
        value
        for value, count in zip(seen[coded], counts[coded], strict=True)
        if _stands_apart(value, count, rest, rest_counts)
    ]
    kept = ~np.isin(seen, found)
    seen, counts = seen[kept], counts[kept]
    if is_time or len(seen) < _FEWEST_VALUES:  # follow-up piles up at the end of a study
        return found
    for end, others in ((0, seen[1:]), (-1, seen[:-1])):
        gap = np.abs(others - seen[end]).min()
        if counts[end] > 2 and gap > np.ptp(others):
            found.append(seen[end])
    if seen[0] == 0 and _zero_is_impossible(np.repeat(seen[1:], counts[1:]), name):
        found.append(0)
    return sorted(set(found))


def _stands_apart(code: float, count: int, rest: Floats, rest_counts: Floats) -> bool:
    distances, span, step = np.abs(rest - code), np.ptp(rest), np.diff(rest).min()
    if code < 0 and rest[0] >= 0:
        is_scale = code == -1 and len(rest) == 2 and 4 * count > rest_counts.sum()  # -1, 0 and 1
        return not is_scale  # a measure that can be negative would have other such values
    if code == 9:
        return bool(rest[-1] <= 5 and step >= 1)
    if not rest[0] < code < rest[-1]:
        gap = distances.min()
        if gap > 3 * step and gap > 0.1 * span and count * gap > 0.4 * span:
            return True
    elif abs(code) < 99:
        return False  # 88 is as likely as any other to be where a machine's values heap
    nearest = rest_counts[np.argsort(distances)[:_NEIGHBOURS]]
    return bool(len(rest) >= _FEWEST_VALUES and count >= _SPIKE * nearest.max())


def _zero_is_impossible(others: Floats, name: str) -> bool:
    """By the name of the measure, or because 0 lies beyond Tukey's fence and across a gap."""
    lowest, q1, q3 = np.quantile(others, [0, 0.25, 0.75])
    if lowest <= 2 * np.diff(np.unique(others)).min():
        return False
    return names.is_never_zero(name) or (q1 > 1.5 * (q3 - q1) and lowest > 0.15 * np.ptp(others))


def caution_of_codes(column: Column, *, is_time: bool = False) -> Iterator[str]:
    if not column.table.holds_numbers(column.name):
        return
    bounds = column.bounds()
    values = np.where(bounds.is_limit, np.nan, bounds.value)
    if codes := missing_codes(values, column.name, is_time=is_time):
        written = [f"{code:.15g}" for code in codes]
        others = values[~np.isin(values, codes)]
        yield (
            f"{column.name} is {' or '.join(written)} for {np.isin(values, codes).sum():,} of the "
            f"patients, and {np.nanmin(others):.6g} to {np.nanmax(others):.6g} for the rest. "
            "If that is a code for a missing value, the results are wrong: give --missing "
            f"'{column.name}={','.join(written)}'."
        )
    elif not is_time:
        yield from _caution_of_units(column.name, values)


def _caution_of_units(name: str, values: Floats) -> Iterator[str]:
    """As when some sites give a fraction and others a percentage."""
    seen = np.unique(values[values > 0])
    if len(seen) < _FEWEST_VALUES or (values <= 0).any():  # near 0, wide ratios are no surprise
        return
    inner = seen[_FEWEST_IN_A_UNIT - 1 : len(seen) - _FEWEST_IN_A_UNIT + 1]
    ratios = inner[1:] / inner[:-1]
    below, above = inner[ratios.argmax()], inner[ratios.argmax() + 1]
    if ratios.max() >= _UNITS_APART:
        yield (
            f"{name} is {seen[0]:.6g} to {below:.6g} for {np.sum(values <= below):,} of the "
            f"patients, and {above:.6g} to {seen[-1]:.6g} for the rest. If those are two units, "
            "the results are wrong: put the column in one."
        )


def caution_of_categories(name: str, values: Floats, *, is_marker: bool = False) -> Iterator[str]:
    """A few small whole numbers are suspect unless the name says that they are in order."""
    seen = np.unique(values[~np.isnan(values)])
    if not 3 <= len(seen) <= len(values) / 3 or (seen % 1).any():
        return
    is_numbering = (
        len(seen) <= _MOST_CATEGORIES and seen[0] in (0, 1) and np.median(np.diff(seen)) == 1
    )
    if names.is_nominal(name) or (is_numbering and not (is_marker or names.is_ordered(name))):
        remedy = f"--marker '{name}=V1,V2'" if is_marker else f"--category {name!r}"
        yield (
            f"{name} has {len(seen)} whole numbers, {seen[0]:g} to {seen[-1]:g}, and is taken as "
            f"a quantity. If they are codes for categories, the results are wrong: give {remedy}."
        )
