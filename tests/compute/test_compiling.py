import logging
import subprocess
import sys

import numpy as np
import pytest

from gpuecg import Settings, score_record
from gpuecg.compute import compiling, digests, jit
from gpuecg.scoring import record

KERNELS = """
from gpuecg.aliases import Float64s
from gpuecg.compute.jit import fused, part

@part
def twice(value): return 2 * value

@fused
def first(values: Float64s) -> float: return twice(values[0])

@fused
def last(values: Float64s, skip: int) -> float: return first(values) + values[-1] - skip
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A module of two kernels, on a machine of two cores."""
    (tmp_path / "tiny_kernels.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiling, "count_cores", lambda: 2)
    monkeypatch.setattr(compiling, "modules_behind", lambda name: {name})
    yield __import__("tiny_kernels")
    del sys.modules["tiny_kernels"]


def compile_tiny(caplog):
    with caplog.at_level(logging.INFO, "gpuecg"):
        compiling.compile_ahead.__wrapped__("tiny_kernels")
    return [one.progress[1:] for one in caplog.records if hasattr(one, "progress")]


@pytest.mark.slow
def test_helpers_compile_and_this_process_only_loads(tiny, caplog):
    assert compile_tiny(caplog) == [(0, 2), (1, 2), (2, 2)]
    assert [sum(k.dispatcher.stats.cache_hits.values()) for k in (tiny.first, tiny.last)] == [1, 1]
    assert tiny.last(np.array([1.0, 5.0]), 0) == 7
    caplog.clear()
    assert compile_tiny(caplog) == []


@pytest.mark.parametrize("fault", ["cannot start", "dies"])
def test_without_helpers_it_says_so_and_compiles_them_itself(tiny, caplog, monkeypatch, fault):
    if fault == "dies":
        monkeypatch.setattr(compiling, "_SERVE", "raise SystemExit")
    else:
        monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert compile_tiny(caplog)[-1] == (2, 2)
    assert "so this one does" in caplog.text
    assert tiny.first.dispatcher.signatures == [tiny.first.signature]


def test_a_kernel_is_cached_under_all_the_code_that_it_can_reach():
    behind = digests.modules_behind("gpuecg.beats.labels.classify")
    assert {"gpuecg.beats.labels.moments", "gpuecg.compute.simd.memory"} < behind
    assert "gpuecg.markers.dfa" not in behind
    kernel = compiling.kernels_behind(record.__name__)[0]
    assert kernel.dispatcher.py_func.__qualname__.endswith(
        digests.digest(kernel.function.__code__.co_filename)
    )


def test_scoring_calls_each_kernel_with_the_types_that_were_compiled_ahead(ecg, monkeypatch):
    def call(kernel, *arguments):
        found = tuple(map(kernel.dispatcher.typeof_pyval, arguments))
        called[kernel] = called.get(kernel, True) and found == kernel.signature
        return kernel.dispatcher(*arguments)

    called, signal = {}, ecg.signal.copy()
    signal[1000:2000], signal[9000:9900, 0] = np.nan, 9
    monkeypatch.setattr(jit.Fused, "__call__", call)
    score_record(signal, fs=250, backend="cpu")
    score_record(signal, fs=250, beat_times_s=ecg.time_s, settings=Settings(heart_speed=1.2))
    assert len(called) > 35
    assert [
        kernel.__name__ for kernel, is_as_declared in called.items() if not is_as_declared
    ] == []
    assert set(called) <= set(compiling.kernels_behind(record.__name__))


@pytest.mark.slow
def test_one_local_record_is_scored_without_the_libraries_that_it_does_not_need(cohort, tmp_path):
    compiling.compile_ahead(record.__name__)
    words = ["-X", "importtime", "-m", "gpuecg", "score", cohort / "b.hea", "-o", tmp_path / "run"]
    ran = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
    imported = {line.rpartition(" ")[2] for line in ran.stderr.splitlines()}
    assert "numba" in imported
    unneeded = {
        "dask",
        "edfio",
        "jinja2",
        "requests",
        "rich",
        "scipy.linalg",
        "scipy.signal",
        "wfdb",
    }
    assert imported & unneeded == set()
