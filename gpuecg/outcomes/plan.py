"""What a report was asked to show. `Plan`'s fields are the list of its options."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any

from gpuecg.errors import GpuecgError, is_number

_TIMI_ITEMS = 7


def _each(option: str) -> Any:
    """The values of a repeatable option whose name is in the singular."""
    return field(default=(), metadata={"option": option})


@dataclass(frozen=True, kw_only=True)
class Plan:
    """docs/tables.md explains each, under the name of its option."""

    id: str | None = None
    where: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    categories: tuple[str, ...] = _each("category")
    log: tuple[str, ...] = ()
    at_limit: tuple[str, ...] = ()
    allow_losses: bool = False
    times: tuple[str, ...] = _each("time")
    since: str | None = None
    last_contact: str | None = None
    time_unit: str | None = None
    events: tuple[str, ...] = _each("event")
    competing: tuple[str, ...] = ()
    blank_is_no_event: bool = False
    primary: str | None = None
    markers: tuple[str, ...] = _each("marker")
    adjust: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    interactions: tuple[str, ...] = _each("interaction")
    baseline: tuple[str, ...] = ()
    subgroups: tuple[str, ...] = _each("subgroup")
    arm: str | None = None
    reference_arm: str | None = None
    continuous: tuple[str, ...] = ()
    timi: tuple[str, ...] = ()
    combine: tuple[str, ...] = ()
    horizon: float | None = None
    cost_ratio: float | None = None
    backward: bool = False
    band_search: bool = False
    uncut: bool = False
    labels: tuple[str, ...] = _each("label")

    def __post_init__(self) -> None:
        for name in ("horizon", "cost_ratio"):
            value = getattr(self, name)
            if value is not None and not (is_number(value) and value > 0):
                raise GpuecgError(f"The {name.replace('_', ' ')} is {value!r}. Give more than 0.")
        needs = {
            "event": ("time", "combine", "cost_ratio", "band_search"),
            "time": (
                "since",
                "last_contact",
                "horizon",
                "backward",
                "competing",
                "strata",
                "interaction",
            ),
            "arm": ("reference_arm",),
        }
        given = self.options
        for option, dependents in needs.items():
            for name in dependents:
                if name in given and option not in given:
                    raise GpuecgError(
                        f"--{name.replace('_', '-')} needs --{option}. Give that too."
                    )
        if len(self.times) not in (0, 1, len(self.events)):
            raise GpuecgError(
                f"There are {len(self.times)} time columns for {len(self.events)} events. "
                "Give --time once, or once for each --event."
            )
        if len(self.timi) not in (0, _TIMI_ITEMS):
            raise GpuecgError(
                f"The TIMI risk score has {_TIMI_ITEMS} items, and {len(self.timi)} were given. "
                "Give --timi once for each."
            )

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Plan":
        """From values by their options' names. Other names are passed over."""
        given = {OPTIONS[n]: v for n, v in options.items() if n in OPTIONS and v is not None}
        return cls(**{option.name: _as_field(option, value) for option, value in given.items()})

    @property
    def options(self) -> dict[str, Any]:
        """Those that were given, by name."""
        values = {name: getattr(self, option.name) for name, option in OPTIONS.items()}
        return {name: value for name, value in values.items() if value}

    @property
    def column_names(self) -> list[str]:
        """Those that may be in a table's header, which is found by them."""
        named = (self.id or "record", self.since, self.arm, self.primary, *self.times, *self.events)
        specs = [s for s in (*named, *self.markers, *self.adjust, *self.continuous) if s]
        return specs + [found[1] for s in specs if (found := re.match(r"(.+?)[<>=!:]", s))]


OPTIONS = {option.metadata.get("option", option.name): option for option in fields(Plan)}


def _as_field(option: Field[Any], value: Any) -> Any:
    if option.type == tuple[str, ...]:
        if isinstance(value, Mapping):
            return tuple(f"{name} = {','.join(_texts(v))}" for name, v in value.items())
        return _texts(value)
    if option.type == float | None:
        return float(value) if is_number(value) else value
    return bool(value) if option.type is bool else str(value)


def _texts(value: Any) -> tuple[str, ...]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    return tuple(map(str, [value] if is_one else value))
