"""Which process a task runs in."""

import asyncio
import multiprocessing
import os
from contextlib import contextmanager
from operator import call

import pytest
from distributed.utils import offload

from gpuecg.parallel import clients, executor
from gpuecg.parallel.executor import Executor

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


def process_of_a_task(workers, total=1):
    running = Executor(None, None, workers, "cpu", timeout_s=5).running
    with running(call, [0], lambda key: os.getpid, total=total) as results:
        return dict(results)[0]


@pytest.mark.parametrize(
    ("workers", "total", "here"),
    [(2, 1, False), (2, 9, False), (None, 9, False), (None, 1, True), (1, 9, True)],
)
def test_one_task_left_gets_a_worker_of_its_own(monkeypatch, workers, total, here):
    @contextmanager
    def cluster(workers, placement):
        yield f"a cluster of {workers}"

    monkeypatch.setattr(executor, "count_cores", lambda: 4)
    monkeypatch.setattr(clients, "local_cluster", cluster)
    monkeypatch.setattr("gpuecg.parallel.schedule.run_on", lambda client, *rest: [(0, client)])
    assert process_of_a_task(workers, total) == (os.getpid() if here else "a cluster of 1")


@forking
@pytest.mark.parametrize("workers", [1, 2])
def test_a_pools_child_runs_its_tasks_itself_and_at_once(workers):
    assert process_of_a_task(1) == os.getpid()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(process_of_a_task, [workers]).get(4) == pool.apply(os.getpid)


def unpack_a_message():
    assert asyncio.run(asyncio.wait_for(offload(abs, -1), 4)) == 1


@forking
def test_a_forked_child_does_not_wait_for_a_thread_of_dasks():
    unpack_a_message()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.apply(unpack_a_message)
