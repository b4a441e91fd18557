"""The options that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def hours_or_clock(text: str) -> float | str:
    """A time of day is left as it is, to be checked where it is used."""
    try:
        return float(text)
    except ValueError:
        return text


def option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


Run = Annotated[
    Path, typer.Argument(metavar="RUN", help="The run folder that 'gpuecg score' wrote.")
]
Backend = Annotated[
    str,
    typer.Option(
        metavar="auto|cpu|cuda",
        help="Compute on the CPU or on a GPU; auto takes whichever should be faster.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Run this many tasks at once on this machine. [default: one for each core]",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on the Dask cluster with this scheduler, not on this machine."
    ),
]
