"""How the symbols of several signals of one recording depend on each other.

Neighbouring symbols are alike, so shuffling them would find links everywhere. The permutations here
turn a whole sequence round in time, which keeps its own structure and breaks only the link.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints
from gpuecg.errors import GpuecgError, check_number
from gpuecg.symbols.entropy import entropy_bits
from gpuecg.symbols.sequence import SymbolSequence
from gpuecg.symbols.transients import spell

_STEPS_A_SYMBOL = 4  # of the grid on which a target is looked up
_FEWEST_INSTANTS = 20
_LONGEST_HOLD = 3  # a symbol lapses after this many usual lengths


def mutual_information(
    signals: Mapping[str, SymbolSequence], *, order: int = 2, permutations: int = 199, seed: int = 0
) -> pd.DataFrame:
    """Measure how much information the symbols of simultaneous signals share.

    The test shifts whole sequences in time, which keeps each one's own structure. It has no power
    if the signals are strictly periodic.

    Parameters
    ----------
    signals : dict of str to SymbolSequence
        Two or more sequences of one recording, by name.
    order : int
        The largest set of signals to measure, from 2 to their number.
    permutations : int
        The number of random shifts behind `chance_bits` and `p`.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each set of `signals`: its size, `order`; the `bits` shared, which can be negative
        for three or more; the `chance_bits` of unrelated signals; and `p`. The last row, "total",
        is the sum of the signals' entropies less their joint entropy, without what only sets larger
        than `order` show (the k-additive truncation).

    References
    ----------
    Syed Z, Guttag J, Stultz C (2007). Clustering and symbolic analysis of cardiovascular signals:
    discovery and visualization of medically relevant patterns in long-term data using limited prior
    knowledge, section 3.

    Examples
    --------
    Two copies of a series of coin tosses share one bit:

    >>> import gpuecg
    >>> import numpy as np
    >>> tosses = gpuecg.SymbolSequence(np.random.default_rng(0).integers(2, size=999), range(999))
    >>> table = gpuecg.mutual_information({"a": tosses, "b": tosses})
    >>> print(table["signals"][0], table["bits"][0].round(1), table["p"][0] < 0.05)
    a & b 1.0 True
    """
    if not isinstance(signals, Mapping) or len(signals) < 2:
        raise GpuecgError("Give two or more sequences, in a dict by name.")
    check_number("order", order, least=2, most=len(signals), whole=True)
    check_number("permutations", permutations, least=1, whole=True)
    grid = _common_grid(list(signals.values()), 1)
    symbols = np.array([_in_force(sequence, grid) for sequence in signals.values()])
    symbols = symbols[:, (symbols >= 0).all(axis=0)]
    count = _enough(symbols.shape[1])
    sets = [s for size in range(1, order + 1) for s in combinations(range(len(signals)), size)]

    def measure(rows: Sequence[Ints]) -> Floats:
        joint: dict[tuple[int, ...], Ints] = {(): np.zeros(count, np.int64)}
        entropy = {}
        for s in sets:
            joint[s] = pd.factorize(joint[s[:-1]] * (symbols.max() + 1) + rows[s[-1]])[0]
            entropy[s] = entropy_bits(np.bincount(joint[s]))
        shared = [
            sum(-((-1) ** len(part)) * entropy[part] for part in sets if set(part) <= set(s))
            for s in sets[len(signals) :]
        ]
        signs = [(-1) ** len(s) for s in sets[len(signals) :]]
        return np.r_[shared, np.dot(signs, shared)]

    rng, observed = np.random.default_rng(seed), measure(list(symbols))
    null = np.array(
        [
            measure([np.roll(row, rng.integers(count)) for row in symbols])
            for _ in range(permutations)
        ]
    )
    above, below = (_p_value(side * null, side * observed) for side in (1, -1))
    names, sizes = list(signals), np.array([*map(len, sets[len(signals) :]), order])
    return pd.DataFrame(
        {
            "signals": [
                *(" & ".join(str(names[k]) for k in s) for s in sets[len(names) :]),
                "total",
            ],
            "order": sizes,
            "bits": observed,
            "chance_bits": null.mean(axis=0),
            # Three or more signals can share less than nothing.
            "p": np.r_[
                np.where(sizes > 2, np.minimum(2 * np.minimum(above, below), 1), above)[:-1],
                above[-1],
            ],
        }
    )


def lagged_association(
    sources: SymbolSequence | Sequence[SymbolSequence],
    target: SymbolSequence,
    lags_s: Iterable[float],
    *,
    fewest: int = 10,
    permutations: int = 199,
    seed: int = 0,
) -> pd.DataFrame:
    """Find which symbols of some signals predict another signal's symbols, and after what delay.

    The test shifts the whole target in time. It has no power if the signals are strictly periodic.

    Parameters
    ----------
    sources : SymbolSequence or list of them
        The predicting signals. Their joint symbol is read whenever the first starts a symbol.
    target : SymbolSequence
        The predicted signal, from the same recording.
    lags_s : iterable of float
        The delays to try, in seconds from source to target.
    fewest : int
        Joint symbols that occur less often than this are left out.
    permutations : int
        The number of random shifts behind `p`.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each joint `symbols` and `lag_s`, strongest first: its `count`; the fall in the
        target's entropy, in `bits`; the `target_symbol` most in excess; `evidence`, which is the
        count times the divergence from the target's usual shares; and `p`, which already allows for
        the number of rows.

    References
    ----------
    Syed Z, Guttag J, Stultz C (2007). Clustering and symbolic analysis of cardiovascular signals:
    discovery and visualization of medically relevant patterns in long-term data using limited prior
    knowledge, section 3.

    Examples
    --------
    A signal that repeats another three seconds later:

    >>> import gpuecg
    >>> import numpy as np
    >>> symbols = np.random.default_rng(0).integers(2, size=500)
    >>> source = gpuecg.SymbolSequence(symbols, np.arange(500))
    >>> target = gpuecg.SymbolSequence(symbols, np.arange(500) + 3)
    >>> best = gpuecg.lagged_association(source, target, lags_s=range(6)).iloc[0]
    >>> print(best["lag_s"], best["p"] < 0.05)
    3.0 True
    """
    causes = [sources] if isinstance(sources, SymbolSequence) else list(sources)
    lags = np.unique(np.array(list(lags_s) if isinstance(lags_s, Iterable) else [lags_s], float))
    if not (len(causes) and len(lags) and np.isfinite(lags).all()):
        raise GpuecgError("Give one or more sources, and one or more lags in seconds.")
    check_number("fewest", fewest, least=1, whole=True)
    check_number("permutations", permutations, least=1, whole=True)
    grid = _common_grid([*causes, target], _STEPS_A_SYMBOL)
    step_s, effect = grid[1] - grid[0], _in_force(target, grid) + 1
    width, baseline = effect.max() + 1, np.bincount(effect)[1:]
    _enough(baseline.sum())

    onset_s = causes[0].time_s
    onset_s = onset_s[
        (onset_s + min(lags[0], 0) >= grid[0]) & (onset_s + max(lags[-1], 0) <= grid[-1])
    ]
    joint = np.array([_in_force(cause, onset_s) for cause in causes])
    known = (joint >= 0).all(axis=0)
    kinds, kind, counts = np.unique(
        joint[:, known], return_inverse=True, return_counts=True, axis=1
    )
    common = counts[kind] >= fewest
    if not common.any():
        raise GpuecgError(
            f"No symbol of the sources occurs {fewest} times. Lower fewest, or the lags."
        )
    kinds, kind = kinds[:, counts >= fewest], np.unique(kind[common], return_inverse=True)[1]
    places = np.round((onset_s[known][common] + lags[:, None] - grid[0]) / step_s).astype(int)
    cell = (np.arange(len(lags))[:, None] * kinds.shape[1] + kind) * width

    def tally(shift: int) -> Ints:
        found = cell + effect.take(places + shift, mode="wrap")
        return np.bincount(found.ravel(), minlength=cell.max() + width).reshape(-1, width)[:, 1:]

    def evidence(table: Ints) -> Floats:
        """Half the G statistic, in bits. Unlike the fall in entropy, it grows with the count."""
        surprise = np.log2(baseline.sum() / np.maximum(baseline, 1))
        return np.asarray(table @ surprise - table.sum(axis=1) * entropy_bits(table))

    observed, rng = tally(0), np.random.default_rng(seed)
    # A turn by less than the lags' range would only move the link to another lag.
    least = min(round(2 * np.ptp(lags) / step_s) + _STEPS_A_SYMBOL, len(grid) // 4)
    shifts = rng.integers(least, len(grid) - least, permutations)
    null = np.array([[evidence(tally(shift)).max()] for shift in shifts])
    table = pd.DataFrame(
        {
            "symbols": [spell(symbols) for symbols in kinds.T] * len(lags),
            "lag_s": np.repeat(lags, kinds.shape[1]),
            "count": observed.sum(axis=1),
            "bits": entropy_bits(baseline) - entropy_bits(observed),
            "target_symbol": (
                observed - np.outer(observed.sum(axis=1), baseline / baseline.sum())
            ).argmax(axis=1),
            "evidence": evidence(observed),
            "p": _p_value(null, evidence(observed)),
        }
    )
    return table[table["count"] > 0].sort_values(
        "evidence", ascending=False, ignore_index=True, kind="stable"
    )


def _usual_length_s(sequence: SymbolSequence) -> float:
    if not isinstance(sequence, SymbolSequence) or len(sequence.time_s) < 2:
        raise GpuecgError("Give each signal as a SymbolSequence of two symbols or more.")
    return float(np.median(np.diff(sequence.time_s)))


def _common_grid(sequences: list[SymbolSequence], steps_a_symbol: int) -> Floats:
    step_s = min(map(_usual_length_s, sequences)) / steps_a_symbol
    start_s = max(sequence.time_s[0] for sequence in sequences)
    grid = np.arange(start_s + step_s / 2, min(s.time_s[-1] for s in sequences), step_s)
    _enough(len(grid))
    return grid


def _enough(instants: int) -> int:
    if instants < _FEWEST_INSTANTS:
        raise GpuecgError("The signals hardly overlap in time. Give those of one recording.")
    return instants


def _in_force(sequence: SymbolSequence, time_s: Floats) -> Ints:
    latest = np.searchsorted(sequence.time_s, time_s, side="right") - 1
    holds = time_s - sequence.time_s[latest] <= _LONGEST_HOLD * _usual_length_s(sequence)
    return np.where((latest >= 0) & holds, sequence.symbol[latest], -1)


def _p_value(null: Floats, observed: Floats) -> Floats:
    return np.asarray((1 + np.sum(null >= observed - 1e-9, axis=0)) / (1 + len(null)))
