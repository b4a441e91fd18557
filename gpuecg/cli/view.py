"""`gpuecg view`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def view(
    run: options.Run,
    record: Annotated[
        str, typer.Argument(metavar="RECORD", help="The record's name, as in scores.csv.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE.html",
            help="The page to write. [default: view.html in the record's folder of the run]",
        ),
    ] = None,
    source: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The recording, if it has moved since it was scored."),
    ] = None,
    start: Annotated[
        str,
        typer.Option(
            metavar="H|HH:MM",
            help="Start this many hours into the recording, or at this time of day.",
        ),
    ] = "0",
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="Show at most this many hours.")
    ] = None,
) -> None:
    """Write one patient's page: symbols, markers and episodes, and the trace behind them."""
    with terminal.plain_messages():
        path = gpuecg.view_record(
            run, record, out, source=source, start_h=options.hours_or_clock(start), hours=hours
        )
    terminal.say(f"Page: {path}")
