"""Scoring a cohort into a run folder."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gpuecg.aliases import PathLike, Progress
from gpuecg.cohort.cautions import count_versions, list_cautions, name_versions
from gpuecg.cohort.resuming import resume, store
from gpuecg.cohort.run import RUN_FILE, Run, open_run
from gpuecg.cohort.sources import Source, describe, describe_again
from gpuecg.cohort.task import compile_kernels, failure, score_task
from gpuecg.cohort.workload import scoring_work
from gpuecg.cohort.writer import writing
from gpuecg.errors import GpuecgError
from gpuecg.io.inputs import Inputs, find_records
from gpuecg.io.pairing import names_a_file
from gpuecg.messages import log
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import DIED, Lost, unseen
from gpuecg.settings import Selection, Settings, checked_settings
from gpuecg.version import __version__

if TYPE_CHECKING:
    from distributed import Client

_PATHS_TRIED = 20


def score_cohort(
    inputs: Inputs,
    out: PathLike,
    *,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
    lead: str | int | None = None,
    annotator: str | None = None,
    fs: float | None = None,
    start_h: float | str = 0,
    hours: float | None = None,
    symbols: bool = True,
    dtw: str = "exact",
    signal: str = "ecg",
    settings: Settings | None = None,
    backend: str = "auto",
    timeout_s: float = 1800,
    progress: Progress | None = None,
) -> Run:
    """Score many recordings into a run folder, in parallel.

    If `out` is a run already, its finished records are kept and new ones are added; the settings
    and options must then be the same. A record that cannot be scored gets the status "failed" and a
    reason, and the rest go on. A failure never replaces a finished result, and a row follows its
    recording when that moves or gets a new id.

    Parameters
    ----------
    inputs : path or list of paths
        Recordings, folders, glob patterns, manifests or "physionet:NAME". A manifest is a table
        with the column `path`, and optionally `record`, `lead`, `fs`, `annotator`, `start_h`,
        `hours`, `start_time` and `part`. Rows that share a `record` and have a `part` are
        one recording.
    out : path
        The run folder to make or resume.
    client : distributed.Client, optional
        Your own Dask client to run on. Give at most one of `client`, `scheduler` and `workers`.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    workers : int, optional
        The tasks at once on this machine. By default one a core; 1 starts no cluster.
    lead : str or int, optional
        A lead's name, or its index from 0. By default the first ECG lead, unless another is
        clearly cleaner.
    annotator : str, optional
        The extension of the annotation files, such as "atr", to take beat times and labels from.
    fs : float, optional
        The sampling rate in Hz of text files that state none.
    start_h, hours : float, optional
        Skip `start_h` hours of each record, and then score at most `hours`. `start_h` may be a time
        of day instead, such as "22:00".
    symbols : bool
        Whether to cluster the beats by shape into symbols, which `mismatch_cohort` needs.
    dtw : str
        How adjacent beats are compared: "exact", or the approximation "adap:N" or "paa:N".
    signal : {"ecg", "pressure", "respiration"}
        What to score. Pulses or breaths take the place of beats, and `lead` is by default the first
        whose name fits. They get symbols and MD's summaries; markers that need an ECG are empty.
    settings : Settings, optional
        The method's numbers. By default those for an adult.
    backend : {"auto", "cpu", "cuda"}
        Where alignments and spectra are computed. "auto" takes this machine's GPUs if they would
        shorten the job. On another cluster, each worker then uses a GPU if it has one.
    timeout_s : float
        The time that one record may take. It fails if it overruns twice.
    progress : callable, optional
        Called as `progress(done, total)` at the start and after each record.

    Returns
    -------
    Run
        Its `scores`, also written to `scores.csv`, have a row a record: `record`, `status`,
        `reason`, `warnings`, `clean_hours`, and `mv` and the other markers of `RecordScore`.

    See Also
    --------
    score_record : What is done to each recording, with references.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> run = gpuecg.score_cohort("gpuecg-demo/recordings/synthetic0[12].hea", "two", workers=1)
    >>> run.scores[["record", "status", "hours"]]
            record status  hours
    0  synthetic01     ok    0.5
    1  synthetic02     ok    0.5
    """
    selection = Selection(lead, annotator, start_h, hours, symbols, fs, dtw, signal)
    if selection.annotator and names_a_file(selection.annotator):
        raise GpuecgError(
            f"The annotator is {annotator!r}, which would give every record the same beats. Give a "
            "file extension, such as atr, or each record's file in a manifest."
        )
    settings = checked_settings(settings)
    executor = Executor(client, scheduler, workers, backend, timeout_s)
    folder = Path(out).expanduser()
    listed = find_records(inputs, selection.annotator, resuming=os.path.lexists(folder / RUN_FILE))
    sources = [describe(one, selection.annotator) for one in listed]
    if backend == "cuda":  # so that a missing GPU leaves no run folder behind
        executor = executor.settled(len(sources), scoring_work(sources, selection))

    with writing(folder, settings, selection) as writer:
        named = resume(writer, sources, selection.annotator)
        todo = list(named)
        earlier = (writer.entries[name] for name in todo if name in writer.entries)
        if workers != 1 and any((e.outdated or e.row["reason"]).endswith(DIED) for e in earlier):
            executor = replace(executor, apart=True)
        paths = [named[name].path for name in todo[:: len(todo) // _PATHS_TRIED + 1]]
        executor = replace(executor, shared=tuple(filter(os.path.exists, paths)))
        if todo:
            if client is None and scheduler is None:
                compile_kernels()
            executor = executor.settled(len(sources), scoring_work([*named.values()], selection))
        task = partial(score_task, selection=selection, settings=settings, backend=executor.backend)
        with executor.running(task, todo, named.__getitem__, progress, len(sources)) as results:
            for name, result in results:
                source = named[name]
                if isinstance(result, Lost):
                    result = failure(f"{source.path}: {result.reason}")
                elif result.changed_on_host and _is_untouched(source, selection):
                    raise GpuecgError(unseen(result.changed_on_host, source.path))
                store(writer, name, source, result)
        for caution in list_cautions(writer.entries.values()):
            log.warning("%s", caution)
        versions = count_versions(writer.entries.values())
        if len(versions) == 1 and __version__ not in versions:
            log.warning(
                "Every result is from another version of gpuecg: %s.",
                name_versions(writer.entries.values()),
            )
    return open_run(out)


def _is_untouched(source: Source, selection: Selection) -> bool:
    return describe_again(source, selection.annotator).is_untouched_since(source)
