"""The product's own launch code, driving the emulator."""

import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpuecg import GpuecgError, RecordError, dtw_pairs, run_doctor
from gpuecg.compute.backend import Band, BeatSet, SeriesSet
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cpu import CpuBackend
from gpuecg.compute.cuda import CudaBackend, classes, device, dtw, sources
from gpuecg.compute.parity import ParityError, check_parity
from tests.compute import test_dtw, test_lomb, test_reductions
from tests.emulator import standin
from tests.emulator.library import compile_source

RNG = np.random.default_rng(0)
LENGTHS = RNG.integers(10, 40, 50, dtype=np.int32)
BEATS = BeatSet.end_to_end(RNG.normal(size=LENGTHS.sum()).astype(np.float32), LENGTHS)
PAIRS = RNG.integers(50, size=(400, 2))


def assert_right(costs):
    np.testing.assert_allclose(costs, CpuBackend().dtw_pairs(BEATS, PAIRS), rtol=1e-5)


def plant(monkeypatch, topic, right, wrong):
    source = sources.read_source(topic)
    assert source.count(right) == 1
    changed = {topic: source.replace(right, wrong)}
    monkeypatch.setattr(device, "read_source", lambda t: changed.get(t) or sources.read_source(t))


def test_beats_go_up_once_and_after_that_only_indices(gpu):
    cuda = CudaBackend()
    beats = cuda.upload(BEATS)
    gpu.uploads.clear()
    assert_right(cuda.dtw_pairs(beats, PAIRS))
    assert_right(cuda.dtw_pairs(beats, PAIRS))
    assert gpu.uploads == [PAIRS.nbytes] * 2
    del beats
    assert gpu.free() == gpu.capacity


@pytest.mark.parametrize("overstated", [0, 1 << 30])
def test_batches_fit_the_free_memory_and_halve_when_that_was_wrong(gpu, overstated):
    cuda = CudaBackend()
    beats = cuda.upload(BEATS)
    gpu.capacity -= gpu.free() - 3000
    gpu.overstates_by = overstated
    assert_right(cuda.dtw_pairs(beats, PAIRS))
    assert (len(gpu.launches), gpu.refusals) == ((4, 2) if overstated else (11, 0))


def test_spectra_and_long_beats_go_in_batches_too(gpu):
    gpu.capacity = 80_000
    series = SeriesSet(np.arange(9000) * 0.8, RNG.normal(size=9000), np.arange(31) * 300)
    band, cuda, cpu = Band(360, 370, 1 / 1200), CudaBackend(), CpuBackend()
    np.testing.assert_allclose(cuda.band_power(series, band), cpu.band_power(series, band))
    long = BeatSet.end_to_end(BEATS.samples[:1100], np.array([520, 580], np.int32))
    pairs = RNG.integers(2, size=(12, 2))
    costs = cuda.dtw_pairs(cuda.upload(long), pairs)
    np.testing.assert_allclose(costs, cpu.dtw_pairs(long, pairs), rtol=1e-5)
    names = [name for name, *_ in gpu.launches]
    assert min(names.count("lomb_band_power"), names.count("dtw_strips")) > 1


def test_no_memory_at_all_is_a_plain_error(gpu):
    cuda = CudaBackend()
    beats = cuda.upload(BEATS)
    gpu.capacity -= gpu.free()
    for work in (lambda: cuda.upload(BEATS), lambda: cuda.dtw_pairs(beats, PAIRS)):
        with pytest.raises(RecordError, match=r"too little free memory.*--backend cpu"):
            work()


def test_a_device_that_fails_stops_the_run_and_blames_no_record(gpu, monkeypatch):
    def lost(a):
        raise RuntimeError("cudaErrorLaunchFailure")

    cuda = CudaBackend()
    monkeypatch.setattr(standin, "asnumpy", lost)
    with pytest.raises(GpuecgError, match=r"cudaErrorLaunchFailure.*gpuecg doctor") as caught:
        cuda.dtw_pairs(cuda.upload(BEATS), PAIRS)
    assert not isinstance(caught.value, RecordError)


def test_threads_share_beats_and_each_keeps_its_own_stream(gpu):
    cuda, together = CudaBackend(), threading.Barrier(3)
    beats = cuda.upload(BEATS)

    def work(_):
        together.wait(timeout=60)
        return cuda.dtw_pairs(beats, PAIRS)

    with ThreadPoolExecutor(3) as threads:
        for costs in threads.map(work, range(6)):
            assert_right(costs)
    assert len({stream for *_, stream in gpu.launches}) == 3


@pytest.mark.parametrize("kernel", ["dtw_4x16", "dtw_strips"])
def test_beats_beyond_four_billion_samples_are_reached(gpu, kernel):
    samples, costs = np.float32([1, 2, 3, 1, 2, 5]), np.zeros(1, np.float32)
    far, edges = 1 << 32, np.zeros(4 * 9, np.float32)
    arrays = [samples, np.array([far, far + 3]), np.int32([3, 3]), np.array([0, 1]), costs, edges]
    # The buffer is said to begin 16 GB before it does, and none of that may be touched.
    at = [array.ctypes.data for array in arrays]
    values = [at[0] - 4 * far, *at[1:4], 1, at[4], at[5], 3]
    compile_source(sources.read_source("dtw")).launch(
        kernel, 1, sources.BLOCK, [np.int64(value).tobytes() for value in values],
        [(array.ctypes.data, array.nbytes) for array in arrays],
    )  # fmt: skip
    assert costs == [4]


