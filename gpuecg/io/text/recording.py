"""A recording in a text or CSV file: a signal, or a list of beats."""

import re
from pathlib import Path

from gpuecg.errors import RecordError
from gpuecg.io.reading import reading
from gpuecg.io.text.beat_lists import read_beat_list
from gpuecg.io.text.clock import read_clock
from gpuecg.io.text.roles import roles_of
from gpuecg.io.text.series_file import SeriesFile, sniff
from gpuecg.io.text.signals import TEXT, open_signal, samples_a_row
from gpuecg.recording import Recording

_PATIENT = re.compile(r"(^|[ _])id$|record|patient|subject", re.I)
_DRESSED_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|-?[\d.,]+ ?(m?s|[mu\u00b5]?V)")


def is_table_of_patients(file: SeriesFile) -> bool:
    """It has ids, or words that vary from row to row."""
    if samples_a_row(file, []) > 1:
        return False
    words = [column for column in file.columns if column.kind == "text"]
    return any(_PATIENT.search(column.name) for column in file.columns) or any(
        len(set(column.start)) > 20 or max(map(len, column.start)) > 30 for column in words
    )


def open_text(path: Path, fs: float | None) -> Recording:
    with reading(path, TEXT):
        file = sniff(path)
        if file.refusal:
            raise RecordError(file.refusal)
        if is_table_of_patients(file):
            raise RecordError(_why_no_recording(file))
        roles, clock = roles_of(file), None
        if not roles.intervals and (count := samples_a_row(file, roles.values)) > 1:
            raise RecordError(
                f"It holds {count} samples a row, one after another. Write one sample a row, "
                "and give --fs or a time for each."
            )
        if roles.clocks:
            file, clock = read_clock(file, roles.clocks[0])
        return read_beat_list(file, roles, clock, fs) or open_signal(file, roles, clock, fs)


def _why_no_recording(file: SeriesFile) -> str:
    for column in file.columns:
        dressed = list(filter(_DRESSED_NUMBER.fullmatch, column.start))
        if len(dressed) > len(column.start) / 2:
            return f"{column.title} has cells such as {dressed[0]!r}. Write them as plain numbers."
    return (
        "It is a table with ids or text in it, and a recording has plain numbers. A "
        "manifest needs a column called path, and outcomes go to `gpuecg report`."
    )
