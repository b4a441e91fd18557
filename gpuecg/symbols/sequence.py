"""One signal as a sequence of symbols, and what can be found in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.checks import check_number
from gpuecg.errors import GpuecgError
from gpuecg.settings import Settings
from gpuecg.symbols import entropy
from gpuecg.symbols.families import merge_order
from gpuecg.symbols.repeats import tandem_repeats
from gpuecg.symbols.transients import recurrent_patterns, spell

_FAMILIES = (2, 4, 8)
_CORE_S = (-0.125, 0.22)  # around R: what a beat has even when the next comes early
_MOST_SYMBOLS = 1 << 16


@dataclass(frozen=True, eq=False)
class SymbolSequence:
    """`symbol[k]`, a whole number or -1 for none, holds from `time_s[k]` to the next time."""

    symbol: Ints = field(repr=False)
    time_s: Floats = field(repr=False)
    centres: tuple[Floats, ...] = field(default=(), repr=False)  # a waveform a symbol, if known
    _early: Mask | None = field(default=None, repr=False)
    _core: slice = field(default_factory=lambda: slice(None), repr=False)

    def __post_init__(self) -> None:
        symbol, time_s = _numbers(self.symbol), _numbers(self.time_s)
        symbol = np.nan_to_num(symbol, nan=-1)
        if np.any(
            (symbol % 1 != 0) | (symbol < -1) | (symbol >= (len(self.centres) or _MOST_SYMBOLS))
        ):
            raise GpuecgError("Give symbols as small whole numbers from 0, with -1 for none.")
        if len(time_s) != len(symbol) or not (
            np.all(np.diff(time_s) > 0) and np.isfinite(time_s).all()
        ):
            raise GpuecgError("Give one time for each symbol, in rising order.")
        object.__setattr__(self, "symbol", symbol.astype(np.int64))
        object.__setattr__(self, "time_s", time_s)

    @classmethod
    def _of_beats(cls, beats: pd.DataFrame, symbols: pd.DataFrame, settings: Settings) -> Self:
        if symbols.empty:
            raise GpuecgError("The record has no symbols. Score its waveform without --no-symbols.")
        first, last = (
            round((settings.beat_lead_in_s + s) * settings.morphology_hz) for s in _CORE_S
        )
        first = min(max(first, 0), min(map(len, symbols["centre"])) - 1)
        return cls(
            beats["symbol"].to_numpy(np.int64, na_value=-1),
            beats["time_s"].to_numpy(),
            tuple(symbols["centre"]),
            symbols["early"].to_numpy(),
            slice(first, max(last, first + 1)),
        )

    @cached_property
    def _families(self) -> Ints:
        return merge_order([centre[self._core] for centre in self.centres])

    def _renamed(self, names: Ints | Mask) -> Ints:
        return np.asarray(np.r_[names, -1][self.symbol])

    @property
    def entropy(self) -> float:
        """Of the symbols' shares, in bits."""
        known = self.symbol[self.symbol >= 0]
        return float(entropy.entropy_bits(np.bincount(known))) if len(known) else np.nan

    def coarsened(self, symbols: int) -> Self:
        """Merge the most alike until so many are left. Each keeps its commonest member's number."""
        check_number("symbols", symbols, least=1, whole=True)
        if not self.centres:
            raise GpuecgError("Symbols can be merged only if their centres are known. Give those.")
        family = self._families[max(len(self.centres) - symbols, 0)]
        return replace(self, symbol=self._renamed(family), _early=None)

    def rhythms(self, *, longest_period: int = 8, fewest_periods: int = 3) -> pd.DataFrame:
        """Approximate tandem repeats, such as bigeminy: a row an episode."""
        check_number("longest_period", longest_period, least=2, most=64, whole=True)
        check_number("fewest_periods", fewest_periods, least=2, whole=True)
        # One kind of beat has several symbols, so coarser alphabets are searched too.
        readings = [self.symbol, *(self.coarsened(n).symbol for n in _FAMILIES if self.centres)]
        if self._early is not None:
            readings.append(self._renamed(self._early))
        start, stop, period, wrong = tandem_repeats(readings, longest_period, fewest_periods).T
        patterns = [
            spell(np.array([_commonest(self.symbol[first + k : last : p]) for k in range(p)]))
            for first, last, p in zip(start, stop, period, strict=True)
        ]
        return pd.DataFrame(
            {
                "start_s": self.time_s[start],
                "end_s": self.time_s[stop - 1],
                "period": period,
                "beats": stop - start,
                "mismatches": wrong,
                "pattern": pd.Series(patterns, dtype=object),
            }
        )

    def transients(self, *, longest: int = 6, fewest: int = 3, top: int = 20) -> pd.DataFrame:
        """Short patterns that occur at least `fewest` times, and more than chance would have it."""
        check_number("longest", longest, least=2, most=64, whole=True)
        check_number("fewest", fewest, least=1, whole=True)
        check_number("top", top, least=1, whole=True)
        return recurrent_patterns(self.symbol, self.time_s, longest, fewest, top)

    def entropy_over_time(self, *, window_s: float = 30) -> pd.DataFrame:
        """A row a window that has five symbols or more."""
        check_number("window_s", window_s, least=1e-6)
        return entropy.windowed_entropy(self.symbol, self.time_s, window_s)

    def entropy_episodes(self, *, window_s: float = 30) -> pd.DataFrame:
        """Where the entropy is high or low for this record."""
        return entropy.episodes(self.entropy_over_time(window_s=window_s))


def _numbers(values: ArrayLike) -> Any:
    try:
        return pd.Series(values).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise GpuecgError("Give symbols and times as one-dimensional arrays of numbers.") from error


def _commonest(symbols: Ints) -> int:
    return int(np.bincount(symbols + 1, symbols >= 0).argmax()) - 1
