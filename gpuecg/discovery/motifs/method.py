"""The best motif of many restarts, and how many patients share it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.discovery.motifs import search
from gpuecg.discovery.words import LABELS, pack, spell, unpack

METHODS = ("gibbs2", "gibbs", "tcm", "consensus", "seeded-consensus")
FEWEST_PATIENTS = 3
_SIZES_TRIED = 8
_KNEE_DROP = 0.85


@dataclass(frozen=True)
class ActiveRegions:
    """One patient's words that are not all N."""

    words: Ints  # distinct, a row each
    counts: Ints
    kept: Ints  # of each label, once every run of N is cut to a word's length less one
    length: int  # before that


def active_regions(records: Sequence[Ints], width: int) -> ActiveRegions:
    symbol = np.concatenate([np.r_[own, -1] for own in records])  # no word spans two records
    packed, starts = pack(symbol, width)
    words, counts = np.unique(packed[packed != 0], return_counts=True)
    kept = np.bincount(symbol[symbol >= 0], minlength=len(LABELS))
    length = int(kept.sum())
    kept[0] -= len(starts) - counts.sum()  # each word of N alone is one N too many
    return ActiveRegions(unpack(words, width), counts, kept, length)


@dataclass(frozen=True)
class Motif:
    counts: Floats  # by place and label, over its members' words
    background: Floats
    members: Ints  # indices of patients
    threshold: float  # the score of the member who fits least
    score: float  # the log odds of all members' words
    curve: Floats  # for Gibbs2, rows of a working set's size and the mean score of a member

    @property
    def width(self) -> int:
        return len(self.counts)

    @property
    def labels(self) -> str:
        """The commonest at each place."""
        return spell(self.counts.argmax(axis=1), LABELS)

    @property
    def odds(self) -> Floats:
        return search.odds_of(self.counts, self.background)

    def score_packed(self, words: Ints) -> Floats:
        return search.score_words(unpack(words, self.width), self.odds)

    def scores(self, symbol: Ints) -> Floats:
        """The log odds of each word of a sequence."""
        words, which = np.unique(pack(symbol, self.width)[0], return_inverse=True)
        return np.asarray(self.score_packed(words)[which])


class _Search:
    def __init__(self, regions: Sequence[ActiveRegions], rng: np.random.Generator) -> None:
        self.words = np.vstack([region.words for region in regions])
        self.offsets = np.cumsum([0, *(len(region.words) for region in regions)])
        self.counts = np.concatenate([region.counts for region in regions])
        kept = np.sum([region.kept for region in regions], axis=0) + 1
        self.background, self.patients, self.rng = kept / kept.sum(), len(regions), rng

    def score(self, site: Ints) -> float:
        return search.total_score(self.words, site, self.background)

    def odds(self, site: Ints) -> Floats:
        return search.odds_of(search.count_sites(self.words, site, len(LABELS)), self.background)

    def climb(self, site: Ints, size: int) -> Ints:
        """To the nearest top, since a sampler only comes close to one."""
        site = search.best_sites(self.words, self.offsets, self.odds(site), size)
        while True:
            further = search.best_sites(self.words, self.offsets, self.odds(site), size)
            if self.score(further) <= self.score(site) + 1e-9:
                return site
            site = further

    def gibbs(self, size: int, restarts: int) -> Ints:
        seeds = self.rng.integers(1 << 31, size=restarts).tolist()
        runs = (search.gibbs(self.words, self.offsets, self.background, size, s) for s in seeds)
        return max((self.climb(site, size) for site in runs), key=self.score)

    def gibbs2(self, size: int | None, restarts: int) -> tuple[Ints, Floats]:
        if size is not None:
            return self.gibbs(min(size, self.patients), restarts), np.empty((0, 2))
        sizes = range(FEWEST_PATIENTS - 1, self.patients + 1)
        tried = np.unique(np.linspace(FEWEST_PATIENTS, self.patients, _SIZES_TRIED).round())
        found = [self.gibbs(int(size), -(-restarts // 4)) for size in tried]
        best = [max((self.climb(site, size) for site in found), key=self.score) for size in sizes]
        totals = np.array([self.score(site) for site in best])
        knee = _knee(np.diff(totals))
        site = max(best[knee], self.gibbs(sizes[knee], restarts), key=self.score)
        return site, np.column_stack([sizes, totals / sizes])

    def tcm(self) -> Ints:
        start = int(self.rng.integers(len(self.words)))
        odds = search.tcm(self.words, self.counts, self.background, start)
        return search.best_sites(self.words, self.offsets, odds, self.patients)

    def consensus(self, seed: Ints | None) -> Ints:
        return search.consensus(self.words, self.offsets, self.background, self.rng, seed)


def _knee(gains: Floats) -> int:
    """How many patients come before the best step down in the gains, if it is a clear one."""
    counts = range(1, len(gains))
    if not counts:
        return len(gains)
    knee = min(counts, key=lambda k: k * gains[:k].var() + (len(gains) - k) * gains[k:].var())
    return knee if gains[knee:].mean() < _KNEE_DROP * gains[:knee].mean() else len(gains)


def find_motif(
    regions: Sequence[ActiveRegions],
    method: str,
    size: int | None,
    restarts: int,
    rng: np.random.Generator,
) -> Motif | None:
    """None if too few patients have anything but N. `size` fixes Gibbs2's working set."""
    active = np.flatnonzero([len(region.words) for region in regions])
    if len(active) < FEWEST_PATIENTS:
        return None
    work = _Search([regions[i] for i in active.tolist()], rng)
    curve: Floats = np.empty((0, 2))
    if method == "gibbs":
        site = work.gibbs(work.patients, restarts)
    elif method == "tcm":
        site = max((work.tcm() for _ in range(restarts)), key=work.score)
    elif method == "consensus":
        site = max((work.consensus(None) for _ in range(restarts)), key=work.score)
    else:
        site, curve = work.gibbs2(size, restarts)
        if method == "seeded-consensus":
            site = max([work.consensus(site) for _ in range(restarts)], key=work.score)
    fits = search.score_words(work.words[site[site >= 0]], work.odds(site))
    counts = search.count_sites(work.words, site, len(LABELS))
    return Motif(counts, work.background, active[site >= 0], fits.min(), work.score(site), curve)
