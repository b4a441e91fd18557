"""`gpuecg mismatch`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def mismatch(
    run: options.Run,
    reference: Annotated[
        Path | None,
        typer.Option(
            metavar="RUN",
            help="Compare the patients with this earlier run's, and place them among its clusters.",
        ),
    ] = None,
    clusters: Annotated[
        int | None,
        typer.Option(
            metavar="K", help="Divide the patients into K clusters. [default: found from the data]"
        ),
    ] = None,
    drop_share: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="For speed, drop each patient's rarest beat shapes, up to this share of the "
            "beats, such as 0.01.",
        ),
    ] = 0,
    dynamics: Annotated[
        bool, typer.Option("--dynamics", help="Compare the order of beats as well as their shapes.")
    ] = False,
    upright: Annotated[
        bool,
        typer.Option("--upright", help="Turn over the beats of patients whose QRS points down."),
    ] = False,
    approximate: Annotated[
        bool,
        typer.Option(
            "--approximate",
            help="Estimate the matrix, which is much faster for large cohorts, and measure its "
            "error. Nearest neighbours are still computed exactly.",
        ),
    ] = False,
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Compare patients by the shapes of their beats, and cluster them. A rerun resumes."""
    with terminal.plain_messages(), terminal.progress_bar("Comparing", "tiles") as progress:
        result = gpuecg.mismatch_cohort(
            run,
            reference=reference,
            clusters=clusters,
            drop_share=drop_share,
            dynamics=dynamics,
            upright=upright,
            approximate=approximate,
            scheduler=scheduler,
            workers=workers,
            backend=backend,
            progress=progress,
        )
    outside = result.clusters["ecg_nd"].sum()
    terminal.say(
        f"{outside} of {len(result.clusters)} patients are outside the dominant cluster. "
        f"Results: {run / 'clusters.csv'}"
    )
