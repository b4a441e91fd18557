"""Which back end a job gets, and which GPUs. No process is started."""

import logging
import os
import subprocess
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from gpuecg import GpuecgError, RecordError, score_cohort, score_record
from gpuecg.cohort import task
from gpuecg.cohort.sources import Source
from gpuecg.cohort.workload import scoring_work
from gpuecg.compute import choice
from gpuecg.compute.choice import NO_DEVICE, WORKING_BYTES, CudaStatus
from gpuecg.compute.cpu import CpuBackend
from gpuecg.compute.parity import ParityError
from gpuecg.parallel import executor, probe
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.placement import CONTEXT_BYTES, Work, place
from gpuecg.parallel.probe import Gpu
from gpuecg.settings import Selection

LONG_SCORING = Work(0.1, 1e6)
FULL = Gpu("0", CudaStatus(1, problem="it is full"))


def gpu(visible_as, free_mib=40_000, speed=300):
    return Gpu(visible_as, CudaStatus(1, "cuda (A)", free_bytes=free_mib << 20), speed)


@pytest.fixture(autouse=True)
def said(undecided, caplog, monkeypatch):
    monkeypatch.delenv(choice.VISIBLE, raising=False)
    caplog.set_level(logging.INFO, "gpuecg")
    return caplog


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_every_core_works_and_no_gpu_is_overfilled_or_spared(backend):
    rng, each = np.random.default_rng(0), CONTEXT_BYTES + WORKING_BYTES
    for _ in range(200):
        gpus = [gpu(str(k), int(rng.integers(256, 12_000))) for k in range(rng.integers(1, 9))]
        workers = int(rng.integers(1, 200))
        processes = place(backend, gpus, LONG_SCORING, workers).processes
        counts = Counter(processes)
        assert len(processes) == workers
        for one in gpus:
            count = counts[one.visible_as]
            left = one.status.free_bytes + CONTEXT_BYTES - count * each
            assert left >= 0
            if left >= each:
                assert NO_DEVICE not in counts and count >= max(counts.values()) - 1


@pytest.mark.parametrize(
    ("gpus", "work", "workers", "seats", "message"),
    [
        ([gpu("0")], LONG_SCORING, 8, {"0": 8}, "cuda (A), because that should save this job"),
        ([gpu("0", 2000)], LONG_SCORING, 8, {"0": 3, NO_DEVICE: 5}, "5 of the 8 workers use the C"),
        ([gpu("0", speed=4)], LONG_SCORING, 64, {"0": 20, NO_DEVICE: 44}, "44 of the 64"),
        ([FULL, gpu("1", 9), gpu("2")], LONG_SCORING, 2, {"2": 2}, "1 is left out, because the"),
        ([gpu("0", speed=1.5)], LONG_SCORING, 8, None, "cpu, because the GPU is not even 2 times"),
        ([gpu("0", 100)], LONG_SCORING, 8, None, "cpu, because the GPU has only 100 MiB free"),
        ([gpu("0", 300)], Work(0.1, 3000), 64, None, "cpu, because a GPU would save this job abo"),
        ([gpu("0"), gpu("1")], Work(), 60, {}, "on 2 GPUs, because DTW bounds this job, and runs"),
        ([gpu("0", speed=32)], Work(), 64, None, "cpu, because DTW bounds this job, and runs 0.5"),
        ([gpu("0")], Work(1, 100), 8, None, "cpu, because a GPU would save this job about 12 s"),
    ],
)
def test_auto_takes_the_faster_and_says_why(said, gpus, work, workers, seats, message):
    placement = place("auto", gpus, work, workers)
    assert (placement and Counter(placement.processes)) == seats
    assert message in said.text
    assert sum(line.startswith("Back end") for line in said.messages) == 1


def test_cuda_is_obeyed_however_small_the_job_or_poor_the_gpu():
    placement = place("cuda", [FULL, gpu("1", 100, speed=0)], Work(0.1, 0), 2)
    assert placement.processes == ("1", NO_DEVICE)
    with pytest.raises(GpuecgError, match="CUDA cannot be used: it is full"):
        place("cuda", [FULL], Work(), 2)


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_one_wrong_gpu_among_good_ones_stops_the_job(backend):
    with pytest.raises(ParityError):
        place(backend, [gpu("0"), Gpu("1", CudaStatus(1, problem="?", is_wrong=True))], Work(), 2)


