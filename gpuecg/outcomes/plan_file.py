"""A report's options as a TOML file."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpuecg.errors import GpuecgError, is_number
from gpuecg.io.config import read_toml, toml_lines
from gpuecg.io.writing import printable
from gpuecg.outcomes.plan import OPTIONS, Plan
from gpuecg.version import __version__

PLAN_FILE = "plan.toml"
_PATHS = ("scores", "outcomes", "out", "save_model")
_TYPES: dict[str, Any] = {name: option.type for name, option in OPTIONS.items()}
_TYPES |= dict.fromkeys([*_PATHS, "scheduler"], str | None) | {"workers": int}
_BY_COLUMN = ("missing", "label")  # these can also be a TOML table, with a column for each key
_ADVICE = """Write one option a line, as in: adjust = ["age", "sex"]. Write / in paths."""


def read_plan_file(path: Path) -> dict[str, Any]:
    """Its options, by the names of `report_cohort`'s arguments."""
    options: dict[str, Any] = {}
    for key, value in read_toml(path, _ADVICE).items():
        name = key.replace("-", "_")
        if name not in _TYPES:
            close = difflib.get_close_matches(name.lower(), _TYPES, n=1)
            remedy = f"Did you mean {_key(close[0])}?" if close else "See gpuecg report --help."
            raise GpuecgError(f"{path}: {key!r} is not an option of the report. {remedy}")
        if name in options:
            raise GpuecgError(f"{path} gives {_key(name)} twice. Keep one.")
        if wanted := _wanted_instead(name, value):
            raise GpuecgError(f"{path}: {key} is {value!r}. Give {wanted}.")
        options[name] = _real(path.parent / Path(value).expanduser()) if name in _PATHS else value
    return options


def _wanted_instead(name: str, value: Any) -> str:
    """Empty if the value is of the option's type."""
    kind = _TYPES[name]
    if kind is bool:
        return "" if isinstance(value, bool) else "true or false, without quotes"
    if kind in (int, float | None):
        return "" if is_number(value, whole=kind is int) else "a number, without quotes"
    if name in _PATHS and "\0" in str(value):
        return "a path"
    if kind == str | None:
        fits = isinstance(value, str) or (name == "reference_arm" and is_number(value))
        return "" if fits else "one text, in quotes"
    if name in _BY_COLUMN and isinstance(value, dict):
        items = [item for entry in value.values() for item in _listed(entry)]
        fits = all(isinstance(item, str) or is_number(item) for item in items)
        return "" if fits else "text or numbers for each column, and put its name in quotes"
    fits = all(isinstance(item, str) for item in _listed(value))
    return "" if fits else 'text in quotes, or a list such as ["a", "b"]'


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def plan_bytes(plan: Plan, sources: Mapping[str, object], folder: Path) -> bytes:
    """The file that repeats a report from its `folder`. A source is a path or a DataFrame."""
    lines = [f"# Written by gpuecg {__version__}. To repeat: gpuecg report --plan {PLAN_FILE}"]
    paths = {}
    for name, source in sources.items():
        path = _relative(source, folder) if isinstance(source, Path) else None
        if path and printable(path) == path:
            paths[name] = path
        else:
            lines.append(f"# The {name} had no path that can be written here. Give them yourself.")
    lines += toml_lines(paths | {_key(name): value for name, value in plan.options.items()})
    return "\n".join([*lines, ""]).encode(errors="replace")


def _key(name: str) -> str:
    return name.replace("_", "-")


def _real(path: Path) -> Path:
    """Without `..` and linked folders, which do not mix. A linked file keeps its name."""
    return path.resolve() if path.name == ".." else path.parent.resolve() / path.name


def _relative(path: Path, folder: Path) -> str:
    try:
        relative = Path(os.path.relpath(_real(path), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return _real(path).as_posix()
    return f"./{relative}" if relative.startswith("~") else relative
