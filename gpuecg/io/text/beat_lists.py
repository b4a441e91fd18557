"""Lists of RR intervals, of beat times, or of both."""

import re

import numpy as np

from gpuecg.aliases import Floats, Labels
from gpuecg.clock import DAY_S
from gpuecg.errors import RecordError
from gpuecg.io.limits import MOST_BEAT_FILE_BYTES, check_size
from gpuecg.io.reading import size_of
from gpuecg.io.recordings.beat_codes import LABELS, UNLABELLED
from gpuecg.io.recordings.marks import beats_among
from gpuecg.io.text import beat_units
from gpuecg.io.text.beat_units import RR_S, fitting_unit, median
from gpuecg.io.text.clock import Clock
from gpuecg.io.text.holes import SAME_S, find_holes, misfits
from gpuecg.io.text.labels import RowMarks, row_marks, row_rhythms
from gpuecg.io.text.roles import Roles, is_heart_rate, is_other_interval, marks_beats, names_labels
from gpuecg.io.text.rows import SPACES, split
from gpuecg.io.text.sampling import header_rate
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.recording import Annotations, Recording

SUFFIXES = (".rr", ".rri", ".ibi", ".hrm")
_SEVERAL = re.compile(r"\[?\d+(\.\d+)?([,;| ]+\d{3,4}(\.\d+)?|[,;| ]+[012]\.\d+)+\]?")
_ONE_NUMBER = re.compile(r"\d+,\d+|[12][, ]\d{3}([.,]\d+)?")  # such as 812,500 or 1 012
_MOST_SUM_MISFIT = 0.25  # between rough times and the intervals beside them
_SLOWEST_SIGNAL_S = 0.05
_STEPS_OF_ROUNDING = 4  # the most sizes of step that even times show


def read_beat_list(
    file: SeriesFile, roles: Roles, clock: Clock | None, fs: float | None
) -> Recording | None:
    """None if the file is a signal."""
    is_declared = bool(roles.intervals) or file.path.suffix.lower() in SUFFIXES
    if size_of(file.path) > MOST_BEAT_FILE_BYTES and (roles.has_signal or not is_declared):
        return None
    if roles.has_signal and not ((roles.intervals or roles.labels) and _has_slow_rows(clock)):
        return None
    check_size(size_of(file.path), MOST_BEAT_FILE_BYTES, file.path.name)

    notes: list[str] = []
    if column := _column_of_intervals(file, roles, clock, fs, is_declared, notes):
        _check_one_a_row(file, column)
        what, rate = "RR intervals", header_rate(file, fs) or fs
        beats = _from_intervals(file, column, clock, row_marks(file, roles, notes), rate, notes)
    elif clock and _are_beat_times(file, roles, clock):
        what, rate = "beat times", header_rate(file, fs) or fs
        beats = _from_times(file, clock, row_marks(file, roles, notes), rate, notes)
    else:
        return None
    return Recording((), (f"read as a list of {what}", *notes), beats)


def _check_one_a_row(file: SeriesFile, column: Series) -> None:
    """A strap sends all the intervals of the last second at once, and some loggers keep them so."""
    later = file.columns[column.index + 1 :]
    is_last = not later or bool(column.name and not any(other.name for other in later))
    own = slice(column.index, None if is_last else column.index + 1)
    for number, line in enumerate(file.lines(), file.skipped + 1):
        is_plain = '"' not in line and file.separator != SPACES  # and ten times as quick to split
        cells = line.split(file.separator) if is_plain else split(line, file.separator)
        text = " ".join(cells[own]).strip()
        if _SEVERAL.fullmatch(text) and not _ONE_NUMBER.fullmatch(text):
            raise RecordError(
                f"Line {number} holds several intervals ({text}), as may others. Write one "
                "interval a row."
            )


def _has_slow_rows(clock: Clock | None) -> bool:
    """Too slow for a waveform, in the unit that the file states."""
    return bool(clock and clock.unit_s and clock.usual_step * clock.unit_s > _SLOWEST_SIGNAL_S)


def _column_of_intervals(
    file: SeriesFile,
    roles: Roles,
    clock: Clock | None,
    fs: float | None,
    is_declared: bool,
    notes: list[str],
) -> Series | None:
    """By its name; by the file's suffix; as the times' steps; or as a lone column's values."""
    if len(roles.intervals) > 1:
        notes.append(f"of several columns of intervals, {roles.intervals[0].title} is used")
    if roles.intervals:
        return roles.intervals[0]
    possible = [
        c for c in roles.values if not (is_heart_rate(c) or is_other_interval(c) or names_labels(c))
    ]
    if not possible:
        return None
    column = possible[0]
    if is_declared:
        return column
    if clock is None or clock.counts_rows:
        if fs or file.rates or len(roles.values) > 1:
            return None
        values = file.whole(column)
        if not fitting_unit(median(values)) or _is_waveform(values):
            return None
        notes.append(f"{column.title} is assumed to hold intervals, as it looks like no waveform")
        return column
    # Stamps in whole seconds stand still for most beats of a fast heart.
    step = clock.usual_step or float(clock.steps.mean())
    unit_s = fitting_unit(step, (clock.unit_s,) if clock.unit_s else (1, 1e-3))
    if not unit_s:
        return None
    values = file.whole(column)
    steps_s, intervals_s = clock.steps * unit_s, values * (fitting_unit(median(values)) or 0)
    if min(misfits(steps_s, intervals_s)) <= SAME_S:
        return column
    if abs(np.nansum(intervals_s) / steps_s.clip(0, RR_S[1]).sum() - 1) > _MOST_SUM_MISFIT:
        return None
    notes.append(f"{column.title} is assumed to hold intervals, as they add up to its times")
    return column


