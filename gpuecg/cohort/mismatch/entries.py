"""Exact entries of an approximate matrix: to measure its error, and for the nearest patients."""

from collections.abc import Mapping

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.cohort.mismatch.batches import BatchStore
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.mismatch.workers import Job
from gpuecg.messages import log
from gpuecg.symbols.groups import nearest_patients
from gpuecg.symbols.profile import Patients, Pooled, paired_mismatch

CANDIDATES = 7  # more than the neighbours that are listed, since the estimates' order can be wrong
SAMPLED_ENTRIES = 2000
MEDIAN_GOAL, P99_GOAL = 0.005, 0.05
_ROWS_AT_ONCE = 256


class ExactEntries:
    def __init__(
        self,
        ours: RunProfiles,
        theirs: RunProfiles,
        patients: Mapping[str, Pooled],
        with_itself: Mapping[str, float],
        store: BatchStore,
    ) -> None:
        self.is_square = ours is theirs
        self._rows, self._columns = list(ours.keys.values()), list(theirs.keys.values())
        self._patients, self._store = patients, store
        self._known = {f"{key} {key}": value for key, value in with_itself.items()}

    def at(self, rows: Ints, columns: Ints) -> Floats:
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        names = [" ".join(sorted((self._rows[row], self._columns[col]))) for row, col in pairs]
        new = [name for name in names if name not in self._known]
        found = self._store.values(new, paired_mismatch, self._job)
        self._known.update(zip(new, map(float, found), strict=True))
        return np.array([self._known[name] for name in names], np.float32)

    def _job(self, names: list[str]) -> Job:
        sides = zip(*(name.split() for name in names), strict=True)
        return tuple(Patients.of([self._patients[key] for key in side]) for side in sides)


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
    changed = np.arange(len(matrix))
    while wanted := (wanted | _least_entries(matrix, changed, exact.is_square)) - settled:
        rows, columns = np.transpose(sorted(wanted))
        matrix[rows, columns] = exact.at(rows, columns)
        if exact.is_square:
            matrix[columns, rows] = matrix[rows, columns]
        settled |= wanted
        changed = np.union1d(rows, columns) if exact.is_square else np.unique(rows)


def _least_entries(matrix: Floats, rows: Ints, is_square: bool) -> set[tuple[int, int]]:
    least = set()
    for some in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
        values = np.asarray(matrix[some])
        if is_square:
            values[np.arange(len(some)), some] = np.inf
        most = min(CANDIDATES, matrix.shape[1] - is_square)
        nearest = nearest_patients(values, skip_self=False, most=most)[0].tolist()
        least |= {(row, c) for row, near in zip(some.tolist(), nearest, strict=True) for c in near}
    return least
