"""The leads of a signal in a text file."""

import math
import re
from functools import lru_cache, partial

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.reading import millivolts_in, reading, with_gaps
from gpuecg.io.text.clock import Clock
from gpuecg.io.text.roles import Roles, is_heart_rate, is_other_interval
from gpuecg.io.text.sampling import sampling_of
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.recording import Lead, Recording

TEXT = "text file of numbers"
_CELLS_COMPARED, _CELLS_TRIED = 8000, 100
_NUMBERS_IN_A_CELL = re.compile(r"\[?(?:-?[\d.]+[,; ]+){7,}-?[\d.]+\]?")


def open_signal(file: SeriesFile, roles: Roles, clock: Clock | None, fs: float | None) -> Recording:
    values = roles.values
    if not values:
        raise RecordError("It has times and no signal. Give a signal or a list of RR intervals.")
    sampling = sampling_of(file, clock, fs)
    if sampling.fs is None:
        raise RecordError(_why_no_rate(roles))

    starts = {column.index: _first_value(column) for column in values}
    parsed: set[int] = set()
    kept: dict[int, Floats] = {}

    def samples(index: int) -> Floats:
        """One that has to be parsed twice is kept, since more leads may be read together."""
        return kept[index] if index in kept else parse(index)

    @lru_cache(3)  # the lead that is scored, and those that check it
    def parse(index: int) -> Floats:
        parts: list[Floats] = []
        offset = starts[index]
        with reading(file.path, TEXT), np.errstate(over="ignore"):
            for part in file.numbers(file.columns[index]):
                if offset is None and np.isfinite(part).any():
                    offset = part[np.isfinite(part)][0]  # in float32 it could swallow the signal
                parts.append((part - (offset or 0)).astype(np.float32))
        column = np.concatenate(parts)
        if index in parsed:
            kept[index] = column
        parsed.add(index)
        return column

    def read(index: int, start: int, stop: int) -> Floats:
        return samples(index)[start:stop]

    length = len(samples(values[0].index)) if clock is None else len(clock.steps) + 1
    leads = (
        Lead(
            column.title,
            column.units,
            sampling.fs,
            length,
            partial(read, column.index),
            mv_per_unit=millivolts_in(column.units),
            offset=starts[column.index] or 0,
        )
        for column in values
    )
    return Recording(
        tuple(with_gaps(lead, sampling.after_gaps, sampling.missing_s) for lead in leads),
        tuple(sampling.notes),
    )


def _first_value(column: Series) -> float | None:
    return next(filter(math.isfinite, column.first_numbers(_CELLS_TRIED).tolist()), None)


def _why_no_rate(roles: Roles) -> str:
    if not roles.has_signal and any(map(is_heart_rate, roles.values)):
        return "It holds heart rates, and no single beats. Export the RR intervals or the ECG."
    if not roles.has_signal and all(map(is_other_interval, roles.values)):
        return "Its intervals are not RR intervals. Export those, in a column headed rr."
    if roles.has_signal:
        return "It is a signal, and its rate is not stated. Give --fs."
    return (
        "It looks like a signal, and its rate is not stated. Give --fs or, if it is a list of "
        "intervals, head its column rr. Heart rates cannot be scored."
    )


def samples_a_row(file: SeriesFile, values: list[Series]) -> int:
    """More than one if each row holds a packet of one lead, in columns or in a single cell."""
    for column in file.columns:
        if column.kind == "text" and _NUMBERS_IN_A_CELL.fullmatch(column.start[0]):
            return len(re.findall(r"[\d.]+", column.start[0]))
    # Such columns share a name, but for its number. Others may stand beside them.
    stems = [re.sub(r"\d+", "", column.name) for column in values]
    stem = max(stems, key=stems.count, default="")
    alike = [column for column, own in zip(values, stems, strict=True) if own == stem]
    if len(alike) < 2 or len(alike[0].start) < 10:
        return 1
    table = np.column_stack(
        [column.first_numbers(_CELLS_COMPARED // len(alike) + 10) for column in alike]
    )
    table = table[np.isfinite(table).all(axis=1)]
    # A lead goes on down its column, and a packet from the end of one row to the next's start.
    down = np.square(np.diff(table, axis=0)).sum() / len(alike)
    along = np.square(np.diff(table, axis=1)).sum() / (len(alike) - 1)
    onward = np.square(table[1:, 0] - table[:-1, -1]).sum()
    return len(alike) if max(along, onward) < 0.6 * down else 1
