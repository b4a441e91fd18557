"""Short stretches of a sequence, each packed into one integer with four bits a symbol."""

import numpy as np
from scipy import stats

from gpuecg.aliases import Floats, Ints, Labels, Mask

LONGEST, MOST_SYMBOLS = 16, 16
LABELS = "NSVP"
_BITS = np.uint64(4)


def code_labels(label: Labels, usable: Mask) -> Ints:
    """Places in `LABELS`. Q is a gap, or a detector's learning period would be the best motif."""
    return np.select([usable & (label == letter) for letter in LABELS], range(len(LABELS)), -1)


def code_sax(md: Floats, alphabet: int) -> Ints:
    """SAX of one patient's MD. Its logarithm is coded, since MD itself is far from normal."""
    known = md >= 0
    level = np.log(md[known].astype(float) + 1e-12)
    symbol = np.full(len(md), -1)
    if known.any():
        edges = stats.norm.ppf(np.arange(1, alphabet) / alphabet)
        symbol[known] = np.searchsorted(edges, (level - level.mean()) / (level.std() or 1))
    return symbol


def pack(symbol: Ints, length: int) -> tuple[Ints, Ints]:
    """Every word that has no gap (-1) in it, and where each starts."""
    count = max(len(symbol) - length + 1, 0)
    words, whole = np.zeros(count, np.uint64), np.ones(count, bool)
    for k in range(length):
        part = symbol[k : k + count]
        words = words << _BITS | (part & 15).astype(np.uint64)
        whole &= part >= 0
    return words[whole], np.flatnonzero(whole)


def unpack(words: Ints, length: int) -> Ints:
    shifts = _BITS * np.arange(length - 1, -1, -1, dtype=np.uint64)
    return np.asarray(words.astype(np.uint64)[:, None] >> shifts & np.uint64(15), np.uint8)


def spell(symbols: Ints, letters: str) -> str:
    return "".join(letters[symbol] for symbol in symbols)
