"""A text file's column of times."""

import re
from dataclasses import dataclass, replace

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.clock import DAY_S, Moment, day_number, parse_moment
from gpuecg.errors import RecordError
from gpuecg.io.text.roles import is_time, stated_unit_s
from gpuecg.io.text.series_file import Series, SeriesFile

DECIMAL_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_MOST_LOOKED_AT = 1 << 16
_EPOCH_S = (3e8, 4e9)  # since 1970, or since 2000 as Polar counts
_TIME_OF_DAY = re.compile(r"(?<![\d:])\d\d?:\d\d:\d\d([.,]\d+)?( ?[AP]M)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)")
_LATEST_ELAPSED_START_S = 60


@dataclass(frozen=True)
class Clock:
    column: Series
    start: float
    steps: Floats  # from each row to the next
    unit_s: float | None  # if the file says

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.steps % 1 == 0))

    @property
    def usual_step(self) -> float:
        return float(np.median(self.steps[:: len(self.steps) // _MOST_LOOKED_AT | 1]))

    @property
    def counts_rows(self) -> bool:
        """Some rows may have been deleted."""
        if self.unit_s or is_time(self.column):
            return False
        return bool(self.usual_step == 1 and self.steps.min() >= 1 and self.is_whole)

    @property
    def epoch_unit_s(self) -> float | None:
        """The unit in which its start would be a date of our time."""
        fitting = (u for u in DECIMAL_UNITS_S if _EPOCH_S[0] < self.start * u < _EPOCH_S[1])
        return next(fitting, None)


def read_clock(file: SeriesFile, column: Series) -> tuple[SeriesFile, Clock]:
    """With the rows that it times."""
    file, times = file.timed(column)
    if _are_clock_digits(times):
        hours, rest = np.divmod(times % 1e6, 1e4)
        times = 3600 * hours + 60 * (rest // 100) + rest % 100
        column = replace(column, kind="stamp")
    steps, is_stamp = np.diff(times), column.kind == "stamp"
    if is_stamp:
        steps[steps < -DAY_S / 2] += DAY_S  # midnight
    if not np.any(steps > 0):
        raise RecordError("Its time stands still. Remove that column, and give --fs.")
    return file, Clock(column, 0 if is_stamp else times[0], steps, stated_unit_s(column))


def _are_clock_digits(times: Floats) -> bool:
    """Such as 235001 for 23:50:01, perhaps after a date. They leap from second 59 to 00."""
    start = times[:_MOST_LOOKED_AT]
    fits = (start % 100 < 60) & (start % 1e4 < 6000) & (start % 1e6 < 240_000)
    return bool(fits.all() and np.sum((np.diff(start) > 40) & (np.diff(start) < 43)) > 1)


def start_of(column: Series) -> Moment | None:
    """The time of day of its first stamp. None for stamps of the time since the start."""
    first = column.start[0].strip("[]' ")
    time = _TIME_OF_DAY.search(first) if column.kind == "stamp" else None
    moment = parse_moment(time[0]) if time else None
    if not (time and moment):
        return None
    if time[0] == first and moment.clock_s < _LATEST_ELAPSED_START_S and not time[2]:
        return None
    date = _YEAR_FIRST.match(first)  # in other dates, the order of day and month may be in doubt
    return replace(moment, day=day_number(*map(int, date.groups()))) if date else moment
