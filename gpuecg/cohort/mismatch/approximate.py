"""Approximate mismatch: exact between a few medoids of each patient, plus an estimate of the rest.

Each step keeps its results under the digests of their inputs. So a rerun computes only what is
new, and the matrix does not depend on the order in which the patients came.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from gpuecg.aliases import Floats, Ints, Progress
from gpuecg.cohort.mismatch import entries
from gpuecg.cohort.mismatch.batches import BatchStore
from gpuecg.cohort.mismatch.matrix import compute_tiles, write_matrix
from gpuecg.cohort.mismatch.profiles import RunProfiles, pool_by_key
from gpuecg.cohort.mismatch.tiles import TileStore
from gpuecg.cohort.mismatch.workers import Job, Workers, workers_with
from gpuecg.messages import log
from gpuecg.parallel.executor import Executor
from gpuecg.symbols.landmarks import draw_symbols, fit_core, landmark_sums, unaligned_part
from gpuecg.symbols.medoids import choose_medoids, leading_mismatch
from gpuecg.symbols.profile import Patients, Pooled, Uploaded, own_costs

# A cheap pair that meets the goals for error, with room, on patients who gave no landmark.
MEDOIDS = 7
LANDMARKS = 384
_SAMPLES_A_LANDMARK = 4
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class _Merged:
    """A patient's symbols, merged into medoids."""

    key: str  # a digest of the patient and of its medoids
    whole: Pooled
    medoids: Ints  # which of its symbols they are, by falling share
    share: Floats
    with_itself: float  # the patient's exact mismatch, which choosing them gives for nothing

    @property
    def pooled(self) -> Pooled:
        return Pooled(self.whole.centres[self.medoids], self.share)


@dataclass(frozen=True)
class _Estimate:
    between_medoids: TileStore
    core: Floats
    rows: Floats  # as `unaligned_part` takes them
    columns: Floats

    def fill(self, matrix: Floats, is_square: bool) -> None:
        self.between_medoids.fill(matrix)
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            band, across = slice(first, first + _ROWS_AT_ONCE), slice(first * is_square, None)
            part = unaligned_part(self.core, self.rows[band], self.columns[across])
            matrix[band, across] = np.maximum(matrix[band, across] + part, 0)
            if is_square:  # mirrored, since rounding could leave the halves a last digit apart
                corner = matrix[band, band]
                matrix[band, band] = np.triu(corner) + np.triu(corner, 1).T
                matrix[band, :first] = matrix[:first, band].T


def write_approximate_matrix(
    ours: RunProfiles, theirs: RunProfiles, executor: Executor, progress: Progress | None
) -> dict[str, float] | None:
    """Gives its error, as measured before any entry is made exact."""
    folder = ours.run.path / "mismatch" / "approximate"
    centres, patients = pool_by_key(ours.profiles | theirs.profiles)
    with workers_with(centres, executor, tasks=len(patients)) as workers:
        log.info("Merging each patient's symbols into %d, and aligning with landmarks.", MEDOIDS)
        merged = _merge(patients, BatchStore(folder / "medoids" / str(MEDOIDS), workers))
        estimate = _estimate(ours, theirs, merged, folder, workers, progress)
        with_itself = {key: patient.with_itself for key, patient in merged.items()}
        store = BatchStore(folder / "entries", workers)
        exact = entries.ExactEntries(ours, theirs, patients, with_itself, store)

        def fill(matrix: Floats) -> dict[str, float] | None:
            estimate.fill(matrix, exact.is_square)
            if error := entries.measure_error(matrix, exact):
                entries.tell_error(error)
            log.info("Computing each patient's nearest neighbours exactly.")
            entries.make_nearest_exact(matrix, exact)
            return error

        return write_matrix(ours, theirs, fill)


