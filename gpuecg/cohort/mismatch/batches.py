"""Many small results, computed in batches that are each kept on disk as soon as they are done."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.cohort.mismatch.workers import Job, Task, Workers
from gpuecg.io.writing import read_arrays, write_arrays

_CPU_BATCH, _GPU_BATCH = 128, 1024


class BatchStore:
    def __init__(self, folder: Path, workers: Workers) -> None:
        self._folder, self._workers = folder, workers
        self._known: dict[str, Floats] = {}
        for path in sorted(folder.glob("*.npz")):
            if stored := read_arrays(path):
                self._known.update(zip(stored["keys"].tolist(), stored["values"], strict=True))

    def values(
        self, keys: Iterable[str], task: Task, job: Callable[[list[str]], Job]
    ) -> list[Floats]:
        """A result for each key. `task` gives those that are missing, a row for each in a batch."""
        keys = list(keys)
        if todo := [key for key in dict.fromkeys(keys) if key not in self._known]:
            most = _GPU_BATCH if self._workers.on_gpus else _CPU_BATCH
            size = min(most, -(-len(todo) // self._workers.at_once))
            batches = [todo[first : first + size] for first in range(0, len(todo), size)]
            self._workers.compute(task, batches, job, self._keep)
        return [self._known[key] for key in keys]

    def _keep(self, batch: list[str], values: Floats) -> None:
        name = hashlib.sha256(" ".join(batch).encode()).hexdigest()[:24]
        write_arrays(self._folder / f"{name}.npz", {"keys": np.array(batch), "values": values})
        self._known.update(zip(batch, values, strict=True))
