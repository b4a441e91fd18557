"""What stands for a patient when patients are compared, and the symbolic mismatch of two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpuecg.aliases import Floats, Ints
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


@dataclass(frozen=True)
class Pooled:
    """A profile whose centres lie among those of other patients."""

    centres: Ints  # their indices there
    share: Floats
    dynamics: Dynamics | None = None


@dataclass(frozen=True)
class Patients:
    """Several pooled profiles, in the form that a back end takes."""

    symbols: Mixtures
    dynamics: list[Dynamics]  # one each, or none at all

    @classmethod
    def of(cls, profiles: Sequence[Pooled]) -> Self:
        centres = np.concatenate([profile.centres for profile in profiles])
        share = np.concatenate([profile.share for profile in profiles])
        offsets = np.cumsum([0, *(len(profile.share) for profile in profiles)])
        return cls(Mixtures(centres, share, offsets), [p.dynamics for p in profiles if p.dynamics])

    def __len__(self) -> int:
        return len(self.symbols.offsets) - 1

    def part(self, first: int, stop: int) -> "Patients":
        return Patients(self.symbols.part(first, min(stop, len(self))), self.dynamics[first:stop])

    def each(self) -> list[Pooled]:
        """Without their dynamics."""
        ends = self.symbols.offsets[1:-1]
        centres, shares = np.split(self.symbols.beats, ends), np.split(self.symbols.weights, ends)
        return list(map(Pooled, centres, shares))


@dataclass(frozen=True)
class Uploaded:
    """A pool of centres, where a back end computes."""

    backend: Backend[Any]
    resident: Any

    @classmethod
    def of(cls, centres: BeatSet, backend: Backend[Any]) -> Self:
        return cls(backend, backend.upload(centres))

    @property
    def on_gpu(self) -> bool:
        return self.backend.name != "cpu"

    def costs(self, pairs: Ints) -> Floats:
        return self.backend.dtw_pairs(self.resident, pairs)

    def expected_costs(self, rows: Patients, columns: Patients) -> Floats:
        return self.backend.expected_costs(self.resident, rows.symbols, columns.symbols)


def make_profile(centres: Sequence[Floats], share: Floats, drop_share: float) -> Profile:
    return without_rarest(Profile(BeatSet.of(centres), share), drop_share)


def without_rarest(profile: Profile, drop_share: float) -> Profile:
    """Without the rarest symbols, as far as they hold at most `drop_share` of the beats."""
    kept = max(int(np.sum(np.cumsum(profile.share[::-1]) > drop_share)), 1)
    starts, lengths = profile.centres.starts[:kept], profile.centres.lengths[:kept]
    centres = BeatSet(profile.centres.samples[: starts[-1] + lengths[-1]], starts, lengths)
    return Profile(centres, profile.share[:kept] / profile.share[:kept].sum())


def pool(profiles: Sequence[Profile]) -> tuple[BeatSet, list[Pooled]]:
    """All of the centres, and each patient as some of them."""
    ends = np.cumsum([len(profile.share) for profile in profiles]).tolist()
    return BeatSet.joined([profile.centres for profile in profiles]), [
        Pooled(np.arange(end - len(profile.share), end), profile.share, profile.dynamics)
        for profile, end in zip(profiles, ends, strict=True)
    ]


def own_costs(centres: Uploaded, patients: Sequence[Pooled]) -> list[Floats]:
    """For each patient, the DTW costs between its symbols. Each two are aligned once."""
    halves = [np.triu_indices(len(patient.share), 1) for patient in patients]
    wanted = [p.centres[np.transpose(half)] for p, half in zip(patients, halves, strict=True)]
    tables = []
    for patient, half, costs in zip(patients, halves, _costs_of(centres, wanted), strict=True):
        table = np.zeros((len(patient.share),) * 2, np.float32)
        table[half] = costs
        tables.append(table + table.T)
    return tables


def paired_mismatch(centres: Uploaded, firsts: Patients, seconds: Patients) -> Floats:
    """The symbolic mismatch of each of the first with the second in the same place."""
    pairs = list(zip(firsts.each(), seconds.each(), strict=True))
    costs = _costs_of(centres, [all_pairs(a.centres, b.centres) for a, b in pairs])
    tables = (part.reshape(len(a.share), -1) for part, (a, _) in zip(costs, pairs, strict=True))
    return np.array([a.share @ t @ b.share for (a, b), t in zip(pairs, tables, strict=True)])


def _costs_of(centres: Uploaded, wanted: Sequence[Ints]) -> list[Floats]:
    """Of several lists of pairs, in one call."""
    ends = np.cumsum([len(pairs) for pairs in wanted])
    return np.split(centres.costs(np.concatenate(wanted)), ends[:-1])


def symbolic_mismatch(
    rows: Sequence[Profile], columns: Sequence[Profile], backend: Backend[Any]
) -> Floats:
    """The expected DTW cost between the symbols of a random beat from each of two patients."""
    centres, pooled = pool([*rows, *columns])
    down, across = Patients.of(pooled[: len(rows)]), Patients.of(pooled[len(rows) :])
    return Uploaded.of(centres, backend).expected_costs(down, across)
