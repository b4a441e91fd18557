"""`gpuecg motifs`, `gpuecg patterns` and `gpuecg forecast`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal
from gpuecg.cli.options import option

Events = Annotated[
    Path | None,
    option(
        "FILE",
        "A table of the events, with the columns record and time_s (seconds or H:MM:SS "
        "into the recording). [default: the #vfon: lines of WFDB headers]",
    ),
]
Controls = Annotated[
    list[Path] | None, option("RUN", "A run of people with no event, to compare with. Repeatable.")
]
Model = Annotated[
    Path | None,
    option(
        "FILE",
        "Score RUN with the model.json that this command saved earlier, and learn nothing new.",
    ),
]
Seed = Annotated[int, option("N", "The same seed gives the same result.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "-o",
        metavar="DIR",
        help="The folder for the page, its tables and the model. [default: a folder in RUN]",
    ),
]


def motifs(
    run: options.Run,
    events: Events = None,
    controls: Controls = None,
    width: Annotated[int, option("BEATS", "The number of beats in a motif, up to 16.")] = 10,
    method: Annotated[
        str,
        option(
            "NAME",
            "The search algorithm. gibbs2 and seeded-consensus also choose which patients "
            "share the motif; gibbs, tcm and consensus use every patient.",
        ),
    ] = "gibbs2",
    working_set: Annotated[
        int | None,
        option(
            "N", "How many patients are taken to share the motif. [default: as many as fit it well]"
        ),
    ] = None,
    restarts: Annotated[
        int, option("N", "Search from this many random starts, and keep the best.")
    ] = 100,
    seed: Seed = 0,
    model: Model = None,
    out: Out = None,
) -> None:
    """Find stretches of beat labels (motifs) that patients share before an event."""
    with terminal.plain_messages():
        if model:
            return terminal.tell(gpuecg.apply_motifs(model, run, out))
        report = gpuecg.find_motifs(
            run,
            out,
            events=events,
            controls=controls or (),
            width=width,
            method=method,
            working_set=working_set,
            restarts=restarts,
            seed=seed,
        )
    terminal.tell(report)


def patterns(
    run: options.Run,
    outcomes: Annotated[
        Path | None,
        option(
            "FILE", "A table of outcomes with a row for each patient: CSV, TSV, xlsx or Parquet."
        ),
    ] = None,
    id: Annotated[
        str | None, option("COL", "The column of patients' ids. [default: record]")
    ] = None,
    event: Annotated[
        str | None,
        option(
            "COL[=V1,V2]",
            "The endpoint: a column of 0/1 or yes/no, or one with the codes that count as "
            "the event, as in cause=3,6.",
        ),
    ] = None,
    time: Annotated[
        str | None,
        option(
            "COL",
            "The column of follow-up times. With it, patients who were censored before the "
            "horizon are left out.",
        ),
    ] = None,
    horizon: Annotated[
        float | None,
        option(
            "TIME",
            "Count the events up to this follow-up time. [default: the median follow-up of "
            "those without the event]",
        ),
    ] = None,
    series: Annotated[
        str,
        option(
            "md|labels",
            "Search the morphologic distances (MD) between adjacent beats, or the beat "
            "labels N, S, V and P.",
        ),
    ] = "md",
    length: Annotated[int, option("BEATS", "The number of beats in a pattern, up to 16.")] = 8,
    distance: Annotated[
        int, option("N", "How many beats of a match may differ from the pattern.")
    ] = 2,
    alphabet: Annotated[
        int, option("N", "Cut each patient's MD into this many levels, written as letters from a.")
    ] = 10,
    miss_rate: Annotated[
        float, option("SHARE", "The share of matches at the full --distance that hashing may miss.")
    ] = 0.01,
    least_c: Annotated[
        float, option("C", "Drop patterns that cannot reach this c-statistic, in either direction.")
    ] = 0.7,
    test_share: Annotated[
        float,
        option("SHARE", "The share of patients kept out of the search, to test the patterns on."),
    ] = 0.3,
    seed: Seed = 0,
    model: Model = None,
    out: Out = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find beat-to-beat patterns that tell patients with an event from those without."""
    with terminal.plain_messages():
        if model:
            return terminal.tell(gpuecg.apply_patterns(model, run, out))
        if outcomes is None or event is None:
            raise gpuecg.GpuecgError("Give --outcomes and --event, or a --model to score with.")
        report = gpuecg.find_patterns(
            run,
            out,
            outcomes=outcomes,
            event=event,
            id=id,
            time=time,
            horizon=horizon,
            series=series,
            length=length,
            distance=distance,
            alphabet=alphabet,
            miss_rate=miss_rate,
            least_c=least_c,
            test_share=test_share,
            seed=seed,
            scheduler=scheduler,
            workers=workers,
        )
    terminal.tell(report)


def forecast(
    run: options.Run,
    events: Events = None,
    controls: Controls = None,
    classes: Annotated[
        tuple[str, str] | None,
        option(
            "A B",
            "Tell events of class A from those of class B, by the column 'class' of --events.",
        ),
    ] = None,
    demographics: Annotated[
        Path | None,
        option(
            "FILE",
            "A table with the column record. Its other columns, such as age, must be "
            "numbers and all become features.",
        ),
    ] = None,
    lead_s: Annotated[
        float,
        option(
            "SECONDS",
            "The warning time: use only the RR intervals that end this long before the event.",
        ),
    ] = 300,
    beats: Annotated[
        int, option("N", "The number of RR intervals on which each forecast is based.")
    ] = 1600,
    splits: Annotated[
        int, option("N", "Split the patients into training and test sets this many times.")
    ] = 200,
    seed: Seed = 0,
    model: Model = None,
    out: Out = None,
) -> None:
    """Learn and test a warning of arrhythmia from the RR intervals before it."""
    with terminal.plain_messages():
        if model:
            return terminal.tell(gpuecg.apply_forecast(model, run, out, demographics=demographics))
        report = gpuecg.train_forecast(
            run,
            out,
            events=events,
            controls=controls or (),
            classes=classes,
            demographics=demographics,
            lead_s=lead_s,
            beats=beats,
            splits=splits,
            seed=seed,
        )
    terminal.tell(report)
