"""The arrays of an HDF5 file, as MATLAB 7.3 writes too. Long ones are read a piece at a time."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.io import limits
from gpuecg.io.reading import reading
from gpuecg.io.recordings.array import REAL_KINDS, Arrays
from gpuecg.io.recordings.array_rates import names_a_rate
from gpuecg.io.recordings.labchart import TEXT_VARIABLES

_MOST_OBJECTS = 4096
_MOST_LOADED = 1024  # values
_CACHE_BYTES = 1 << 25  # so that the leads of one array share its unpacked chunks
_MOST_CHUNK_BYTES = 1 << 30  # a chunk is unpacked whole


class _Dataset:
    """Damage may show only when a piece of it is read."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._dataset = path, dataset
        self.shape, self.dtype = dataset.shape, dataset.dtype

    def __getitem__(self, index: Any) -> Any:
        with reading(self._path, "HDF5 file"):
            return self._dataset[index]


def read_hdf5(path: Path, size: int) -> Arrays:
    """By their paths within it. An attribute that states a rate comes as an array of one value."""
    import h5py  # here, since other formats do without the time that it takes

    file = h5py.File(path, "r", locking=False, rdcc_nbytes=_CACHE_BYTES)
    names: list[str] = []
    file.visit(names.append)  # which follows no link to another file
    if len(names) > _MOST_OBJECTS:
        raise ValueError(f"it has over {_MOST_OBJECTS} arrays and groups")
    arrays = _stated_rates("", file)
    for name in names:
        if not isinstance(name, str) or name.startswith("#"):  # MATLAB's cells and objects
            continue
        item = file[name]
        arrays |= _stated_rates(f"{name}/", item)
        if (
            isinstance(item, h5py.Dataset)
            and (array := _array_of(path, name, item, size)) is not None
        ):
            arrays[name] = array
    return arrays


def _array_of(path: Path, name: str, dataset: Any, size: int) -> Any:
    is_elsewhere = dataset.is_virtual or dataset.external
    if is_elsewhere or not dataset.size or dataset.dtype.kind not in REAL_KINDS:
        return None
    matlab_class = dataset.attrs.get("MATLAB_class")
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
    if matlab_class == "logical" or (matlab_class == "char" and name not in TEXT_VARIABLES):
        return None
    limits.check_samples(dataset.size, size)
    chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    limits.check_size(chunk_bytes, _MOST_CHUNK_BYTES, f"Each chunk of {name}")
    if dataset.size > _MOST_LOADED:
        return _Dataset(path, dataset)
    values = np.asarray(dataset[()]).T if matlab_class else np.asarray(dataset[()])
    if matlab_class == "char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    return values


def _stated_rates(prefix: str, item: Any) -> Arrays:
    rates = {}
    for name in item.attrs:
        if names_a_rate(f"{prefix}{name}") and item.attrs.get_id(name).shape in ((), (1,), (1, 1)):
            with suppress(TypeError, ValueError):
                rates[f"{prefix}{name}"] = np.asarray(item.attrs[name]).astype(float)
    return rates
