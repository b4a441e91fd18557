"""`gpuecg remove`."""

from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def remove(
    run: options.Run,
    records: Annotated[
        list[str],
        typer.Argument(metavar="RECORD...", help="Names in the column 'record' of scores.csv."),
    ],
) -> None:
    """Delete records from a run. Their recordings are left alone."""
    with terminal.plain_messages():
        left = gpuecg.remove_records(run, records).scores
    terminal.say(f"{len(set(records))} removed, {len(left)} left. Results: {run / 'scores.csv'}")
