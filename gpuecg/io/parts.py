"""Opening a recording that may lie in several files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gpuecg.clock import Moment
from gpuecg.errors import RecordError
from gpuecg.io.formats import annotated, naming, open_named
from gpuecg.io.pairing import names_a_file
from gpuecg.io.recordings.joining import join_parts
from gpuecg.recording import Recording


def open_parts(
    paths: Sequence[Path], starts: Sequence[Moment | None], annotator: str | None, fs: float | None
) -> Recording:
    """Any `starts` stand in place of the files' own. One named annotation file serves them all."""
    starts = starts or [None] * len(paths)
    if len(paths) == 1:
        return starting_at(open_named(paths[0], annotator, fs), starts[0])
    whole_notes = Path(annotator) if annotator and names_a_file(annotator) else None
    # A manifest counts days from its own first, so they cannot be set beside a header's dates.
    has_own_days = any(starts)
    parts = {}
    for number, (path, start) in enumerate(zip(paths, starts, strict=True), 1):
        name = f"part {number} ({path.name})"
        with naming(name):
            part = open_named(path, annotator, fs, reads_notes=not whole_notes)
        own = part.start and replace(part.start, day=None)
        parts[name] = starting_at(part, start or own) if has_own_days else part
    whole = join_parts(parts)
    if whole_notes is None:
        return whole
    last_starts_s = whole.duration_s - part.duration_s if whole.leads else 0
    whole = annotated(whole, whole_notes, None)
    if whole.beats is None or whole.beats.time_s[-1] < last_starts_s:
        raise RecordError(
            f"{whole_notes.name} ends before its last part starts. Give each part an annotation "
            "file, or one that covers them all."
        )
    return whole


def starting_at(recording: Recording, start: Moment | None) -> Recording:
    return replace(recording, start=start) if start else recording
