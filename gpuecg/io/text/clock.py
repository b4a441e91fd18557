"""A text file's column of times, and the sampling rate that it shows."""

import re
from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.errors import RecordError
from gpuecg.io import cells
from gpuecg.io.text.series_file import Series, SeriesFile

DAY_S = 86_400
_TIME = re.compile(r"^(t|s|ms|sec(ond)?s?)$|time|elapsed|zeit", re.I)
_SECONDS_IN = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9}
_LONGEST_PERIOD_S = 1 / 60


@dataclass(frozen=True)
class Clock:
    start: float
    steps: Floats  # from each row to the next
    unit_s: float | None  # if the file says

    @property
    def counts_rows(self) -> bool:
        return self.unit_s is None and bool(np.all(self.steps == 1))


def is_clock(column: Series) -> bool:
    if column.kind == "stamp":
        return True
    steps = np.diff([cells.number(cell, "," if "," in cell else ".") for cell in column.start])
    steps = steps[~np.isnan(steps)]
    if _TIME.search(column.name):
        return bool(np.sum(steps > 0) > 3 * np.sum(steps < 0))
    return len(steps) > 10 and bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.3)


def _seconds_in(column: Series) -> float | None:
    return 1 if column.kind == "stamp" else _SECONDS_IN.get((column.units or column.name).lower())


def read_clock(file: SeriesFile, clocks: list[Series]) -> tuple[SeriesFile, Clock]:
    """The best of the clocks, since a count of rows is a poor one; and the rows that it times."""
    column = min(clocks, key=lambda c: (not _seconds_in(c), not _TIME.search(c.name), c.kind))
    file, times = file.timed(column)
    steps, is_stamp = np.diff(times), column.kind == "stamp"
    if is_stamp:
        steps[steps < -DAY_S / 2] += DAY_S  # midnight
    if not np.any(steps > 0):
        raise RecordError("Its time stands still. Remove that column, and give --fs.")
    return file, Clock(0 if is_stamp else times[0], steps, _seconds_in(column))


def sampling_of(clock: Clock, stated_fs: float | None) -> tuple[float | None, Ints, Floats]:
    """The rate; the rows that follow gaps; and the seconds that are missing there."""
    steps = clock.steps
    # Rounding, and samples that arrive in packets, make ordinary steps uneven.
    longest = np.quantile(steps[steps > 0], 0.99, method="lower")
    if steps.min() < -longest:
        raise RecordError(
            f"Its time runs backwards after row {steps.argmin() + 1}. Put the rows in order."
        )
    is_gap = steps > 1.5 * longest
    period, rows = steps[~is_gap].mean(), np.flatnonzero(is_gap) + 1
    unit_s = clock.unit_s or _guess_unit(period, stated_fs)
    if unit_s is None:
        return None, rows, steps[is_gap]
    fs = 1 / (period * unit_s)
    # A round rate wins if the times, as finely as they are written, cannot tell it from this one.
    doubt = np.ptp(steps[~is_gap]) * np.sqrt(1 + len(rows)) / (period * len(steps)) + 1e-9
    fs = next((r for r in (stated_fs, round(fs)) if r and abs(r / fs - 1) <= doubt), fs)
    return float(fs), rows, (steps[is_gap] - period) * unit_s


def _guess_unit(period: float, stated_fs: float | None) -> float | None:
    """Steps of exactly 1 may be milliseconds, or a count of the samples."""
    if period == 1 or period > 1000 * _LONGEST_PERIOD_S:
        return stated_fs and 1 / (period * stated_fs)
    return 1 if period <= _LONGEST_PERIOD_S else 1e-3
