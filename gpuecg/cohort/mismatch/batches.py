"""Many small results, computed in batches that are each kept on disk as soon as they are done."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from gpuecg.arrays import Floats
from gpuecg.cohort.mismatch.tiles import Computed
from gpuecg.io.writing import read_arrays, write_arrays
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed

_BATCH = 128

Job = TypeVar("Job")


class BatchStore:
    def __init__(self, folder: Path, executor: Executor) -> None:
        self._folder, self._executor = folder, executor
        self._known: dict[str, Floats] = {}
        for path in sorted(folder.glob("*.npz")):
            if stored := read_arrays(path):
                self._known.update(zip(stored["keys"].tolist(), stored["values"], strict=True))

    def values(
        self, keys: Iterable[str], task: Callable[[list[Job]], Computed], job: Callable[[str], Job]
    ) -> list[Floats]:
        """A result for each key. `task` gives those that are missing, a row for each job."""
        keys = list(keys)
        todo = [key for key in dict.fromkeys(keys) if key not in self._known]
        batches = [tuple(todo[first : first + _BATCH]) for first in range(0, len(todo), _BATCH)]
        with self._executor.running(task, batches, lambda batch: list(map(job, batch))) as results:
            for batch, computed in results:
                values = completed(computed, "aligning symbols").values
                name = hashlib.sha256(" ".join(batch).encode()).hexdigest()[:24]
                arrays = {"keys": np.array(batch), "values": values}
                write_arrays(self._folder / f"{name}.npz", arrays)
                self._known.update(zip(batch, values, strict=True))
        return [self._known[key] for key in keys]
