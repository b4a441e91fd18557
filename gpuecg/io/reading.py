"""What the readers of recordings share."""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.errors import RecordError
from gpuecg.io.checksums import was_read
from gpuecg.io.limits import READ_BYTES, check_gaps
from gpuecg.recording import Lead

Read = Callable[[int, int], Floats]

_MV_IN = {"": 1e3, "m|milli": 1.0, "[u\u00b5\u03bc]|micro": 1e-3, "n|nano": 1e-6}


@contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """A library meets a damaged file with any kind of exception. Turn each into a plain message."""
    try:
        yield
    except (RecordError, MemoryError):
        raise
    except FileNotFoundError as error:
        missing = Path(error.filename or path).name
        raise RecordError(f"{missing} is missing. Put it beside the record's header.") from error
    except OSError as error:
        cause = error.strerror or error
        raise RecordError(f"{path.name} cannot be read ({cause}). Check the file.") from error
    except Exception as error:
        raise RecordError(
            f"{path.name} is not a valid {what} ({error}). Replace it with a sound copy."
        ) from error


def size_of(path: Path) -> int:
    size = path.stat().st_size
    if not path.is_file():  # reading a pipe or a device may never end
        raise RecordError(f"{path.name} is not an ordinary file. Put the recording in its place.")
    return size


def read_bytes(path: Path, start: int, count: int) -> bytes:
    count = max(min(count, size_of(path) - start), 0)
    with path.open("rb") as file:
        file.seek(start if count else 0)
        data = file.read(count)
    was_read(path, start, memoryview(data))
    return data


def first_bytes(path: Path, count: int) -> bytes:
    """Empty if it cannot be read. Opening the record will give the reason."""
    try:
        return read_bytes(path, 0, count)
    except (OSError, RecordError, ValueError):
        return b""


def last_bytes(path: Path, count: int) -> bytes:
    """Empty if it cannot be read."""
    try:
        return read_bytes(path, max(size_of(path) - count, 0), count)
    except (OSError, RecordError, ValueError):
        return b""


def exists(path: Path) -> bool:
    """A broken link counts, so that it fails with its reason and is not passed over."""
    return os.path.lexists(path)


def millivolts_in(units: str, amount: float = 1) -> float | None:
    """None unless `amount` of `units` is a voltage above zero."""
    for prefix, millivolts in _MV_IN.items():
        if re.fullmatch(f"({prefix})v(olts?)?", units.strip().lower()) and 0 < amount < math.inf:
            return amount * millivolts
    return None


def percent(share: float) -> str:
    """Rounded down, so that a file that lacks anything never has 100 %."""
    return f"{math.floor(share * 1000) / 10:g} %"


def cut_short(name: str, share: float, doubt: str = "") -> str:
    return (
        f"{name} holds {percent(share)} of the samples that its header states{doubt}, "
        "and only those are scored"
    )


def by_frames(read_frames: Read, samples_a_frame: int, bytes_a_frame: float) -> Read:
    """From a reader of whole frames, one of any samples, which takes little of the file at once."""
    step = max(int(READ_BYTES / bytes_a_frame), 1)

    def read(start: int, stop: int) -> Floats:
        first, last = start // samples_a_frame, -(-stop // samples_a_frame)
        parts = [read_frames(k, min(k + step, last)).ravel() for k in range(first, last, step)]
        out = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.float32), *parts])
        return out[start - first * samples_a_frame :][: stop - start]

    return read


def told_gaps(missing_s: Floats) -> str:
    count = np.count_nonzero(missing_s)
    return f"{'a gap' if count == 1 else f'{count} gaps'}, of {missing_s.sum():.4g} s in all"


def with_gaps(lead: Lead, before: Ints, missing_s: Floats) -> Lead:
    """The lead with `missing_s[k]` seconds of NaN put in before its sample `before[k]`."""
    if len(before) == 0:
        return lead
    check_gaps(lead.duration_s, lead.duration_s + missing_s.sum())
    bounds = np.r_[0, before, lead.length]
    shifts = np.round(np.r_[0, np.cumsum(missing_s)] * lead.fs).astype(np.int64)
    placed = bounds[:-1] + shifts

    def read(start: int, stop: int) -> Floats:
        first, last = np.searchsorted(placed, [start, stop - 1], side="right") - 1
        stored = np.minimum(
            np.array([start, stop]) - shifts[[first, last]], bounds[[first + 1, last + 1]]
        )
        present = lead.read(*stored.tolist()) if stored[0] < stored[1] else np.empty(0, np.float32)
        if len(present) == stop - start:
            return present
        out = np.full(stop - start, np.nan, np.float32)
        for run in range(first, last + 1):
            low, high = max(bounds[run], stored[0]), min(bounds[run + 1], stored[1])
            place = low + shifts[run] - start
            out[place : place + high - low] = present[low - stored[0] : high - stored[0]]
        return out

    return replace(lead, length=lead.length + int(shifts[-1]), read=read)
