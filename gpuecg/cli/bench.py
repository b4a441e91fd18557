"""`gpuecg bench`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def bench(
    out: Annotated[
        Path,
        typer.Option("--out", "-o", metavar="DIR", help="The folder for bench.json and its plot."),
    ] = Path("gpuecg-bench"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Do very little work, which gives only rough figures.")
    ] = False,
    backend: options.Backend = "auto",
    workers: options.Workers = None,
) -> None:
    """Measure the throughput of the CPU and of any GPU, on synthetic data."""
    with terminal.plain_messages():
        result = gpuecg.run_benchmark(out, backend=backend, workers=workers, quick=quick)
    largest = result.results.drop_duplicates(["job", "backend"], keep="last")
    for row in largest.query("job != 'dtw_length'").itertuples():
        terminal.say(f"{row.job} on {row.backend}: {row.per_second:,.2f} {row.unit} a second")
    terminal.say(f"Results: {result.path}, and bench.svg beside it")
