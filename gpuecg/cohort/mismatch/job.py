"""Comparing a run's patients with each other, or with an earlier cohort's."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpuecg.aliases import PathLike, Progress
from gpuecg.cohort.cautions import count_versions, list_cautions, name_versions
from gpuecg.cohort.lock import alone_in
from gpuecg.cohort.mismatch import leads, results
from gpuecg.cohort.mismatch.approximate import write_approximate_matrix
from gpuecg.cohort.mismatch.duration import estimate_work, warn_if_long
from gpuecg.cohort.mismatch.matrix import compute_tiles, write_matrix
from gpuecg.cohort.mismatch.options import checked_options
from gpuecg.cohort.mismatch.profiles import (
    RunProfiles,
    pool_by_key,
    read_profiles,
    symbolized_records,
    with_dynamics,
)
from gpuecg.cohort.mismatch.reference import read_reference
from gpuecg.cohort.mismatch.results import Mismatch
from gpuecg.cohort.mismatch.tiles import TileStore
from gpuecg.cohort.mismatch.workers import compile_dtw, workers_with
from gpuecg.cohort.run import Run, opened, require_ecg
from gpuecg.errors import GpuecgError, is_number
from gpuecg.messages import log
from gpuecg.parallel.executor import Executor
from gpuecg.symbols import groups
from gpuecg.symbols.dynamics import dynamic_mismatch
from gpuecg.symbols.profile import Uploaded

if TYPE_CHECKING:
    from distributed import Client

_MEMORY_SHARE = 0.75


def mismatch_cohort(
    run: Run | PathLike,
    *,
    reference: Run | PathLike | None = None,
    clusters: int | None = None,
    drop_share: float = 0,
    dynamics: bool = False,
    upright: bool = False,
    approximate: bool = False,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Mismatch:
    """Compare a run's patients by the shapes of their beats, and cluster them.

    The symbolic mismatch of two patients is the expected dynamic time warping cost between a beat
    of each, so that of a patient with itself is not zero. Polarity counts: compare records of the
    same lead, or set `upright`. Finished work is kept, and a rerun computes only what is new.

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
    upright : bool
        Turn over the symbols of each patient whose QRS points down in most beats.
    approximate : bool
        Estimate the matrix, which is much faster for large cohorts, and measure the `error` on a
        sample. The mismatch with each patient's nearest is still exact. Not with `dynamics`.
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
        `outlier_score`; each record's five nearest `neighbours`; and an approximation's `error`.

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
    executor = Executor(client, scheduler, workers, backend, warm_up=compile_dtw)
    run = opened(run)
    options = checked_options(drop_share, dynamics, upright, approximate)
    with alone_in(run.path):
        _check_clustering(run, clusters, reference is not None)
        ours = theirs = read_profiles(run, options, may_write=True)
        if reference is not None:
            theirs, their_groups = read_reference(opened(reference), run, options)
        cohorts = [ours] if ours is theirs else [ours, theirs]
        _warn_of_records(run, theirs.run)
        leads.warn_of_mixed_leads(cohorts)
        if upright:
            require_ecg(run, "--upright")
        elif run._selection.signal == "ecg":
            leads.warn_of_mixed_polarities(cohorts)
        results.warn_if_made_otherwise(run, options)

        work, error = estimate_work(ours, theirs, approximate), None
        executor = executor.settled(tasks=2, work=work)
        if approximate:
            error = write_approximate_matrix(ours, theirs, executor, progress)
        else:
            _write_exact_matrix(ours, theirs, dynamics, executor, progress)
        matrix = np.load(run.path / results.MATRIX_FILE, mmap_mode="r")

        if reference is None:
            found = groups.group_patients(matrix, clusters)
        else:
            found = groups.Groups(groups.place_among(matrix, their_groups), their_groups.height)
        result = results.tabulate(matrix, ours, theirs, found.cluster, error)
        results.write_results(result, ours, theirs, options, found.height)
    return result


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


def _write_exact_matrix(
    ours: RunProfiles,
    theirs: RunProfiles,
    dynamics: bool,
    executor: Executor,
    progress: Progress | None,
) -> None:
    folder, profiles = ours.run.path / "mismatch", ours.profiles | theirs.profiles
    on_cores = replace(executor, backend="cpu", cuda=None)  # a GPU has no part in fitting
    for patients in (ours, theirs) if dynamics else ():
        profiles |= with_dynamics(patients, folder / "models", on_cores)
    centres, pooled = pool_by_key(profiles)
    store = TileStore(folder, pooled, list(ours.keys.values()), list(theirs.keys.values()))
    measure = dynamic_mismatch if dynamics else Uploaded.expected_costs
    # With nothing left to compute, no cluster is started or joined.
    where = executor if store.missing_tiles else Executor(None, None, 1, "cpu")
    with workers_with(centres, where, store.missing_tiles) as workers:
        warn_if_long(store.missing_pairs, list(pooled.values()), measure, workers)
        compute_tiles(store, measure, workers, progress)
    write_matrix(ours, theirs, store.fill)
