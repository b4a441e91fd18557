"""Tables of beats whose layout is known: NSRR's R points, and gpuecg's own export."""

import re
from dataclasses import replace

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.limits import MOST_BEAT_FILE_BYTES, check_size
from gpuecg.io.reading import size_of
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.io.recordings.marks import beats_among, not_understood
from gpuecg.io.text.clock import start_of
from gpuecg.io.text.labels import row_marks, row_rhythms, text_of
from gpuecg.io.text.roles import Roles
from gpuecg.io.text.series_file import Series, SeriesFile
from gpuecg.recording import Annotations, Recording

_NSRR_COLUMNS = {"rpoint", "type", "seconds"}
_NSRR_TYPES = {0: codes.LOST, 1: "N", 2: "V", 3: "S"}
_EXPORT_COLUMNS = {"time", "label", "quality", "after_gap"}


def is_beat_table(file: SeriesFile) -> bool:
    return any(names <= _by_name(file).keys() for names in (_NSRR_COLUMNS, _EXPORT_COLUMNS))


def open_beat_table(file: SeriesFile) -> Recording:
    check_size(size_of(file.path), MOST_BEAT_FILE_BYTES, file.path.name)
    columns = _by_name(file)
    if columns.keys() >= _NSRR_COLUMNS:
        return Recording((), ("read as NSRR's table of R points",), _nsrr_beats(file, columns))
    warnings = ["read as gpuecg's table of beats"]
    beats = _exported_beats(file, columns, warnings)
    start = start_of(columns["clock_time"]) if "clock_time" in columns else None
    start = start and replace(start, clock_s=start.clock_s - columns["time"].first_numbers(1)[0])
    return Recording((), tuple(warnings), beats, start=start)


def _by_name(file: SeriesFile) -> dict[str, Series]:
    return {re.sub(r"\W+", "_", column.name.lower()): column for column in file.columns}


def _timed(file: SeriesFile, times: Series, labels: Series) -> tuple[SeriesFile, Floats]:
    """Without its empty rows."""
    time_s = file.whole(times)
    is_timed = np.isfinite(time_s)
    if np.any(untimed := ~is_timed & (text_of(file, labels) != "").to_numpy()):
        raise RecordError(f"Row {untimed.argmax() + 1} has no time. Correct it.")
    return replace(file, kept=is_timed), time_s[is_timed]


def _nsrr_beats(file: SeriesFile, columns: dict[str, Series]) -> Annotations:
    """`RPoint` may count samples at another rate than `samplingrate`, so `seconds` serves."""
    file, time_s = _timed(file, columns["seconds"], columns["type"])
    types = file.whole(columns["type"])
    kind = np.select([types == number for number in _NSRR_TYPES], [*_NSRR_TYPES.values()], "Q")
    beats = beats_among(file.path.name, time_s, kind, {})
    strange = (f"{number:g}" for number in types[kind == "Q"])
    return replace(beats, classes="NSV").warning(
        *not_understood("types", strange, "are taken as Q")
    )


def _exported_beats(
    file: SeriesFile, columns: dict[str, Series], warnings: list[str]
) -> Annotations:
    """A reviewer may have changed it, added rows to it and saved it from a spreadsheet."""
    file, time_s = _timed(file, columns["time"], columns["label"])
    quality = text_of(file, columns["quality"]).str.lower()
    strange = quality[~quality.isin(["", codes.CLEAN, codes.NOISY, codes.UNREADABLE])]
    warnings += not_understood("cells of quality", strange, "are taken as clean")
    kind = row_marks(file, Roles([], [], [], False, columns["label"]), warnings).kind
    beats = beats_among(
        file.path.name,
        time_s,
        kind,
        {},
        after_gap=file.whole(columns["after_gap"]) == 1,
        noisy=(quality == codes.NOISY).to_numpy(),
        unreadable=(quality == codes.UNREADABLE).to_numpy(),
        rhythm=row_rhythms(file, warnings),
    )
    return replace(
        beats, classes=max(columns["classes"].start).upper() if "classes" in columns else ""
    )
