"""From what a user names to the part of a recording that is scored."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuecg.beats.rhythm.given_labels import as_far_as_labelled
from gpuecg.clock import clock_s_of, seconds_until
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io.formats import naming
from gpuecg.io.limits import check_duration
from gpuecg.io.parts import open_parts, starting_at
from gpuecg.io.recordings.array import beats_at, open_array
from gpuecg.recording import Annotations, Recording
from gpuecg.settings import Selection, Settings, start_moments

FULL_RATE_HZ = 100


class Excerpt(NamedTuple):
    recording: Recording  # whose times count from the excerpt's start
    start_s: float
    duration_s: float


@contextmanager
def opened_input(
    given: Any, selection: Selection, settings: Settings, beat_times_s: ArrayLike | None = None
) -> Iterator[Recording]:
    """A path, the paths of a recording's parts, or an array.

    Any fault of the recording that is met inside names its file.
    """
    paths, starts = _paths_in(given), start_moments(selection.start_time)
    if selection.annotator is not None and (not paths or beat_times_s is not None):
        raise GpuecgError("An array or beat_times_s needs no annotation file. Leave out annotator.")
    if selection.signal != "ecg" and beat_times_s is not None:
        raise GpuecgError(f"beat_times_s cannot cut {selection.signal}. Leave it out.")
    if starts and len(starts) != max(len(paths), 1):
        raise GpuecgError(f"start_time has {len(starts)} times. Give one for each file.")
    with naming(paths[0] if paths else None):
        if paths:
            recording = open_parts(paths, starts, selection.annotator, selection.fs)
        else:
            recording = open_array(np.asanyarray(given), selection.fs)
            recording = starting_at(recording, starts[0] if starts else None)
        if beat_times_s is not None:
            recording = replace(recording, beats=beats_at(beat_times_s))
        if recording.beats is not None and selection.signal == "ecg":
            beats = as_far_as_labelled(recording.beats, settings)
            recording = replace(recording, beats=beats).warning(*beats.warnings)
        try:
            yield recording
        except RecordError as error:
            if not recording.warnings:
                raise
            # Such as a missing signal file, which may be the true cause.
            raise RecordError(f"{error} Note: {'; '.join(recording.warnings)}.") from error


def _paths_in(given: Any) -> list[Path]:
    """Empty for an array."""
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    return list(map(Path, items)) if all(isinstance(i, str | os.PathLike) for i in items) else []


def select_hours(recording: Recording, selection: Selection) -> Excerpt:
    leads, given = recording.leads, recording.beats
    if leads and leads[0].length == 0:
        raise RecordError("The signal file holds no samples. Replace it with a sound copy.")
    start_s = elapsed_s(selection.start_h, recording.start_time)
    whole_s, wanted_s = recording.duration_s, (selection.hours or math.inf) * 3600
    if start_s >= whole_s:
        since = f" from {recording.start_time}" if isinstance(selection.start_h, str) else ""
        raise RecordError(
            f"It lasts {whole_s / 3600:.3g} h{since}, and the start is at "
            f"{start_s / 3600:g} h. Choose an earlier start."
        )
    duration_s = min(wanted_s, whole_s - start_s)
    check_duration(duration_s)
    if leads:
        slowest = min(lead.fs for lead in leads if lead.fs >= min(leads[0].fs, FULL_RATE_HZ))
        start_s = round(start_s * slowest) / slowest  # on a sample of every lead that is an ECG
        leads = tuple(lead.cut(start_s, wanted_s) for lead in leads)
        duration_s = wanted_s = leads[0].duration_s
    if given is not None:
        given = _within(given, start_s, wanted_s)
    return Excerpt(Recording(leads, beats=given), start_s, duration_s)


def elapsed_s(start_h: float | str, start_time: str | None) -> float:
    """From a recording's `start_time` to `start_h`, which is hours or a checked time of day."""
    if not isinstance(start_h, str):
        return 3600 * start_h
    first_s, wanted_s = clock_s_of(start_time), clock_s_of(start_h)
    if first_s is None or wanted_s is None:
        raise RecordError(
            f"It does not say at what time of day it starts, so {start_h} cannot be found. Give "
            "its start_time in a manifest, or give the start in hours."
        )
    return seconds_until(first_s, wanted_s)


def _within(given: Annotations, start_s: float, duration_s: float) -> Annotations:
    given = given.moved(-start_s).ending_at(duration_s)
    inside = (given.time_s >= 0) & (given.time_s < duration_s)
    if not np.any(inside):
        raise RecordError("The annotation file has no beat in the hours chosen. Choose others.")
    return given.at(inside)
