"""What each column of a text file is for, told by its name, its unit and its first values."""

import re
from dataclasses import dataclass

import numpy as np

from gpuecg.io.recordings.wfdb_beats import LABEL_OF_CODE
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.io.text.units import is_samples, seconds_in

_TIME = re.compile(r"^t$|time|elapsed|zeit|temps$|tiempo|^ts$", re.I)
_COUNTER = re.compile(r"(index|idx|n|no|nr|nseq|samples?|beat|row)[ _#.]*(no|number|index)?", re.I)
_SAMPLES = re.compile(r"sample|index|indices|idx", re.I)
_BEATS = re.compile(r"peak|beat|qrs|r[-_ ]?(wave|time)", re.I)
_RR = re.compile(r"(^|[ _])(r-?ri?|nni?|ibi|p-?pi?)(\b|_|interval|ms$)", re.I)
_OTHER_INTERVAL = re.compile(r"(^|[ _])(qtc?|p[rq]|qrs|st|jt|sampl\w*)(\b|_|interval)", re.I)
_SIGNAL = re.compile(r"e[ck]g|lead|^(ml)?i+$|^v\d$|^ch|^.?v$", re.I)
_HEART_RATE = re.compile(r"^(hr|bpm|pulse)(\b|_)|heart.?rate|beating.?rate", re.I)
_FIRST_EPOCH_S = 1e9


@dataclass(frozen=True)
class Roles:
    clocks: list[Series]  # those that only rise, the best first
    values: list[Series]  # the other numbers, but for counters
    intervals: list[Series]  # the values that are named as RR intervals, the best first
    has_signal: bool  # some other value is named as a lead, or is a voltage
    labels: Series | None  # WFDB's beat codes


def roles_of(file: SeriesFile) -> Roles:
    numeric = [column for column in file.columns if column.kind != "text"]
    # A count of rows is a poor clock, and a device's own is better than a phone's stamps.
    clocks = sorted(
        filter(_is_clock, numeric),
        key=lambda c: (not stated_unit_s(c), not is_time(c), c.kind, _steps_by_one(c)),
    )
    values = [column for column in numeric if column not in clocks]
    values = [column for column in values if not _COUNTER.fullmatch(column.name)] or [
        column for column in values if column.name.lower() in ("sample", "samples")
    ]
    intervals = sorted(
        filter(_is_interval, values), key=lambda c: (not _RR.match(c.name), not _RR.search(c.name))
    )
    others = [column for column in values if column not in intervals]
    return Roles(
        clocks,
        values,
        intervals,
        has_signal=any(_SIGNAL.search(c.name) or _SIGNAL.search(c.units) for c in others),
        labels=next(filter(_is_labels, file.columns), None),
    )


def stated_unit_s(column: Series) -> float | None:
    return 1 if column.kind == "stamp" else seconds_in(column.units or column.name)


def is_time(column: Series) -> bool:
    return bool(_TIME.search(column.name) or seconds_in(column.name))


def is_in_samples(column: Series) -> bool:
    """A "sample time" need not be, and "time in samples" is."""
    is_named = _SAMPLES.search(column.name) and not _TIME.search(
        re.sub("^[tT]ime", "", column.name)
    )
    return is_samples(column.units) or bool(is_named and not stated_unit_s(column))


def marks_beats(column: Series) -> bool:
    return bool(_BEATS.search(column.name))


def is_heart_rate(column: Series) -> bool:
    return bool(_HEART_RATE.search(column.name)) or column.units.lower() == "bpm"


def is_other_interval(column: Series) -> bool:
    """Such as the QT interval."""
    return bool(_OTHER_INTERVAL.search(column.name)) and not _RR.match(column.name)


def _is_interval(column: Series) -> bool:
    is_named = _RR.search(column.name) or "interval" in column.name.lower()
    return bool(is_named) and not is_other_interval(column)


def _is_clock(column: Series) -> bool:
    if column.kind == "stamp":
        return True
    values = column.first_numbers()
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    if is_time(column):
        return bool(np.sum(steps > 0) > 3 * np.sum(steps < 0))
    if len(steps) <= 10 or np.any(steps < 0):
        return False
    # Rows that share a packet's stamp rise seldom, but so does a count of the packets.
    return bool(np.mean(steps > 0) > 0.3 or (values[0] > _FIRST_EPOCH_S and np.any(steps > 0)))


def _steps_by_one(column: Series) -> bool:
    return bool(np.all(np.diff(column.first_numbers(20)) == 1))


def _is_labels(column: Series) -> bool:
    if column.kind != "text" or set(column.start) == {"F", "T"}:  # false and true
        return False
    return bool(np.mean(np.isin(column.start, list(LABEL_OF_CODE))) > 0.5)
