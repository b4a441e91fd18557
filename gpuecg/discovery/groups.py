"""Who is compared with whom: the records before events, the controls, and those left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from gpuecg.cohort.run import Run
from gpuecg.cohort.scoring import Scoring, check_scoring, list_changes
from gpuecg.discovery.events import Roster, read_events
from gpuecg.discovery.inputs import RunLike, TableLike, control_runs, scored
from gpuecg.discovery.output import Output
from gpuecg.errors import GpuecgError
from gpuecg.messages import listing

OWN = ""  # the name of the run that has the events
FEWEST_CONTROLS = 4
WHO = ["run", "record", "patient"]


@dataclass
class Groups:
    runs: dict[str, Run]
    events: pd.DataFrame  # `WHO`, time_s and class
    first_s: pd.Series  # each record's first event, of any class
    controls: pd.DataFrame  # `WHO`
    assumed_free: list[str]  # own records that are controls only for want of any word on them
    warnings: list[str]
    left_out: list[pd.DataFrame] = field(default_factory=list)

    def leave_out(self, records: pd.DataFrame, reason: str) -> None:
        self.left_out.append(records[WHO].drop_duplicates().assign(reason=reason))

    def caution_of_classes(self) -> list[str]:
        """For a method that pools the events, whatever their class."""
        if len(classes := sorted(set(self.events["class"]))) < 2:
            return []
        return [
            f"Events of every class count alike: {listing([c or 'a blank' for c in classes])}. "
            "Choose one with --event-class."
        ]

    def describe(self, output: Output) -> None:
        """The warnings, and a table of every record that was left out."""
        output.warnings += self.warnings
        table = pd.concat(self.left_out, ignore_index=True)
        unused = set(table["record"][table["run"] == OWN])
        if assumed := [record for record in self.assumed_free if record not in unused]:
            output.warnings.append(
                "No event is given for these records, so they are controls: "
                f"{listing(assumed)}. If their fate is unknown, list the true controls in "
                "--events with a blank time_s."
            )
        for reason, rows in table.groupby("reason", sort=False):
            output.warnings.append(f"Left out, since {reason}: {listing(list(rows['record']))}.")
        output.add("left_out", "Records left out", "Each with its reason.", table)


def read_groups(
    run: Run,
    events: TableLike | None,
    controls: RunLike | Iterable[RunLike],
    event_class: str | None,
) -> Groups:
    """The controls are the run's own patients with no event, and every record of `controls`."""
    roster = read_events(run, events, event_class)
    chosen = _chosen_events(run, roster, event_class)
    others = control_runs(controls, run)
    own = pd.DataFrame(roster.patient_of.items(), columns=["record", "patient"]).assign(run=OWN)
    is_eventful = own["patient"].isin(roster.eventful)
    # A table that names patients with no event is meant to be complete.
    is_unknown = own["record"].isin(roster.unnamed) & roster.states_event_free
    groups = Groups(
        runs={OWN: run} | others,
        events=chosen.assign(run=OWN),
        first_s=roster.events.groupby("record")["time_s"].min(),
        controls=pd.concat(
            [own[~is_eventful & ~is_unknown]]
            + [_each_a_patient(name, scored(other)) for name, other in others.items()],
            ignore_index=True,
        )[WHO],
        assumed_free=roster.unnamed,
        warnings=roster.warnings + [w for other in others.values() for w in _unlike(run, other)],
    )
    for name, each in groups.runs.items():
        failed = each.scores["record"][each.scores["status"] != "ok"]
        groups.leave_out(_each_a_patient(name, list(failed)), "scoring failed")
    groups.leave_out(own[is_unknown], "the table of events does not name them")
    groups.leave_out(
        own[is_eventful & ~own["record"].isin(chosen["record"])],
        "their patient had an event, but in another record, of another class or at no given time",
    )
    return groups


def count_patients(records: pd.DataFrame) -> int:
    return len(records[["run", "patient"]].drop_duplicates())


def _chosen_events(run: Run, roster: Roster, event_class: str | None) -> pd.DataFrame:
    if roster.events.empty:
        why = (
            f"{roster.source} has no time_s for a scored record"
            if roster.source
            else "no WFDB header has a #vfon: line"
        )
        raise GpuecgError(
            f"No event times are known for {run.path}, since {why}. "
            "Give --events, a table with the columns record and time_s."
        )
    if event_class is None:
        return roster.events
    if event_class not in (known := sorted(set(roster.events["class"]) - {""})):
        raise GpuecgError(
            f"No event has the class {event_class!r}. Give a value from the column 'class' of "
            f"the events ({listing(known) or 'there is none'})."
        )
    return roster.events[roster.events["class"] == event_class]


def _each_a_patient(name: str, records: list[str]) -> pd.DataFrame:
    return pd.DataFrame({"run": name, "record": records, "patient": records}, dtype=object)


def _unlike(cases: Run, controls: Run) -> list[str]:
    theirs = Scoring.of(cases)
    if changes := list_changes(theirs, Scoring.of(controls)):
        return [
            f"The controls in {controls.path} were scored in another way than {cases.path} "
            f"({'; '.join(changes)}). That alone can make a significant difference: score them "
            "alike."
        ]
    return check_scoring(theirs, controls, cases.path)
