"""Leads from arrays, which are in memory or are read from their file a piece at a time."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuecg.aliases import Floats
from gpuecg.clock import Moment
from gpuecg.errors import GpuecgError, is_number
from gpuecg.recording import Annotations, Lead, Recording

MOST_LEADS = 64
REAL_KINDS = "iuf"
Arrays = dict[str, Any]  # NumPy's, or others that have a shape and a dtype and can be sliced
_SAMPLED_PIECES, _PIECE = 8, 128


@dataclass(frozen=True)
class Samples:
    """A stretch of one row or column of an array."""

    array: Any
    index: tuple[int | None, ...]  # with None for the axis along which it runs
    first: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, chosen: slice) -> NDArray[np.number]:
        start, stop, _ = chosen.indices(self.length)
        if start >= stop:
            return np.empty(0, self.dtype)
        along = slice(self.first + start, self.first + stop)
        return np.asarray(self.array[tuple(along if k is None else k for k in self.index)])

    def part(self, start: int, stop: int) -> Self:
        return replace(self, first=self.first + start, length=stop - start)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.array.dtype)

    @property
    def is_seconds(self) -> bool:
        """By its type in the file."""
        return getattr(self.array, "is_time", False)

    def first_moment(self) -> Moment | None:
        return self.array.first_moment() if self.is_seconds else None


def rows_of(array: Any, along: int | None = None) -> list[Samples]:
    """Along its longest axis, by default. Empty if it could not be the leads of a recording."""
    shape = array.shape
    if not shape or array.dtype.kind not in REAL_KINDS:
        return []
    along = int(np.argmax(shape)) if along is None else along
    across = [axis for axis, size in enumerate(shape) if size != 1 and axis != along]
    count = shape[across[0]] if across else 1
    if len(across) > 1 or count > MOST_LEADS:
        return []
    axes = range(len(shape))
    return [
        Samples(
            array, tuple(None if a == along else row * (a in across) for a in axes), 0, shape[along]
        )
        for row in range(count)
    ]


def open_array(signal: ArrayLike, fs: float | None) -> Recording:
    if fs is None or not is_number(fs) or fs <= 0:
        raise GpuecgError(f"An array needs its sampling rate, and fs is {fs!r}. Give it in Hz.")
    samples = np.asarray(signal)
    if samples.ndim not in (1, 2) or samples.size == 0 or samples.dtype.kind not in REAL_KINDS:
        raise GpuecgError(
            f"The signal has shape {samples.shape} and type {samples.dtype}. "
            "Give real numbers, as (samples,) or (samples, leads)."
        )
    if isinstance(signal, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(signal), np.nan, samples)
    if not (columns := rows_of(samples, along=0)):
        raise GpuecgError(
            f"The signal has shape {samples.shape}, which would be {samples.shape[1]} leads. "
            "Transpose it to (samples, leads)."
        )
    return Recording(tuple(lead_of(str(n), column, float(fs)) for n, column in enumerate(columns)))


def beats_at(times_s: ArrayLike) -> Annotations:
    times = np.asarray(times_s)
    is_list = times.ndim == 1 and times.size > 0 and times.dtype.kind in REAL_KINDS
    if not (is_list and np.isfinite(times).all() and np.all(times[1:] > times[:-1])):
        raise GpuecgError("beat_times_s is not a list of rising numbers. Give seconds, in order.")
    return Annotations.plain(times.astype(float), np.full(len(times), ""))


def lead_of(name: str, samples: Samples, fs: float) -> Lead:
    starts = range(0, len(samples), len(samples) // _SAMPLED_PIECES + 1)
    sparse = np.concatenate([samples[start : start + _PIECE] for start in starts])
    sparse = sparse[np.isfinite(sparse)].astype(float)
    offset = np.median(sparse) if len(sparse) else 0.0

    def read(start: int, stop: int) -> Floats:
        # Take the offset away first: in float32 a large one would swallow the signal.
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite counts as missing
            return np.subtract(samples[start:stop], offset, dtype=float).astype(np.float32)

    return Lead(name, "", fs, len(samples), read, offset=float(offset))
