"""Beats among the annotations of an EDF+ or BDF+ file."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.reading import reading
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.io.recordings.edf_layout import Layout, read_layout
from gpuecg.io.recordings.edf_times import onsets
from gpuecg.io.recordings.marks import beats_among, not_understood
from gpuecg.recording import Annotations

_LONGEST_BEAT_S = 3  # a longer annotation, such as the sleep stage R, is no beat
_HAIR_S = 1e-6  # a span ends before the next one starts
_ASCII = bytes(range(128)) + b"?" * 128  # edfio stops at a note that is not UTF-8


class _Mark(NamedTuple):
    time_s: float
    kind: str
    note: str = ""


def read_edf_beats(path: Path) -> Annotations:
    with reading(path, "EDF or BDF file"):
        layout = read_layout(path)
        if not (layout.note_starts and layout.records):
            raise RecordError(f"{path.name} has no annotations. Choose another annotator, or none.")
        marks, strange = _marks(sorted(_annotations(layout)))
    marks.sort(key=lambda mark: (mark.time_s, mark.kind not in (codes.RHYTHM, codes.QUALITY)))
    beats = beats_among(
        path.name,
        np.array([mark.time_s for mark in marks]),
        np.array([mark.kind for mark in marks], "U1"),
        {k: mark.note for k, mark in enumerate(marks) if mark.note},
    )
    fate = "no interval runs across those that mark an instant"
    return beats.warning(*not_understood(f"annotations of {path.name}", strange, fate))


def _annotations(layout: Layout) -> Iterator[tuple[float, float, str]]:
    """Each one's onset from the first sample, its duration and its text."""
    note_bytes = sum(layout.size_of_channel(start) for start in layout.note_starts)
    limits.check_size(
        note_bytes * layout.records, 4 * limits.MOST_BEAT_FILE_BYTES, "Its annotations"
    )
    first_s, step = onsets(layout, 0, 1)[0], max(limits.READ_BYTES // layout.ends[-1], 1)
    origin_s = first_s if first_s < 1 else 0
    for first in range(0, layout.records, step):
        last = min(first + step, layout.records)
        shift_s = (
            onsets(layout, first, first + 1)[0] - origin_s
        )  # edfio counts from its first record
        for one in layout.parsed(layout.raw(first, last).translate(_ASCII)).annotations:
            yield one.onset + shift_s, one.duration or 0, one.text.strip()


def _marks(annotations: list[tuple[float, float, str]]) -> tuple[list[_Mark], list[str]]:
    """With the texts that are not understood. A span becomes a mark at each of its ends."""
    marks, strange, standing_rhythm = [], [], codes.NO_RHYTHM
    for onset_s, duration_s, text in annotations:
        code = text.removesuffix(f" {codes.NOISY}")
        kind, end_s = codes.kind_of_mark(code), onset_s + duration_s
        is_rhythm = kind == codes.UNKNOWN and (text[:1] == "(" or codes.rhythm_named(text))
        if text.startswith(codes.CLASSES):
            marks.append(_Mark(onset_s, codes.OTHER, text))
        elif is_rhythm and duration_s:
            marks += [
                _Mark(onset_s, codes.RHYTHM, text),
                _Mark(end_s - _HAIR_S, codes.RHYTHM, standing_rhythm),
            ]
        elif is_rhythm:
            marks.append(_Mark(onset_s, codes.RHYTHM, text))
            standing_rhythm = text
        elif kind == codes.LOST and duration_s:
            marks.append(_Mark(onset_s, codes.QUALITY, codes.UNREADABLE))
            marks.append(_Mark(end_s - _HAIR_S, codes.QUALITY, codes.CLEAN))
        elif kind == codes.OTHER or (kind != codes.UNKNOWN and duration_s <= _LONGEST_BEAT_S):
            marks.append(_Mark(onset_s, kind, codes.NOISY if code != text else ""))
        elif text:
            strange.append(text)
            marks.append(_Mark(onset_s, codes.OTHER if duration_s > _LONGEST_BEAT_S else kind))
    return marks, strange