def _merge(patients: Mapping[str, Pooled], store: BatchStore) -> dict[str, _Merged]:
    def job(keys: list[str]) -> Job:
        return (Patients.of([patients[key] for key in keys]),)

    merged, found = {}, store.values(patients, partial(_find_medoids, MEDOIDS), job)
    for (key, whole), row in zip(patients.items(), found, strict=True):
        symbols, share = row[:-1].reshape(2, -1)
        medoids, share = symbols[share > 0].astype(int), share[share > 0]
        digest = hashlib.sha256(key.encode() + medoids.tobytes() + share.tobytes()).hexdigest()
        merged[key] = _Merged(digest[:24], whole, medoids, share, row[-1])
    return merged


def _find_medoids(count: int, centres: Uploaded, patients: Patients) -> Floats:
    """This runs on a worker. A row holds the medoids, their shares, and the own mismatch."""
    each = patients.each()
    return np.array(
        [
            np.hstack([*choose_medoids(costs, own.share, count), own.share @ costs @ own.share])
            for costs, own in zip(own_costs(centres, each), each, strict=True)
        ]
    )


def _estimate(
    ours: RunProfiles,
    theirs: RunProfiles,
    merged: Mapping[str, _Merged],
    folder: Path,
    workers: Workers,
    progress: Progress | None,
) -> _Estimate:
    """Landmarks are drawn from `theirs`, so patients placed together do not affect each other."""
    samples = {
        f"{key}:{symbol}": _alone(merged[key].whole, symbol)
        for key, symbol in draw_symbols(theirs.profiles, _SAMPLES_A_LANDMARK * LANDMARKS)
    }
    landmarks = dict(list(samples.items())[:LANDMARKS])
    core = fit_core(_exactly(samples, samples, folder / "samples", workers), len(landmarks))
    sums = _landmark_sums(merged, landmarks, folder / "landmarks", workers)

    sides = [list(cohort.keys.values()) for cohort in (ours, theirs)]
    rows, columns = (np.stack([sums[key][k] for key in side]) for k, side in enumerate(sides))
    medoids = {patient.key: patient.pooled for patient in merged.values()}
    row_keys, column_keys = ([merged[key].key for key in side] for side in sides)
    store = TileStore(folder / "merged", medoids, row_keys, column_keys)
    compute_tiles(store, leading_mismatch, workers, progress)
    return _Estimate(store, core, rows, columns)


def _landmark_sums(
    merged: Mapping[str, _Merged], landmarks: dict[str, Pooled], folder: Path, workers: Workers
) -> dict[str, Floats]:
    """The medoids go singly, so that no symbol is aligned twice."""
    parts, spans = dict[str, Pooled](), []
    for patient in merged.values():
        whole, first = patient.whole, len(parts)
        parts |= {f"{patient.key}/{m}": _alone(whole, m) for m in patient.medoids.tolist()}
        if len(rest := np.delete(np.arange(len(whole.share)), patient.medoids)):
            parts[f"{patient.key}/rest"] = Pooled(whole.centres[rest], whole.share[rest])
        spans.append(slice(first, len(parts)))
    costs, sums = _exactly(parts, landmarks, folder, workers), {}
    for (key, patient), span in zip(merged.items(), spans, strict=True):
        of_medoids, of_rest = np.split(costs[span], [len(patient.medoids)])
        of_all = patient.whole.share[patient.medoids] @ of_medoids + of_rest.sum(axis=0)
        sums[key] = landmark_sums(of_all, of_medoids, patient.share)
    return sums


def _alone(patient: Pooled, symbol: int) -> Pooled:
    return Pooled(patient.centres[symbol : symbol + 1], np.ones(1))


def _exactly(
    rows: dict[str, Pooled], columns: dict[str, Pooled], folder: Path, workers: Workers
) -> Floats:
    store = TileStore(folder, rows | columns, list(rows), list(columns))
    compute_tiles(store, Uploaded.expected_costs, workers)
    values = np.empty((len(rows), len(columns)), np.float32)
    store.fill(values)
    return values
