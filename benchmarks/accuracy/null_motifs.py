"""How often `gpuecg motifs` claims a finding in synthetic cohorts that hold none."""

import numpy as np

from benchmarks.accuracy.false_findings import HERE, main
from benchmarks.synthetic.discovery import (
    Cohort,
    cohort_of,
    ectopic_labels,
    labelled_table,
    with_motif,
)
from gpuecg.aliases import Labels
from gpuecg.discovery.groups import Groups
from gpuecg.discovery.motifs.evidence import weigh
from gpuecg.discovery.motifs.method import active_regions
from gpuecg.discovery.motifs.stages import Search, find_in_stages
from gpuecg.discovery.motifs.stretches import by_patient, list_stretches

CASES = 12
WIDTH = 10


def people(
    rng: np.random.Generator, count: int, longest: int = 3000, burden: float = 1, growth: float = 0
) -> list[Labels]:
    lengths = rng.integers(longest // 3, longest, count)
    return [ectopic_labels(rng, beats, burden, growth) for beats in lengths]


def cohort(
    cases: list[Labels], controls: list[Labels], patients: list[int] | None = None
) -> Cohort:
    return cohort_of([labelled_table(own) for own in cases + controls], len(cases), patients)


def shuffled_beats(rng: np.random.Generator) -> Cohort:
    return cohort([rng.permutation(own) for own in people(rng, CASES)], [])


def shuffled_beats_with_controls(rng: np.random.Generator) -> Cohort:
    """The cases have five times the ectopy, but in no order."""
    return cohort(
        [rng.permutation(own) for own in people(rng, CASES, burden=5)], people(rng, CASES)
    )


def bigeminy_in_all(rng: np.random.Generator) -> Cohort:
    return cohort(people(rng, CASES), [])


def shuffled_events(rng: np.random.Generator) -> Cohort:
    """Ectopy grows through everyone's recording, and the cases' last twice as long."""
    return cohort(people(rng, CASES, 4000, growth=0.4), people(rng, CASES, 2000, growth=0.4))


def one_person(rng: np.random.Generator) -> Cohort:
    """Eight records of one person end in the motif."""
    own = [with_motif(label, 0.95) for label in people(rng, 8)]
    patients = [0] * 8 + list(range(1, 17))
    return cohort(own + people(rng, 8), people(rng, 8), patients)


def planted(rng: np.random.Generator, has_controls: bool) -> Cohort:
    """In 10 of 12 cases, in the last tenth of the record."""
    cases = people(rng, CASES)
    cases[2:] = [with_motif(label, rng.uniform(0.9, 1)) for label in cases[2:]]
    return cohort(cases, people(rng, CASES * has_controls))


def finds(groups: Groups, seed: int) -> bool:
    listed = list_stretches(groups, WIDTH)
    regions = [active_regions(own, WIDTH) for own in by_patient(listed).values()]
    motifs = find_in_stages(Search(regions, np.arange(len(regions)), "gibbs2", None, 10, seed, 2))
    evidence = weigh(HERE, motifs, listed, learnt_here=True, rng=np.random.default_rng([seed, 1]))
    return bool(evidence.table["significant"].any())


if __name__ == "__main__":
    null = [
        shuffled_beats,
        shuffled_beats_with_controls,
        bigeminy_in_all,
        shuffled_events,
        one_person,
    ]
    main(
        finds,
        {kind.__name__: kind for kind in null},
        {
            "by timing": lambda rng: planted(rng, False),
            "by controls": lambda rng: planted(rng, True),
        },
    )
