"""What each column of a text file is for, told by its name, its unit and its first values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpuecg.io.recordings.beat_codes import LABELS, UNKNOWN, kind_of_mark
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.io.text.units import is_samples, seconds_in

_TIME = re.compile(r"^t$|time|elapsed|zeit|temps$|tiempo|^ts$", re.I)
_COUNTER = re.compile(r"(index|idx|n|no|nr|nseq|samples?|beat|row)[ _#.]*(no|number|index)?", re.I)
_SAMPLES = re.compile(r"sample|index|indices|idx", re.I)
BEAT_NAME = re.compile(r"peak|beat|qrs|r[-_ ]?(wave|time|point)", re.I)
RR_NAME = re.compile(r"(^|[ _])(r-?ri?|nni?|ibi|p-?pi?)(\b|_|interval|ms$)", re.I)
_OTHER_INTERVAL = re.compile(r"(^|[ _])(qtc?|p[rq]|qrs|st|jt|sampl\w*)(\b|_|interval)", re.I)
_SIGNAL = re.compile(r"e[ck]g|lead|^(ml)?i+$|^v\d$|^ch|^.?v$", re.I)
_HEART_RATE = re.compile(r"^(hr|bpm|pulse)(\b|_)|heart.?rate|beating.?rate", re.I)
_LABELS = re.compile(r"(beat[ _]?)?(label|type|class|annot\w*|code|symbol|morphology)s?", re.I)
_FIRST_EPOCH_S = 1e9
_FEWEST_STAMP_DIGITS = 6


@dataclass(frozen=True)
class Roles:
    clocks: list[Series]  # those that only rise, the best first
    values: list[Series]  # the other numbers, but for counters
    intervals: list[Series]  # the values that are named as RR intervals, the best first
    has_signal: bool  # some other value is named as a lead, or is a voltage
    labels: Series | None  # WFDB's beat codes


def roles_of(file: SeriesFile, no_clock: Series | None = None) -> Roles:
    """`no_clock` only seemed to be one in its first rows."""
    numeric = [column for column in file.columns if column.kind != "text"]
    # A count of rows is a poor clock, and a device's own is better than a phone's stamps.
    clocks = sorted(
        (column for column in numeric if column != no_clock and _is_clock(column)),
        key=lambda c: (not stated_unit_s(c), not is_time(c), c.kind, _steps_by_one(c)),
    )
    values = [column for column in numeric if column not in clocks]
    values = [column for column in values if not _COUNTER.fullmatch(column.name)] or [
        column for column in values if column.name.lower() in ("sample", "samples")
    ]
    intervals = sorted(
        filter(_is_interval, values),
        key=lambda c: (not RR_NAME.match(c.name), not RR_NAME.search(c.name)),
    )
    others = [column for column in values if column not in intervals]
    return Roles(
        clocks,
        values,
        intervals,
        has_signal=any(_SIGNAL.search(c.name) or _SIGNAL.search(c.units) for c in others),
        labels=next(filter(is_labels, file.columns), None),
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
    return bool(BEAT_NAME.search(column.name))


def names_labels(column: Series) -> bool:
    return bool(_LABELS.fullmatch(column.name))


def is_rhythm(column: Series) -> bool:
    return column.kind == "text" and column.name.lower() == "rhythm"


def is_unread_stamp(column: Series) -> bool:
    """Times, spelt in some way that is not known here."""
    digits = np.median([len(re.findall(r"\d", cell)) for cell in column.start])
    is_like_one = digits >= _FEWEST_STAMP_DIGITS or (digits > 0 and is_time(column))
    return column.kind == "text" and bool(is_like_one)


def spelt_as_codes(texts: Iterable[str], column: Series) -> list[str]:
    """WFDB's n is an escape beat. Where it is the usual one, the file is just in lower case."""
    is_lower = column.start.count("n") > len(column.start) / 2 and "N" not in column.start
    return [text.upper() if is_lower else text for text in texts]


def is_heart_rate(column: Series) -> bool:
    return bool(_HEART_RATE.search(column.name)) or column.units.lower() == "bpm"


def is_other_interval(column: Series) -> bool:
    """Such as the QT interval."""
    return bool(_OTHER_INTERVAL.search(column.name)) and not RR_NAME.match(column.name)


def _is_interval(column: Series) -> bool:
    is_named = RR_NAME.search(column.name) or "interval" in column.name.lower()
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


def is_labels(column: Series) -> bool:
    if column.kind != "text" or set(column.start) == {"F", "T"}:  # false and true
        return False
    kinds = list(map(kind_of_mark, column.start))
    is_known = kinds.count(UNKNOWN) < len(kinds) / 2 and not set(LABELS).isdisjoint(kinds)
    return is_known and not is_rhythm(column)
