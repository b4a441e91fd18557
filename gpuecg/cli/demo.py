"""`gpuecg demo`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder for the trial and its results.")
    ] = Path("gpuecg-demo"),
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Make a small synthetic trial, score it, compare its patients, and report on it."""
    terminal.say(f"Making a synthetic trial in {folder}. No patient in it is real.")
    with terminal.plain_messages(), terminal.progress_bar("Scoring", "records") as progress:
        run = gpuecg.run_demo(
            folder, scheduler=scheduler, workers=workers, backend=backend, progress=progress
        )
    terminal.say(f"Synthetic outcomes: {folder / 'outcomes.csv'}")
    terminal.say(f"Clusters of patients: {folder / 'run' / 'clusters.csv'}")
    terminal.finish(run, folder / "run")
    terminal.say(f"One patient's page: {folder / 'patient.html'}")
    terminal.say(f"Open the report: {folder / 'run' / 'report' / 'index.html'}")
