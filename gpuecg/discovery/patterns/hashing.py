"""Counting words within a Hamming distance of many centres, by locality-sensitive hashing.

A table files words by their symbols at some of the places, which a mask picks out. Two words meet
in it if they differ only elsewhere. One table is in memory at a time.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.jit import kernel

_LOW_BITS = np.uint64(0x1111_1111_1111_1111)
_SCRAMBLE = np.uint64(0x9E37_79B9_7F4A_7C15)
_MASKS_TRIED = 50


def choose_masks(
    length: int, distance: int, places: int, miss_rate: float, rng: np.random.Generator
) -> tuple[Ints, float]:
    """Masks of `places` places, and the share of the ways to differ by `distance` that all miss.

    Each is the best of some drawn at random, which needs far fewer tables than chance alone.
    """

    def mask_of(chosen: Sequence[int] | Ints) -> int:
        return sum(15 << 4 * int(place) for place in chosen)

    missed = np.array([mask_of(c) for c in combinations(range(length), distance)], np.uint64)
    ways = len(missed)
    masks: list[np.uint64] = []
    while not masks or len(missed) > miss_rate * ways:
        free = [place for place in range(length) if not int(missed[0]) >> 4 * place & 15]
        drawn = [np.uint64(mask_of(rng.choice(free, places, False))) for _ in range(_MASKS_TRIED)]
        masks.append(min(drawn, key=lambda mask: np.count_nonzero(missed & mask)))
        missed = missed[missed & masks[-1] != 0]
    return np.array(masks, np.uint64), len(missed) / ways


@kernel
def differences(one: np.uint64, other: np.uint64) -> int:
    unlike = one ^ other
    unlike |= unlike >> np.uint64(1)
    unlike = (unlike | unlike >> np.uint64(2)) & _LOW_BITS
    # The product adds up all the places but the lowest, which cannot overflow four bits.
    return int(((unlike >> np.uint64(4)) * _LOW_BITS >> np.uint64(60)) + (unlike & np.uint64(1)))


def k_centres(words: Ints, counts: Ints, mask: np.uint64, distance: int) -> Ints:
    """In each bucket of one table, centres that leave no word farther off than `distance`."""
    order = np.lexsort((-counts, words & mask))
    is_centre = np.zeros(len(words), bool)
    _mark_centres(words[order], mask, distance, is_centre)
    return np.sort(words[order][is_centre])


@kernel
def _mark_centres(words: Ints, mask: np.uint64, distance: int, is_centre: Ints) -> None:
    """Farthest first, from the commonest word. Ties go to the commoner."""
    away, start = np.full(len(words), 99), 0
    while start < len(words):
        stop = start
        while stop < len(words) and words[stop] & mask == words[start] & mask:
            stop += 1
        centre = start
        while away[centre] > distance:
            is_centre[centre] = True
            for k in range(start, stop):
                away[k] = min(away[k], differences(words[k], words[centre]))
            centre = start + int(away[start:stop].argmax())
        start = stop


def match_rates(patients: Sequence[Ints], centres: Ints, masks: Ints, distance: int) -> Floats:
    """For each centre and patient, the matches in a thousand of the patient's words."""
    distinct = [np.unique(words, return_counts=True) for words in patients]
    counts = np.zeros((len(patients), len(centres)), np.int32)
    shift = np.uint64(64 - max(len(centres).bit_length(), 1))
    for table, mask in enumerate(masks):
        slot = ((centres & mask) * _SCRAMBLE >> shift).astype(np.int64)
        order = np.argsort(slot, kind="stable")
        starts = np.cumsum(
            np.bincount(slot + 1, minlength=(1 << 64 - int(shift)) + 1), dtype=np.int32
        )
        filed = centres[order]
        for own, (words, times) in zip(counts, distinct, strict=True):
            found = np.zeros(len(centres), np.int32)
            _count(words, times, filed, starts, shift, masks[: table + 1], distance, found)
            own[order] += found
    totals = np.array([max(len(words), 1) for words in patients])
    return np.asarray(1000 * counts.T / totals, np.float32)


@kernel
def _count(
    words: Ints, times: Ints, filed: Ints, starts: Ints,
    shift: np.uint64, masks: Ints, distance: int, found: Ints,
) -> None:  # fmt: skip
    """A pair counts only in the first table in which it meets, so nothing need be remembered."""
    for k, word in enumerate(words):
        slot = (word & masks[-1]) * _SCRAMBLE >> shift
        for centre in range(starts[slot], starts[slot + np.uint64(1)]):
            if differences(word, filed[centre]) <= distance:
                unlike, first = word ^ filed[centre], 0
                while first < len(masks) and unlike & masks[first]:
                    first += 1
                found[centre] += times[k] * (first == len(masks) - 1)


def compile_counting() -> None:
    """Fill numba's cache, so that workers do not each compile."""
    word = np.ones(1, np.uint64)
    match_rates([word], word, word, 0)