def test_a_small_job_does_not_even_look_for_a_gpu(cohort, tmp_path, monkeypatch, said):
    monkeypatch.setattr(executor, "has_cupy", lambda: True)
    monkeypatch.setattr(Executor, "find_gpus", None)
    score_cohort(cohort, tmp_path / "run", workers=1)
    assert "Back end: cpu, because a GPU would save this job about 0 s" in said.text


def test_the_saving_follows_the_hours_that_are_scored(tmp_path):
    def saving_s(hours_held, count, options=None, **asked):
        path = tmp_path / "day.edf"
        path.touch()
        os.truncate(path, round(hours_held * 3600 * 128 * 3 * 2))
        sources = [Source(str(path), "", "", options or {})] * count
        return scoring_work(sources, Selection(**asked)).gpu_s

    assert saving_s(24, 4557) == pytest.approx(4557 * 2.4 * 0.24, rel=0.1)
    assert saving_s(48, 9) == saving_s(24, 9)
    assert saving_s(24, 9, hours=6) == saving_s(24, 9, {"hours": 6}) == saving_s(6, 9)
    assert saving_s(0.01, 100_000) == saving_s(24, 0) == 0


@pytest.mark.parametrize(
    ("visible", "devices", "expected"),
    [
        (None, 2, ["0", "1"]),
        ("3, GPU-a", 2, ["3", "GPU-a"]),
        ("2,-1,0", 1, ["2"]),
        ("MIG-a,MIG-b", 1, ["MIG-a", "MIG-b"]),
        ("MIG-a,MIG-b", 0, []),
        ("", 0, []),
    ],
)
def test_only_what_the_user_made_visible_is_tried(monkeypatch, visible, devices, expected):
    if visible is not None:
        monkeypatch.setenv(choice.VISIBLE, visible)
    assert probe.list_visible(devices) == expected


def test_a_first_gpu_that_crashes_the_probe_is_reported(monkeypatch):
    def crash(*arguments, **options):
        raise subprocess.CalledProcessError(-11, "")

    monkeypatch.setattr(probe, "has_cupy", lambda: True)
    monkeypatch.setattr(subprocess, "run", crash)
    assert [found.status.problem for found in probe.probe_gpus()] == [
        "trying the GPU crashed, with status -11"
    ]


def test_a_gpus_speed_is_counted_in_cores(monkeypatch):
    def pairs_a_second(rate):
        return SimpleNamespace(upload=id, expected_costs=lambda _, a, b: len(a.beats) ** 2 / rate)

    monkeypatch.setattr(probe, "repeat", lambda work, **options: [work()])
    monkeypatch.setattr(probe, "CpuBackend", lambda: pairs_a_second(5e5))
    assert probe._speed.__wrapped__(pairs_a_second(1e8)) == pytest.approx(200)


def test_a_cache_that_cannot_be_made_is_not_called_a_missing_gpu(monkeypatch, said):
    def refuse():
        raise PermissionError(13, "Permission denied", "kernel_cache")

    monkeypatch.setattr(choice, "count_devices", refuse)
    assert choice.choose_backend("auto").name == "cpu"
    assert [record.levelname for record in said.records] == ["WARNING"]
    assert "Set CUPY_CACHE_DIR" in said.text


@pytest.mark.parametrize(("backend", "status"), [("auto", "ok"), ("cuda", "failed")])
def test_under_auto_a_record_too_large_for_the_gpu_gets_the_cpu(
    cohort, monkeypatch, backend, status
):
    class Full(CpuBackend):
        name = "cuda (full)"

        def upload(self, beats):
            raise RecordError("too little free memory") from MemoryError()

    monkeypatch.setattr(choice, "try_cuda", lambda: (gpu("0").status, Full()))
    result = task._score(str(cohort / "b"), {}, None, backend)
    assert result.row["status"] == status
    if backend == "auto":
        assert result.backend == "cpu"
        assert result.row["beats"] == len(score_record(cohort / "b", backend="cpu").beats)
