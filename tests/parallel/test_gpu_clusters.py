"""Real Dask and dask-cuda processes, whose GPUs are emulated."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from gpuecg import GpuecgError, open_run, score_cohort
from gpuecg.parallel import clients

pytestmark = pytest.mark.slow
JOBS = Path(__file__).parents[2] / "dask_jobs"
EMULATED = "cuda (emulated GPU)"


@pytest.fixture
def two_gpus(gpu_environment):
    """With these, dask-cuda asks the absent driver nothing about its devices."""
    pytest.importorskip("dask_cuda")
    return gpu_environment | {
        "CUDA_VISIBLE_DEVICES": "0,1",
        "DASK_CUDA_TEST_DISABLE_DEVICE_SPECIFIC": "1",
    }


def python(arguments, folder, environment):
    ran = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=300,
    )  # fmt: skip
    assert ran.returncode == 0, ran.stderr
    return ran


def back_ends(run):
    return {json.loads(path.read_text())["backend"] for path in run.glob("records/*/record.json")}


def assert_same_as_cpu(run, cohort):
    cpu = score_cohort(cohort, run.with_name("cpu"), workers=1, backend="cpu")
    pd.testing.assert_frame_equal(open_run(run).scores, cpu.scores, rtol=1e-4)


def test_each_gpu_gets_one_worker_with_its_share_of_threads(two_gpus, monkeypatch):
    for name, value in two_gpus.items():
        monkeypatch.setenv(name, value)
    with clients.local_cluster(workers=5, gpus=2) as client:
        assert type(client.cluster).__name__ == "LocalCUDACluster"
        assert list(client.nthreads().values()) == [3, 3]
        assert all(address.startswith("tcp://127.0.0.1:") for address in client.nthreads())
        assert set(client.run(os.getenv, "CUDA_VISIBLE_DEVICES").values()) == {"0,1", "1,0"}


def test_by_default_the_gpu_is_used_and_the_driver_never_touches_it(cohort, tmp_path, two_gpus):
    script = """
import sys
from gpuecg.cli import app
app(["score", "cohort", "-o", "run", "--workers=2"], standalone_mode=False)
standin = sys.modules.get("tests.emulator.standin")
print("dask_cuda" in sys.modules, bool(standin and standin.gpu.uploads))
"""
    ran = python(["-c", script], tmp_path, two_gpus)
    assert ran.stdout == "True False\n"
    assert [line for line in ran.stderr.splitlines() if "Back end" in line] == [
        f"Back end: {EMULATED}"
    ]
    assert back_ends(tmp_path / "run") == {EMULATED}
    assert_same_as_cpu(tmp_path / "run", cohort)


def test_without_dask_cuda_one_gpu_is_used_with_a_warning(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    with clients.local_cluster(workers=3, gpus=2) as client:
        assert list(client.nthreads().values()) == [3]
    assert "Only one GPU is used" in caplog.text


def test_on_a_mixed_cluster_each_worker_uses_what_it_has(cohort, tmp_path, gpu_environment):
    for copy in range(20):
        (cohort / f"copy{copy}.hea").write_bytes((cohort / "b.hea").read_bytes())
    quiet = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, host="127.0.0.1", **quiet) as mixed, Client(mixed) as client:
        address = mixed.scheduler_address
        command = [sys.executable, "-m", "dask", "worker", address, "--host=127.0.0.1"]
        workers = [
            subprocess.Popen([*command, "--nthreads=1", "--no-nanny"], env=os.environ | extra)
            for extra in (gpu_environment, {"CUDA_VISIBLE_DEVICES": ""})
        ]
        try:
            client.wait_for_workers(2, timeout=100)
            job = [JOBS / "existing_scheduler.py", address, "cohort", "-o", "run"]
            said = python(job, tmp_path, {}).stderr
            with pytest.raises(GpuecgError, match="CUDA cannot be used"):
                score_cohort(cohort, tmp_path / "only cuda", client=client, backend="cuda")
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert back_ends(tmp_path / "run") == {"cpu", EMULATED}
    assert f"Back end on a worker: {EMULATED}" in said
    assert_same_as_cpu(tmp_path / "run", cohort)


def test_the_one_node_job(cohort, tmp_path, two_gpus):
    python([JOBS / "one_node.py", "cohort", "-o", "run", "--gpus=1"], tmp_path, two_gpus)
    assert back_ends(tmp_path / "run") == {EMULATED}


def test_the_slurm_job_with_an_sbatch_that_runs_it_here(cohort, tmp_path, gpu_environment):
    tools = tmp_path / "bin"
    tools.mkdir()
    (tools / "sbatch").write_text(
        '#!/bin/sh\ncp "$1" job.sh\nsetsid sh job.sh >log 2>&1 &\necho $!'
    )
    (tools / "scancel").write_text('#!/bin/sh\nkill -TERM "-$1"; true')
    for tool in tools.iterdir():
        tool.chmod(0o755)
    environment = gpu_environment | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    options = ["--jobs=1", "--cores=2", "--queue=gpu", "--host=127.0.0.1"]
    python([JOBS / "slurm.py", "cohort", "-o", "run", *options], tmp_path, environment)
    assert "#SBATCH --gres=gpu:1" in (tmp_path / "job.sh").read_text()
    assert back_ends(tmp_path / "run") == {EMULATED}


def test_the_default_cluster_on_a_real_gpu(real_gpu, cohort, tmp_path):
    python(["-m", "gpuecg", "score", "cohort", "-o", "run", "--workers=2"], tmp_path, {})
    assert {name[:4] for name in back_ends(tmp_path / "run")} == {"cuda"}
    assert_same_as_cpu(tmp_path / "run", cohort)
