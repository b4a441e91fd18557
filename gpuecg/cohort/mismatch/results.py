"""What mismatch returns, and the files in which a run keeps it."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints
from gpuecg.cohort.mismatch.options import Options
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.run import Run
from gpuecg.cohort.stale import delete_stale_mismatch, has_stale_mismatch
from gpuecg.errors import GpuecgError
from gpuecg.io import writing
from gpuecg.messages import log
from gpuecg.symbols import groups

ABOUT_FILE, MATRIX_FILE = "mismatch.json", "mismatch.npy"
QRS_DOWN = "qrs_down"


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
    error : dict or None
        For an approximate matrix, its relative error on a random sample of `entries`: the `median`,
        the 99th percentile `p99`, and the `max`, as shares. Otherwise None.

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
    error: dict[str, float] | None = None


def tabulate(
    matrix: Floats,
    ours: RunProfiles,
    theirs: RunProfiles,
    cluster: Ints,
    error: dict[str, float] | None,
) -> Mismatch:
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
        error=error,
    )


def write_results(
    result: Mismatch, ours: RunProfiles, theirs: RunProfiles, options: Options, cut_height: float
) -> None:
    folder = ours.run.path
    writing.write_whole(folder / "clusters.csv", writing.csv_bytes(result.clusters))
    writing.write_whole(folder / "neighbours.csv", writing.csv_bytes(result.neighbours))
    about = {
        "options": asdict(options),
        "error": result.error,
        "reference": None if ours is theirs else str(theirs.run.path),
        "cut_height": cut_height,
        "rows": ours.keys,
        "clusters": result.clusters["cluster"].tolist(),
        "downward": ours.downward,
        "columns": result.columns,
        "symbols_digest": _digest_of_symbols(ours.run),
    }
    delete_stale_mismatch(folder)
    writing.write_json(folder / ABOUT_FILE, about)  # last: now the results belong together


def read_about(run: Run) -> dict[str, Any]:
    about: dict[str, Any] = json.loads((run.path / ABOUT_FILE).read_bytes())
    return about


def warn_if_made_otherwise(run: Run, options: Options) -> None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # then there is nothing to lose
        if (before := Options(**read_about(run)["options"])) != options:
            log.warning(
                "The mismatch in %s was made with %s, and will be replaced by one with %s.",
                run.path,
                before,
                options,
            )


def read_clusters(run: Run) -> pd.DataFrame | None:
    """The run's clusters.csv, if it has one. It is refused once the run's records have changed."""
    if not (run.path / ABOUT_FILE).exists():
        return None
    remedy = f"Run `gpuecg mismatch {run.path}` again."
    stale = GpuecgError(f"The clusters of {run.path} are older than its scores. {remedy}")
    if has_stale_mismatch(run.path):
        raise stale
    try:
        about = read_about(run)
        clusters = pd.read_csv(run.path / "clusters.csv").assign(record=list(about["rows"]))
        if "downward" in about:  # gpuecg 0.1.0 did not look
            clusters[QRS_DOWN] = clusters["record"].isin(about["downward"]).astype(int)
        is_current = about["symbols_digest"] == _digest_of_symbols(run)
    except (OSError, ValueError, KeyError) as error:
        raise GpuecgError(f"The clusters of {run.path} are damaged. {remedy}") from error
    if not is_current:
        raise stale
    return clusters


def digest_of_clustering(run: Run) -> str:
    """The same for a run with clusters of its own, and for any run that was placed among them."""
    about = read_about(run)
    made = [about["columns"], about["cut_height"]]
    return hashlib.sha256(json.dumps(made).encode()).hexdigest()[:24]


def _digest_of_symbols(run: Run) -> str:
    rows = run.scores.dropna(subset="symbols")[["record", "beats", "symbols", "symbol_entropy"]]
    return hashlib.sha256(json.dumps(rows.to_numpy().tolist()).encode()).hexdigest()[:24]
