"""Which episodes are compared, and measuring them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats
from gpuecg.cohort.run import Run
from gpuecg.discovery.forecast.features import FEATURES, describe_window, intervals_of
from gpuecg.discovery.forecast.method import Episodes
from gpuecg.discovery.groups import FEWEST_CONTROLS, WHO, Groups, count_patients
from gpuecg.discovery.tasks import in_order
from gpuecg.errors import GpuecgError
from gpuecg.messages import listing
from gpuecg.parallel.executor import Executor
from gpuecg.settings import Settings

_HOUR_S = 3600
_FEWEST_PATIENTS = 4
CONTROLS, EARLIER = "the hours of patients with no event", "the same records' earlier hours"


@dataclass(frozen=True)
class Measured:
    listed: pd.DataFrame  # a row an episode: `WHO`, end_s and case
    features: Floats
    series: Floats

    def episodes(self, demographics: pd.DataFrame) -> Episodes:
        patient = self.listed.groupby(["run", "patient"]).ngroup().to_numpy()
        features = np.hstack([self.features, demographics.to_numpy(float)])
        return Episodes(features, self.series, patient, self.listed["case"].to_numpy(bool))

    def count(self, case: bool) -> int:
        return count_patients(self.listed[self.listed["case"] == case])


def list_episodes(
    groups: Groups, classes: Sequence[str] | None, against: str | None
) -> tuple[pd.DataFrame, str]:
    """`WHO`, time_s and case, and what the episodes that are no cases are."""
    has_runs = len(groups.runs) > 1
    if against not in (None, "controls", "earlier"):
        raise GpuecgError(f"--against is {against!r}. Give controls or earlier.")
    if classes is not None:
        return _of_classes(groups, classes, has_rival=has_runs or against is not None)
    if groups.events["class"].nunique() > 1:
        raise GpuecgError(
            "The events are of several classes. Choose one with --event-class, or two to compare "
            "with --classes."
        )
    if against == "earlier" and has_runs:
        raise GpuecgError("--against earlier would leave --controls unused. Give only one of them.")
    cases = groups.events.assign(case=True)
    has_controls = has_runs or count_patients(groups.controls) >= FEWEST_CONTROLS
    if against == "controls" or (against is None and has_controls):
        hours = throughout(groups.runs, groups.controls, _HOUR_S)
        return pd.concat([cases, hours], ignore_index=True), CONTROLS
    why = "--against is earlier" if against else f"under {FEWEST_CONTROLS} controls are too few"
    groups.leave_out(groups.controls, f"they have no event, and {why}")
    earlier = cases[WHO].drop_duplicates()
    times = [np.arange(groups.first_s[r] - _HOUR_S, 0, -_HOUR_S) for r in earlier["record"]]
    return pd.concat([cases, _at(earlier, times)], ignore_index=True), EARLIER


def _of_classes(
    groups: Groups, classes: Sequence[str], has_rival: bool
) -> tuple[pd.DataFrame, str]:
    events, known = groups.events, sorted(set(groups.events["class"]) - {""})
    is_pair = not isinstance(classes, str) and len(classes) == len(set(classes) & set(known)) == 2
    if has_rival or not is_pair:
        raise GpuecgError(
            f"The classes are {classes!r}. Give two values from the column 'class' of the events "
            f"({listing(known)}), and none of --controls, --against and --event-class."
        )
    chosen = events[events["class"].isin(classes)].reset_index(drop=True)
    neither = pd.concat([events[~events["record"].isin(chosen["record"])], groups.controls])
    groups.leave_out(neither, "they have no event of either class")
    return chosen.assign(case=chosen["class"] == classes[0]), f"those of the class {classes[1]}"


def throughout(runs: dict[str, Run], records: pd.DataFrame, step_s: float) -> pd.DataFrame:
    """Episodes at even steps, back from each record's last beat."""
    times = []
    for name, record in zip(records["run"], records["record"], strict=True):
        first_s, last_s = runs[name].beats(record)["time_s"].iloc[[0, -1]]
        times.append(np.r_[np.arange(last_s - step_s, first_s, -step_s)[::-1], last_s])
    return _at(records, times)


def _at(records: pd.DataFrame, times: Sequence[Floats]) -> pd.DataFrame:
    rows = records.iloc[np.repeat(np.arange(len(records)), [len(own) for own in times])]
    return rows.assign(time_s=np.concatenate([[], *times]), case=False).reset_index(drop=True)


def measure(executor: Executor, runs: dict[str, Run], listed: pd.DataFrame, beats: int) -> Measured:
    """Those of the `listed` episodes that can be measured, in their order."""

    def job(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, Settings]:
        run = runs[rows["run"].iloc[0]]
        table = run.beats(rows["record"].iloc[0])[["time_s", "label", "usable"]]
        return table, rows["end_s"], run.settings

    records = [rows for _, rows in listed.groupby(["run", "record"])]
    parts = in_order(executor, partial(_describe, beats=beats), records, job, "measuring episodes")
    found = {row: described for part in parts for row, described in part.items()}
    rows = sorted(found)
    return Measured(
        listed.loc[rows, [*WHO, "end_s", "case"]].reset_index(drop=True),
        np.reshape([found[row][0] for row in rows], (len(rows), len(FEATURES))),
        np.reshape([found[row][1] for row in rows], (len(rows), beats)),
    )


def _describe(
    job: tuple[pd.DataFrame, pd.Series, Settings], beats: int
) -> dict[int, tuple[Floats, Floats]]:
    table, ends_s, settings = job
    columns = table["time_s"].to_numpy(), table["label"].to_numpy("U1"), table["usable"].to_numpy()
    intervals = intervals_of(*columns, settings)
    return {
        row: (described[0], described[1].astype(np.float32))  # a trial has 100,000 of them
        for row, end_s in zip(ends_s.index, ends_s, strict=True)
        if (described := describe_window(intervals, end_s, beats, settings))
    }


def measure_classes(
    executor: Executor, groups: Groups, listed: pd.DataFrame, lead_s: float, beats: int
) -> Measured:
    """Says what could not be measured, and refuses a class of too few patients."""
    measured = measure(executor, groups.runs, listed.assign(end_s=listed["time_s"] - lead_s), beats)
    asked, got = (rows.groupby(WHO)["case"].sum() for rows in (listed, measured.listed))
    lost = asked.index.difference(got.index).to_frame(index=False)
    groups.leave_out(lost, f"they have no episode of {beats} usable RR intervals")
    if len(partly := got[got < asked[got.index]]):
        groups.warnings.append(
            f"Events with under {beats} usable RR intervals before them were left out, in: "
            f"{listing(list(partly.index.get_level_values('record')))}."
        )
    if min(counts := [measured.count(had) for had in (True, False)]) < _FEWEST_PATIENTS:
        raise GpuecgError(
            f"The two classes have usable episodes from {counts[0]} and {counts[1]} patients, and "
            f"each needs {_FEWEST_PATIENTS}. Give more patients, or lower --beats."
        )
    return measured
