"""Names for the types that pass between modules."""

import os
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

PathLike = str | os.PathLike[str]
Row = dict[str, Any]  # of a table, by column
Progress = Callable[[int, int], None]  # takes the work done, and the total

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Labels = NDArray[np.str_]

# Contiguous arrays of one type and so many axes. A fused kernel is compiled for those it names.
Mask = Annotated[NDArray[np.bool_], "bool", 1]
Bytes = Annotated[NDArray[Any], "uint8", 1]
Int16s = Annotated[NDArray[Any], "int16", 1]
Int32s = Annotated[NDArray[Any], "int32", 1]
Int64s = Annotated[NDArray[Any], "int64", 1]
Float32s = Annotated[NDArray[Any], "float32", 1]
Float64s = Annotated[NDArray[Any], "float64", 1]
MaskRows = Annotated[NDArray[np.bool_], "bool", 2]
Int16Rows = Annotated[NDArray[Any], "int16", 2]
Int64Rows = Annotated[NDArray[Any], "int64", 2]
Float32Rows = Annotated[NDArray[Any], "float32", 2]
Float64Rows = Annotated[NDArray[Any], "float64", 2]
MaskTables = Annotated[NDArray[np.bool_], "bool", 3]
Int64Tables = Annotated[NDArray[Any], "int64", 3]
Float32Tables = Annotated[NDArray[Any], "float32", 3]
Spans = Int64Rows  # (start, stop) rows that are disjoint, and in order

# Lanes of numbers inside a kernel. See compute/simd.py.
Vector = Any
