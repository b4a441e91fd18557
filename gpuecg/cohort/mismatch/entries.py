"""Exact entries of an approximate matrix: to measure its error, and for the nearest patients."""

from functools import partial
from pathlib import Path

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.cohort.mismatch.batches import BatchStore
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.mismatch.tiles import Computed
from gpuecg.compute.choice import choose_backend
from gpuecg.log import log
from gpuecg.parallel.executor import Executor
from gpuecg.symbols.groups import nearest_patients
from gpuecg.symbols.profile import Profile, symbol_costs

CANDIDATES = 7  # more than the neighbours that are listed, since the estimates' order can be wrong
SAMPLED_ENTRIES = 2000
MEDIAN_GOAL, P99_GOAL = 0.005, 0.05


class ExactEntries:
    def __init__(
        self, ours: RunProfiles, theirs: RunProfiles, folder: Path, executor: Executor
    ) -> None:
        self.is_square = ours is theirs
        self._rows, self._columns = list(ours.keys.values()), list(theirs.keys.values())
        self._profiles = ours.profiles | theirs.profiles
        self._store = BatchStore(folder, executor)
        self._task = partial(_compute_entries, backend=executor.backend)

    def at(self, rows: Ints, columns: Ints) -> Floats:
        pairs = zip(rows, columns, strict=True)
        names = (" ".join(sorted((self._rows[row], self._columns[col]))) for row, col in pairs)
        return np.array(self._store.values(names, self._task, self._job), np.float32)

    def _job(self, name: str) -> tuple[Profile, Profile]:
        first, second = name.split()
        return self._profiles[first], self._profiles[second]


def _compute_entries(pairs: list[tuple[Profile, Profile]], backend: str) -> Computed:
    """This runs on a worker."""
    engine = choose_backend(backend)
    costs = symbol_costs(pairs, engine)
    values = [a.share @ between @ b.share for (a, b), between in zip(pairs, costs, strict=True)]
    return Computed(np.array(values), engine.name)


def measure_error(matrix: Floats, exact: ExactEntries) -> dict[str, float] | None:
    """The relative error of random entries between two patients, if there are any."""
    rng = np.random.default_rng(0)
    drawn = rng.choice(matrix.size, min(SAMPLED_ENTRIES, matrix.size), replace=False)
    rows, columns = np.divmod(drawn, matrix.shape[1])
    if exact.is_square:
        rows, columns = np.unique(np.sort([rows, columns], axis=0)[:, rows != columns], axis=1)
    if len(rows) == 0:
        return None
    truth = exact.at(rows, columns).astype(float)
    error = np.abs(matrix[rows, columns] - truth) / np.maximum(truth, np.finfo(np.float32).tiny)
    median, p99, largest = np.quantile(error, [0.5, 0.99, 1]).tolist()
    return {"entries": len(error), "median": median, "p99": p99, "max": largest}


def tell_error(error: dict[str, float]) -> None:
    log.info(
        "Error against %d exact entries: median %.2f %%, 99th percentile %.2f %%, largest %.2f %%.",
        error["entries"],
        *(100 * error[name] for name in ("median", "p99", "max")),
    )
    if error["median"] > MEDIAN_GOAL or error["p99"] > P99_GOAL:
        log.warning(
            "The approximation's error is above the %g %% (median) or %g %% (99th percentile) "
            "that it aims for. Leave out --approximate for exact figures.",
            100 * MEDIAN_GOAL,
            100 * P99_GOAL,
        )


def make_nearest_exact(matrix: Floats, exact: ExactEntries) -> None:
    """Replace estimates until the least few of every row, and the diagonal, are all exact."""
    settled: set[tuple[int, int]] = set()
    wanted = {(row, row) for row in range(len(matrix)) if exact.is_square}
    while True:
        nearest, _ = nearest_patients(matrix, skip_self=exact.is_square, most=CANDIDATES)
        wanted |= {(row, column) for row, near in enumerate(nearest.tolist()) for column in near}
        if wanted <= settled:
            return
        rows, columns = np.transpose(sorted(wanted - settled))
        matrix[rows, columns] = exact.at(rows, columns)
        if exact.is_square:
            matrix[columns, rows] = matrix[rows, columns]
        settled |= wanted
