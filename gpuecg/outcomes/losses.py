"""Losses of patients that would bias a result: to the join, and by their outcome."""

import numpy as np

from gpuecg.aliases import Mask
from gpuecg.errors import GpuecgError
from gpuecg.messages import listing
from gpuecg.outcomes.patients import NO_OUTCOMES, Patients, file_name
from gpuecg.outcomes.plan import Plan
from gpuecg.stats.groups import count_test

_LEVEL = 0.001
# Differences in the share that is lost, between the patients with and without the event.
SLIGHT, GRAVE, MOST = 0.05, 0.2, 0.5


def refuse_losses(patients: Patients, plan: Plan, problem: str, remedy: str) -> None:
    """A caution instead, if the user has allowed them."""
    if not plan.allow_losses:
        raise GpuecgError(f"{problem} {remedy} To go on without them, give --allow-losses.")
    patients.warnings.append(problem)


def check_join(patients: Patients, plan: Plan) -> None:
    """Outcomes without markers are no loss: a Holter substudy is part of its trial."""
    lost = [name for name, _, reason in patients.left_out if reason == NO_OUTCOMES]
    if 2 * len(lost) > patients.with_markers:
        markers, outcomes = (file_name(table) for table, _ in patients.sources)
        refuse_losses(
            patients,
            plan,
            f"{len(lost):,} of the {patients.with_markers:,} patients of {markers} have "
            f"no row in {outcomes}: {listing(lost)}.",
            "Check --id and the spelling of the ids, or choose the patients with --where.",
        )


def dependence(lost: Mask, event: Mask) -> tuple[float, str]:
    """By how much the share lost differs with the event, unless by chance; and the counts."""
    counts = np.array([[np.sum(lost & had), np.sum(~lost & had)] for had in (event, ~event)])
    sizes = counts.sum(axis=1)
    if not (sizes.all() and counts[:, 0].any() and counts[:, 1].any()):
        return 0, ""
    shares = counts[:, 0] / sizes
    is_total = shares.max() == 1 and counts[shares.argmax(), 0] > 2
    difference = float(np.ptp(shares)) if is_total or count_test(counts) < _LEVEL else 0
    return difference, (
        f"{counts[0, 0]:,} of the {sizes[0]:,} patients with the event and {counts[1, 0]:,} of "
        f"the {sizes[1]:,} without it"
    )
