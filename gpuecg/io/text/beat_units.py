"""The unit of a list's intervals or times: what the file states, checked by the heart rate."""

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.text.clock import DECIMAL_UNITS_S, Clock
from gpuecg.io.text.roles import is_in_samples, is_time, stated_unit_s
from gpuecg.io.text.series_file import Series
from gpuecg.io.text.units import NAME_OF_UNIT

RR_S = (0.2, 3)  # the median interval of any human heart
_USUAL_RR_S = (0.33, 1.5)
_FAST_RR_S = 0.5
# Counted in samples at 500 Hz or at 2 kHz, so many would be a rare heart's interval.
_SURELY_MS = (650, 1300)


def median(values: Floats) -> float:
    return float(pd.Series(values).median())


def fitting_unit(usual: float, units: tuple[float, ...] = (1, 1e-3)) -> float | None:
    """The one in which `usual` is the time between heartbeats."""
    return next((unit for unit in units if RR_S[0] <= usual * unit <= RR_S[1]), None)


def unit_of_intervals(
    column: Series, intervals: Floats, clock: Clock | None, fs: float | None, notes: list[str]
) -> float:
    usual, stated = median(intervals), stated_unit_s(column)
    if is_in_samples(column):
        return _checked(usual, _sample_s(fs, "intervals"))
    if stated and fitting_unit(usual, (stated,)):
        return stated
    is_in_step = (
        clock and is_in_samples(clock.column) and abs(clock.usual_step - usual) < 0.02 * usual
    )
    if is_in_step and not stated and usual > RR_S[1]:
        return _checked(usual, _sample_s(fs, "intervals"))
    unit = fitting_unit(usual)
    if unit is None:
        return _checked(usual, stated or (1 if usual <= RR_S[1] else 1e-3))
    if not stated and unit == 1e-3 and _may_be_samples(column, intervals, fs):
        raise RecordError(
            f"Its intervals may count samples or milliseconds, and as milliseconds they give "
            f"{60_000 / usual:.0f} beats a minute. Head the column rr_ms, or rr_samples with --fs."
        )
    why = f"cannot be {column.units}" if stated else "have no unit"
    notes.append(f"its intervals {why}, and are assumed to be {NAME_OF_UNIT[unit]}")
    return unit


def _may_be_samples(column: Series, intervals: Floats, fs: float | None) -> bool:
    """They are whole numbers, and the heart would be fast if they were milliseconds."""
    usual = median(intervals)
    if np.any(intervals % 1 > 0):
        return False
    if fs:
        return usual / 1000 < _FAST_RR_S < usual / fs < _USUAL_RR_S[1]
    return not column.name and usual / 1000 < _USUAL_RR_S[0]


def unit_of_times(clock: Clock, fs: float | None, notes: list[str]) -> float:
    """Of the times of beats. Whole numbers may be milliseconds or samples."""
    usual = clock.usual_step
    if clock.unit_s:
        return _checked(usual, clock.unit_s)
    if is_in_samples(clock.column) and clock.is_whole:
        return _checked(usual, _sample_s(fs, "times"))
    unit = fitting_unit(usual, DECIMAL_UNITS_S)
    if clock.is_whole and usual > RR_S[1] and not (unit and unit == clock.epoch_unit_s):
        is_named = bool(unit) and is_time(clock.column)
        if fs and not (is_named and not _USUAL_RR_S[0] <= usual / fs <= _USUAL_RR_S[1]):
            notes.append(f"its times have no unit, and are assumed to be samples at {fs:g} Hz")
            return _checked(usual, 1 / fs)
        if not is_named and not _SURELY_MS[0] <= usual <= _SURELY_MS[1]:
            raise RecordError(
                "Its beats are given as whole numbers, which may count samples or milliseconds. "
                "Give the sampling rate with --fs, or --fs 1000 for milliseconds."
            )
    if unit is None:
        return _checked(usual, 1 if usual <= RR_S[1] else 1e-3)
    notes.append(f"its times have no unit, and are assumed to be {NAME_OF_UNIT[unit]}")
    return unit


def unit_beside(clock: Clock, intervals_s: Floats) -> float:
    """Of times that stand beside intervals, and serve only to check those."""
    forward = clock.steps[clock.steps >= 0]
    step = forward[forward <= 5 * np.median(forward[forward > 0])].mean()
    due = median(intervals_s) / step
    if clock.unit_s:
        # 10:07 may be hours and minutes.
        return 60 if clock.column.kind == "stamp" and 40 < due < 90 else clock.unit_s
    if clock.is_whole and not is_time(clock.column):  # samples, at whatever rate
        for own in (intervals_s[1:], intervals_s[:-1]):
            ratios = own / np.maximum(clock.steps, 1)
            if np.mean(np.abs(ratios / median(ratios) - 1) < 0.02) > 0.8:
                return median(ratios)
    near = [unit for unit in (60, 3600, 86_400) if abs(np.log(due / unit)) < 0.2]
    return min(near or DECIMAL_UNITS_S, key=lambda unit: abs(np.log(due / unit)))


def _sample_s(fs: float | None, what: str) -> float:
    if not fs:
        raise RecordError(f"Its {what} count samples, and their rate is not stated. Give --fs.")
    return 1 / fs


def _checked(usual: float, unit: float) -> float:
    usual_s = usual * unit
    if RR_S[0] <= usual_s <= RR_S[1]:
        return unit
    if not usual_s > 0:
        raise RecordError("Most of its intervals are zero or missing. Give one row a beat.")
    limit = f"over {60 / RR_S[0]:g}" if usual_s < RR_S[0] else f"under {60 / RR_S[1]:g}"
    hint = " Heart rates cannot stand in for intervals." if 30 <= usual < 200 else ""
    raise RecordError(
        f"Its beats are {usual_s:.3g} s apart, which is {60 / usual_s:.0f} a minute. Rates {limit} "
        f"a minute are not those of a heart that gpuecg scores. Check the unit, and any "
        f"--fs.{hint}"
    )
