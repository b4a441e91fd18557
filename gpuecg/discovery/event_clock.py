"""Events that are given by the time of day."""

import math

from gpuecg.clock import DAY_S, parse_moment, seconds_until
from gpuecg.cohort.run import Run
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import Table


def clock_times_s(table: Table, named: list[str | None], run: Run) -> list[float]:
    """For each row, the time since its recording's start; NaN where `clock_time` is blank.

    Day 1 is the calendar day on which the recording starts.
    """
    starts = dict(zip(run.scores["record"], run.scores["start_time"], strict=True))
    days = table.text("day") if table.has("day") else [""] * len(named)
    times = []
    for line, record, cell, day in zip(
        table.lines, named, table.text("clock_time"), days, strict=True
    ):
        try:
            if not cell:
                times.append(math.nan)
            else:  # an event of a record that is not scored needs no time, but is still an event
                times.append(_time_s(run, record, starts[record], cell, day) if record else 0)
        except GpuecgError as error:
            raise GpuecgError(f"{table.name}, line {line}: {error}") from error
    return times


def _time_s(run: Run, record: str, start_time: str | None, cell: str, day: str) -> float:
    moment, start = parse_moment(cell), parse_moment(start_time)
    if moment is None or moment.day is not None:
        raise GpuecgError(
            f"clock_time is {cell!r}. Give a time of day, such as 21:30:00. The run keeps no "
            "dates, so put the recording's day, from 1, in a column called day."
        )
    if start is None:
        raise GpuecgError(
            f"the run does not know at what time of day {record} starts. Score it again, with a "
            "start_time in a manifest if its file has none, or give time_s."
        )
    if day:
        number = float(day) if day.removesuffix(".0").isdecimal() else 0
        time_s = (number - 1) * DAY_S + moment.clock_s - start.clock_s
        if time_s < 0:
            raise GpuecgError(
                f"day {day} at {cell} is not after the start of {record}, which is day 1 at "
                f"{start_time}. Count whole calendar days from 1."
            )
        return time_s
    time_s = seconds_until(start.clock_s, moment.clock_s)
    end_s = run.beats(record)["time_s"].iloc[-1]
    if time_s + DAY_S <= end_s:
        raise GpuecgError(
            f"{record} passes {cell} more than once. Give the day, from 1, in a column called day."
        )
    return time_s
