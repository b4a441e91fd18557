"""A saved forecast, in new records."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpuecg.aliases import PathLike
from gpuecg.cohort.model_file import loading
from gpuecg.cohort.run import opened
from gpuecg.cohort.scoring import check_scoring
from gpuecg.discovery.forecast import page
from gpuecg.discovery.forecast.demographics import read_demographics
from gpuecg.discovery.forecast.episodes import list_episodes, measure, measure_classes, throughout
from gpuecg.discovery.forecast.evidence import VALIDATION_DRAWS, VALIDATION_SHUFFLES, weigh_scores
from gpuecg.discovery.forecast.features import FEATURES
from gpuecg.discovery.forecast.method import predict
from gpuecg.discovery.groups import OWN, Groups
from gpuecg.discovery.inputs import RunLike, TableLike, scored
from gpuecg.discovery.output import Output
from gpuecg.discovery.tasks import held_for
from gpuecg.discovery.validation import objection, read_outcomes
from gpuecg.errors import GpuecgError, check_number
from gpuecg.messages import listing
from gpuecg.pages.result import Report
from gpuecg.parallel.executor import Executor

if TYPE_CHECKING:
    from distributed import Client

_SCORED_EVERY_S = 600
_RECORDS_AT_ONCE = 64  # their windows' intervals are held in memory
_MEANING = "A score over 0 is a warning. It is not a probability."


def apply_forecast(
    model: PathLike,
    run: RunLike,
    out: PathLike | None = None,
    *,
    demographics: TableLike | None = None,
    events: TableLike | None = None,
    controls: RunLike | Iterable[RunLike] = (),
    classes: Sequence[str] | None = None,
    event_class: str | None = None,
    against: str | None = None,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Report:
    """Score records with a model that `train_forecast` saved, and validate it on outcomes.

    With `events` or `controls`, episodes are chosen as `train_forecast` chooses them, and the
    model is tested on them. With neither, every ten minutes of each record are scored. A score over
    0 is a warning, and not a probability. A run that was scored in another way than the model's is
    refused.

    Parameters
    ----------
    model : path
        The `model.json` that `train_forecast` wrote.
    run : Run or path
        The records to score.
    out : path, optional
        The folder for the page and its table. By default `forecast-scores` in the run.
    demographics : DataFrame or path, optional
        A row a `record`, with the columns that the model was trained with, if it had any.
    events : DataFrame or path, optional
        A row an event: `record` and `time_s`, in seconds or H:MM:SS from the start of the
        recording, or blank for no event. An optional column `patient` keeps one person's records
        together. By default the events are the `#vfon:` lines of WFDB headers.
    controls : Run or path, or a list of them
        Runs of people with no event, beside those of `run`.
    classes : pair of str, optional
        In place of controls, compare two values of the events' column `class`. The first is the
        case.
    event_class : str, optional
        Count only the events with this value in the column `class`.
    against : {"controls", "earlier"}, optional
        Compare with each hour of the controls, or with the earlier hours of the records that have
        the events. By default the controls, unless the run has under four and no others are given.
    client : distributed.Client, optional
        Your own Dask client to run on. Give at most one of `client`, `scheduler` and `workers`.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    workers : int, optional
        The tasks at once on this machine; 1 starts no cluster. By default one for each 50 records,
        up to one a core. The result is the same for any number.

    Returns
    -------
    Report
        Its table "scores" has a row an episode: `record`, `end_s`, and the scores `svm` and `tree`.
        With outcomes it also has `case`; "validation" has each `classifier`'s `auc`, `p` and
        whether that is `significant`; and "summary" and "left_out" are as from `train_forecast`.

    Examples
    --------
    After `gpuecg.run_demo()`, with a model that tells fast hearts from slow ones:

    >>> import gpuecg
    >>> run = gpuecg.open_run("gpuecg-demo/run")
    >>> events = run.scores.sort_values("mean_hr")[["record"]].assign(time_s=1500)
    >>> events["class"] = ["slow"] * 20 + ["between"] * 20 + ["fast"] * 20
    >>> learnt = gpuecg.train_forecast(
    ...     run, "forecast", events=events, classes=["fast", "slow"], beats=256, splits=2,
    ...     permutations=20,
    ... )
    >>> scores = gpuecg.apply_forecast("forecast/model.json", run, "applied").tables["scores"]
    >>> svm = scores.merge(events).groupby("class")["svm"].median()
    >>> print(svm["slow"] < 0 < svm["fast"])
    True
    """
    executor = Executor(client, scheduler, workers, "cpu")
    run = opened(run)
    output = Output("forecast-scores", "Scores for a saved forecast", run, out)
    saved = _load(model, demographics is not None)
    output.warnings += check_scoring(saved["scoring"], run, model)
    if not saved.get("significant"):
        output.warnings.append(
            "The model was not shown to beat chance in the patients that it was learnt from."
        )
    choices: dict[str, Any] = {"event_class": event_class, "classes": classes, "against": against}
    groups = read_outcomes(model, saved, run, events, controls, **choices)
    records = sum(len(each.scores) for each in (groups.runs.values() if groups else [run]))
    with held_for(executor, records) as held:
        if groups is None:
            return _score_throughout(output, held, saved, demographics)
        listed, others = list_episodes(groups, classes, against)
        return _validate(output, held, saved, demographics, groups, listed, others)


def _load(model: PathLike, has_demographics: bool) -> dict[str, Any]:
    with loading(model, "forecast") as saved:
        beats, names = saved["beats"], list(saved["demographics"])
        check_number(f"In {model}, beats", beats, least=256, most=8192, whole=True)
        check_number(f"In {model}, lead_s", saved["lead_s"], least=0)
        saved["learnt_from"] = set(saved.get("learnt_from", ()))
        predict(saved, np.zeros((1, len(FEATURES) + len(names))), np.zeros((1, beats)))
    if names and not has_demographics:
        raise GpuecgError(
            f"{model} needs {listing(names)} for each record. Give that with --demographics."
        )
    if has_demographics and not names:
        raise GpuecgError(f"{model} was learnt without demographics. Leave out --demographics.")
    return saved


def _score_throughout(
    output: Output, executor: Executor, saved: dict[str, Any], demographics: TableLike | None
) -> Report:
    records, runs = scored(output.run), {OWN: output.run}
    everyone = pd.DataFrame({"run": OWN, "record": records, "patient": records})
    extra = read_demographics(demographics, everyone, saved["demographics"]).set_axis(records)
    parts = []
    for first in range(0, len(records), _RECORDS_AT_ONCE):
        listed = throughout(runs, everyone[first : first + _RECORDS_AT_ONCE], _SCORED_EVERY_S)
        measured = measure(executor, runs, listed.assign(end_s=listed["time_s"]), saved["beats"])
        episodes = measured.episodes(extra.loc[measured.listed["record"]])
        scores = predict(saved, episodes.features, episodes.series)
        parts.append(measured.listed[["record", "end_s"]].assign(**scores))
    table = pd.concat(parts, ignore_index=True)
    if unscored := sorted(set(records) - set(table["record"])):
        output.warnings.append(
            f"These records have no window of {saved['beats']} usable RR intervals: "
            f"{listing(unscored)}."
        )
    output.verdict = (
        f"Of {len(table):,} windows in {table['record'].nunique()} of {len(records)} records, the "
        f"SVM warns in {np.sum(table['svm'] > 0):,} and the tree in {np.sum(table['tree'] > 0):,}. "
        "That tests nothing: give --events or --controls to validate the model."
    )
    output.add("scores", "Windows", _MEANING, table)
    return output.write(f"Each window is the {saved['beats']} RR intervals up to its end.")


def _validate(
    output: Output,
    executor: Executor,
    saved: dict[str, Any],
    demographics: TableLike | None,
    groups: Groups,
    listed: pd.DataFrame,
    others: str,
) -> Report:
    measured = measure_classes(executor, groups, listed, saved["lead_s"], saved["beats"])
    episodes = measured.episodes(
        read_demographics(demographics, measured.listed, saved["demographics"])
    )
    scores = predict(saved, episodes.features, episodes.series)
    evidence, draws = weigh_scores(episodes, scores)
    if saved.get("against", others) != others:
        output.warnings.append(
            f"The model learnt to tell events from {saved['against']}, and is tested against "
            f"{others}."
        )
    if why_not := objection(saved["learnt_from"], groups, measured.listed):
        output.verdict = why_not
        evidence = replace(evidence, p=evidence.p * np.nan)
    else:
        page.give_verdict(output, evidence, others, "Validated", "Not validated")
    page.add_test(output, "validation", evidence, measured, saved["lead_s"])
    summary = page.summarise(draws, ["classifier"])
    page.tell_areas(output, "In these patients", summary)
    spread = "The SD is over draws from the same patients, so it is no confidence interval."
    output.add("summary", "Performance", spread, summary)
    output.add("scores", "Each episode", _MEANING, measured.listed.assign(**scores))
    groups.describe(output)
    return output.write(
        f"An episode is {saved['beats']} RR intervals. Performance is the mean of "
        f"{VALIDATION_DRAWS} draws of equal classes, with one episode of a class from a patient. "
        f"The test shuffles the classes {VALIDATION_SHUFFLES:,} times among patients, or swaps "
        "them within a patient who has both."
    )
