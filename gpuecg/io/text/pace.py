"""The period and the gaps of evenly sampled rows, from times that may be rounded or late.

Rows that share a time, as those of a packet do, are one run. The lag is a run's time less that
which the count of rows before it gives. Rounding and late arrival move the lag for a moment, and
only lost samples raise it for good.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints

_LASTING_RUNS = 16
_SPAN_ROWS = 1024  # more than a packet holds
_FEWEST_IN_A_PACKET = 4
_MOST_LOOKED_AT = 1 << 18  # for a median or a quantile
_PIECES = 32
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
    every = len(elapsed) // _MOST_LOOKED_AT | 1
    some_elapsed, some_rows = elapsed[::every], rows[::every]
    period = np.quantile(some_elapsed / some_rows, 0.5, method="lower")
    excess = some_elapsed - period * some_rows
    # No loss makes a step too short, so those show how much the times waver.
    waver = -1.5 * np.quantile(excess, 0.001, method="lower")
    if (packet := np.median(some_rows)) >= _FEWEST_IN_A_PACKET:
        waver = min(waver, packet * period / 2)
    usual = np.abs(excess) <= np.maximum(waver, _rounding(some_rows) * period)
    period = some_elapsed[usual].sum() / some_rows[usual].sum()

    excess = elapsed - period * rows
    found = np.flatnonzero(excess > max(waver, period / 2))
    rise = lasting = excess[found] + np.minimum(np.where(found > 0, excess[found - 1], 0), 0)
    for later in range(1, _LASTING_RUNS):
        rise = rise + np.where(
            found + later < len(excess), excess.take(found + later, mode="clip"), 0
        )
        lasting = np.minimum(lasting, rise)
    found = found[lasting > np.maximum(waver, _rounding(rows[found]) * period)]

    # Steps that are long by one sample, and come as evenly as leap years, are rounding too.
    is_slight = excess[found] < 1.25 * period
    spacing = np.diff(found[is_slight])
    if len(spacing) > 3 and np.mean(np.abs(np.diff(spacing)) <= 1) > 0.8:
        return found[~is_slight]
    return found


def _rounding(rows: Floats) -> Floats:
    """The most periods by which rounding moves a step. It can put a row into either of two runs."""
    return np.where(rows > 1, 1.05, 0.5)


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
        waver=waver,
        after_gaps=gaps + 1 if starts is None else starts[gaps],
        missing=gap_elapsed - period * gap_rows,
        extremes=(np.min((times + waver) / counts), np.max((times - waver) / counts)),
    )
