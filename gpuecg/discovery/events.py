"""The table of events: whose each record is, and when its events came."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.aliases import Mask
from gpuecg.cohort.run import Run
from gpuecg.discovery.arrhythmia_events import as_events, lists_arrhythmias
from gpuecg.discovery.event_clock import clock_times_s
from gpuecg.discovery.inputs import TableLike, as_table, match_records, patient_column, scored
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import Table, plain_name
from gpuecg.messages import listing

_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d*)?)")
_AGREEING_S = 60  # a clock time may be given to the minute
_EVENT_FLAG = re.compile(
    r"((had|has|is)[ _]?)?(event|case)([ _]?(flag|occurred))?|status|cnsr|cens.*"
)


@dataclass(frozen=True)
class Roster:
    source: str  # the table's name, or "" for WFDB headers
    patient_of: dict[str, str]  # every scored record
    events: pd.DataFrame  # a row an event of a scored record: record, patient, time_s, class
    eventful: set[str]  # patients with an event, even one with no time or no scored record
    unnamed: list[str]  # scored records that the source says nothing of
    states_event_free: bool  # whether it names any patient with no event
    warnings: list[str]


def read_events(run: Run, given: TableLike | None, event_class: str | None = None) -> Roster:
    """From a table, or else from the headers. A record with no `patient` is a patient of its own.

    A row with a blank time states that its record has no event.
    """
    records = scored(run)
    if given is None:
        timed = run.scores[run.scores["record"].isin(records)].dropna(subset="event_s")
        rows = pd.DataFrame({"record": timed["record"], "time_s": timed["event_s"]})
        return _roster("", records, rows.assign(patient="", flagged=False, **{"class": ""}), [])
    table = as_table(
        given, "The events", ("record", "time_s", "clock_time", "day", "class", "patient")
    )
    if lists_arrhythmias(table):
        table = as_events(table, run, event_class)
    named, warnings = match_records(table, records)
    # A misspelt time_s must be an error, and not a table with no events.
    has_times = any("time" in plain_name(name) for name in table.names)
    patients = patient_column(table)
    is_only_patients = patients is not None and not has_times
    rows = pd.DataFrame(
        {
            "record": named,
            "time_s": math.nan if is_only_patients else _times_s(table, named, run, warnings),
            "patient": _patients(table, patients) if patients else "",
            "class": table.text("class") if table.has("class") else "",
        }
    )
    rows["flagged"] = _flagged_as_events(table, rows["time_s"].notna().to_numpy())
    return _roster(table.name, records, rows, warnings)


def _flagged_as_events(table: Table, is_timed: Mask) -> Mask:
    """The rows that a yes/no column marks as it does the timed ones, which it must mark alike."""
    flagged = np.zeros(len(is_timed), bool)
    for name in table.names:
        if _EVENT_FLAG.fullmatch(plain_name(name)) and table.holds_flags(name):
            flags = table.numbers(name)
            if {0, 1} <= set(flags[is_timed]):  # as in a table for survival analysis
                raise GpuecgError(
                    f"{table.name}: every row with a time_s counts as an event, but {name!r} seems "
                    "to say that some had none. Leave their time_s blank, or remove that column."
                )
            if {0, 1} <= set(flags):
                flagged |= np.isin(flags, flags[is_timed])
    return flagged


def _roster(source: str, records: list[str], rows: pd.DataFrame, warnings: list[str]) -> Roster:
    stated = rows[rows["patient"] != ""].dropna(subset="record").groupby("record")["patient"]
    if doubled := [str(record) for record, count in stated.nunique().items() if count > 1]:
        raise GpuecgError(
            f"{source} gives more than one patient for the records {listing(doubled)}. "
            "Give each record one patient."
        )
    known, taken = stated.first().to_dict(), set(rows["patient"])
    # Record 3 need not be patient 3's.
    patient_of = {r: known.get(r, f"record {r}" if r in taken else r) for r in records}
    if known and (alone := [record for record in records if record not in known]):
        warnings.append(
            f"{source} gives no patient for these records, so each counts as a patient of its "
            f"own: {listing(alone)}."
        )
    rows = rows.assign(patient=rows["record"].map(patient_of).fillna(rows["patient"]))
    is_timed = rows["time_s"].notna()
    is_event = is_timed | rows["flagged"] | rows["class"].isin(set(rows["class"][is_timed]) - {""})
    eventful, named = set(rows["patient"][is_event]), set(rows["record"])
    events = rows[["record", "patient", "time_s", "class"]].dropna().drop_duplicates()
    return Roster(
        source=source,
        patient_of=patient_of,
        events=events.reset_index(drop=True),
        eventful=eventful,
        unnamed=[record for record in records if record not in named],
        states_event_free=bool(set(rows["patient"]) - eventful - {""}),
        warnings=warnings,
    )


def _times_s(table: Table, named: list[str | None], run: Run, warnings: list[str]) -> list[float]:
    """From the start of each row's recording, by whichever of the two columns it fills."""
    if not table.has("clock_time"):
        starts = run.scores["start_time"][run.scores["record"].isin(named)]
        if starts.notna().any() and any(map(_CLOCK.fullmatch, table.text("time_s"))):
            warnings.append(
                f"In {table.name}, H:MM:SS under time_s is the time since a recording's start. If "
                "those are times of day, call the column clock_time."
            )
        return _elapsed_s(table)
    by_clock = clock_times_s(table, named, run)
    elapsed = _elapsed_s(table) if table.has("time_s") else [math.nan] * len(by_clock)
    for line, one, other in zip(table.lines, elapsed, by_clock, strict=True):
        if abs(one - other) > _AGREEING_S:
            raise GpuecgError(
                f"{table.name}, line {line}: time_s is {one:g}, and clock_time gives {other:g}. "
                "Correct one, or leave it blank."
            )
    return [other if math.isnan(one) else one for one, other in zip(elapsed, by_clock, strict=True)]


def _elapsed_s(table: Table) -> list[float]:
    cells = table.text("time_s")
    times = [
        3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) if clock else number
        for clock, number in zip(map(_CLOCK.fullmatch, cells), table.numbers("time_s"), strict=True)
    ]
    for line, cell, time_s in zip(table.lines, cells, times, strict=True):
        if cell and (cell.isalpha() or not 0 <= time_s < math.inf):
            raise GpuecgError(
                f"{table.name}, line {line}: the time is {cell!r}. Give seconds or H:MM:SS from "
                "the start of the recording, or leave it blank if there was no event."
            )
    return times


def _patients(table: Table, column: str) -> list[str]:
    """Names that differ only in case or spacing are one patient's, as first spelt."""
    spelt: dict[str, str] = {}
    return [spelt.setdefault(plain_name(name), name) for name in table.text(column)]
