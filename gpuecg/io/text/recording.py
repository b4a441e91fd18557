"""A recording in a text or CSV file: which columns are what, and a signal's leads."""

import re
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from gpuecg.arrays import Floats
from gpuecg.errors import RecordError
from gpuecg.io.reading import millivolts_in, reading, with_gaps
from gpuecg.io.text.beat_lists import read_beat_list
from gpuecg.io.text.clock import Clock, is_clock, read_clock, sampling_of
from gpuecg.io.text.series_file import Series, SeriesFile, sniff
from gpuecg.recording import Lead, Recording

TEXT = "text file of numbers"
_COUNTER = re.compile(r"(index|idx|n|no|nr|nseq|samples?|beat|row)[ _#.]*(no|number|index)?", re.I)
_PATIENT = re.compile(r"(^|[ _])id$|record|patient|subject", re.I)


def is_table_of_patients(file: SeriesFile) -> bool:
    """It has ids, or words that vary from row to row."""
    words = [column for column in file.columns if column.kind == "text"]
    return any(_PATIENT.search(column.name) for column in file.columns) or any(
        len(set(column.start)) > 20 or max(map(len, column.start)) > 30 for column in words
    )


def open_text(path: Path, fs: float | None) -> Recording:
    with reading(path, TEXT):
        file = sniff(path)
        if is_table_of_patients(file):
            raise RecordError(
                "It is a table with ids or text in it, and a recording has plain numbers. A "
                "manifest needs a column called path, and outcomes go to `gpuecg report`."
            )
        numeric = [column for column in file.columns if column.kind != "text"]
        clocks, clock = list(filter(is_clock, numeric)), None
        values = [c for c in numeric if c not in clocks and not _COUNTER.fullmatch(c.name)]
        if clocks:
            file, clock = read_clock(file, clocks)
        fs = file.fs or fs
        return read_beat_list(file, clock, values, fs) or _open_signal(file, clock, values, fs)


def _open_signal(
    file: SeriesFile, clock: Clock | None, values: list[Series], fs: float | None
) -> Recording:
    if not values:
        raise RecordError("It has times and no signal. Give a signal or a list of RR intervals.")
    if clock is not None:
        fs, after_gaps, missing_s = sampling_of(clock, fs)
    if fs is None:
        raise RecordError(
            "It looks like a signal, and its rate is not stated. Give --fs or, if it is a list of "
            "intervals, head its column rr."
        )

    @lru_cache(2)  # the lead that is scored, and the one that checks it
    def samples(index: int) -> Floats:
        parts: list[Floats] = []
        offset = None
        with reading(file.path, TEXT), np.errstate(over="ignore"):
            for part in file.numbers(file.columns[index]):
                if offset is None and np.isfinite(part).any():
                    offset = part[np.isfinite(part)][0]  # in float32 it could swallow the signal
                parts.append((part - (offset or 0)).astype(np.float32))
        return np.concatenate(parts)

    def read(index: int, start: int, stop: int) -> Floats:
        return samples(index)[start:stop]

    length = len(samples(values[0].index) if clock is None else clock.steps) + (clock is not None)
    leads = [
        Lead(
            c.name or f"column {c.index + 1}",
            c.units,
            fs,
            length,
            partial(read, c.index),
            mv_per_unit=millivolts_in(c.units),
        )
        for c in values
    ]
    if clock is not None:
        leads = [with_gaps(lead, after_gaps, missing_s) for lead in leads]
    return Recording(tuple(leads))
