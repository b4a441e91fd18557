"""`gpuecg export`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def export(
    run: options.Run,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write the files to.")
    ],
    records: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RECORD...]", help="Names in scores.csv. [default: all]"),
    ] = None,
    format: Annotated[
        str, options.option("wfdb|edf|csv", "WFDB annotations, EDF+ annotations, or a table.")
    ] = "wfdb",
) -> None:
    """Write beats, labels, noise and episodes for review in an editor. No file is overwritten."""
    from gpuecg.io.exports import FORMATS

    with terminal.plain_messages():
        files = gpuecg.export_annotations(run, out, records=records or None, format=format)
    terminal.say(
        f"{len(files)} in {out}. To score with them, put each beside its recording and give "
        f"--annotator {FORMATS[format].annotator}."
    )
