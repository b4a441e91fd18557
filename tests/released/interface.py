"""The public interface as lines of text, one for each thing that a user's program may rely on.

To list a release, with that release's gpuecg first on the path:

    python tests/released/interface.py > tests/released/VERSION.txt
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer

import gpuecg
from gpuecg.cli import app

REQUIRES = " requires "
_RUN_TABLES = ("scores", "clusters", "neighbours")
_RECORD_TABLES = ("beats", "windows", "symbols")
_SEQUENCE_TABLES = ("rhythms", "transients", "entropy_over_time", "entropy_episodes")


def python_names():
    for name in gpuecg.__all__:
        yield f"name {name}"
        thing = getattr(gpuecg, name)
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            yield from _arguments(name, thing)
        if inspect.isclass(thing):
            yield from _members(name, thing)


def _members(name, cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    yield from (f"class {name} is a {base.__name__}" for base in cls.__mro__[1:-1])
    for member in {*vars(cls), *(field.name for field in fields)}:
        if member.startswith("_"):
            continue
        yield f"class {name} has {member}"
        if inspect.isroutine(method := getattr(cls, member, None)) and callable(method):
            yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_") or argument.name == "self":
            continue
        if argument.kind is argument.VAR_KEYWORD:
            yield f"call {name} takes any keyword"
            continue
        if argument.kind is not argument.POSITIONAL_ONLY:
            yield f"call {name} takes {argument.name}"
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"call {name} takes {argument.name} at position {position}"
        if argument.default is argument.empty:
            yield f"call {name}{REQUIRES}{argument.name}"


def commands():
    root = typer.main.get_command(app)
    for name, command in {"gpuecg": root, **root.commands}.items():
        yield f"command {name}"
        for position, one in enumerate(p for p in command.params if p.param_type_name != "option"):
            yield f"command {name} takes {one.metavar} at position {position}"
            if one.required:
                yield f"command {name}{REQUIRES}{one.metavar}"
        for option in (p for p in command.params if p.param_type_name == "option"):
            values = f"with {0 if option.is_flag else option.nargs} values"
            for flag in option.opts:
                yield f"command {name} takes {flag} {values}"
                if option.multiple:
                    yield f"command {name} takes {flag} repeatedly"
            if option.required:
                yield f"command {name}{REQUIRES}{option.opts[0]}"


def table_columns(demo, scratch):
    """Every table is made, from the demo's folder, with the options that give it most columns."""
    for name, table in {**_of_a_run(demo), **_of_pages(demo, scratch)}.items():
        yield from (f"table {name} has {column}" for column in table)


def _of_a_run(demo):
    run = gpuecg.open_run(demo / "run")
    first, second = run.scores.record[:2]
    score = gpuecg.score_record(run._entry(first).source.path, backend="cpu")
    one, other = run.sequence(first), run.sequence(second)
    return {
        **{f"{name}.csv": pd.read_csv(run.path / f"{name}.csv") for name in _RUN_TABLES},
        **{f"{name}.json": _json(run.path / f"{name}.json") for name in ("run", "mismatch")},
        "Run.scores": run.scores,
        **{f"Run.{name}": getattr(run, name)(first) for name in _RECORD_TABLES},
        **{f"RecordScore.{name}": getattr(score, name) for name in (*_RECORD_TABLES, "markers")},
        **{f"SymbolSequence.{name}": getattr(one, name)() for name in _SEQUENCE_TABLES},
        "mutual_information": gpuecg.mutual_information({"a": one, "b": other}, permutations=19),
        "lagged_association": gpuecg.lagged_association(one, other, [0, 1], permutations=19),
    }


def _of_pages(demo, scratch):
    run = gpuecg.open_run(demo / "run")
    outcomes = pd.read_csv(demo / "outcomes.csv", dtype={"record": str})
    outcomes["weight"] = [">150", *range(61, 60 + len(outcomes))]
    events = pd.DataFrame({"record": run.scores.record[:8], "time_s": 1790})
    events = pd.concat(
        [events.assign(**{"class": "a"}), events.assign(time_s=900, **{"class": "b"})]
    )
    pages = {
        "report": gpuecg.report_cohort(
            run, scratch / "report", outcomes=outcomes[:-1], time="days", event="died",
            marker=["mv", "sdnn"], adjust="age", baseline="weight", arm="unstable",
            continuous="weight", combine="mv+sdnn", cost_ratio=2, backward=True, band_search=True,
            workers=1,
        ),
        "motifs": gpuecg.find_motifs(
            run, scratch / "motifs", events=events[:8], width=4, restarts=2
        ),
        "patterns": gpuecg.find_patterns(
            run, scratch / "patterns", outcomes=outcomes, event="unstable", length=3, distance=0,
            alphabet=4, least_c=0.5, workers=1,
        ),
        "forecast": gpuecg.train_forecast(
            run, scratch / "forecast", events=events, classes=("a", "b"), lead_s=0, beats=256,
            splits=2,
        ),
    }  # fmt: skip
    for kind in ("motifs", "patterns", "forecast"):
        apply, model = getattr(gpuecg, f"apply_{kind}"), scratch / kind / "model.json"
        pages[f"{kind} --model"] = apply(model, run, scratch / f"applied-{kind}")
    tables = {
        f"{kind}/{name}": t for kind, page in pages.items() for name, t in page.tables.items()
    }
    found = pages["patterns"].tables["patterns"].pattern  # these name columns, but are data
    tables = {name: table.drop(columns=found, errors="ignore") for name, table in tables.items()}
    bench = gpuecg.run_benchmark(scratch / "bench", backend="cpu", workers=1, quick=True)
    return tables | {"Benchmark.results": bench.results, "Benchmark.hardware": bench.hardware}


def _json(path):
    return json.loads(path.read_bytes())


def broken(released, now):
    """What has gone, and what a released call or command now cannot do without."""
    known = {tuple(line.split()[:2]) for line in released}
    gone = {line for line in released - now if REQUIRES not in line}
    demanded = {line for line in now - released if REQUIRES in line}
    return sorted(gone | {line for line in demanded if tuple(line.split()[:2]) in known})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        demo = gpuecg.run_demo(Path(folder, "demo"), workers=1, backend="cpu").path.parent
        lines = {*python_names(), *commands(), *table_columns(demo, Path(folder))}
    print("\n".join(sorted(lines)))
