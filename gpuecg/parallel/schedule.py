"""Running tasks on a Dask client, and taking the results as they come."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

import cloudpickle
import dask
from distributed import Client, Future, KilledWorker, get_worker
from distributed.comm import CommClosedError

from gpuecg.errors import GpuecgError
from gpuecg.parallel.guard import DIED, Lost, gatekeeper, within
from gpuecg.parallel.watch import WorkerWatch
from gpuecg.version import __version__

_TASKS_A_THREAD = 3
_FEWEST_TASKS = 16  # so that a cluster which grows with its queue has a reason to
_LOOK_EVERY_S = 1.0  # at whether any worker is left
_LARGE_JOBS_ARE_MEANT = {"distributed.admin.large-graph-warning-threshold": "1GB"}

Key = TypeVar("Key")
Job = TypeVar("Job")
Result = TypeVar("Result")


def run_on(
    client: Client,
    task: Callable[[Job], Result],
    keys: Iterable[Key],
    job: Callable[[Key], Job],
    timeout_s: float | None = None,
) -> Iterator[tuple[Key, Result | Lost]]:
    """Yield each key with `task(job(key))`, or with why it was lost, after one more try alone."""

    def pickled(key: Key) -> bytes:
        return bytes(cloudpickle.dumps(partial(_on_worker, partial(task, job(key)), timeout_s)))

    watch = WorkerWatch(client, timeout_s)
    suspects = []
    for key, result in _stream(client, keys, pickled, watch):
        if isinstance(result, Lost):
            suspects.append(key)
        else:
            yield key, result
    # Dask blames every task that a dying worker held. Alone, only the guilty one dies again.
    for key in suspects:
        yield from _stream(client, [key], pickled, watch)


def _on_worker(work: Callable[[], Result], timeout_s: float | None) -> Result | Lost:
    return within(work, timeout_s, get_worker().address)


def _stream(
    client: Client, keys: Iterable[Key], pickled: Callable[[Key], bytes], watch: WorkerWatch
) -> Iterator[tuple[Key, Any]]:
    """Few tasks are in flight, and a job is made only when it is sent, so memory stays flat."""
    waiting, enter = iter(keys), gatekeeper()
    running: dict[Future, Key] = {}
    finished: SimpleQueue[Future] = SimpleQueue()
    try:
        while True:
            room = max(_TASKS_A_THREAD * watch.count_threads(), _FEWEST_TASKS)
            for key in islice(waiting, max(room - len(running), 0)):
                with dask.config.set(_LARGE_JOBS_ARE_MEANT):
                    name = f"gpuecg-{uuid4().hex}"
                    future = client.submit(enter, pickled(key), __version__, (), key=name)
                running[future] = key
                future.add_done_callback(finished.put)
            if not running:
                return
            for future in _next_batch(finished):
                result = _result(client, future, watch)
                yield running.pop(future), result
    except (CancelledError, CommClosedError, OSError) as error:
        raise GpuecgError(
            "The connection to the Dask scheduler was lost. Run the same command again when it "
            "is back: finished work is kept."
        ) from error
    finally:
        for future in running:
            future.release()


def _next_batch(finished: SimpleQueue[Future]) -> list[Future]:
    """Empty if nothing finishes for a while."""
    try:
        first = finished.get(timeout=_LOOK_EVERY_S)
    except Empty:
        return []
    return [first, *(finished.get() for _ in range(finished.qsize()))]


def _collect(client: Client, future: Future, watch: WorkerWatch) -> Any:
    """A result leaves with the worker that holds it, and Dask then waits to compute it again."""

    async def result() -> Any:
        return await future

    coming = asyncio.run_coroutine_threadsafe(result(), client.loop.asyncio_loop)
    try:
        while wait([coming], _LOOK_EVERY_S).not_done:
            watch.count_threads()
        return coming.result()
    finally:
        coming.cancel()


def _result(client: Client, future: Future, watch: WorkerWatch) -> Any:
    try:
        result = _collect(client, future, watch)
    except KilledWorker:
        result = Lost(DIED)
    future.release()
    if isinstance(result, str):
        raise GpuecgError(result)
    if isinstance(result, Lost) and result.stuck_in:
        # Only a new process is rid of the task. A worker with no nanny has to carry it.
        with suppress(ValueError, KeyError, RuntimeError):
            client.restart_workers([result.stuck_in], raise_for_error=False)
    return result
