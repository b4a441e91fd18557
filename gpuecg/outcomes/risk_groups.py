"""Reading markers, each cut into groups in its own direction of risk."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import plain_name
from gpuecg.markers.columns import CONTROL_COLUMNS, MARKER_COLUMNS
from gpuecg.outcomes.conditions import evaluate, split_at_column
from gpuecg.outcomes.covariates import Forms
from gpuecg.outcomes.names import kind_of, low_is_risk, published_kind
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.variables import MISMATCH_COLUMNS, TIMI, Marker
from gpuecg.settings import Settings

_OURS = (*MARKER_COLUMNS, *MISMATCH_COLUMNS)
_NEVER_BY_DEFAULT = (*CONTROL_COLUMNS, "sampling_hz")
_OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<=", "=": "!=", "!=": "="}


class _Groups(NamedTuple):
    cuts: tuple[tuple[str, str], ...]  # by rising risk
    labels: tuple[str, ...]
    source: str


def add_timi_score(patients: Patients, items: tuple[str, ...]) -> None:
    """A patient who lacks an item has no score."""
    patients.add(TIMI, np.sum([evaluate(item, patients) for item in items], axis=0))


def read_markers(
    patients: Patients, plan: Plan, forms: Forms, settings: Settings, used: set[str]
) -> tuple[list[Marker], Marker | None]:
    """All, and the primary one. `used` names the columns that have another part to play."""
    specs = list(dict.fromkeys(plan.markers)) or _default_markers(patients, plan, forms, used)
    if plan.timi and not plan.markers:
        specs.append(TIMI)
    primary = plan.primary and _spec_of_primary(plan.primary, specs, patients)
    if primary and primary not in specs:
        specs.insert(0, primary)
    markers = [_read_marker(spec, patients, forms, settings) for spec in specs]
    names = [marker.name for marker in markers]
    markers = [
        marker if names.count(marker.name) == 1 else replace(marker, name=spec)
        for marker, spec in zip(markers, specs, strict=True)
    ]
    return markers, markers[specs.index(primary)] if primary else None


def _spec_of_primary(primary: str, specs: list[str], patients: Patients) -> str:
    """A bare name stands for the first marker of that column, whatever its cut."""
    wanted = _parts(primary, patients)
    parts = {spec: _parts(spec, patients) for spec in specs}
    same = [spec for spec in specs if parts[spec] == wanted]
    cut = [spec for spec in specs if parts[spec][0] == wanted[0] and not any(wanted[1:])]
    return [*same, *cut, primary][0]


def _parts(spec: str, patients: Patients) -> tuple[str, str, str, str]:
    """The column, and a sign with a value or else a side."""
    found = re.fullmatch(r"(.*?)(?::(low|high))?", spec, re.S)
    assert found
    name, sign, value = split_at_column(found[1], patients)
    return patients.column(name, as_marker=True).name, sign, value, found[2] or ""


def _default_markers(patients: Patients, plan: Plan, forms: Forms, used: set[str]) -> list[str]:
    table = patients.sources[0][0]
    numeric = [name for name in table.names if table.names.count(name) == 1]
    numeric = [name for name in numeric if name not in used and table.holds_numbers(name)]
    numeric = [name for name in numeric if kind_of(name) not in _NEVER_BY_DEFAULT]
    numeric = [name for name in numeric if plain_name(name) not in forms.categories]
    ours = [name for name in numeric if kind_of(name) in _OURS]
    chosen = [name for name in ours if name != "dc_category" or "dc" not in ours] or numeric
    if not (chosen or plan.primary):
        raise GpuecgError(f"{table.name} has no column of numbers to use. Name one with --marker.")
    return chosen


def _read_marker(spec: str, patients: Patients, forms: Forms, settings: Settings) -> Marker:
    name, sign, value, side = _parts(spec, patients)
    column = patients.column(name, as_marker=True)
    # To drop cells such as <1.0 would cut off one end, and their limit keeps them in order.
    recipe = replace(forms.number(column), at_limit=True, is_marker=True)
    if sign and not any(column.table.text(name)):
        raise column.unfit("Give a marker that has values.")
    if sign:
        direction = -1 if sign[0] == "<" else 1
        groups = _in_two(sign, value, value, "as given")
        recipe = replace(recipe, log=recipe.log and sign not in ("=", "!="))
    elif plain_name(name) in forms.categories or (not column.is_numeric and any(column.text())):
        raise column.unfit(f"Say which value is the high risk, as in --marker '{name}=VALUE'.")
    else:
        direction, groups = _usual_groups(name, recipe.measured(patients), side, settings)
    recipe = replace(recipe, cuts=groups.cuts)
    group = recipe.groups(patients)
    values = np.where(np.isnan(group), np.nan, recipe.values(patients))
    return Marker(name, name, values, direction, group, groups.labels, groups.source, recipe)


def _usual_groups(name: str, values: Floats, side: str, settings: Settings) -> tuple[int, _Groups]:
    """The direction of risk, and the groups, for a marker that was given no cut."""
    seen = np.unique(values[~np.isnan(values)])
    # With two values, `ef35` is a yes or a no, and its name says nothing of the direction.
    is_measure = len(seen) > 2 or kind_of(name) in (*_OURS, "lvef")
    published = is_measure and not side and _published(published_kind(name), settings)
    if published:
        return -1 if published.cuts[0][0] == "<=" else 1, published
    direction = -1 if side == "low" or (not side and is_measure and low_is_risk(name)) else 1
    sign = "<" if direction < 0 else ">"
    if len(seen) == 2:
        safe, risky = seen[::direction].tolist()
        labels = (f"= {safe:g}", f"= {risky:g}")
        return direction, _Groups(((f"{sign}=", repr(risky)),), labels, "its two values")
    limit = pd.Series(direction * values).quantile(0.8) if len(seen) else 0
    if not (direction * values > limit).any():  # ties may fill the whole quintile
        sign += "="
    limit = float(direction * limit) + 0.0  # adding 0 takes the sign from -0
    source = "lowest quintile" if direction < 0 else "highest quintile"
    return direction, _in_two(sign, repr(limit), f"{limit:.4g}", source)


def _in_two(sign: str, value: str, shown: str, source: str) -> _Groups:
    return _Groups(((sign, value),), (f"{_OPPOSITE[sign]} {shown}", f"{sign} {shown}"), source)


def _published(kind: str, settings: Settings) -> _Groups | None:
    if kind == "dc":
        low, high = settings.dc_high_risk_ms, settings.dc_low_risk_ms
        labels = (f"> {high:g}", f"{low:g} to {high:g}", f"<= {low:g}")
        return _Groups((("<=", str(high)), ("<=", str(low))), labels, "published")
    if kind in ("dc_category", "hrt_category"):
        return _Groups(((">=", "1"), (">=", "2")), ("0", "1", "2"), "published")
    if kind == "hrt_to":
        return _in_two(">=", str(settings.hrt_to_limit), f"{settings.hrt_to_limit:g}", "published")
    if kind == "hrt_ts":
        return _in_two("<=", str(settings.hrt_ts_limit), f"{settings.hrt_ts_limit:g}", "published")
    if kind == TIMI:
        return _Groups(((">=", "3"), (">=", "5")), ("0 to 2", "3 or 4", "5 to 7"), "published")
    return None
