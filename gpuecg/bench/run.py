"""The whole benchmark, with its JSON and its plot."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from dask.system import CPU_COUNT
from matplotlib.figure import Figure

from gpuecg.aliases import PathLike
from gpuecg.bench import jobs
from gpuecg.bench.hardware import describe_machine
from gpuecg.bench.timing import growing, measure
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cuda.device import describe_installation
from gpuecg.messages import log
from gpuecg.pages.drawing import COLOURS, as_svg, styled
from gpuecg.pages.folder import check_folder, write_folder
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.placement import usable_gpus
from gpuecg.parallel.probe import showing

_LENGTHS = (32, 64, 128, 256, 512)
# Each job's title, and what is varied in it.
_PANELS = {
    "dtw": ("DTW", "Pairs in a batch"),
    "dtw_length": ("DTW", "Samples in a beat"),
    "max_min": ("Max-Min", "Beats times symbols"),
    "mismatch": ("Mismatch tile", "Pairs of symbols"),
    "record": ("One record, with symbols", "Hours"),
    "cohort": ("A cohort, with the cluster's start", "Workers"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Benchmark:
    """The throughput of this machine, as `run_benchmark` measured it.

    Attributes
    ----------
    path : Path
        The file `bench.json`, which holds all of this. The plot `bench.svg` is beside it.
    hardware : dict of str to str
        The processor, any GPU, and the versions of the software.
    results : DataFrame
        A row a measurement: the `job` and `backend`; the `size` of what the job varies; the
        `amount` of work, in its `unit`; `seconds` and `per_second`. Rows from a GPU also have
        `upload_s`, `kernel_s` and `download_s`.

    Examples
    --------
    >>> import gpuecg
    >>> benchmark = gpuecg.run_benchmark(backend="cpu", workers=1, quick=True)
    >>> benchmark.path.name, "CPU" in benchmark.hardware
    ('bench.json', True)
    """

    path: Path  # of the JSON; the plot is beside it
    hardware: dict[str, str]
    results: pd.DataFrame = field(repr=False)


def run_benchmark(
    out: PathLike = "gpuecg-bench",
    *,
    backend: str = "auto",
    workers: int | None = None,
    quick: bool = False,
) -> Benchmark:
    """Measure how fast this machine aligns beats and scores records, on synthetic data.

    Parameters
    ----------
    out : path
        The folder for `bench.json` and the plot `bench.svg`.
    backend : {"auto", "cpu", "cuda"}
        The CPU is always timed. "auto" times a GPU too if one works, and "cuda" demands one.
    workers : int, optional
        The most workers with which a cohort is tried. By default one a core.
    quick : bool
        Use so little work that the figures are only rough.

    Returns
    -------
    Benchmark
        The `hardware`, and `results` with the work done `per_second` by `job`, `backend` and
        `size`.

    Examples
    --------
    >>> import gpuecg
    >>> benchmark = gpuecg.run_benchmark(backend="cpu", workers=1, quick=True)
    >>> sorted(set(benchmark.results["job"]))
    ['cohort', 'dtw', 'dtw_length', 'max_min', 'mismatch', 'record']
    """
    folder = Path(out).expanduser()
    check_folder(folder)
    executor, most = Executor(None, None, workers, backend), workers or int(CPU_COUNT)
    gpus = () if backend == "cpu" else usable_gpus(backend, executor.find_gpus(tasks=2)[0])
    backends, hardware = ["cpu", "cuda"] if gpus else ["cpu"], describe_machine()
    # Clusters go first, since CUDA in this process could bind their workers to the wrong GPU.
    rows = [row for name in backends for row in _cohorts(name, most, quick)]
    with showing(gpus):
        rows += [row | {"backend": name} for name in backends for row in _kernels(name, quick)]
        hardware |= describe_installation() if gpus else {}
    results = pd.DataFrame(rows)

    about = {"hardware": hardware, "data": "synthetic", "quick": quick, "results": rows}
    with styled():
        plot = as_svg(_plot(results, hardware)).encode()
    write_folder(folder, {"bench.json": json.dumps(about, indent=1).encode(), "bench.svg": plot})
    return Benchmark(path=folder / "bench.json", hardware=hardware, results=results)


def _cohorts(backend: str, most: int, quick: bool) -> Iterator[dict[str, Any]]:
    hours, each = (0.02, 1) if quick else (24, 12)
    measure(jobs.record_job("cpu", 0.02), choose_backend("cpu"), 1e-9)  # it compiles the kernels
    for workers in sorted({most, *(1 << k for k in range(most.bit_length()))}):
        log.info("Timing a cohort on %s, %d at once", backend, workers)
        seconds, amount = (
            jobs.cohort_seconds(backend, workers, each * workers, hours),
            each * workers * hours,
        )
        yield {
            "job": "cohort",
            "backend": backend,
            "size": workers,
            "amount": amount,
            "unit": "hours",
            "seconds": seconds,
            "per_second": amount / seconds,
        }


def _kernels(name: str, quick: bool) -> Iterator[dict[str, Any]]:
    log.info("Timing the kernels and single records on %s", name)
    backend, long_enough_s = choose_backend(name), 0.003 if quick else 0.2
    for job, make in (
        ("dtw", jobs.dtw_job),
        ("max_min", jobs.max_min_job),
        ("mismatch", jobs.mismatch_job),
    ):
        for row in growing(partial(make, backend), backend, long_enough_s):
            yield {"job": job, "size": row["amount"]} | row
    for length in _LENGTHS[: 2 if quick else None]:
        *_, largest = growing(partial(jobs.dtw_job, backend, length=length), backend, long_enough_s)
        yield {"job": "dtw_length", "size": length} | largest
    for hours in (0.02,) if quick else (0.5, 4, 24):
        yield {"job": "record", "size": hours} | measure(
            jobs.record_job(name, hours), backend, 5 * long_enough_s
        )


def _plot(results: pd.DataFrame, hardware: dict[str, str]) -> Figure:
    figure = Figure((10, 6), layout="constrained")
    names = [value for name, value in hardware.items() if name == "CPU" or name.startswith("GPU")]
    figure.suptitle(
        f"gpuecg {hardware['gpuecg']} on synthetic data: {'; '.join(dict.fromkeys(names))}",
        wrap=True,
    )
    for axes, (job, (title, varied)) in zip(
        figure.subplots(2, 3).flat, _PANELS.items(), strict=True
    ):
        own = results[results["job"] == job]
        for colour, (backend, rows) in zip(COLOURS, own.groupby("backend"), strict=False):
            axes.plot(rows["size"], rows["per_second"], "o-", color=colour, ms=4, label=backend)
            if "kernel_s" in rows and rows["kernel_s"].notna().all() and job != "record":
                alone = rows["amount"] / rows["kernel_s"]
                axes.plot(rows["size"], alone, ":", color=colour, label=f"{backend}, kernels alone")
        axes.set(
            xscale="log",
            title=title,
            xlabel=varied,
            ylabel=f"{own['unit'].iloc[0].title()} a second",
        )
        if own["size"].max() < 1000:
            axes.set_xticks(own["size"].unique(), [f"{size:g}" for size in own["size"].unique()])
        axes.minorticks_off()
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.legend()
    return figure
