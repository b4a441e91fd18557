"""`gpuecg motifs`, `gpuecg patterns` and `gpuecg forecast`."""

from pathlib import Path
from typing import Annotated

import typer

import gpuecg
from gpuecg.cli import options, terminal
from gpuecg.cli.options import option

Events = Annotated[
    Path | None, option("FILE", "A table of record and time_s. [default: #vfon: in the headers]")
]
Controls = Annotated[list[Path] | None, option("RUN", "A run of people with no event. Repeatable.")]
Model = Annotated[Path | None, option("FILE", "Learn nothing: score RUN with this model.json.")]
Seed = Annotated[int, option("N", "The same seed gives the same result.")]
Out = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="DIR", help="[default: a folder in RUN]")
]


def motifs(
    run: options.Run,
    events: Events = None,
    controls: Controls = None,
    width: Annotated[int, option("BEATS", "A motif's length.")] = 10,
    method: Annotated[
        str, option("NAME", "gibbs2, gibbs, tcm, consensus or seeded-consensus.")
    ] = "gibbs2",
    working_set: Annotated[
        int | None, option("N", "Patients who share it. [default: the knee]")
    ] = None,
    restarts: Annotated[int, option("N", "Searches from random starts.")] = 100,
    seed: Seed = 0,
    model: Model = None,
    out: Out = None,
) -> None:
    """Find motifs in the beat labels that come before events."""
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
    outcomes: Annotated[Path | None, option("FILE", "A table with a row a patient.")] = None,
    id: Annotated[str | None, option("COL", "Patients' ids. [default: record]")] = None,
    event: Annotated[str | None, option("COL[=V1,V2]", "Who had the event.")] = None,
    time: Annotated[str | None, option("COL", "Follow-up, to leave out the censored.")] = None,
    horizon: Annotated[float | None, option("TIME", "[default: the median follow-up]")] = None,
    series: Annotated[str, option("md|labels", "What is searched.")] = "md",
    length: Annotated[int, option("BEATS", "A pattern's length.")] = 8,
    distance: Annotated[int, option("N", "Symbols that may differ in a match.")] = 2,
    alphabet: Annotated[int, option("N", "Letters in which MD is coded.")] = 10,
    miss_rate: Annotated[
        float, option("SHARE", "The share of matches at the full --distance that hashing may miss.")
    ] = 0.01,
    least_c: Annotated[float, option("C", "Patterns that cannot reach it are dropped.")] = 0.7,
    test_share: Annotated[float, option("SHARE", "Of the patients, held out.")] = 0.3,
    seed: Seed = 0,
    model: Model = None,
    out: Out = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find patterns that tell patients with an event from those without."""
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
        tuple[str, str] | None, option("A B", "Compare these two of the events' column class.")
    ] = None,
    demographics: Annotated[Path | None, option("FILE", "A table of record and numbers.")] = None,
    lead_s: Annotated[float, option("SECONDS", "How long before the event to warn.")] = 300,
    beats: Annotated[int, option("N", "RR intervals in an episode.")] = 1600,
    splits: Annotated[int, option("N", "Random splits of the patients.")] = 200,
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
