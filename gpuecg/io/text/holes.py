"""A list's intervals against its times. The intervals are exact, and the times show any holes."""

import numpy as np
import pandas as pd
import scipy

from gpuecg.aliases import Floats, Mask
from gpuecg.errors import RecordError

SAME_S = 0.1
_LASTING_BEATS = 30
_DRIFT = 5e-4  # the most that a strap's clock loses against a phone's
_MOST_MISFIT = 0.015  # less than the 2.4 % of intervals that are in 1/1024 s
_SLIP_S, _RESTART_S = 2, 5


def misfits(steps_s: Floats, intervals_s: Floats) -> tuple[float, float]:
    """How far the times are from being the intervals' starts, and from being their ends."""
    starts, ends = (
        pd.Series(np.abs(steps_s - own)).clip(upper=1).mean()
        for own in (intervals_s[:-1], intervals_s[1:])
    )
    return starts, ends


def find_holes(steps_s: Floats, intervals_s: Floats, notes: list[str]) -> tuple[Floats, Mask, bool]:
    """The time that each row takes up; which rows are holes; and whether times mark starts."""
    as_starts, as_ends = misfits(steps_s, intervals_s)
    rows = slice(None, -1) if as_starts < as_ends else slice(1, None)
    is_whole = bool(np.mean(np.abs(steps_s - np.round(steps_s)) < 0.002) > 0.9)
    is_late = is_whole or np.mean(steps_s < intervals_s[rows] - 2 * SAME_S) > 0.005
    if is_late:
        rows = slice(1, None)
    own = intervals_s[rows]
    own = np.where(own > 0, own, np.maximum(steps_s, 0))
    if np.any(back := steps_s < -_RESTART_S):
        notes.append(f"its times run backwards after row {back.argmax() + 1}, which is ignored")
        steps_s = np.where(back, own, steps_s)

    if is_late:
        lost, slack_s = _lost_between_arrivals(steps_s, own, is_whole)
    else:
        lost, slack_s = np.where(steps_s > 1.5 * own, steps_s - own, 0), 1
    _check_sums(steps_s, own, lost, slack_s)
    if is_late:
        notes.append("its times are too rough for beats, and are assumed to be those of arrival")
    if holes := np.count_nonzero(lost):
        count = "a hole" if holes == 1 else f"{holes} holes"
        notes.append(f"its times show {count}, of {lost.sum():.3g} s in all")
    elapsed, is_hole = intervals_s.copy(), np.zeros(len(intervals_s), bool)
    is_hole[rows] = lost > 0
    elapsed[rows] = own + lost
    return elapsed, is_hole, rows.start is None


def _lost_between_arrivals(steps_s: Floats, own: Floats, is_whole: bool) -> tuple[Floats, float]:
    """The seconds lost at each row; and the longest that a beat waits for its stamp.

    The lag of the stamps behind the sum of the intervals stays in a band, which a hole lifts.
    """
    usual_s, lag = float(np.median(own)), np.cumsum(np.r_[0, steps_s - own])
    is_batched = is_whole or np.mean(steps_s < SAME_S) > 0.01
    ticks = steps_s[steps_s >= SAME_S]
    tick_s = float(np.quantile(ticks, 0.25)) if is_batched and len(ticks) else 0
    width = int(min(max(_LASTING_BEATS, 3 * tick_s / usual_s), len(lag)))
    # A few stamps far below the band are slips, and must not pull its level down.
    middle = scipy.ndimage.median_filter(lag, width | 1, mode="nearest")
    lag = np.where(lag < middle - tick_s - _SLIP_S, middle, lag)
    floor = scipy.ndimage.minimum_filter1d(lag, width, mode="nearest", origin=-(width // 2))
    band_s = max(tick_s, float(np.quantile(lag - floor, 0.95))) + SAME_S
    lost, level = np.zeros(len(own)), floor[0]
    for row, (now, least, interval) in enumerate(zip(lag[1:], floor[1:], own, strict=True)):
        if now > level + band_s and least > level + usual_s / 2:
            lost[row], level = least - level, least
        level = min(level + _DRIFT * interval, now)
    return lost, 2 * band_s


def _check_sums(steps_s: Floats, own: Floats, lost: Floats, slack_s: float) -> None:
    lag = np.cumsum(steps_s - own)
    is_even = np.mean(np.abs(steps_s / np.median(steps_s[steps_s > 0]) - 1) < 0.02) > 0.99
    is_resampled = (
        is_even and np.mean(np.abs(steps_s - own) < 0.005) < 0.5 and np.ptp(lag) > slack_s
    )
    misfit_s = abs(lag[-1] - lost.sum())
    if is_resampled or np.mean(lost > 0) > 0.5 or misfit_s > _MOST_MISFIT * own.sum() + slack_s:
        cause = (
            "The times are evenly spaced, so it was resampled"
            if is_even
            else "Rows are repeated or left out, or a unit is wrong"
        )
        raise RecordError(
            f"Its intervals add up to {own.sum() / steps_s.sum():.3g} times what its time column "
            f"spans. {cause}. Export the intervals themselves, with one row a beat."
        )
