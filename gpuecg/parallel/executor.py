"""Where the work runs: in this process, on a local cluster, or on one that exists already."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self, TypeVar

from gpuecg.aliases import Progress
from gpuecg.compute.choice import CudaStatus, announce, check_name
from gpuecg.compute.compiling import count_cores
from gpuecg.errors import GpuecgError, is_number
from gpuecg.messages import log
from gpuecg.parallel.guard import Lost, run_here
from gpuecg.parallel.placement import Placement, Work, place, too_small
from gpuecg.parallel.probe import Gpu, has_cupy, list_visible, probe_gpus, try_here

if TYPE_CHECKING:
    from distributed import Client


Key = TypeVar("Key")
Job = TypeVar("Job")
Result = TypeVar("Result")
_BOUND_BY_THE_GPU = Work()


@dataclass(frozen=True)
class Executor:
    client: "Client | None"
    scheduler: str | None
    workers: int | None
    backend: str
    timeout_s: float | None = None  # for each task
    warm_up: Callable[[], None] | None = None  # fills numba's cache before local workers start
    shared: tuple[str, ...] = ()  # files that every worker must see
    apart: bool = False  # never in this process, since a task is known to kill the one it runs in
    cuda: Placement | None = None  # this machine's GPUs, once it is settled that they are used

    def __post_init__(self) -> None:
        check_name(self.backend)
        if self.timeout_s is not None and not (is_number(self.timeout_s) and self.timeout_s > 0):
            raise GpuecgError(f"The timeout is {self.timeout_s!r}. Give more than 0 seconds.")
        given = [n for n in ("client", "scheduler", "workers") if getattr(self, n) is not None]
        if len(given) > 1:
            raise GpuecgError(f"Both {given[0]} and {given[1]} were given. Give only one of them.")
        if given == ["workers"] and not (is_number(self.workers, whole=True) and self._width > 0):
            raise GpuecgError(f"workers is {self.workers!r}. Give a whole number, 1 or more.")

    @property
    def _is_local(self) -> bool:
        return self.client is None and self.scheduler is None

    @property
    def _width(self) -> int:
        return count_cores() if self.workers is None else self.workers

    def _busy_workers(self, tasks: int) -> int:
        return min(self._width, tasks) if tasks > 1 else 1

    def _runs_here(self, tasks: int) -> bool:
        """A job of one task is spared a cluster, unless several workers were asked for."""
        is_alone = (self.workers is None and tasks <= 1) or self._width == 1
        return self._is_local and is_alone and not self.apart

    def settled(self, tasks: int, work: Work = _BOUND_BY_THE_GPU) -> Self:
        """Choose this machine's back end. The workers of another cluster each choose their own."""
        if not self._is_local or self.backend == "cpu" or self.cuda:
            return self
        workers = self._busy_workers(tasks) if work.is_host_bound else self._width
        if self.backend == "auto" and has_cupy() and (reason := too_small(work, workers)):
            announce(CudaStatus(problem=reason))
            return replace(self, backend="cpu")
        found, is_here = self.find_gpus(tasks)
        placement = place(self.backend, found, work, workers)
        if placement is None:
            return replace(self, backend="cpu")
        if is_here:
            return replace(self, cuda=placement)
        # Each of several processes on a GPU takes it if it can. In exclusive mode only one can.
        backend = "auto" if len(placement.processes) > 1 else self.backend
        return replace(self, cuda=placement, backend=backend, apart=True)

    def find_gpus(self, tasks: int) -> tuple[Sequence[Gpu], bool]:
        """And whether this process would use them. Only a worker gets past a full first GPU."""
        can_start_workers = not multiprocessing.current_process().daemon
        if self._runs_here(tasks) or not can_start_workers:
            first = try_here()
            is_stuck = first.status.obstacle and len(list_visible(first.status.devices)) > 1
            if not (is_stuck and can_start_workers):
                return [first], True
        return probe_gpus(), False

    @contextmanager
    def held(self, tasks: int) -> Iterator[Self]:
        """With its cluster kept up for several rounds of about so many tasks."""
        runs_here = self._runs_here(tasks)
        if self._is_local and not runs_here and multiprocessing.current_process().daemon:
            log.warning(
                "Tasks run one at a time, because a process of a multiprocessing.Pool cannot "
                "start workers. Give workers=1 there."
            )
            runs_here = True
        if runs_here:
            yield replace(self, workers=1, apart=False)
            return

        # Importing distributed takes a while, which a run without a cluster is spared.
        from gpuecg.parallel import clients

        with ExitStack() as stack:
            client = self.client
            if self._is_local:
                if self.warm_up:
                    self.warm_up()
                workers = self._busy_workers(tasks)
                client = stack.enter_context(clients.local_cluster(workers, self.cuda))
            else:
                client = client or stack.enter_context(clients.join_scheduler(str(self.scheduler)))
                clients.check_workers(client, self.shared)
            yield replace(self, client=client, scheduler=None, workers=None)

    @contextmanager
    def running(
        self,
        task: Callable[[Job], Result],
        keys: Sequence[Key],
        job: Callable[[Key], Job],
        progress: Progress | None = None,
        total: int = 0,
    ) -> Iterator[Iterator[tuple[Key, Result | Lost]]]:
        """Each key with `task(job(key))` as it finishes, or with why it was lost.

        `total` counts the keys and whatever was done before. A result counts once it is dealt with.
        """
        report = progress or (lambda done, total: None)
        report(total - len(keys), total)

        def watched(
            results: Iterable[tuple[Key, Result | Lost]],
        ) -> Iterator[tuple[Key, Result | Lost]]:
            known = {"", *(self.cuda.backends if self.cuda else [self.backend])}
            for done, (key, result) in enumerate(results, total - len(keys) + 1):
                # Only a task that chooses a back end names one.
                if (backend := getattr(result, "backend", "")) not in known:
                    known.add(backend)
                    log.info("Back end on a worker: %s", backend)
                yield key, result
                report(done, total)

        # The last task left of many is the likeliest to kill the process that it runs in.
        chosen = self if self._runs_here(max(total, len(keys))) else replace(self, apart=True)
        with chosen.held(len(keys)) if keys else nullcontext(self) as executor:
            if not keys or executor.client is None:
                works = ((key, partial(task, job(key))) for key in keys)
                yield watched((key, run_here(work, self.timeout_s)) for key, work in works)
            else:
                from gpuecg.parallel.schedule import run_on

                yield watched(run_on(executor.client, task, keys, job, self.timeout_s))
