"""The period and the gaps of evenly sampled rows, from times that may be rounded or late.

Rows that share a time, as those of a packet do, are one run. The lag is a run's time less that
which the count of rows before it gives. Rounding and late arrival move the lag for a moment, and
only lost samples raise it for good.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from gpuecg.aliases import Floats, Ints, Mask

_LASTING_RUNS = 16
_SPAN_ROWS = 1024  # more than a packet holds
_FEWEST_IN_A_PACKET = 4
_MOST_LOOKED_AT = 1 << 18  # for a median or a quantile
_PIECES = 32
_RUN_ROUNDING = 1.05  # periods: rounding can put a row into either of two runs
_FEWEST_EVEN = 8
_MOST_ROUNDS = 5
_LEAST_DOUBT = 1e-6


@dataclass(frozen=True)
class Pace:
    """All is in the times' own unit."""

    period: float
    doubt: float  # of the period, as a share of it
    waver: float  # how far a step can be from its due
    after_gaps: Ints  # rows
    missing: Floats  # before each of those
    extremes: tuple[float, float]  # the shortest and the longest period of a stretch


def pace_of(steps: Floats) -> Pace:
    """`steps` are the times from each row to the next."""
    if 0.5 * steps.mean() < steps.min() and steps.max() < 1.5 * steps.mean():
        return _pace(steps, np.broadcast_to(1.0, len(steps)), np.empty(0, np.int64), None)
    elapsed, rows, starts = _between_runs(steps)
    return _pace(elapsed, rows, _gaps(elapsed, rows), starts)


def _between_runs(steps: Floats) -> tuple[Floats, Floats, Ints | None]:
    """The time and the rows from the middle of each run to the next's; and where those start."""
    span = min(_SPAN_ROWS, len(steps) // 8 + 1)
    spans = steps[: len(steps) // span * span].reshape(-1, span).mean(axis=1)
    is_new = steps > np.median(spans[spans > 0] if np.any(spans > 0) else 0) / 8
    if is_new.all():
        return steps, np.broadcast_to(1.0, len(steps)), None
    starts = np.flatnonzero(is_new) + 1
    sizes = np.diff(np.r_[0, starts, len(steps) + 1]).astype(float)
    sizes[0], sizes[-1] = sizes[:2].max(), sizes[-2:].max()  # the file may cut these short
    return np.add.reduceat(steps, starts - 1), (sizes[:-1] + sizes[1:]) / 2, starts


def _gaps(elapsed: Floats, rows: Floats) -> Ints:
    period, waver = _first_guess(elapsed, rows)
    found = _lasting_rises(elapsed - period * rows, rows, period, waver)
    if len(found) > len(elapsed) / 10:  # so many that they may have moved the median
        period, waver = _first_guess(np.delete(elapsed, found), np.delete(rows, found))
        found = _lasting_rises(elapsed - period * rows, rows, period, waver)
    # Times with a fixed number of digits jump a little where they lose a decimal, as at 1000.
    before, after = (rows.take(found + side, mode="clip") for side in (-2, 2))
    found = found[(after <= 3 * before) | (elapsed[found] > 1.5 * after * period)]
    for _ in range(_MOST_ROUNDS):
        real = found[~_are_rounding(found, elapsed[found] / period - rows[found])]
        period = (elapsed.sum() - elapsed[real].sum()) / (rows.sum() - rows[real].sum())
        found = real[elapsed[real] / period - rows[real] > 0.5]
        if len(found) == len(real):
            break
    return found


def _first_guess(elapsed: Floats, rows: Floats) -> tuple[float, float]:
    """The period of the usual steps, and the most that such a step is too long."""
    every = len(elapsed) // _MOST_LOOKED_AT | 1
    elapsed, rows = elapsed[::every], rows[::every]
    period = np.quantile(elapsed / rows, 0.5, method="lower")
    excess = elapsed - period * rows
    # No loss makes a step too short, so those show how much the times waver.
    waver = -1.5 * np.quantile(excess, 0.001, method="lower")
    if (packet := np.median(rows)) >= _FEWEST_IN_A_PACKET:
        waver = min(waver, packet * period / 2)
    waver = max(waver, period * (_RUN_ROUNDING if np.mean(rows > 1) > 0.01 else 0.5))
    usual = np.abs(excess) <= waver
    return elapsed[usual].sum() / rows[usual].sum(), waver


def _lasting_rises(excess: Floats, rows: Floats, period: float, waver: float) -> Ints:
    """The steps that are too long, and that their neighbours do not make up for."""
    found = np.flatnonzero(excess > waver)
    excess = np.r_[excess, np.zeros(_LASTING_RUNS)]
    rise = lasting = excess[found] + np.minimum(excess[found - 1], 0)
    for later in range(1, _LASTING_RUNS):
        rise = rise + excess[found + later]
        lasting = np.minimum(lasting, rise)
    return found[lasting > np.maximum(waver, _RUN_ROUNDING * period * (rows[found] > 1))]


def _are_rounding(found: Ints, samples: Floats) -> Mask:
    """Steps that are long by a sample, and come as evenly as leap years, have lost nothing."""
    slight = np.flatnonzero(samples < 1.25)
    is_even = np.abs(np.diff(found[slight], 2)) <= 1
    rounding = np.zeros(len(found), bool)
    if len(is_even) >= _FEWEST_EVEN:
        in_a_row = scipy.ndimage.binary_opening(is_even, np.ones(_FEWEST_EVEN))
        rounding[slight] = in_a_row.mean() > 0.5 or scipy.ndimage.binary_dilation(
            np.pad(in_a_row, 1)
        )
    return rounding


def _pace(elapsed: Floats, rows: Floats, gaps: Ints, starts: Ints | None) -> Pace:
    gap_elapsed, gap_rows = elapsed[gaps], rows[gaps]
    if len(gaps):
        elapsed, rows = np.delete(elapsed, gaps), np.delete(rows, gaps)
    period = elapsed.sum() / rows.sum()
    waver = np.ptp(elapsed) if starts is None else np.ptp(elapsed - period * rows) + period
    edges = np.unique(np.linspace(0, len(elapsed), _PIECES, endpoint=False).astype(int))
    times, counts = np.add.reduceat(elapsed, edges), np.add.reduceat(rows, edges)
    return Pace(
        period=period,
        doubt=waver * np.sqrt(1 + len(gaps)) / elapsed.sum() + _LEAST_DOUBT,
        waver=float(waver),
        after_gaps=gaps + 1 if starts is None else starts[gaps],
        missing=np.maximum(gap_elapsed - period * gap_rows, 0),
        extremes=(np.min((times + waver) / counts), np.max((times - waver) / counts)),
    )
