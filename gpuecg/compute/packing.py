"""A caller's beats, checked and put into one buffer."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import summing_kernel
from gpuecg.errors import GpuecgError


def checked_beats(beats: Iterable[ArrayLike]) -> BeatSet:
    # Checking beat by beat would take a fifth as long as aligning them, so that waits for a fault.
    arrays = list(map(np.asarray, beats))
    with suppress(TypeError, ValueError), np.errstate(over="ignore"):
        samples = np.concatenate(arrays or [np.empty(0)], dtype=np.float32)
        lengths = np.fromiter(map(len, arrays), np.int32, len(arrays))
        if samples.ndim == 1 and lengths.all() and np.isfinite(samples).all():
            return BeatSet.end_to_end(samples, lengths)
    raise GpuecgError(next(_faults(arrays)))


def packed_beats(beats: Iterable[ArrayLike], lengths: ArrayLike) -> BeatSet:
    """The rows of a 2-D array, which is not copied if it is contiguous float32."""
    rows, counts = (
        np.asarray(beats, object if isinstance(beats, list) else None),
        np.asarray(lengths),
    )
    if rows.ndim != 2:
        raise GpuecgError(
            f"With lengths, beats must be a 2-D array, and it has shape {rows.shape}. "
            "Give a row a beat, or leave lengths out."
        )
    if counts.shape != rows.shape[:1] or (counts.size and counts.dtype.kind not in "iu"):
        raise GpuecgError(
            f"lengths has shape {counts.shape} and type {counts.dtype}. "
            f"Give an integer for each of the {len(rows)} beats."
        )
    if len(faulty := np.flatnonzero((counts < 1) | (counts > rows.shape[1]))):
        raise GpuecgError(
            f"Beat {faulty[0]} has the length {counts[faulty[0]]}. "
            f"Give lengths from 1 to the array's width, {rows.shape[1]}."
        )
    if rows.dtype.kind not in "biuf":
        return checked_beats(row[:count].tolist() for row, count in zip(rows, counts, strict=True))
    with np.errstate(over="ignore"):
        samples = np.require(rows, np.float32, ["C", "W"]).ravel()
    packed = BeatSet(samples, np.arange(len(rows)) * rows.shape[1], counts.astype(np.int32))
    if not _all_finite(packed.samples, packed.starts, packed.lengths):
        raise GpuecgError(next(_faults(packed.pick(np.arange(len(rows))))))
    return packed


@summing_kernel
def _all_finite(samples: Floats, starts: Ints, lengths: Ints) -> bool:
    nothing = np.float32(0)
    for beat in range(len(starts)):
        for i in range(np.uint64(starts[beat]), np.uint64(starts[beat] + lengths[beat])):
            nothing += samples[i] * np.float32(0)
    return bool(nothing == 0)


def _faults(arrays: list[NDArray[Any]]) -> Iterator[str]:
    for index, beat in enumerate(arrays):
        if beat.ndim != 1 or beat.size == 0 or beat.dtype.kind not in "biuf":
            yield (
                f"Beat {index} has shape {beat.shape} and type {beat.dtype}. "
                "Give each beat as a 1-D array of at least one real number."
            )
        elif not np.all(np.abs(beat, dtype=float) <= np.finfo(np.float32).max):
            yield (
                f"Beat {index} holds NaN, infinity or a value too large for float32. "
                "Leave that beat out, or mend it."
            )
