"""How a record's beats become words, and how often a pattern matches those."""

import string
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints
from gpuecg.cohort.run import Run, require_ecg
from gpuecg.discovery import words
from gpuecg.errors import GpuecgError, check_number

FEWEST_WORDS = 100


@dataclass(frozen=True)
class Coding:
    series: str
    length: int
    distance: int
    alphabet: int

    def __post_init__(self) -> None:
        if self.series not in ("md", "labels"):
            raise GpuecgError(f"The series is {self.series!r}. Give md or labels.")
        check_number("length", self.length, least=2, most=words.LONGEST, whole=True)
        check_number("distance", self.distance, least=0, most=self.length // 2, whole=True)
        check_number("alphabet", self.alphabet, least=2, most=words.MOST_SYMBOLS, whole=True)

    @property
    def letters(self) -> str:
        return string.ascii_lowercase[: self.alphabet] if self.series == "md" else words.LABELS

    def check(self, run: Run) -> None:
        if self.series == "labels":
            require_ecg(run, "a pattern of beat labels")

    def symbols_of(self, beats: pd.DataFrame) -> Ints:
        if self.series == "md":
            symbol = words.code_sax(beats["md"].to_numpy(), self.alphabet)
        else:
            symbol = words.code_labels(beats["label"].to_numpy("U1"), beats["usable"].to_numpy())
        return symbol.astype(np.int8)

    def words_in(self, symbols: Ints) -> Ints:
        return words.pack(symbols, self.length)[0]

    def spelt(self, patterns: Ints) -> list[str]:
        return [words.spell(pattern, self.letters) for pattern in patterns]

    def exact_rates(self, found: Ints, patterns: Ints) -> Floats:
        """Of a few patterns, given as rows of symbols, by comparing each with every word."""
        distinct, counts = np.unique(found, return_counts=True)
        rows = words.unpack(distinct, self.length)
        near = [
            counts[(rows != pattern).sum(axis=1) <= self.distance].sum() for pattern in patterns
        ]
        return 1000 * np.array(near, float) / (len(found) if len(found) >= FEWEST_WORDS else np.nan)
