"""Tables as Parquet files.

Arrow's own way from pandas goes value by value, and takes longer than writing a day's beats does.
"""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_BATCH_ROWS = 1 << 16
_LONG = 10_000  # rows
_BREAK = "\n"


def parquet_bytes(table: pd.DataFrame) -> bytes:
    """Few measurements repeat, so a dictionary of values would only cost time and room.

    Nor are statistics of use, in a table that is always read whole.
    """
    values = {name: column.values for name, column in table.items()}
    arrays = {name: _array_of(one) for name, one in values.items()}
    # Saying of each value that it is there takes a quarter of the time.
    fields = [pa.field(name, one.type, _may_have_gaps(one)) for name, one in arrays.items()]
    schema = pa.schema(fields, {"pandas": _types_for_pandas(values)})
    out = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(list(arrays.values()), schema=schema),
        out,
        use_dictionary=False,
        write_statistics=False,
        write_batch_size=_BATCH_ROWS,
    )
    return bytes(out.getvalue())


def _may_have_gaps(array: pa.Array) -> bool:
    return array.null_count > 0 or len(array) < _LONG


def _types_for_pandas(values: dict[str, Any]) -> str:
    """Without this note, whole numbers with gaps would be read back as floats."""
    columns = [
        {"name": name, "field_name": name, "numpy_type": str(one.dtype), "metadata": None}
        | {"pandas_type": str(one.dtype).lower()}
        for name, one in values.items()
        if isinstance(one, pd.arrays.IntegerArray)
    ]
    return json.dumps({"index_columns": [], "column_indexes": [], "columns": columns})


def _array_of(values: Any) -> pa.Array:
    if values.dtype in (np.float32, np.float64):
        kind, known = pa.from_numpy_dtype(values.dtype), _bits(~np.isnan(values))
        return _from_buffers(kind, len(values), known, np.ascontiguousarray(values))
    if values.dtype == bool:
        return _from_buffers(pa.bool_(), len(values), None, _bits(values))
    if values.dtype == object and (letters := _single_letters(values)) is not None:
        offsets = np.arange(len(values) + 1, dtype=np.int32)
        return _from_buffers(pa.string(), len(values), None, offsets, letters)
    return pa.array(values, from_pandas=True)


def _single_letters(values: NDArray[Any]) -> NDArray[np.uint8] | None:
    with suppress(TypeError):  # they are not all text
        text = np.frombuffer(_BREAK.join(values.tolist()).encode(), np.uint8)
        if len(text) == 2 * len(values) - 1 and np.all(text[::2] != ord(_BREAK)):
            return text[::2].copy()
    return None


def _from_buffers(kind: pa.DataType, length: int, *parts: NDArray[Any] | None) -> pa.Array:
    buffers = [None if part is None else pa.py_buffer(part) for part in parts]
    return pa.Array.from_buffers(kind, length, buffers)


def _bits(mask: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return np.packbits(mask, bitorder="little")
