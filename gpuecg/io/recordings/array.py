"""A recording that is already in memory."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuecg.aliases import Floats
from gpuecg.errors import GpuecgError, is_number
from gpuecg.recording import Annotations, Lead, Recording

MOST_LEADS = 64


def open_array(signal: ArrayLike, fs: float | None) -> Recording:
    if fs is None or not is_number(fs) or fs <= 0:
        raise GpuecgError(f"An array needs its sampling rate, and fs is {fs!r}. Give it in Hz.")
    samples = np.asarray(signal)
    if samples.ndim not in (1, 2) or samples.size == 0 or samples.dtype.kind not in "iuf":
        raise GpuecgError(
            f"The signal has shape {samples.shape} and type {samples.dtype}. "
            "Give real numbers, as (samples,) or (samples, leads)."
        )
    if isinstance(signal, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(signal), np.nan, samples)
    columns = samples.reshape(len(samples), -1).T
    if len(columns) > MOST_LEADS:
        raise GpuecgError(
            f"The signal has shape {samples.shape}, which would be {len(columns)} leads. "
            "Transpose it to (samples, leads)."
        )
    return Recording(tuple(lead_of(str(n), column, float(fs)) for n, column in enumerate(columns)))


def beats_at(times_s: ArrayLike) -> Annotations:
    times = np.asarray(times_s)
    is_list = times.ndim == 1 and times.size > 0 and times.dtype.kind in "iuf"
    if not (is_list and np.isfinite(times).all() and np.all(times[1:] > times[:-1])):
        raise GpuecgError("beat_times_s is not a list of rising numbers. Give seconds, in order.")
    return Annotations(times.astype(float), np.full(len(times), ""))


def lead_of(name: str, samples: NDArray[np.number], fs: float) -> Lead:
    sparse = samples[:: len(samples) // 1000 + 1]
    sparse = sparse[np.isfinite(sparse)].astype(float)
    offset = np.median(sparse) if len(sparse) else 0.0

    def read(start: int, stop: int) -> Floats:
        # Take the offset away first: in float32 a large one would swallow the signal.
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite counts as missing
            return np.subtract(samples[start:stop], offset, dtype=float).astype(np.float32)

    return Lead(name, "", fs, len(samples), read)
