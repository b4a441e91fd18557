"""A text file's column of times."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.text.roles import is_time, stated_unit_s
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.io.text.units import DAY_S

DECIMAL_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_MOST_LOOKED_AT = 1 << 16
_EPOCH_S = (3e8, 4e9)  # since 1970, or since 2000 as Polar counts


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
    steps, is_stamp = np.diff(times), column.kind == "stamp"
    if is_stamp:
        steps[steps < -DAY_S / 2] += DAY_S  # midnight
    if not np.any(steps > 0):
        raise RecordError("Its time stands still. Remove that column, and give --fs.")
    return file, Clock(column, 0 if is_stamp else times[0], steps, stated_unit_s(column))
