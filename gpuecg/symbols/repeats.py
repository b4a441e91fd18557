"""Rhythms: approximate tandem repeats in a sequence of symbols."""

from collections.abc import Iterable

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.jit import kernel

_MISMATCH = 0.75  # in periods' worth of matches. One wrong symbol makes two mismatches
_GIVE_UP = 2.25


def tandem_repeats(readings: Iterable[Ints], longest_period: int, fewest_periods: int) -> Ints:
    """Rows of (start, stop, period, mismatches) that hardly overlap, in order of time.

    `readings` are one sequence in several alphabets, with -1 for a symbol that is not known.
    """
    found, length = [], 0
    for symbol in readings:
        length = len(symbol)
        for period in range(2, min(longest_period, length // fewest_periods) + 1):
            gain = _gains(symbol, period)
            spans = np.empty((len(gain), 3), np.int64)
            spans = spans[: _best_spans(gain, period, fewest_periods, spans)]
            found += [
                (period, -gain[start:stop].sum(), start, stop + period, wrong)
                for start, stop, wrong in spans.tolist()
            ]
    taken, kept = np.zeros(length, bool), []
    for period, _, start, stop, wrong in sorted(found):
        # Two rhythms share the beats at which one turns into the other.
        if np.sum(~taken[start:stop]) >= max((stop - start) / 2, 2 * period):
            taken[start:stop] = True
            kept.append((start, stop, period, wrong))
    return np.array(sorted(kept), np.int64).reshape(-1, 4)


def _gains(symbol: Ints, period: int) -> Floats:
    """For each place, 1 if the symbol recurs a period on, a penalty if not, and 0 if unknown.

    A run of one symbol recurs at every period, so only a unit that is no repeat itself can match.
    """
    here, later = symbol[:-period], symbol[period:]
    plain = np.zeros(len(here), bool)
    for shorter in (q for q in range(1, period) if period % q == 0):
        known = (symbol[:-shorter] >= 0) & (symbol[shorter:] >= 0)
        changes = np.cumsum(np.r_[0, known & (symbol[:-shorter] != symbol[shorter:])])
        plain |= changes[period - shorter + 1 :][: len(here)] == changes[: len(here)]
    gaps = np.cumsum(np.r_[0, symbol < 0])
    unknown = (here < 0) | (later < 0) | (plain & (gaps[period + 1 :] > gaps[: len(here)]))
    return np.select([unknown, (here == later) & ~plain], [0, 1], -_MISMATCH * period)


@kernel
def _best_spans(gain: Floats, period: int, fewest_periods: int, spans: Ints) -> int:
    """List as (start, stop, mismatches) each best run of gains that is long enough."""
    count = start = 0
    while start < len(gain):
        total = best = 0.0
        stop, wrong, wrong_at_best, unknown = start + 1, 0, 0, 0
        for k in range(start, len(gain)):
            total += gain[k]
            wrong += gain[k] < 0
            unknown = (unknown + 1) * (gain[k] == 0)
            if total > best:
                best, stop, wrong_at_best = total, k + 1, wrong
            if total <= 0 or best - total > _GIVE_UP * period or unknown > _GIVE_UP * period:
                break
        if best >= (fewest_periods - 1) * period:
            spans[count, 0], spans[count, 1], spans[count, 2] = start, stop, wrong_at_best
            count += 1
        start = stop
    return count