def _are_beat_times(file: SeriesFile, roles: Roles, clock: Clock) -> bool:
    """Beside other numbers, they must be named as beats or labelled, and be no even steps."""
    if clock.counts_rows:
        return False
    if roles.values:
        is_marked = (
            roles.labels or marks_beats(clock.column) or any(map(names_labels, file.columns))
        )
        is_uneven = len(np.unique(clock.steps[:1000].round(4))) > _STEPS_OF_ROUNDING
        return bool(is_marked) and is_uneven and _is_a_beat_apart(clock)
    return _is_a_beat_apart(clock)


def _is_a_beat_apart(clock: Clock) -> bool:
    """In some unit that it may have, and for some animal."""
    step = clock.usual_step * (clock.unit_s or 1)
    is_samples = not clock.unit_s and clock.is_whole
    return step > (20 if is_samples else _SLOWEST_SIGNAL_S)


def _is_waveform(values: Floats) -> bool:
    """An ECG in counts can lie where intervals do. Its rare steep steps come several in a row."""
    steps = np.diff(values[np.isfinite(values)])
    if np.mean(values <= 0) > 0.05:
        return True
    size = np.abs(steps)
    if len(steps) < 100 or np.quantile(size, 0.99) <= 3.5 * size.mean():
        return False
    steep = np.flatnonzero(size[1:-1] >= max(np.quantile(size, 0.98), size.mean())) + 1
    neighbours = np.maximum(*(steps[steep + side] / steps[steep] for side in (-1, 1)))
    return bool(np.sum(neighbours > 0.3) > len(steep) / 2 and steps[1:] @ steps[:-1] > 0)


def _from_times(
    file: SeriesFile, clock: Clock, marks: RowMarks, fs: float | None, notes: list[str]
) -> Annotations:
    unit_s = beat_units.unit_of_times(clock, fs, notes)
    if np.all(clock.steps * unit_s % 1 == 0) and np.ptp(clock.steps) > 0:
        raise RecordError(
            "Its times are whole seconds, too rough for beats. Export the RR intervals, or times "
            "with their milliseconds."
        )
    start = clock.start if 0 <= clock.start * unit_s < DAY_S else 0
    time_s = (start + np.cumsum(np.r_[0, clock.steps])) * unit_s
    is_beat = np.isin(marks.kind, [*LABELS, UNLABELLED])
    if np.any(early := np.diff(time_s[is_beat]) <= 0):
        row = np.flatnonzero(is_beat)[early.argmax()] + 1
        raise RecordError(f"Its times do not rise after row {row}. Put the beats in order.")
    return beats_among(
        file.path.name, time_s, marks.kind, marks.notes, rhythm=row_rhythms(file, notes)
    )


def _from_intervals(
    file: SeriesFile,
    column: Series,
    clock: Clock | None,
    marks: RowMarks,
    fs: float | None,
    notes: list[str],
) -> Annotations:
    intervals = file.whole(column)
    intervals = intervals * beat_units.unit_of_intervals(column, intervals, clock, fs, notes)
    if np.any(slips := (intervals > 0) & (intervals < RR_S[1] / 1000)):
        raise RecordError(
            f"Interval {slips.argmax() + 1} is in another unit, or has a thousands mark. "
            "Write all as plain milliseconds."
        )
    known = np.isfinite(intervals) & (intervals > 0)
    elapsed, is_hole, are_starts = intervals.copy(), np.zeros(len(intervals), bool), False
    if clock and clock.counts_rows:
        is_hole[1:] = clock.steps > 1
        elapsed[1:] *= clock.steps
    elif clock:
        steps_s = clock.steps * beat_units.unit_beside(clock, intervals)
        elapsed, is_hole, are_starts = find_holes(steps_s, intervals, notes)
    # A missing interval of unknown length is given a usual one. It never counts as NN.
    elapsed[~(np.isfinite(elapsed) & (elapsed > 0))] = np.median(intervals[known])

    def with_both_ends(values: Labels) -> Labels:
        """There is one beat more than there are intervals."""
        return np.r_[values, values[-1:]] if are_starts else np.r_[values[:1], values]

    rhythm = row_rhythms(file, notes)
    time_s = np.cumsum(np.r_[0, elapsed])
    beats = beats_among(
        file.path.name,
        time_s,
        with_both_ends(marks.kind),
        {row + (not are_starts): note for row, note in marks.notes.items()},
        after_gap=np.append(False, is_hole | ~known),
        rhythm=None if rhythm is None else with_both_ends(rhythm),
    )
    return beats.at(beats.time_s <= time_s[1:][known][-1])  # empty rows at its end are no beats
