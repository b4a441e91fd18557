"""Lists of RR intervals, of beat times, or of both."""

import re

import numpy as np
import pandas as pd

from gpuecg.arrays import Floats, Labels
from gpuecg.errors import RecordError
from gpuecg.io.limits import MOST_BEAT_FILE_BYTES, check_size
from gpuecg.io.reading import size_of
from gpuecg.io.recordings.wfdb_beats import LABEL_OF_CODE
from gpuecg.io.text.clock import DAY_S, Clock
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.recording import Annotations, Recording

SUFFIXES = (".rr", ".rri", ".ibi")
_INTERVAL = re.compile(r"^(r-?ri?|nni?|ibi|p-?pi?)(\b|_|interval|ms$)|interval", re.I)
_SIGNAL = re.compile(r"e[ck]g|lead|^(ml)?i+$|^v\d$|^ch|^.?v$", re.I)
_RR_S = (0.2, 3)
_SAME_S = 0.1


def read_beat_list(
    file: SeriesFile, clock: Clock | None, values: list[Series], fs: float | None
) -> Recording | None:
    """None if the file is a signal."""
    named = [column for column in values if _INTERVAL.search(column.name)]
    is_declared = bool(named) or file.path.suffix.lower() in SUFFIXES
    if any(_SIGNAL.search(column.name) or _SIGNAL.search(column.units) for column in values):
        return None
    if size_of(file.path) > MOST_BEAT_FILE_BYTES and not is_declared:
        return None
    check_size(size_of(file.path), MOST_BEAT_FILE_BYTES, file.path.name)
    time_s = None if clock is None else _beat_times(clock, None if values else fs)
    if time_s is None and not is_declared:
        has_fast_clock = clock is not None and not clock.counts_rows
        if fs is not None or len(values) != 1 or has_fast_clock:
            return None

    intervals = file.whole((named or values)[0]) if values else None
    if intervals is not None and not is_declared:
        scale = _unit_of(intervals)
        if time_s is None and (scale is None or _is_waveform(intervals)):
            return None
        if time_s is not None and min(_misfits(time_s, intervals * (scale or 0))) > _SAME_S:
            return None
    label = _labels(file)
    if intervals is not None:
        time_s, label = _from_intervals(intervals, time_s, label)
    if time_s is None:
        return None
    if np.any(np.diff(time_s) <= 0):
        row = np.argmax(np.diff(time_s) <= 0) + 1
        raise RecordError(f"Its times do not rise after row {row}. Put the beats in order.")
    what = "beat times" if intervals is None else "RR intervals"
    return Recording((), (f"read as a list of {what}",), Annotations(time_s, label))


def _beat_times(clock: Clock, fs: float | None) -> Floats | None:
    """None unless the clock goes at a heart's pace. Whole numbers are samples if there is `fs`."""
    in_samples = 1 / fs if fs and np.all(clock.steps % 1 == 0) else None
    unit = clock.unit_s or in_samples or _unit_of(clock.steps)
    if clock.counts_rows or not unit or not _RR_S[0] <= np.median(clock.steps) * unit <= _RR_S[1]:
        return None
    start = clock.start if 0 <= clock.start * unit < DAY_S else 0
    return (start + np.cumsum(np.r_[0, clock.steps])) * unit


def _unit_of(intervals: Floats) -> float | None:
    usual = pd.Series(intervals).median()
    return next((unit for unit in (1, 1e-3) if _RR_S[0] <= usual * unit <= _RR_S[1]), None)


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


def _misfits(time_s: Floats, intervals: Floats) -> tuple[float, float]:
    """How far the times are from being the intervals' starts, and from being their ends."""
    starts, ends = (
        pd.Series(np.abs(np.diff(time_s) - own)).clip(upper=1).mean()
        for own in (intervals[:-1], intervals[1:])
    )
    return starts, ends


def _from_intervals(
    intervals: Floats, time_s: Floats | None, label: Labels
) -> tuple[Floats, Labels]:
    """Intervals are the more exact. Times only show where beats are missing."""
    unit = _unit_of(intervals)
    if unit is None:
        raise RecordError("Its intervals are not those of a heart, in s or in ms. Convert them.")
    intervals = intervals * unit
    if np.any(slips := (intervals > 0) & (intervals < _RR_S[1] / 1000)):
        raise RecordError(
            f"Interval {slips.argmax() + 1} is in another unit, or has a thousands mark. "
            "Write all as plain milliseconds."
        )
    elapsed, shifted = intervals.copy(), np.r_[label[:1], label]
    if time_s is not None:
        as_starts, as_ends = _misfits(time_s, intervals)
        if as_starts < as_ends:
            elapsed[:-1], shifted = np.diff(time_s), np.r_[label, label[-1:]]
        else:
            elapsed[1:] = np.diff(time_s)
    known = np.isfinite(intervals) & (intervals > 0)
    is_gap = ~known | (elapsed > 1.5 * intervals)
    # A missing interval of unknown length is given a usual one. It never counts as NN.
    elapsed[~(np.isfinite(elapsed) & (elapsed > 0))] = np.median(intervals[known])
    shifted[1:][is_gap] = "Q"
    return np.cumsum(np.r_[0, np.where(is_gap, elapsed, intervals)]), shifted


def _labels(file: SeriesFile) -> Labels:
    """One a row; empty where the file has none. Polar's `blocker` marks those that it doubts."""
    for column in file.columns:
        if column.kind == "text" and np.mean(np.isin(column.start, list(LABEL_OF_CODE))) > 0.5:
            codes = pd.concat(list(file.chunks(column))).str.strip()
            return np.asarray(codes.map(LABEL_OF_CODE).fillna("Q"), "U1")
    doubts = [column for column in file.columns if column.name.lower() == "blocker"]
    some = next(column for column in file.columns if column.kind != "text")
    doubted = file.whole(doubts[0]) == 1 if doubts else np.zeros(len(file.whole(some)), bool)
    return np.where(doubted, "Q", "")