def test_each_argument_is_checked_before_a_launch(gpu):
    cuda = CudaBackend()
    beats = cuda.upload(BEATS)
    with cuda.device.working():
        pairs, strided = (cuda.device.upload(PAIRS, np.int64) for _ in range(2))
        out = cuda.device.empty(1, np.float32)
        strided.flags.c_contiguous = False
        good = [*beats.arrays, pairs, np.int64(1), out, out, np.int64(0)]
        faults = [(3, PAIRS), (3, strided), (3, good[0]), (4, 1), (4, np.int32(1))]
        for place, wrong in faults:
            with pytest.raises(TypeError, match=f"argument {place} of dtw_4x16"):
                cuda.device.launch(dtw.KERNELS[0], 4, *good[:place], wrong, *good[place + 1 :])
        with pytest.raises(TypeError, match="takes 8"):
            cuda.device.launch(dtw.KERNELS[0], 4, *good[:-1])
    assert gpu.launches == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("topic", "right", "wrong"),
    [
        ("dtw", "c < pair.across_length", "c <= pair.across_length"),
        ("dtw", "(m + 1) / 3 + 1", "m / 3 + 1"),
        ("dtw", "last - 1, cost[last - 2]", "last - 1, cost[last - 1]"),
        ("dtw", "row < pair.height", "row < pair.height - 1"),
        ("dtw", "index < count &&", "index <= count &&"),
        ("cover", "member < stop &&", "member < stop - 1 &&"),
        ("mismatch", "if (row < end) total", "if (row <= end) total"),
        ("lomb", "own + k < stop", "own + k <= stop"),
    ],
)
def test_a_planted_off_by_one_fails_the_parity_suite(gpu, monkeypatch, topic, right, wrong):
    plant(monkeypatch, topic, right, wrong)
    monkeypatch.setattr("gpuecg.compute.choice.check_parity", lambda backend: 0)
    choose_backend("cuda")  # it compiles, so what fails below is the suite
    with pytest.raises((AssertionError, GpuecgError), match=r"bounds|tolerance|large|not equal"):
        test_lomb.test_series_of_unequal_lengths_match_scipy_even_ten_days_in("cuda", 361)
        test_dtw.test_every_pair_of_short_lengths_matches_the_naive_version("cuda")
        test_dtw.test_lengths_at_each_class_boundary("cuda", 512)
        test_dtw.test_batches_that_fill_no_vector_warp_or_block("cuda", 1, 50)
        test_reductions.test_a_cover_follows_the_naive_steps("cuda", 40)
        test_reductions.test_expected_costs_equal_a_double_loop("cuda", 40)


def test_the_check_at_start_up_runs_every_kernel(gpu):
    assert check_parity(CudaBackend()) < 1e-6
    assert len({name for name, *_ in gpu.launches}) == 3 * len(classes.NAMES) + 2


@pytest.mark.parametrize("name", ["auto", "cuda"])
def test_a_device_that_differs_from_the_cpu_is_refused(gpu, monkeypatch, name):
    plant(monkeypatch, "dtw", "row < pair.height", "row < pair.height - 1")
    with pytest.raises(ParityError, match="other numbers than the CPU"):
        dtw_pairs([[1.0]], [[0, 0]], backend=name)
    diagnosis = run_doctor()
    assert (diagnosis.ok, diagnosis.facts["Parity"]) == (False, "FAILED")


def test_auto_takes_a_working_gpu_and_says_so_once(gpu, caplog):
    with caplog.at_level(logging.INFO, "gpuecg"):
        assert choose_backend("auto") is choose_backend("auto") is choose_backend("cuda")
    assert caplog.messages == ["Back end: cuda (emulated GPU)"]


@pytest.mark.parametrize(
    ("fault", "cause", "level"),
    [
        ("no cupy", "CuPy is not installed", "INFO"),
        ("no device", "CuPy finds no GPU", "INFO"),
        ("no compiler", "the GPU cannot run the kernels (invalid value for -arch)", "WARNING"),
    ],
)
def test_without_a_working_gpu_auto_says_why_and_cuda_says_what_to_install(
    gpu, monkeypatch, caplog, fault, cause, level
):
    def refuse(**arguments):
        raise Exception("invalid value\nfor -arch")

    monkeypatch.setattr(standin, "RawModule", refuse)
    gpu.count = int(fault == "no compiler")
    if fault == "no cupy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    with caplog.at_level(logging.INFO, "gpuecg"):
        assert choose_backend("auto").name == "cpu"
    said = [(record.levelname, record.message) for record in caplog.records]
    assert said == [(level, f"Back end: cpu, because {cause}")]
    with pytest.raises(GpuecgError, match=r"pip install '\.\[cuda13\]'"):
        choose_backend("cuda")
    diagnosis = run_doctor()
    assert (diagnosis.ok, diagnosis.facts["GPU DTW"]) == (level == "INFO", "not measured")


def test_the_doctor_reports_a_working_device(gpu):
    diagnosis = run_doctor()
    assert diagnosis.ok
    assert diagnosis.facts["GPU 0"] == "emulated GPU, sm_80, 1 SMs, 1 GiB"
    assert diagnosis.facts["Parity"].startswith("passed")
    assert "pairs/s" in diagnosis.facts["GPU DTW"]


@pytest.mark.slow
def test_importing_gpuecg_and_using_the_cpu_touch_no_cuda():
    script = """
import sys
from gpuecg import *
dtw_pairs([[1.0]], [[0, 0]], backend="cpu")
print([name for name in sys.modules if name.startswith(("cupy", "cuda", "dask_cuda", "pynvml"))])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
