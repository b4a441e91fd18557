"""Max-Min clustering under DTW."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import Align, Backend, BeatSet, Cover
from gpuecg.compute.layout import all_pairs
from gpuecg.symbols.lazy_cover import LazyCover
from gpuecg.symbols.outlines import outline

_LEAST_TRIES = 3  # centres that every beat is aligned with before it is assigned
_SPARE_TRIES = 20_000  # more, shared out by weight
_CANDIDATES = 16  # for a first centre
_SAMPLE = 64  # beats that they are judged on


@dataclass(frozen=True)
class Clusters:
    centres: Ints  # beats, in the order in which they were found
    of_beat: Ints
    radius: float  # the cost from the farthest beat to its centre


def max_min(
    beats: BeatSet,
    kind: Ints,
    weight: Floats,
    theta: float,
    most: int,
    backend: Backend[Any],
    *,
    quick: bool = False,
    resident: Any = None,
) -> Clusters:
    """Make the farthest beat a centre, until it is nearer than `theta` or there are `most`.

    Beats of different kinds never share a cluster. Each kind starts from its heaviest beat. Ties
    go to the shorter beat, and then to the earlier.

    If `quick`, each kind starts from the most typical of its heaviest beats, and the later centres
    follow by the same rule. But a light beat may then get a centre that is not its nearest, though
    within the radius. A radius under `theta` may be overstated.

    `resident` is the same beats, if the back end has them already.
    """
    resident = resident or backend.upload(beats)
    by_length = np.argsort(beats.lengths, kind="stable")
    members = [by_length[kind[by_length] == value] for value in np.unique(kind)]
    covers: list[Cover]
    if quick:
        align = partial(backend.dtw_pairs, resident)
        tries = _LEAST_TRIES + (_SPARE_TRIES * weight / weight.sum()).astype(np.int64)
        covers = [
            LazyCover(
                backend.centre_costs(resident, own, theta), outline(beats, own), tries[own], theta
            )
            for own in members
        ]
        farthest = [(_most_typical(align, own, weight[own], theta), np.inf) for own in members]
    else:
        covers = [backend.cover(resident, own) for own in members]
        farthest = [(int(weight[own].argmax()), np.inf) for own in members]
    centres: list[int] = []
    numbers: list[list[int]] = [[] for _ in members]
    while True:
        k = max(range(len(members)), key=lambda k: farthest[k][1])
        member, radius = farthest[k]
        if radius < theta or (len(centres) >= most and all(numbers)):
            break
        numbers[k].append(len(centres))
        centres.append(members[k][member])
        farthest[k] = covers[k].add_centre(member)

    of_beat = np.empty(len(kind), np.int64)
    for own, cover, number in zip(members, covers, numbers, strict=True):
        of_beat[own] = np.array(number)[cover.nearest()]
    return Clusters(np.array(centres), of_beat, radius)


def _most_typical(align: Align, members: Ints, weight: Floats, theta: float) -> int:
    """Of the heaviest, the nearest to a sample drawn by weight. Other shapes count as `theta`."""
    candidates = np.argsort(-weight, kind="stable")[:_CANDIDATES]
    shares = (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    sample = np.searchsorted(np.cumsum(weight), shares * weight.sum())
    drawn, times = np.unique(sample, return_counts=True)
    costs = align(all_pairs(members[candidates], members[drawn])).reshape(-1, len(drawn))
    return int(candidates[(np.minimum(costs, theta) * times).sum(axis=1).argmin()])
