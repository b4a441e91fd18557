"""Approximate mismatch: exact between a few medoids of each patient, plus an estimate of the rest.

Each step keeps its results under the digests of their inputs. So a rerun computes only what is
new, and the matrix does not depend on the order in which the patients came.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from gpuecg.aliases import Progress
from gpuecg.arrays import Floats
from gpuecg.cohort.mismatch import entries
from gpuecg.cohort.mismatch.batches import BatchStore
from gpuecg.cohort.mismatch.matrix import compute_tiles, write_matrix
from gpuecg.cohort.mismatch.profiles import RunProfiles, key_of
from gpuecg.cohort.mismatch.tiles import Computed, TileStore
from gpuecg.compute.choice import choose_backend
from gpuecg.log import log
from gpuecg.parallel.executor import Executor
from gpuecg.symbols.landmarks import draw_symbols, fit_core, merging_loss
from gpuecg.symbols.medoids import choose_medoids, profile_of
from gpuecg.symbols.profile import Profile, symbol_costs

# The cheapest pair that meets the goals for error, with room, on patients who gave no landmark.
MEDOIDS = 5
LANDMARKS = 384
_SAMPLES_A_LANDMARK = 4
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class _Estimate:
    between_medoids: TileStore
    core: Floats
    rows: Floats  # (2, patients, landmarks): their mean costs, before merging and after
    columns: Floats

    def fill(self, matrix: Floats, is_square: bool) -> None:
        self.between_medoids.fill(matrix)
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            band = slice(first, first + _ROWS_AT_ONCE)
            loss = merging_loss(self.core, self.rows[:, band], self.columns)
            matrix[band] = np.maximum(matrix[band] + loss, 0)
        if is_square:  # rounding could leave the two halves a last digit apart
            for row in range(len(matrix)):
                matrix[row, :row] = matrix[:row, row]


def write_approximate_matrix(
    ours: RunProfiles, theirs: RunProfiles, executor: Executor, progress: Progress | None
) -> dict[str, float] | None:
    """Gives its error, as measured before any entry is made exact."""
    folder = ours.run.path / "mismatch" / "approximate"
    with executor.held(tasks=len(ours.profiles | theirs.profiles)) as held:
        estimate = _estimate(ours, theirs, folder, held, progress)
        exact = entries.ExactEntries(ours, theirs, folder / "entries", held)

        def fill(matrix: Floats) -> dict[str, float] | None:
            estimate.fill(matrix, exact.is_square)
            if error := entries.measure_error(matrix, exact):
                entries.tell_error(error)
            log.info("Computing each patient's nearest neighbours exactly.")
            entries.make_nearest_exact(matrix, exact)
            return error

        return write_matrix(ours, theirs, fill)


def _estimate(
    ours: RunProfiles,
    theirs: RunProfiles,
    folder: Path,
    executor: Executor,
    progress: Progress | None,
) -> _Estimate:
    """Landmarks are drawn from `theirs`, so patients placed together do not affect each other."""
    log.info("Merging each patient's symbols into %d, and aligning them with landmarks.", MEDOIDS)
    whole = ours.profiles | theirs.profiles
    merged_of = _merge(whole, folder / "medoids", executor)
    merged_key = {key: key_of(profile) for key, profile in merged_of.items()}
    merged = {merged_key[key]: profile for key, profile in merged_of.items()}

    samples = {
        f"{key}:{symbol}": profile_of(whole[key], np.array([symbol]), np.ones(1))
        for key, symbol in draw_symbols(theirs.profiles, _SAMPLES_A_LANDMARK * LANDMARKS)
    }
    landmarks = dict(list(samples.items())[:LANDMARKS])
    core = fit_core(_exactly(samples, samples, folder / "samples", executor), len(landmarks))
    costs = _exactly(whole | merged, landmarks, folder / "landmarks", executor)
    to_landmarks = dict(zip(whole | merged, costs.astype(float), strict=True))

    def keys_and_costs(cohort: RunProfiles) -> tuple[list[str], Floats]:
        before = list(cohort.keys.values())
        after = [merged_key[key] for key in before]
        return after, np.array([[to_landmarks[key] for key in keys] for keys in (before, after)])

    row_keys, rows = keys_and_costs(ours)
    column_keys, columns = keys_and_costs(theirs)
    store = TileStore(folder / "merged", merged, row_keys, column_keys)
    compute_tiles(store, store.missing(), executor, progress)
    return _Estimate(store, core, rows, columns)


def _merge(profiles: Mapping[str, Profile], folder: Path, executor: Executor) -> dict[str, Profile]:
    large = [key for key, profile in profiles.items() if len(profile.share) > MEDOIDS]
    task = partial(_find_medoids, count=MEDOIDS, backend=executor.backend)
    found = BatchStore(folder / str(MEDOIDS), executor).values(large, task, profiles.__getitem__)
    return dict(profiles) | {
        key: profile_of(profiles[key], symbols.astype(int), share)
        for key, (symbols, share) in zip(large, found, strict=True)
    }


def _find_medoids(profiles: list[Profile], count: int, backend: str) -> Computed:
    """This runs on a worker."""
    engine = choose_backend(backend)
    costs = symbol_costs([(profile, profile) for profile in profiles], engine)
    found = [choose_medoids(own, p.share, count) for own, p in zip(costs, profiles, strict=True)]
    return Computed(np.array(found, float), engine.name)


def _exactly(
    rows: dict[str, Profile], columns: dict[str, Profile], folder: Path, executor: Executor
) -> Floats:
    store = TileStore(folder, rows | columns, list(rows), list(columns))
    compute_tiles(store, store.missing(), executor)
    values = np.empty((len(rows), len(columns)), np.float32)
    store.fill(values)
    return values
