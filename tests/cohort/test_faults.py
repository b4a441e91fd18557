"""Real processes, killed, starved of disk and interrupted."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import psutil
import pytest

import gpuecg
from gpuecg import GpuecgError, mismatch_cohort, open_run, score_cohort
from gpuecg.cohort import task
from gpuecg.cohort.mismatch import tiles
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record
from tests.parallel import warm

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="these use Linux's signals and files"
)

# Small tiles, so that a small cohort has many.
_COMMAND = (
    "import gpuecg.cohort.mismatch.tiles as t, gpuecg.cli as c; t.BLOCK_SYMBOLS = 12; c.main()"
)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Recordings, and in `calm` what a run that nothing disturbs makes of them."""
    home = tmp_path_factory.mktemp("trial")
    (home / "in").mkdir()
    for seed in range(60):
        signal_mv = synthesize(Heart(ventricular_share=0.05), 40, 128, seed).signal
        write_record(home / "in" / f"p{seed}", signal_mv, 128)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "BLOCK_SYMBOLS", 12)
        mismatch_cohort(
            score_cohort(home / "in", home / "calm", workers=1, backend="cpu"), workers=1
        )
    return home


def start(*arguments, **options):
    def command():
        sys.argv = ["gpuecg", *map(str, arguments), "--backend=cpu"]
        exec(_COMMAND)

    return warm.Process(command, **options)


def start_cold(*arguments):
    """In a new interpreter, as are its workers."""
    return subprocess.Popen(
        [sys.executable, "-c", _COMMAND, *arguments, "--backend=cpu"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # Started in the background, as CI may be, a process inherits an ignored SIGINT.
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )


def sabotage():
    def score_record(path, **options):
        if str(path).endswith("poison.hea"):
            warm.die()
        if str(path).endswith("stuck.hea"):
            time.sleep(600)
        return gpuecg.score_record(path, **options)

    task.score_record = score_record


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def finish(command):
    """Its status. By then every process of its session has gone, and none printed a traceback."""

    said = command.communicate(timeout=200)[1]
    wait_until(lambda: not warm.session_of(command.pid))
    assert "Traceback" not in said
    return command.returncode


def results(run):
    paths = [*run.glob("*.csv"), *run.glob("*.npy"), *run.glob("records/*/*.parquet")]
    return {path.relative_to(run): path.read_bytes() for path in paths}


def written(run, pattern):
    return {path: path.stat().st_mtime_ns for path in run.glob(pattern)}


def kill(command):
    command.kill()


def press_ctrl_c(command):
    os.killpg(command.pid, signal.SIGINT)


def kill_a_worker(command):
    (fork_server,) = psutil.Process(command.pid).children()
    fork_server.children()[0].kill()


@pytest.mark.slow
@pytest.mark.parametrize("job", ["score", "mismatch"])
def test_after_kills_and_ctrl_c_a_rerun_gives_an_undisturbed_runs_tables(trial, tmp_path, job):
    run, rng = tmp_path / "run", np.random.default_rng(0)
    arguments, pattern = ["score", trial / "in", "-o", run], "records/*/record.json"
    if job == "mismatch":
        shutil.copytree(
            trial / "calm", run, ignore=shutil.ignore_patterns("mismatch*", "[cn]*.csv")
        )
        arguments, pattern = ["mismatch", run], "mismatch/tiles/*.npz"
    faults = [(1, kill, -9), (2, kill, -9), (2, press_ctrl_c, 130), (2, kill_a_worker, 0)]
    done = {}
    for workers, strike, status in faults:
        begin = start_cold if (job, strike) == ("score", press_ctrl_c) else start
        goal = len(done) + rng.integers(1, 6)
        with begin(*arguments, f"--workers={workers}") as command:
            wait_until(lambda: len(written(run, pattern)) >= goal)  # noqa: B023
            time.sleep(rng.uniform(0, 0.01))
            strike(command)
            assert finish(command) == status
        assert done.items() <= written(run, pattern).items()  # none is lost or done twice
        done, so_far = written(run, pattern), open_run(run)
        assert all(len(so_far.beats(row.record)) == row.beats for row in so_far.scores.itertuples())
    assert len(results(run)) == 182 + 3 * (job == "mismatch")
    assert results(run).items() <= results(trial / "calm").items()


@pytest.mark.slow
@pytest.mark.parametrize("full", ["records/p3/windows.parquet", "scores.csv", "clusters.csv"])
def test_a_full_disk_loses_nothing(trial, tmp_path, full):
    run = tmp_path / "run"
    score_cohort(trial / "in/p0", run)
    (run / full).parent.mkdir(exist_ok=True)
    (run / f"{full}.partial").symlink_to("/dev/full")

    def work():
        mismatch_cohort(score_cohort(trial / "in", run, workers=1, backend="cpu"), workers=1)

    with pytest.raises(GpuecgError, match=f"{full} cannot be written .No space left"):
        work()
    done = written(run, "records/*/record.json")
    assert len(open_run(run).scores) == len(done) > 20
    work()
    assert done.items() <= written(run, "records/*/record.json").items()
    assert (run / "scores.csv").read_bytes() == (trial / "calm/scores.csv").read_bytes()


@pytest.mark.slow
def test_records_that_kill_or_hang_their_workers_fail_alone(cohort, tmp_path):
    for name in ("poison", "stuck"):
        shutil.copy(cohort / "b.hea", cohort / f"{name}.hea")

    def score(*options):
        arguments = ["score", cohort, "-o", tmp_path / "run", "--workers=2", *options]
        one_try = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        with start(*arguments, prepare=sabotage, env=one_try) as command:
            return finish(command)

    assert score("--timeout=2") == 1
    scores = open_run(tmp_path / "run").scores
    assert list(scores.status) == ["ok"] * 3 + ["failed"] * 2
    assert ("died" in scores.reason[3], "not done after 2 s" in scores.reason[4]) == (True, True)
    (cohort / "stuck.hea").unlink()
    assert score() == 1  # left alone, the poison must not be tried in the driver


def test_a_record_that_hangs_fails_alone_without_a_cluster_too(cohort, tmp_path, monkeypatch):
    over, tries, score_record = threading.Event(), [], task.score_record
    score_record(cohort / "b", backend="cpu")

    def hang_on_b(path, **options):
        if path.endswith("b.hea"):
            tries.append(path)
            over.wait()
        return score_record(path, **options)

    monkeypatch.setattr(task, "score_record", hang_on_b)
    run = score_cohort(cohort, tmp_path / "run", workers=1, timeout_s=1.5)
    over.set()
    assert (list(run.scores.status), len(tries)) == (["ok", "failed", "ok"], 2)


def test_an_edit_that_keeps_the_size_and_the_date_is_seen(tmp_path, make_record):
    header, signal_file = (
        make_record(tmp_path / "in/r", duration_s=600),
        tmp_path / "in/signal0.dat",
    )
    before, status = score_cohort(header, tmp_path / "run").scores.beats[0], signal_file.stat()
    with signal_file.open("r+b") as file:
        file.seek(status.st_size // 2)
        file.write(bytes(20_000))
    os.utime(signal_file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert score_cohort(header, tmp_path / "run").scores.beats[0] < before
