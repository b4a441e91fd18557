"""Scoring a cohort into a run folder."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gpuecg.aliases import PathLike, Progress
from gpuecg.cohort.run import Run, open_run
from gpuecg.cohort.sources import describe, describe_again, name_records
from gpuecg.cohort.task import compile_kernels, failure, score_task
from gpuecg.cohort.writer import writing
from gpuecg.errors import GpuecgError
from gpuecg.io.inputs import Inputs, find_records
from gpuecg.log import log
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
    start_h: float = 0,
    hours: float | None = None,
    symbols: bool = True,
    dtw: str = "exact",
    settings: Settings | None = None,
    backend: str = "auto",
    timeout_s: float = 1800,
    progress: Progress | None = None,
) -> Run:
    """Score every record that `inputs` names (files, folders, patterns, manifests) into `out`.

    The work runs on `client`, on the Dask `scheduler` at an address, or on a local cluster that
    scores `workers` records at once (by default one a core; 1 runs in this process). With
    `backend="auto"` each worker uses a GPU if it has one. The other arguments are those of
    `score_record`. `progress(done, total)` is called at the start and after each record.

    A record that cannot be scored gets the status `failed` and a reason, and the rest go on. So
    does one that kills its workers, or twice takes over `timeout_s`.
    If `out` is a run already, its finished records are kept and new ones are added.
    """
    selection = Selection(lead, annotator, start_h, hours, symbols, fs, dtw)
    settings = checked_settings(settings)
    executor = Executor(client, scheduler, workers, backend, timeout_s, warm_up=compile_kernels)
    listed = find_records(inputs, selection.annotator)
    sources = [describe(one, selection.annotator) for one in listed]
    executor = executor.settled(len(sources))
    task = partial(score_task, selection=selection, settings=settings, backend=executor.backend)

    with writing(Path(out).expanduser(), settings, selection) as writer:
        for name, entry in list(writer.entries.items()):
            if not entry.ok and not os.path.lexists(entry.source.path):
                writer.remove(name)  # the user took the bad file away
        named = name_records(sources, {name: e.source for name, e in writer.entries.items()})
        todo = [name for name, source in named.items() if not writer.is_done(name, source)]
        earlier = (writer.entries[name].row["reason"] for name in todo if name in writer.entries)
        if workers != 1 and any(reason.endswith(DIED) for reason in earlier):
            executor = replace(executor, apart=True)
        paths = [named[name].path for name in todo[:: len(todo) // _PATHS_TRIED + 1]]
        executor = replace(executor, shared=tuple(filter(os.path.exists, paths)))
        with executor.running(task, todo, named.__getitem__, progress, len(named)) as results:
            for name, result in results:
                source = named[name]
                if isinstance(result, Lost):
                    result = failure(f"{source.path}: {result.reason}")
                elif (
                    result.changed_on_host and describe_again(source, selection.annotator) == source
                ):
                    raise GpuecgError(unseen(result.changed_on_host, source.path))
                writer.add(name, source, result)
        if older := sum(entry.gpuecg_version != __version__ for entry in writer.entries.values()):
            log.warning(
                "%d records are from another gpuecg. Name them too, to score them anew.", older
            )
    return open_run(out)
