"""Each patient's follow-up, for each endpoint and subgroup."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import GpuecgError
from gpuecg.outcomes.conditions import evaluate
from gpuecg.outcomes.events import read_competing, read_events
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.repeats import caution_of_copies
from gpuecg.outcomes.times import read_times
from gpuecg.stats.survival import FollowUp

EVERYONE = "all"


@dataclass(frozen=True)
class Analysis:
    """One endpoint in one subgroup. Without follow-up, every time and the horizon are 1."""

    endpoint: str
    subgroup: str
    rows: Mask  # who takes part
    follow_up: FollowUp  # of all patients
    horizon: float
    time_label: str
    competing: Mask | None = None  # of all patients: whose follow-up ended in a competing event

    @property
    def key(self) -> dict[str, str]:
        return {"endpoint": self.endpoint, "subgroup": self.subgroup}

    @property
    def title(self) -> str:
        return self.endpoint if self.subgroup == EVERYONE else f"{self.endpoint} in {self.subgroup}"

    def count(self, rows: Mask) -> dict[str, int]:
        return {"n": int(rows.sum()), "events": int(self.follow_up.event[rows].sum())}


def read_analyses(patients: Patients, plan: Plan, *, once_each: bool = True) -> list[Analysis]:
    """`once_each` says that no patient should have two rows."""
    subgroups = {EVERYONE: np.ones(len(patients.ids), bool)}
    for expression in plan.subgroups:
        subgroups[expression] = evaluate(expression, patients) == 1
        if not subgroups[expression].any():
            patients.warnings.append(f"No patient is in the subgroup {expression}.")
    analyses, ended_otherwise = [], read_competing(patients, plan)
    for number, spec in enumerate(plan.events):
        event = read_events(spec, patients, plan, ended_otherwise)
        time: Floats = np.ones(len(event))
        name, time_label = spec, ""
        if plan.times:
            time_column = plan.times[number % len(plan.times)]
            time = read_times(time_column, event, patients, plan)
            time_label = f"Time since {plan.since}" if plan.since else time_column
            name = spec if plan.events.count(spec) == 1 else f"{spec} by {time_column}"
        faults = np.select(
            [np.isnan(event), np.isnan(time), time < 0],
            ["the event is missing", "the follow-up is missing", "the follow-up is negative"],
            "",
        )
        patients.left_out += [(patients.ids[k], name, str(faults[k])) for k in faults.nonzero()[0]]
        valid, follow_up = faults == "", FollowUp(time, event == 1)
        if not valid.any():
            raise GpuecgError(
                f"No patient can be analysed for {spec}: {faults[0]}. "
                "Check the columns of the event and the follow-up."
            )
        if once_each:
            patients.warnings += caution_of_copies(name, time[valid])
        event_free = valid & ~follow_up.event
        horizon = plan.horizon or float(np.median(time[event_free if event_free.any() else valid]))
        others = ended_otherwise & event_free
        competing = others if others.any() else None
        analyses += [
            Analysis(name, subgroup, valid & inside, follow_up, horizon, time_label, competing)
            for subgroup, inside in subgroups.items()
        ]
    return analyses
