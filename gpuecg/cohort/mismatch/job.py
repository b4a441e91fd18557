"""Comparing a run's patients with each other, or with an earlier cohort's."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpuecg.aliases import PathLike, Progress
from gpuecg.arrays import Floats, Ints
from gpuecg.checks import is_number
from gpuecg.cohort.cautions import count_versions, list_cautions, name_versions
from gpuecg.cohort.lock import alone_in
from gpuecg.cohort.mismatch.profiles import (
    RunProfiles,
    read_profiles,
    symbolized_records,
    with_dynamics,
)
from gpuecg.cohort.mismatch.tiles import TileStore, compute_tile
from gpuecg.cohort.run import Run, opened
from gpuecg.cohort.stale import delete_stale_mismatch, has_stale_mismatch
from gpuecg.cohort.task import compile_kernels
from gpuecg.errors import GpuecgError
from gpuecg.io import writing
from gpuecg.log import log
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed
from gpuecg.settings import differences
from gpuecg.symbols import groups
from gpuecg.symbols.profile import Profile

if TYPE_CHECKING:
    from distributed import Client

_ABOUT_FILE = "mismatch.json"
_MEMORY_SHARE = 0.75


@dataclass(frozen=True, kw_only=True, eq=False)
class Mismatch:
    """How unlike each other a run's patients are, as `mismatch_cohort` returns it.

    Attributes
    ----------
    matrix : ndarray of float32
        The mismatch of each row of `clusters` with each of `columns`, mapped from `mismatch.npy`.
    columns : list of str
        The records that the patients were compared with: themselves, or the reference cohort.
    clusters : DataFrame
        A row a `record`: its `cluster`, from 0 by falling size, or -1 if it fits none of a
        reference's; `ecg_nd`, which is 1 outside the largest cluster; and `outlier_score`, its mean
        mismatch with the five nearest patients.
    neighbours : DataFrame
        Those five for each `record`: `rank`, `neighbour` and `mismatch`.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> mismatch = gpuecg.mismatch_cohort("gpuecg-demo/run", workers=1)
    >>> mismatch.neighbours.query("record == 'synthetic01'")["rank"].tolist()
    [1, 2, 3, 4, 5]
    """

    matrix: Floats = field(repr=False)  # mapped from the file; a row for each row of `clusters`
    columns: list[str] = field(repr=False)  # the records that the rows were compared with
    clusters: pd.DataFrame
    neighbours: pd.DataFrame = field(repr=False)


def mismatch_cohort(
    run: Run | PathLike,
    *,
    reference: Run | PathLike | None = None,
    clusters: int | None = None,
    drop_share: float = 0,
    dynamics: bool = False,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Mismatch:
    """Compare a run's patients by the shapes of their beats, and cluster them.

    The symbolic mismatch of two patients is the expected dynamic time warping cost between a beat
    of each, so that of a patient with itself is not zero. Polarity counts: compare records of the
    same lead. Finished work is kept, and a rerun computes only what is new.

    Parameters
    ----------
    run : Run or path
        A run that was scored with symbols. The results are written into its folder.
    reference : Run or path, optional
        A run that has been through this function, with the same settings and options. The patients
        are then compared with that cohort, and placed among its clusters.
    clusters : int, optional
        The number of clusters. By default it is found on the assumption that most patients are
        alike.
    drop_share : float
        For speed, leave out each patient's rarest symbols, up to this share of the beats.
    dynamics : bool
        Compare the order of the beats too, by hidden Markov models. This measure is gpuecg's own,
        and has not been validated against outcomes.
    client : distributed.Client, optional
        Your own Dask client to run on. Give at most one of `client`, `scheduler` and `workers`.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    workers : int, optional
        The tasks at once on this machine. By default one a core; 1 starts no cluster.
    backend : {"auto", "cpu", "cuda"}
        Where beats are aligned. With "auto" each worker uses a GPU if it has one.
    progress : callable, optional
        Called as `progress(done, total)`, counting tiles of the matrix.

    Returns
    -------
    Mismatch
        The `matrix`; `clusters`, with each record's `cluster`, `ecg_nd` (1 outside the largest) and
        `outlier_score`; and each record's five nearest `neighbours`.

    References
    ----------
    Syed Z (2009). Computational Methods for Physiological Data. PhD thesis, MIT, section 4.3.5.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> mismatch = gpuecg.mismatch_cohort("gpuecg-demo/run", workers=1)
    >>> mismatch.matrix.shape, list(mismatch.clusters)
    ((60, 60), ['record', 'cluster', 'ecg_nd', 'outlier_score'])
    """
    executor = Executor(client, scheduler, workers, backend, warm_up=compile_kernels)
    run = opened(run)
    if not (is_number(drop_share) and 0 <= drop_share < 1):
        raise GpuecgError(f"The share to drop is {drop_share!r}. Give 0 or more, and under 1.")
    options = {"drop_share": float(drop_share), "dynamics": bool(dynamics)}
    with alone_in(run.path):
        _check_clustering(run, clusters, reference is not None)
        digest = _digest_of_symbols(run)
        ours = theirs = read_profiles(run, drop_share, dynamics)
        if reference is not None:
            theirs, their_groups = _read_reference(opened(reference), run, options)
        _warn_of_records(run, theirs.run)
        executor = executor.settled(tasks=2)
        profiles = dict(ours.profiles | theirs.profiles)
        for patients in (ours, theirs) if dynamics else ():
            profiles |= with_dynamics(patients, run.path / "mismatch" / "models", executor)
        matrix = _compute_matrix(ours, theirs, profiles, executor, progress)

        if reference is None:
            found = groups.group_patients(matrix, clusters)
        else:
            found = groups.Groups(groups.place_among(matrix, their_groups), their_groups.height)
        result = _tabulate(matrix, ours, theirs, found.cluster)
        writing.write_whole(run.path / "clusters.csv", writing.csv_bytes(result.clusters))
        writing.write_whole(run.path / "neighbours.csv", writing.csv_bytes(result.neighbours))
        about = {
            "options": options,
            "reference": None if reference is None else str(theirs.run.path),
            "cut_height": found.height,
            "rows": ours.keys,
            "clusters": found.cluster.tolist(),
            "columns": result.columns,
            "symbols_digest": digest,
        }
        delete_stale_mismatch(run.path)
        writing.write_json(run.path / _ABOUT_FILE, about)  # last: now the results belong together
    return result


def read_clusters(run: Run) -> pd.DataFrame | None:
    """The run's clusters.csv, if it has one. It is refused once the run's records have changed."""
    if not (run.path / _ABOUT_FILE).exists():
        return None
    remedy = f"Run `gpuecg mismatch {run.path}` again."
    stale = GpuecgError(f"The clusters of {run.path} are older than its scores. {remedy}")
    if has_stale_mismatch(run.path):
        raise stale
    try:
        about = json.loads((run.path / _ABOUT_FILE).read_bytes())
        clusters = pd.read_csv(run.path / "clusters.csv").assign(record=list(about["rows"]))
        is_current = about["symbols_digest"] == _digest_of_symbols(run)
    except (OSError, ValueError, KeyError) as error:
        raise GpuecgError(f"The clusters of {run.path} are damaged. {remedy}") from error
    if not is_current:
        raise stale
    return clusters


def _digest_of_symbols(run: Run) -> str:
    rows = run.scores.dropna(subset="symbols")[["record", "beats", "symbols", "symbol_entropy"]]
    return hashlib.sha256(json.dumps(rows.to_numpy().tolist()).encode()).hexdigest()[:24]


def _warn_of_records(run: Run, reference: Run) -> None:
    ours, theirs = run._entries.values(), reference._entries.values()
    for caution in list_cautions(ours):
        log.warning("%s", caution)
    if reference is run:
        return
    for caution in list_cautions(theirs):
        log.warning("In the reference: %s", caution)
    if count_versions(ours).keys() != count_versions(theirs).keys():
        log.warning(
            "The run was scored by gpuecg %s, and the reference by %s. Symbols can differ between "
            "versions. Score the older records again.",
            name_versions(ours),
            name_versions(theirs),
        )


def _check_clustering(run: Run, clusters: int | None, has_reference: bool) -> None:
    from distributed.system import MEMORY_LIMIT  # here, since distributed imports NVIDIA's tools

    count = len(symbolized_records(run))
    if count < len(run.scores):
        log.warning("%d records have no symbols, and are left out.", len(run.scores) - count)
    if has_reference:
        if clusters is not None:
            raise GpuecgError(
                "The reference run already sets the number of clusters. Leave out --clusters."
            )
        return
    if clusters is not None and not (is_number(clusters, whole=True) and 1 <= clusters <= count):
        raise GpuecgError(f"clusters is {clusters!r}. Give a whole number from 1 to {count}.")
    if groups.bytes_to_cluster(count) > _MEMORY_SHARE * MEMORY_LIMIT:
        most = int((_MEMORY_SHARE * MEMORY_LIMIT / groups.bytes_to_cluster(1)) ** 0.5)
        raise GpuecgError(
            f"Clustering the {count:,} patients of {run.path} needs "
            f"{groups.bytes_to_cluster(count) / 1e9:.3g} GB, and this machine's memory allows "
            f"{most:,} patients. Cluster a sample of them as a run of its own, and place the rest "
            "with --reference."
        )


def _read_reference(
    reference: Run, run: Run, options: Mapping[str, Any]
) -> tuple[RunProfiles, groups.Groups]:
    name, remedy = reference.path, f"Run `gpuecg mismatch {reference.path}` first"
    if name.samefile(run.path):
        raise GpuecgError(f"{name} cannot be its own reference. Leave out --reference.")
    if changes := "; ".join(differences(reference.settings, run.settings)):
        raise GpuecgError(
            f"{name} was scored with other settings ({changes}). "
            "Score both runs with the same settings."
        )
    try:
        about = json.loads((name / _ABOUT_FILE).read_bytes())
    except (OSError, ValueError) as error:
        raise GpuecgError(f"{name} has no clusters yet. {remedy}.") from error
    if about["reference"] is not None:
        raise GpuecgError(f"{name} has no clusters of its own. {remedy}, with no reference.")
    if about["options"] != options:
        raise GpuecgError(f"{name} was clustered with {about['options']}. Use the same options.")
    patients = read_profiles(reference, **options)
    if about["rows"] != patients.keys:
        raise GpuecgError(f"The clusters of {name} are out of date. {remedy}.")
    return patients, groups.Groups(np.array(about["clusters"]), about["cut_height"])


def _compute_matrix(
    ours: RunProfiles,
    theirs: RunProfiles,
    profiles: Mapping[str, Profile],
    executor: Executor,
    progress: Progress | None,
) -> Floats:
    folder, rows, columns = ours.run.path, list(ours.keys.values()), list(theirs.keys.values())
    store = TileStore(folder / "mismatch", profiles, rows, columns)
    todo = [tile for tile in store.tiles if not store.is_done(tile)]
    task = partial(compute_tile, backend=executor.backend)
    with executor.running(task, todo, store.job, progress, len(store.tiles)) as results:
        for tile, computed in results:
            store.keep(tile, completed(computed, "computing a tile").values)
    (folder / _ABOUT_FILE).unlink(missing_ok=True)
    return _write_matrix(folder / "mismatch.npy", (len(rows), len(columns)), store)


def _write_matrix(path: Path, shape: tuple[int, int], store: TileStore) -> Floats:
    with writing.replacing(path) as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        offset = file.tell()
        # Claim the space first: on a full disk, a write through a map would crash the process.
        for _ in range(shape[0]):
            file.write(bytes(4 * shape[1]))
        file.flush()
        matrix = np.memmap(file, "<f4", "r+", offset, shape)
        store.fill(matrix)
        matrix.flush()
        del matrix
    mapped: Floats = np.load(path, mmap_mode="r")
    return mapped


def _tabulate(matrix: Floats, ours: RunProfiles, theirs: RunProfiles, cluster: Ints) -> Mismatch:
    records, columns = list(ours.keys), list(theirs.keys)
    nearest, distance = groups.nearest_patients(matrix, skip_self=ours is theirs)
    each = nearest.shape[1]
    return Mismatch(
        matrix=matrix,
        columns=columns,
        clusters=pd.DataFrame(
            {
                "record": records,
                "cluster": cluster,
                "ecg_nd": (cluster != 0).astype(int),
                "outlier_score": distance.mean(axis=1) if each else np.nan,
            }
        ),
        neighbours=pd.DataFrame(
            {
                "record": np.repeat(records, each),
                "rank": np.tile(np.arange(1, each + 1), len(records)),
                "neighbour": np.array(columns)[nearest.ravel()],
                "mismatch": distance.ravel(),
            }
        ),
    )
