"""Taking records out of a run."""

from collections.abc import Iterable

from gpuecg.aliases import PathLike
from gpuecg.cohort.run import Run, opened
from gpuecg.cohort.writer import editing
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import printable
from gpuecg.messages import listing


def remove_records(run: Run | PathLike, records: str | Iterable[str]) -> Run:
    """Delete records from a run: their rows and their tables, but never their recordings.

    The `scores` files are rewritten. Clusters and reports in the run's folder are marked as stale
    until they are made again. A record comes back if its recording is given to `score_cohort`.

    Parameters
    ----------
    run : Run or path
        The run folder.
    records : str or list of str
        Names in the column `record` of its scores. If any is not there, none is removed.

    Returns
    -------
    Run
        The run without them.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> run = gpuecg.score_cohort("gpuecg-demo/recordings/synthetic0[12].hea", "pair", workers=1)
    >>> gpuecg.remove_records(run, "synthetic01").scores["record"].tolist()
    ['synthetic02']
    """
    run = opened(run)
    given = records if isinstance(records, Iterable) and not isinstance(records, str) else [records]
    names = list(dict.fromkeys(printable(str(name)) for name in given))
    with editing(run.path) as writer:
        if unknown := [repr(name) for name in names if name not in writer.entries]:
            raise GpuecgError(
                f"{run.path} has no record {listing(unknown)}, so none was removed. "
                "See its scores for names."
            )
        for name in names:
            writer.remove(name)
    return opened(run)
