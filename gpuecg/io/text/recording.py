"""A recording in a text or CSV file: a signal, or a list of beats."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuecg.errors import RecordError
from gpuecg.io.reading import reading
from gpuecg.io.recordings.marks import not_understood
from gpuecg.io.text.beat_lists import read_beat_list
from gpuecg.io.text.beat_tables import is_beat_table, open_beat_table
from gpuecg.io.text.beat_units import fitting_unit, median
from gpuecg.io.text.bids import described
from gpuecg.io.text.clock import Clock, read_clock, start_of
from gpuecg.io.text.roles import Roles, is_labels, is_time, is_unread_stamp, roles_of
from gpuecg.io.text.series_file import Series, SeriesFile, sniff
from gpuecg.io.text.signals import TEXT, open_signal, samples_a_row
from gpuecg.recording import Recording

_PATIENT = re.compile(r"(^|[ _])id$|record|patient|subject", re.I)
_DRESSED_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|-?[\d.,]+ ?(m?s|[mu\u00b5]?V)")
_IN_UTC = re.compile(r".*\d ?(Z|UTC)\]?")
_MOST_FALLS = 0.1  # of a clock's steps
_FEWEST_STRAYS = 0.01  # of the cells


def is_table_of_patients(file: SeriesFile) -> bool:
    """It has ids, or words that vary from row to row."""
    if samples_a_row(file, []) > 1 or is_beat_table(file):
        return False
    known = [*_unread_stamps(file), *filter(is_labels, file.columns)]
    words = [column for column in file.columns if column.kind == "text" and column not in known]
    return any(_PATIENT.search(column.name) for column in file.columns) or any(
        len(set(column.start)) > 20 or max(map(len, column.start)) > 30 for column in words
    )


def _unread_stamps(file: SeriesFile) -> list[Series]:
    """Only beside intervals or a lead. Elsewhere they may as well be ids."""
    if not (stamps := list(filter(is_unread_stamp, file.columns))):
        return []
    roles = roles_of(file)
    is_lone = len(roles.values) == 1 and fitting_unit(median(roles.values[0].first_numbers()))
    return stamps if roles.intervals or roles.has_signal or is_lone else []


def open_text(path: Path, fs: float | None, sidecars: Sequence[Path] = ()) -> Recording:
    with reading(path, TEXT):
        file = sniff(path)
        if file.refusal:
            raise RecordError(file.refusal)
        if is_beat_table(file):
            return open_beat_table(file)
        file = described(file, sidecars) if sidecars else file
        if is_table_of_patients(file):
            raise RecordError(_why_no_recording(file))
        roles = roles_of(file)
        if not roles.intervals and (count := samples_a_row(file, roles.values)) > 1:
            raise RecordError(
                f"It holds {count} samples a row, one after another. Write one sample a row, "
                "and give --fs or a time for each."
            )
        warnings = [warning for column in roles.values for warning in _about_strays(column)]
        file, roles, clock = _timed(file, roles)
        recording = read_beat_list(file, roles, clock, fs) or open_signal(file, roles, clock, fs)
    if clock is None:
        warnings += [
            f"the times in {column.title} are not understood, so any gap goes unseen"
            for column in _unread_stamps(file)
        ]
    for column in file.columns:
        if start := start_of(column):
            in_utc = ["its start_time is in UTC"] if _IN_UTC.fullmatch(column.start[0]) else []
            return replace(recording, start=start).warning(*warnings, *in_utc)
    return recording.warning(*warnings)


def _timed(file: SeriesFile, roles: Roles) -> tuple[SeriesFile, Roles, Clock | None]:
    """An amplifier that settles can rise for thousands of rows, and is still no clock."""
    if not roles.clocks:
        return file, roles, None
    column = roles.clocks[0]
    timed, clock = read_clock(file, column)
    if column.kind == "stamp" or is_time(column) or np.mean(clock.steps < 0) < _MOST_FALLS:
        return timed, roles, clock
    return file, replace(roles_of(file, no_clock=column), clocks=[]), None


def _about_strays(column: Series) -> tuple[str, ...]:
    """Text among numbers counts as missing, unless it is a number in some odd dress."""
    dressed = list(filter(_DRESSED_NUMBER.fullmatch, column.strays))
    if len(dressed) > _FEWEST_STRAYS * len(column.start):
        raise RecordError(_why_not_plain(column, dressed[0]))
    if len(column.strays) <= _FEWEST_STRAYS * len(column.start):
        return ()
    return not_understood(
        f"of the first cells of {column.title}", column.strays, "count as missing"
    )


def _why_not_plain(column: Series, cell: str) -> str:
    return f"{column.title} has cells such as {cell!r}. Write them as plain numbers."


def _why_no_recording(file: SeriesFile) -> str:
    for column in file.columns:
        dressed = list(filter(_DRESSED_NUMBER.fullmatch, column.start))
        if len(dressed) > len(column.start) / 2:
            return _why_not_plain(column, dressed[0])
    return (
        "It is a table with ids or text in it, and a recording has plain numbers. A "
        "manifest needs a column called path, and outcomes go to `gpuecg report`."
    )
