"""Getting a Dask client: the caller's, one for an existing scheduler, or a local cluster's."""

import logging
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.machinery import ModuleSpec

import dask
import distributed.utils
from distributed import Client

from gpuecg.errors import GpuecgError
from gpuecg.folders import NO_FOLDER, is_writable, private_folder
from gpuecg.messages import log
from gpuecg.parallel.clusters import cluster_maker
from gpuecg.parallel.guard import gatekeeper
from gpuecg.parallel.placement import Placement
from gpuecg.version import __version__


def _renew_dask_thread() -> None:
    """Dask keeps a thread to unpack messages, which a forked child would wait for in vain."""
    distributed.utils._offload_executor = ThreadPoolExecutor(1, "Dask-Offload")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_dask_thread)


@contextmanager
def join_scheduler(address: str) -> Iterator[Client]:
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise GpuecgError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, and that "
            "`dask scheduler` is running there, with the same TLS settings."
        ) from error
    with client:
        yield client


def check_workers(client: Client, shared: tuple[str, ...]) -> None:
    """Those that join later are checked with each task."""
    if not client.nthreads():
        log.warning("The scheduler has no workers yet. Waiting for one to join.")
    for problem in client.run(gatekeeper(), None, __version__, shared).values():
        if problem:
            raise GpuecgError(problem)


@contextmanager
def local_cluster(
    workers: int, placement: Placement | None = None, dashboard: bool = False
) -> Iterator[Client]:
    """A cluster on loopback that runs `workers` tasks at once."""
    with (
        _main_left_alone(),
        # Sampling the workers' stacks only feeds the dashboard, and costs them time.
        dask.config.set({"distributed.worker.profile.enabled": False}),
        # So does watching the GPUs, which under MIG or a shortened UUID stops the cluster's start.
        dask.config.set({"distributed.diagnostics.nvml": False}),
        # Or a worker that takes over 15 s to restart is closed for good.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        dask.config.set({"temporary-directory": _scratch_folder()}),
        cluster_maker(workers, placement)(
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0" if dashboard else None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            preload=["gpuecg.parallel.worker_setup"],
            memory_limit=0,  # a worker holds no data that Dask could spill, so pausing only stalls
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _scratch_folder() -> str:
    """Workers import from it, and Dask's own choice is one that all of a machine's users share."""
    if (chosen := dask.config.get("temporary-directory", None)) and is_writable(chosen):
        return str(chosen)
    if private := private_folder():
        return str(private)
    raise GpuecgError(f"{NO_FOLDER} Or use --workers 1, which needs none.")


@contextmanager
def _main_left_alone() -> Iterator[None]:
    """Keep new workers from running the user's script again, as they would if it had no guard.

    multiprocessing imports no main module that is called `__main__`. Our tasks need nothing there.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
