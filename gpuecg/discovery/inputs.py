"""What the discovery methods read: runs, the times of events, and saved models."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpuecg.aliases import PathLike
from gpuecg.cohort.run import Run, opened
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.files import read_table, table_of_frame
from gpuecg.io.tables.table import Table
from gpuecg.log import log
from gpuecg.messages import listing
from gpuecg.outcomes.ids import match_ids

RunLike = Run | PathLike
TableLike: TypeAlias = pd.DataFrame | PathLike

MODEL_FORMAT = 1
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d*)?)")


def scored(run: Run) -> list[str]:
    records = list(run.scores["record"][run.scores["status"] == "ok"])
    if not records:
        raise GpuecgError(f"{run.path} has no scored record. Run `gpuecg score` to its end.")
    return records


def control_runs(given: RunLike | Iterable[RunLike], cases: Run) -> dict[str, Run]:
    """By the name of each folder, or by its path if names are alike."""
    runs = [
        opened(run) for run in ([given] if isinstance(given, Run | str | os.PathLike) else given)
    ]
    if any(run.path.samefile(cases.path) for run in runs):
        raise GpuecgError(f"{cases.path} cannot be its own controls. Score those into another run.")
    names = [run.path.name for run in runs]
    return {r.path.name if names.count(r.path.name) == 1 else str(r.path): r for r in runs}


def as_table(given: TableLike, name: str, expected: Iterable[str]) -> Table:
    if isinstance(given, pd.DataFrame):
        return table_of_frame(given, name)
    return read_table(Path(given).expanduser(), list(expected))


def records_of(table: Table, records: list[str]) -> list[str | None]:
    """For each row, the record that it names."""
    names = table.column("record")[1]
    matched = match_ids(list(dict.fromkeys(names)), records)
    if not matched:
        raise GpuecgError(
            f"No record in {table.name} ({listing(names)}) is scored. Check the names."
        )
    if unscored := [name for name in dict.fromkeys(names) if name not in matched]:
        log.warning(
            "%s names records that are not scored, which are left out: %s",
            table.name,
            listing(unscored),
        )
    return [matched.get(name) for name in names]


def read_events(run: Run, given: TableLike | None) -> pd.DataFrame:
    """A row an event: `record`, `time_s`, and `class` and `patient` where the table has them."""
    if given is None:
        events = run.scores.dropna(subset="event_s")[["record", "event_s"]]
        if events.empty:
            raise GpuecgError(
                f"No event times are known for {run.path}, since no WFDB header has a #vfon: line. "
                "Give --events, a table with the columns record and time_s."
            )
        return events.rename(columns={"event_s": "time_s"}).reset_index(drop=True)
    table = as_table(given, "The events", ("record", "time_s", "class"))
    clocks = [_CLOCK.fullmatch(cell) for cell in table.text("time_s")]
    times = [
        3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) if clock else number
        for clock, number in zip(clocks, table.numbers("time_s"), strict=True)
    ]
    for line, cell, time_s in zip(table.lines, table.text("time_s"), times, strict=True):
        if cell and not time_s >= 0:
            raise GpuecgError(
                f"{table.name}, line {line}: the time is {cell!r}. Give seconds or H:MM:SS from "
                "the start of the recording."
            )
    events = pd.DataFrame({"record": records_of(table, scored(run)), "time_s": times})
    for name in filter(table.has, ("class", "patient")):
        events[name] = table.text(name)
    return events.dropna().drop_duplicates().reset_index(drop=True)


@contextmanager
def loading(path: PathLike, kind: str) -> Iterator[dict[str, Any]]:
    """A saved model. Whatever goes wrong in taking it apart is the file's fault."""
    remedy = f"Give the model.json that `gpuecg {kind}` wrote."
    try:
        model = json.loads(Path(path).expanduser().read_bytes())
        if model["kind"] != kind:
            raise GpuecgError(f"{path} is a model of {model['kind']}. {remedy}")
        if model["format_version"] > MODEL_FORMAT:
            raise GpuecgError(f"{path} is from a later gpuecg. Upgrade gpuecg.")
        yield model
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise GpuecgError(f"{path} cannot be used as a model ({error!r}). {remedy}") from error


def plain(value: Any) -> Any:
    """Arrays as lists, for JSON."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
