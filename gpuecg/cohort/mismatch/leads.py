"""Warnings for a cohort whose mismatch would compare electrodes as well as hearts."""

from collections import Counter
from collections.abc import Sequence

from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.messages import listing, log


def warn_of_mixed_leads(cohorts: Sequence[RunProfiles]) -> None:
    leads = Counter(
        lead or "unnamed"
        for cohort in cohorts
        for lead in cohort.run.scores.set_index("record")["lead"][list(cohort.keys)]
    )
    if len(leads) > 1:
        log.warning(
            "The patients were scored on different leads (%s), and clusters may follow the lead. "
            "If the files share one, score them with --lead.",
            listing([f"{lead}: {count}" for lead, count in leads.most_common()]),
        )


def warn_of_mixed_polarities(cohorts: Sequence[RunProfiles]) -> None:
    downward = sum(len(cohort.downward) for cohort in cohorts)
    patients = sum(len(cohort.keys) for cohort in cohorts)
    if 0 < downward < patients:
        log.warning(
            "The QRS points down in %d of %d patients, which alone makes them unlike the rest. "
            "--upright turns them over.",
            downward,
            patients,
        )
