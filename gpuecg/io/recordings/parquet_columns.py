"""The columns of a Parquet file, read a piece at a time."""

import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gpuecg.aliases import Floats
from gpuecg.clock import Moment, moment_of
from gpuecg.io import limits
from gpuecg.io.reading import reading
from gpuecg.io.recordings.array import Arrays

_OF_PATIENTS = re.compile(r"(\b|_)id\b|record|patient|subject|path|file|input", re.I)
_OF_A_RECORDING = re.compile(r"\b(e[ck]g|rr|ibi)(_?(ms|s|[mu]v|\d+))?\b", re.I)
_BATCH_ROWS = 1 << 16
_KEPT_BATCHES = 32  # since one read overlaps the one before
_BUFFER_BYTES = 1 << 20
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def open_parquet(path: Path) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.OSFile(os.fsencode(path)), buffer_size=_BUFFER_BYTES, pre_buffer=False)


def column_names(path: Path) -> list[str]:
    """Empty if it cannot be read. Opening the record will give the reason."""
    try:
        return list(open_parquet(path).schema_arrow.names)
    except (OSError, ValueError, pa.ArrowException):
        return []


def lists_patients(path: Path) -> bool:
    """It has ids or paths, and no ECG or intervals: a manifest, or a table of outcomes."""
    names = " ".join(column_names(path))
    return bool(_OF_PATIENTS.search(names)) and not _OF_A_RECORDING.search(names)


def read_parquet_columns(path: Path, size: int) -> Arrays:
    """Those of numbers, and those of timestamps, as seconds from the first."""
    file = open_parquet(path)
    limits.check_channels(len(file.schema_arrow))
    limits.check_samples(file.metadata.num_rows, size)
    kinds = pa.types.is_integer, pa.types.is_floating, _is_time
    return {
        field.name: Column(path, file, field)
        for field in file.schema_arrow
        if file.metadata.num_rows and any(is_kind(field.type) for is_kind in kinds)
    }


def _is_time(kind: Any) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_duration(kind))


class Column:
    """Like an array of one axis. A null is NaN."""

    def __init__(self, path: Path, file: Any, field: Any) -> None:
        self._path, self._file, self._name = path, file, field.name
        self.is_time = _is_time(field.type)
        self.dtype = np.dtype(float if self.is_time else field.type.to_pandas_dtype())
        groups = (file.metadata.row_group(k).num_rows for k in range(file.num_row_groups))
        self._edges = np.cumsum([0, *groups])
        self.shape = (int(self._edges[-1]),)
        self._batches: Iterator[Any] = iter(())
        self._kept: deque[tuple[int, Any]] = deque(maxlen=_KEPT_BATCHES)
        self._stop = -1  # of what has been read
        self._first_tick: int | None = None

    def __getitem__(self, index: tuple[slice]) -> Floats:
        start, stop, _ = index[0].indices(self.shape[0])
        with reading(self._path, "Parquet file"):
            values = self._read(start, stop)
        if not self.is_time:
            return np.asarray(values.to_numpy())
        if self._first_tick is None:
            self._first_tick = self._read(0, 1).cast(pa.int64())[0].as_py() or 0
        ticks = values.cast(pa.int64()).to_numpy() - self._first_tick
        return np.asarray(ticks / _TICKS_A_SECOND[values.type.unit])

    def first_moment(self) -> Moment | None:
        """On the clock of the column's own time zone."""
        first = self._read(0, 1)
        if not pa.types.is_timestamp(first.type) or first.null_count:
            return None
        at = first.to_pandas().iloc[0]
        return moment_of(at.hour, at.minute, at.second + at.microsecond / 1e6, at.toordinal())

    def _read(self, start: int, stop: int) -> Any:
        group = int(np.searchsorted(self._edges, start, side="right")) - 1
        if not self._kept or start < self._kept[0][0] or self._edges[group] > self._stop:
            later = range(group, self._file.num_row_groups)
            self._batches = self._file.iter_batches(
                _BATCH_ROWS, row_groups=later, columns=[self._name], use_threads=False
            )
            self._stop = int(self._edges[group])
            self._kept.clear()
        pieces = [(first, batch) for first, batch in self._kept if first + len(batch) > start]
        while self._stop < stop:
            self._kept.append((self._stop, next(self._batches).column(0)))
            self._stop += len(self._kept[-1][1])
            pieces += [self._kept[-1]] if self._stop > start else []
        return pa.chunked_array(batch for _, batch in pieces).slice(
            start - pieces[0][0], stop - start
        )
