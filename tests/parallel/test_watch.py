"""A scheduler whose workers leave. It and they are threads of this process, to be quick."""

from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from gpuecg import GpuecgError
from gpuecg.parallel import schedule, watch


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(schedule, "_LOOK_EVERY_S", 0.02)
    monkeypatch.setattr(watch, "_RESTART_S", 0.05)
    monkeypatch.setattr(watch, "_LEAST_PATIENCE_S", 0)
    monkeypatch.setattr(watch, "_USUAL_PATIENCE_S", 0.3)
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **quiet) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def dismiss_workers(client):
    client.cluster.scale(0)
    client.sync(client.cluster._correct_state)


@pytest.mark.parametrize("holding_a_result", [False, True])
def test_when_all_workers_leave_the_run_says_so_and_stops(
    client, monkeypatch, caplog, holding_a_result
):
    collect = schedule._collect

    def leave_first(*arguments):
        dismiss_workers(client)
        return collect(*arguments)

    def job(key):
        if holding_a_result:
            monkeypatch.setattr(schedule, "_collect", leave_first)
        else:
            dismiss_workers(client)
        return key

    with pytest.raises(GpuecgError, match=r"All workers have left.*finished work is kept"):
        list(schedule.run_on(client, abs, [1], job))
    assert caplog.text.count("All workers have left") == 1


@pytest.mark.slow
def test_a_worker_that_joins_in_time_finishes_the_work(client, monkeypatch):
    monkeypatch.setattr(watch, "_USUAL_PATIENCE_S", 60)
    monkeypatch.setattr(watch.log, "warning", lambda *message: client.cluster.scale(1))
    results = {}
    for key, result in schedule.run_on(client, abs, range(-20, 0), int):
        if not results:
            dismiss_workers(client)
        results[key] = result
    assert results == {key: -key for key in range(-20, 0)}


def test_the_first_worker_has_no_time_limit_and_each_absence_has_its_own(monkeypatch, caplog):
    workers = {}
    watcher = watch.WorkerWatch(SimpleNamespace(nthreads=lambda: workers), timeout_s=100)

    def look_at(*times_s):
        for time_s in times_s:
            monkeypatch.setattr(watch, "monotonic", lambda time_s=time_s: time_s)
            watcher.count_threads()

    look_at(*range(0, 3000, 5))
    assert caplog.text.count("Still waiting") == 5
    for start_s in (3000, 4000):
        workers["one"] = 1
        look_at(start_s)
        workers.clear()
        look_at(start_s, start_s + 99)
    with pytest.raises(GpuecgError, match="none has joined in 100 s"):
        look_at(4100)
