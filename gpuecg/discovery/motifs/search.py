"""One run of each motif finder, over the distinct words of each patient.

Patient `i` has the words `offsets[i]:offsets[i + 1]`. A solution gives each patient's chosen word,
or -1 for a patient who is left out. A motif's odds are logs, by position and symbol.
"""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.jit import kernel

_SWEEPS = 25
_SWAP_NATS_A_PLACE = 0.25
_PAIRED_WORDS = 64
_EM_STEPS, _EM_TOLERANCE = 100, 1e-3


@kernel
def count_sites(words: Ints, site: Ints, symbols: int) -> Floats:
    counts = np.zeros((words.shape[1], symbols))
    for word in site:
        for place in range(words.shape[1] if word >= 0 else 0):
            counts[place, words[word, place]] += 1
    return counts


@kernel
def odds_of(counts: Floats, background: Floats) -> Floats:
    """One word's worth of the background is added, so that no symbol is impossible."""
    return np.log((counts / background + 1) / (counts[0].sum() + 1))


@kernel
def score_words(words: Ints, odds: Floats) -> Floats:
    scores = np.zeros(len(words))
    for word in range(len(words)):
        for place in range(words.shape[1]):
            scores[word] += odds[place, words[word, place]]
    return scores


@kernel
def total_score(words: Ints, site: Ints, background: Floats) -> float:
    counts = count_sites(words, site, len(background))
    return float(np.sum(counts * odds_of(counts, background)))


@kernel
def best_sites(words: Ints, offsets: Ints, odds: Floats, size: int) -> Ints:
    """The best word of each of the `size` patients who fit best."""
    scores = score_words(words, odds)
    site = offsets[:-1].copy()
    for i in range(len(site)):
        site[i] += scores[offsets[i] : offsets[i + 1]].argmax()
    site[np.argsort(-scores[site], kind="mergesort")[size:]] = -1
    return site


@kernel
def gibbs(words: Ints, offsets: Ints, background: Floats, size: int, seed: int) -> Ints:
    """Gibbs2 on a working set of `size` patients, which is plain Gibbs if that is all of them."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    patients = len(offsets) - 1
    order, site = np.random.permutation(patients), np.full(patients, -1)  # noqa: NPY002
    draws = np.random.random((_SWEEPS * patients + size, 4))  # noqa: NPY002
    for k, i in enumerate(order[:size]):
        site[i] = offsets[i] + int(draws[k, 0] * (offsets[i + 1] - offsets[i]))
    best, most, settling = site.copy(), -np.inf, size
    for who, swap, newcomer, where in draws[size:]:
        slot = int(who * size)
        i = order[slot]
        site[i] = -1
        odds = odds_of(count_sites(words, site, len(background)), background)
        scores = score_words(words[offsets[i] : offsets[i + 1]], odds)
        settling -= 1
        leaves = np.exp(-scores.max() / (_SWAP_NATS_A_PLACE * words.shape[1]))
        if size < patients and settling < 0 and swap < leaves:
            other = size + int(newcomer * (patients - size))
            order[slot], order[other] = order[other], i
            i, settling = order[slot], 2
            scores = score_words(words[offsets[i] : offsets[i + 1]], odds)
        weight = np.cumsum(np.exp(scores - scores.max()))
        site[i] = offsets[i] + np.searchsorted(weight, where * weight[-1])
        score = total_score(words, site, background)
        if score > most:
            best, most = site.copy(), score
    return best


def tcm(words: Ints, counts: Ints, background: Floats, start: int) -> Floats:
    """The odds that EM reaches from one word. A patient may have the motif any number of times."""
    expected = count_sites(words, np.array([start]), len(background))
    prior, last = min(100 / counts.sum(), 0.5), -np.inf
    for _ in range(_EM_STEPS):
        odds = odds_of(expected, background)
        expected, likelihood = _expect(words, counts, odds, prior)
        prior = float(np.clip(expected[0].sum() / counts.sum(), 1e-12, 0.5))
        if abs(likelihood - last) < _EM_TOLERANCE * max(abs(likelihood), 1):
            break
        last = likelihood
    return odds


@kernel
def _expect(words: Ints, counts: Ints, odds: Floats, prior: float) -> tuple[Floats, float]:
    expected, likelihood = np.zeros(odds.shape), 0.0
    for word, score in enumerate(score_words(words, odds)):
        motif = prior * np.exp(score)
        likelihood += counts[word] * np.log(motif + 1 - prior)
        for place in range(words.shape[1]):
            expected[place, words[word, place]] += counts[word] * motif / (motif + 1 - prior)
    return expected, likelihood


def consensus(
    words: Ints, offsets: Ints, background: Floats, rng: np.random.Generator, seed: Ints | None
) -> Ints:
    """From the best pair of words of two patients, or from a `seed`, add the others one by one."""
    order = rng.permutation(len(offsets) - 1)

    def best_in(i: int, site: Ints) -> Ints:
        odds = odds_of(count_sites(words, site, len(background)), background)
        grown = site.copy()
        grown[i] = offsets[i] + score_words(words[offsets[i] : offsets[i + 1]], odds).argmax()
        return grown

    site = seed
    if site is None:
        own = rng.permutation(np.arange(offsets[order[0]], offsets[order[0] + 1]))[:_PAIRED_WORDS]
        pairs = [best_in(order[1], np.where(np.arange(len(order)) == order[0], w, -1)) for w in own]
        site = max(pairs, key=lambda pair: total_score(words, pair, background))
    for i in order:
        site = best_in(i, site) if site[i] < 0 else site
    return site
