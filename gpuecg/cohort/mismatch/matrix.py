"""Computing the tiles that a matrix lacks, and writing it."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from gpuecg.aliases import Floats, Progress
from gpuecg.cohort.mismatch.panels import Panel
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.mismatch.results import ABOUT_FILE, MATRIX_FILE
from gpuecg.cohort.mismatch.task import Measure, compute_panel
from gpuecg.cohort.mismatch.tiles import TileStore
from gpuecg.cohort.mismatch.workers import Workers
from gpuecg.io.writing import replacing

Found = TypeVar("Found")


def compute_tiles(
    store: TileStore, measure: Measure, workers: Workers, progress: Progress | None = None
) -> None:
    report = progress or (lambda done, total: None)
    done, total = store.tiles - store.missing_tiles, store.tiles
    report(done, total)
    if done == total:
        return

    def keep(panel: Panel, values: Floats) -> None:
        nonlocal done
        store.keep(panel, values)
        done += panel.tiles
        report(done, total)

    panels = store.missing_panels(gpus=workers.at_once if workers.on_gpus else 0)
    workers.compute(partial(compute_panel, measure), panels, store.job, keep)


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
