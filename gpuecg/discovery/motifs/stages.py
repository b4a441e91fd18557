"""A whole search, as one task: a motif, and then another among the patients left over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.discovery.motifs.method import ActiveRegions, Motif, find_motif


@dataclass(frozen=True)
class Search:
    regions: Sequence[ActiveRegions]
    rows: Ints  # the patients to learn from
    method: str
    working_set: int | None
    restarts: int
    seed: int
    motifs: int


def find_in_stages(search: Search) -> list[Motif]:
    rng, rows = np.random.default_rng(search.seed), search.rows
    found: list[Motif] = []
    while len(found) < search.motifs:
        regions = [search.regions[k] for k in rows.tolist()]
        motif = find_motif(regions, search.method, search.working_set, search.restarts, rng)
        if motif is None:
            break
        found.append(replace(motif, members=rows[motif.members]))
        rows = np.delete(rows, motif.members)
    return found
