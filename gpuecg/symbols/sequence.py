"""One signal as a sequence of symbols, and what can be found in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.errors import GpuecgError, check_number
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
    """A signal as a sequence of symbols, in which to find rhythms, transients and entropy.

    A symbol is the number of a cluster of beats, or other pieces, of like shape. Get a sequence
    from `Run.sequence`, `RecordScore.sequence` or `symbolize_signal`, or make one of your own.

    Attributes
    ----------
    symbol : ndarray of int
        Whole numbers from 0, with -1 for none.
    time_s : ndarray of float
        Rising times. Each symbol holds from its time to the next.
    centres : tuple of ndarray
        Each symbol's waveform, if known. Only `coarsened` cannot do without them.

    References
    ----------
    Syed Z, Guttag J, Stultz C (2007). Clustering and symbolic analysis of cardiovascular signals:
    discovery and visualization of medically relevant patterns in long-term data using limited prior
    knowledge, section 3.

    Examples
    --------
    >>> import gpuecg
    >>> sequence = gpuecg.SymbolSequence([0, 0, 1, -1], time_s=[0.0, 0.8, 1.3, 2.4])
    >>> sequence.symbol.tolist()
    [0, 0, 1, -1]
    """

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
    def _of_beats(
        cls, beats: pd.DataFrame, symbols: pd.DataFrame, settings: Settings, signal: str
    ) -> Self:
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
            slice(first, max(last, first + 1)) if signal == "ecg" else slice(None),
        )

    @cached_property
    def _families(self) -> Ints:
        return merge_order([centre[self._core] for centre in self.centres])

    def _renamed(self, names: Ints | Mask) -> Ints:
        return np.asarray(np.r_[names, -1][self.symbol])

    @property
    def entropy(self) -> float:
        """The Shannon entropy of the symbols' shares, in bits; NaN if there is no symbol.

        Examples
        --------
        >>> import gpuecg
        >>> gpuecg.SymbolSequence([0, 1, 2, 3], range(4)).entropy
        2.0
        """
        known = self.symbol[self.symbol >= 0]
        return float(entropy.entropy_bits(np.bincount(known))) if len(known) else np.nan

    def coarsened(self, symbols: int) -> Self:
        """Merge the symbols that are most alike in shape, by average linkage of their `centres`.

        Parameters
        ----------
        symbols : int
            How many symbols to leave.

        Returns
        -------
        SymbolSequence
            A new sequence. Each merged symbol keeps its lowest number, which in a sequence from
            gpuecg is that of its commonest member.

        Examples
        --------
        >>> import gpuecg
        >>> centres = ([0, 1, 0], [0, -1, 0], [0, 1.1, 0])
        >>> gpuecg.SymbolSequence([0, 1, 2, 0], range(4), centres).coarsened(2).symbol.tolist()
        [0, 1, 0, 0]
        """
        check_number("symbols", symbols, least=1, whole=True)
        if not self.centres:
            raise GpuecgError("Symbols can be merged only if their centres are known. Give those.")
        family = self._families[max(len(self.centres) - symbols, 0)]
        return replace(self, symbol=self._renamed(family), _early=None)

    def rhythms(self, *, longest_period: int = 8, fewest_periods: int = 3) -> pd.DataFrame:
        """Find episodes in which a few symbols repeat, exactly or nearly, as in bigeminy.

        A run of one symbol is no rhythm. Where episodes overlap, the shorter period wins.

        Parameters
        ----------
        longest_period : int
            The most symbols in the unit that repeats, from 2 to 64.
        fewest_periods : int
            How many times in a row it must occur.

        Returns
        -------
        DataFrame
            A row an episode: `start_s`, `end_s`, `period`, `beats`, `mismatches` and `pattern`.

        Examples
        --------
        >>> import gpuecg
        >>> bigeminy = gpuecg.SymbolSequence([2] * 10 + [0, 1] * 5 + [2] * 10, range(30))
        >>> bigeminy.rhythms()[["start_s", "period", "beats", "pattern"]]
           start_s  period  beats pattern
        0     10.0       2     10     0 1
        """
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
        """Find short patterns of symbols that recur more often than chance would have it.

        Matches are exact, so use `coarsened` first to allow for variation.

        Parameters
        ----------
        longest : int
            The most symbols in a pattern, from 2 to 64.
        fewest : int
            How many times it must occur.
        top : int
            How many patterns to list by each of `count`, `surprise` and `score`.

        Returns
        -------
        DataFrame
            A row a `pattern`: its `length`; its `count`, and that `expected` of independent
            symbols; `surprise`, the log2 of their ratio; `score`, the count times that;
            `count_rank`, `surprise_rank`, and the `times_s` at which it occurs.

        Examples
        --------
        >>> import gpuecg
        >>> couplets = gpuecg.SymbolSequence(([0] * 20 + [1, 2]) * 4, range(88))
        >>> best = couplets.transients(longest=2).iloc[0]
        >>> print(best["pattern"], "occurs", best["count"], "times")
        1 2 occurs 4 times
        """
        check_number("longest", longest, least=2, most=64, whole=True)
        check_number("fewest", fewest, least=1, whole=True)
        check_number("top", top, least=1, whole=True)
        return recurrent_patterns(self.symbol, self.time_s, longest, fewest, top)

    def entropy_over_time(self, *, window_s: float = 30) -> pd.DataFrame:
        """Compute the entropy of the symbols in consecutive windows.

        Parameters
        ----------
        window_s : float
            The length of a window. Those with under five symbols are left out.

        Returns
        -------
        DataFrame
            A row a window: `start_s`, `end_s`, `beats`, and `entropy` in bits.

        Examples
        --------
        >>> import gpuecg
        >>> sequence = gpuecg.SymbolSequence([0] * 30 + [0, 1] * 15, range(60))
        >>> sequence.entropy_over_time()["entropy"].tolist()
        [0.0, 1.0]
        """
        check_number("window_s", window_s, least=1e-6)
        return entropy.windowed_entropy(self.symbol, self.time_s, window_s)

    def entropy_episodes(self, *, window_s: float = 30) -> pd.DataFrame:
        """Find the episodes in which the entropy of the symbols is high or low for this record.

        Their windows are in its top or bottom tenth, and half a bit or more from its median. This
        entropy counts shapes and not intervals, so it does not detect atrial fibrillation.

        Parameters
        ----------
        window_s : float
            The length of a window.

        Returns
        -------
        DataFrame
            A row an episode: `start_s`, `end_s`, `kind` ("high" or "low"), `beats`, and its
            windows' mean `entropy` in bits.

        Examples
        --------
        >>> import gpuecg
        >>> sequence = gpuecg.SymbolSequence([0] * 60 + [0, 1] * 15 + [0] * 60, range(150))
        >>> sequence.entropy_episodes()[["start_s", "end_s", "kind"]]
           start_s  end_s  kind
        0     60.0   90.0  high
        """
        return entropy.episodes(self.entropy_over_time(window_s=window_s))


def _numbers(values: ArrayLike) -> Any:
    try:
        return pd.Series(values).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise GpuecgError("Give symbols and times as one-dimensional arrays of numbers.") from error


def _commonest(symbols: Ints) -> int:
    return int(np.bincount(symbols + 1, symbols >= 0).argmax()) - 1
