"""The arrays of real numbers in a MATLAB file.

SciPy trusts the file: it unpacks any amount, sets aside what a cell or struct claims, and crashes
the process on an unknown data type. So it is asked only for variables that have been checked.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import scipy

from gpuecg.io import limits
from gpuecg.io.reading import read_bytes
from gpuecg.io.recordings.array import Arrays
from gpuecg.io.recordings.hdf5 import read_hdf5
from gpuecg.io.recordings.labchart import TEXT_VARIABLES

_VERSION_4, _VERSION_HDF5 = 0, 2
_HEADER_BYTES, _TAG_BYTES = 128, 8
_START_BYTES = 1024  # of a variable: its class, shape and name, and the tag of its data
_INFLATED_AT_ONCE = 1 << 14  # bytes, which zlib makes about a thousand times as many at most
_COMPRESSED = 15
_NUMBER_TYPES, _NUMBER_CLASSES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13), range(6, 16)
_TEXT_TYPES, _TEXT_CLASS, _MOST_TEXT = (1, 2, 4, 16, 17, 18), 4, 1 << 16
_IS_COMPLEX, _IS_LOGICAL = 1 << 11, 1 << 9


def read_mat(path: Path, size: int) -> Arrays:
    with path.open("rb") as file:
        version, _ = scipy.io.matlab.matfile_version(file)
        if version == _VERSION_HDF5:
            return read_hdf5(path, size)
        limits.check_size(size, limits.MOST_ARRAY_BYTES, path.name)
        if version == _VERSION_4:
            listed = scipy.io.whosmat(file)
            if sum(abs(math.prod(shape)) for _, shape, kind in listed if kind != "sparse") > size:
                raise ValueError("it is cut short")
            variables = [(name, kind == "double") for name, _, kind in listed]
        else:
            order = "<" if read_bytes(path, _HEADER_BYTES - 2, 2) == b"IM" else ">"
            variables = [_variable(*one, order) for one in _starts(path, size, order)]
        names = [name for name, is_real in variables if is_real]
        if sum(name in names for name, _ in variables) > len(set(names)):
            raise ValueError("two of its variables share a name")
        loaded = scipy.io.loadmat(file, variable_names=names) if names else {}
    return {name: loaded[name] for name in names if name in loaded}


def _starts(path: Path, size: int, order: str) -> Iterator[tuple[bytes, int]]:
    """Each variable's first bytes and its length, unpacked and after its tag."""
    start, total = _HEADER_BYTES, 0
    while start + _TAG_BYTES <= size:
        kind, length = struct.unpack(f"{order}2I", read_bytes(path, start, _TAG_BYTES))
        start += _TAG_BYTES
        end = start + length
        if end > size:
            raise ValueError("it is cut short")
        if kind == _COMPRESSED:
            inflater, first, length = zlib.decompressobj(), b"", 0
            for place in range(start, end, _INFLATED_AT_ONCE):
                packed = read_bytes(path, place, min(_INFLATED_AT_ONCE, end - place))
                piece = inflater.decompress(packed)
                first += piece[: _START_BYTES - len(first)]
                length += len(piece)
                limits.check_unpacked(total + length, size, limits.MOST_ARRAY_BYTES)
            yield first[_TAG_BYTES:], length
        else:
            yield read_bytes(path, start, min(length, _START_BYTES)), length
        start = end
        total += length


def _variable(start: bytes, length: int, order: str) -> tuple[str, bool]:
    """Its name, and whether it is an array of real numbers, or the names or units of channels."""
    (flags,) = struct.unpack_from(f"{order}I", start, _TAG_BYTES)
    parts = _elements(start[2 * _TAG_BYTES :], length, order)
    _, shape = next(parts)
    name = next(parts)[1].decode("latin-1")
    if flags & 0xFF == _TEXT_CLASS and name in TEXT_VARIABLES:
        letters = math.prod(max(abs(n), 1) for (n,) in struct.iter_unpack(f"{order}i", shape))
        return name, letters <= _MOST_TEXT and next(parts)[0] in _TEXT_TYPES
    is_real = flags & 0xFF in _NUMBER_CLASSES and not flags & (_IS_COMPLEX | _IS_LOGICAL)
    if is_real and next(parts)[0] not in _NUMBER_TYPES:
        raise ValueError("a variable has an unknown type")
    return name, is_real and bool(name)


def _elements(data: bytes, most_bytes: int, order: str) -> Iterator[tuple[int, bytes]]:
    """Each one's type, and as much of its content as `data` has."""
    place = 0
    while True:
        kind, length = struct.unpack_from(f"{order}2I", data, place)
        if kind >> 16:  # up to four bytes are kept within the tag
            yield kind & 0xFFFF, data[place + 4 :][: kind >> 16]
            place += _TAG_BYTES
            continue
        if length > most_bytes:
            raise ValueError("it is cut short")
        yield kind, data[place + _TAG_BYTES :][:length]
        place += _TAG_BYTES + length + -length % _TAG_BYTES
