import json
from xml.etree import ElementTree

import pytest

from gpuecg import run_benchmark

JOBS = {"dtw", "dtw_length", "max_min", "mismatch", "record", "cohort"}


def test_without_a_gpu_there_is_no_figure_for_one(tmp_path):
    result = run_benchmark(tmp_path, backend="cpu", workers=1, quick=True)
    stored = json.loads(result.path.read_text())
    assert {(row["job"], row["backend"]) for row in stored["results"]} == {
        (job, "cpu") for job in JOBS
    }
    assert all(
        row["per_second"] == pytest.approx(row["amount"] / row["seconds"])
        for row in stored["results"]
    )
    assert "kernel_s" not in result.results
    assert stored["hardware"]["CPU"] in "".join(
        ElementTree.parse(tmp_path / "bench.svg").getroot().itertext()
    )


@pytest.mark.slow
def test_a_gpus_transfers_and_kernels_are_timed_apart(gpu, tmp_path):
    """The GPU is emulated, so only the bookkeeping means anything."""
    result = run_benchmark(tmp_path, workers=1, quick=True)
    rows = result.results.query("backend == 'cuda'")
    assert (set(rows.job), "GPU 0" in result.hardware) == (JOBS, True)
    steps = rows.query("job != 'cohort'")[["upload_s", "kernel_s", "download_s"]]
    assert (steps > 0).all(axis=None)
