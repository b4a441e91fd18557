"""`gpuecg score`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal


def score(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="Recordings, folders, glob patterns, manifests (tables that list recordings), "
            "or physionet:NAME for a PhysioNet database.",
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="RUN", help="The run folder to make or resume.")
    ],
    signal: Annotated[
        str,
        options.option(
            "ecg|pressure|respiration",
            "What to score. Pulses and breaths get symbols and the variability of their shape; "
            "markers that need an ECG are empty.",
        ),
    ] = "ecg",
    lead: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|INDEX",
            help="The lead to score. [default: the first ECG lead, unless another is cleaner]",
        ),
    ] = None,
    annotator: Annotated[
        str | None,
        typer.Option(
            metavar="EXT",
            help="Take beat times and labels from the annotation files with this extension, such "
            "as atr.",
        ),
    ] = None,
    fs: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The sampling rate of text files that state none."),
    ] = None,
    start: Annotated[
        str,
        typer.Option(
            metavar="H|HH:MM",
            help="Skip this many hours of each recording, or up to this time of day.",
        ),
    ] = "0",
    hours: Annotated[
        float | None,
        typer.Option(metavar="H", help="Score at most this many hours of each recording."),
    ] = None,
    dtw: Annotated[
        str,
        options.option(
            "exact|adap:N|paa:N",
            "Align adjacent beats by exact dynamic time warping, or approximately after "
            "cutting each down to N adaptive (adap) or equal (paa) segments.",
        ),
    ] = "exact",
    no_symbols: Annotated[
        bool,
        typer.Option(
            "--no-symbols",
            help="Do not cluster the beats by shape. The run then has no symbol entropy, and "
            "cannot go through 'gpuecg mismatch'.",
        ),
    ] = False,
    preset: Annotated[
        str,
        typer.Option(
            metavar="adult|fetal", help="Start from the settings for an adult or a fetal heart."
        ),
    ] = "adult",
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml",
            help="A file of settings to change, with lines such as: window_s = 120",
        ),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="The time that one record may take. It fails if it overruns twice.",
        ),
    ] = 1800,
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Compute each recording's morphologic variability and rhythm markers. A rerun resumes."""
    from gpuecg.io.config import read_settings
    from gpuecg.parallel.worker_setup import keep_freed_memory

    keep_freed_memory()
    with terminal.plain_messages(), terminal.progress_bar("Scoring", "records") as progress:
        run = gpuecg.score_cohort(
            inputs,
            out,
            scheduler=scheduler,
            workers=workers,
            lead=lead,
            annotator=annotator,
            fs=fs,
            start_h=options.hours_or_clock(start),
            hours=hours,
            dtw=dtw,
            signal=signal,
            symbols=not no_symbols,
            settings=read_settings(config, preset) if config else gpuecg.Settings.preset(preset),
            backend=backend,
            timeout_s=timeout,
            progress=progress,
        )
    terminal.finish(run, out)
    if any(e.outdated and Path(e.source.path).exists() for e in run._entries.values()):
        raise typer.Exit(1)  # it failed this time, though its row holds an earlier result
