"""The arrays of real numbers in a NumPy, MATLAB, HDF5 or Parquet file."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy

from gpuecg.io import limits
from gpuecg.io.reading import reading, size_of
from gpuecg.io.recordings.array import REAL_KINDS, Arrays
from gpuecg.io.recordings.hdf5 import read_hdf5
from gpuecg.io.recordings.labchart import TEXT_VARIABLES
from gpuecg.io.recordings.matlab import read_mat
from gpuecg.io.recordings.parquet_columns import read_parquet_columns

HDF5_SUFFIXES, PARQUET_SUFFIXES = (".h5", ".hdf5", ".hdf"), (".parquet", ".pq")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", *HDF5_SUFFIXES, *PARQUET_SUFFIXES)


def read_arrays(path: Path) -> Arrays:
    """By name. That of a .npy file is empty."""
    readers = {".npy": _read_npy, ".npz": _read_npz, ".mat": read_mat}
    readers |= dict.fromkeys(HDF5_SUFFIXES, read_hdf5)
    readers |= dict.fromkeys(PARQUET_SUFFIXES, read_parquet_columns)
    with reading(path, f"{path.suffix} file"):
        arrays = readers[path.suffix.lower()](path, size_of(path))
    return {
        name: array
        for name, array in arrays.items()
        if array.dtype.kind in ("U" if name in TEXT_VARIABLES else REAL_KINDS)
    }


def _read_npy(path: Path, size: int) -> Arrays:
    with path.open("rb") as file:
        shape, order, dtype = _npy_header(file)
        offset = file.tell()
    if dtype.kind not in REAL_KINDS or 0 in shape:
        return {}
    if offset + math.prod(shape) * dtype.itemsize > size:
        raise ValueError("it is cut short")
    return {"": np.memmap(path, dtype, "r", offset, shape, order)}


def _read_npz(path: Path, size: int) -> Arrays:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        limits.check_unpacked(sum(m.file_size for m in members), size, limits.MOST_ARRAY_BYTES)
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("NumPy did not pack it")  # zipfile unpacks the others unbounded
            with archive.open(member) as file:
                shape, order, dtype = _npy_header(file)
                if dtype.kind in REAL_KINDS:
                    values = np.frombuffer(file.read(member.file_size), dtype)
                    arrays[member.filename[:-4]] = values.reshape(shape, order=order)
    return arrays


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], Literal["C", "F"], np.dtype[Any]]:
    is_first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = read(file)
    return shape, "F" if by_columns else "C", dtype
