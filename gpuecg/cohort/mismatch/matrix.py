"""Computing the tiles that a matrix lacks, and writing it."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from gpuecg.aliases import Progress
from gpuecg.arrays import Floats
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.mismatch.results import ABOUT_FILE, MATRIX_FILE
from gpuecg.cohort.mismatch.tiles import Tile, TileStore, compute_tile
from gpuecg.io.writing import replacing
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed

Found = TypeVar("Found")


def compute_tiles(
    store: TileStore, todo: list[Tile], executor: Executor, progress: Progress | None = None
) -> None:
    task = partial(compute_tile, backend=executor.backend)
    with executor.running(task, todo, store.job, progress, len(store.tiles)) as results:
        for tile, computed in results:
            store.keep(tile, completed(computed, "computing a tile").values)


def write_matrix(ours: RunProfiles, theirs: RunProfiles, fill: Callable[[Floats], Found]) -> Found:
    """Have `fill` work in a mapped file. The run's earlier results stand until it has finished."""
    shape = len(ours.keys), len(theirs.keys)
    with replacing(ours.run.path / MATRIX_FILE) as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        offset = file.tell()
        # Claim the space first: on a full disk, a write through a map would crash the process.
        for _ in range(shape[0]):
            file.write(bytes(4 * shape[1]))
        file.flush()
        matrix = np.memmap(file, "<f4", "r+", offset, shape)
        found = fill(matrix)
        matrix.flush()
        del matrix
        (ours.run.path / ABOUT_FILE).unlink(missing_ok=True)
    return found
