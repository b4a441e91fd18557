"""What stands for a patient when patients are compared, and the symbolic mismatch of two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuecg.arrays import Floats
from gpuecg.compute.backend import Backend, BeatSet, Mixtures
from gpuecg.compute.layout import all_pairs


@dataclass(frozen=True)
class Dynamics:
    """A hidden Markov model of a patient's sequence of symbols."""

    start: Floats  # (states,): the share of time in each
    transitions: Floats  # (states, states)
    emissions: Floats  # (states, symbols)


@dataclass(frozen=True)
class Profile:
    centres: BeatSet  # end to end, by falling share
    share: Floats
    dynamics: Dynamics | None = None


def make_profile(centres: Sequence[Floats], share: Floats, drop_share: float) -> Profile:
    """Without the rarest symbols, as far as they hold at most `drop_share` of the beats."""
    kept = max(int(np.sum(np.cumsum(share[::-1]) > drop_share)), 1)
    return Profile(BeatSet.of(centres[:kept]), share[:kept] / share[:kept].sum())


def pool(profiles: Sequence[Profile]) -> tuple[BeatSet, Mixtures]:
    """All of the centres, and each patient as a set of them."""
    beats = BeatSet.joined([profile.centres for profile in profiles])
    weights = np.concatenate([profile.share for profile in profiles])
    offsets = np.cumsum([0, *(len(profile.share) for profile in profiles)])
    return beats, Mixtures(np.arange(len(weights)), weights, offsets)


def symbol_costs(pairs: Sequence[tuple[Profile, Profile]], backend: Backend[Any]) -> list[Floats]:
    """For each two patients, the DTW cost of each symbol of the first with each of the second."""
    beats, patients = pool([profile for pair in pairs for profile in pair])
    symbols = np.split(patients.beats, patients.offsets[1:-1])
    wanted = [all_pairs(*two) for two in zip(symbols[::2], symbols[1::2], strict=True)]
    costs = backend.dtw_pairs(backend.upload(beats), np.concatenate(wanted))
    parts = np.split(costs, np.cumsum([len(part) for part in wanted[:-1]], dtype=int))
    return [part.reshape(len(a.share), -1) for part, (a, _) in zip(parts, pairs, strict=True)]


def symbolic_mismatch(
    rows: Sequence[Profile], columns: Sequence[Profile], backend: Backend[Any]
) -> Floats:
    """The expected DTW cost between the symbols of a random beat from each of two patients."""
    beats, patients = pool([*rows, *columns])
    down, across = patients.part(0, len(rows)), patients.part(len(rows), len(rows) + len(columns))
    return backend.expected_costs(backend.upload(beats), down, across)
