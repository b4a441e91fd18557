"""A signal's rate and gaps, from its times, its header and `fs`, each checked by the others."""

from dataclasses import dataclass, field

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.errors import RecordError
from gpuecg.io.reading import told_gaps
from gpuecg.io.text.clock import DECIMAL_UNITS_S, Clock
from gpuecg.io.text.pace import Pace, pace_of
from gpuecg.io.text.series_file import SeriesFile
from gpuecg.io.text.units import NAME_OF_UNIT

_SLOWEST_HZ = 60
_FASTEST_GUESS_HZ = 2100  # faster than that, the times may well be ticks of a device's clock
_DRIFT = 0.02  # two clocks that differ by no more are taken to tell of one rate
_NOTED_DRIFT = 1e-3
_NOTED_WAVER_S = 0.1
_MOST_CHANGE = 0.05  # of the rate, between stretches of a file
_BREAK_S = 5  # between blocks: longer than any NN interval


@dataclass(frozen=True)
class Sampling:
    fs: float | None
    notes: list[str]
    after_gaps: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # rows
    missing_s: Floats = field(default_factory=lambda: np.empty(0))


def header_rate(file: SeriesFile, fs: float | None) -> float | None:
    """`fs` chooses, if the header states several."""
    if len(file.rates) <= 1:
        return next(iter(file.rates), None)
    if chosen := _agreeing(file.rates, fs):
        return chosen
    rates = " and ".join(f"{rate:g}" for rate in file.rates)
    raise RecordError(f"Its header states rates of {rates} Hz. Give the ECG's with --fs.")


def sampling_of(file: SeriesFile, clock: Clock | None, fs: float | None) -> Sampling:
    blocks = file.count_blocks()
    notes = [f"its {blocks} blocks are taken as one recording, with breaks"] if blocks > 1 else []
    if clock is None:
        return Sampling(header_rate(file, fs) or fs, notes)

    steps, breaks = _without_restarts(file, clock, blocks)
    pace = pace_of(steps)
    unit_s = clock.unit_s or _unit_of(clock, pace, file, fs, notes)
    if unit_s is None:
        return Sampling(None, notes)
    if pace.extremes[1] > (1 + _MOST_CHANGE) * pace.extremes[0]:
        fast, slow = (1 / (period * unit_s) for period in pace.extremes)
        raise RecordError(
            f"Its rows are not evenly timed: they come at about {slow:.3g} Hz in one part and "
            f"{fast:.3g} Hz in another. Split it where the rate changes, or remove the times and "
            "give --fs."
        )
    timed = 1 / (pace.period * unit_s)
    # A round rate wins if the times, as finely as they are written, cannot tell it from this one.
    rates = (*(file.rates or [fs]), round(timed))
    timed = next((rate for rate in rates if rate and abs(rate / timed - 1) <= pace.doubt), timed)
    rate = _settled(float(timed), file.rates, fs, notes)

    missing_s = pace.missing * unit_s * (timed / rate)
    if len(missing_s):
        notes.append(f"its times show {told_gaps(missing_s)}")
    if rate >= _SLOWEST_HZ and pace.waver * unit_s > _NOTED_WAVER_S:
        notes.append(
            f"its times waver by {pace.waver * unit_s:.2g} s, so its samples are assumed to be "
            "even, and a shorter loss may go unseen"
        )
    after_gaps, missing_s = (
        np.r_[pace.after_gaps, breaks],
        np.r_[missing_s, [_BREAK_S] * len(breaks)],
    )
    order = np.argsort(after_gaps)
    return Sampling(rate, notes, after_gaps[order], missing_s[order])


def _without_restarts(file: SeriesFile, clock: Clock, blocks: int) -> tuple[Floats, Ints]:
    """The steps, and the rows at which a block starts its time again."""
    steps = clock.steps
    if steps.min() >= 0:
        return steps, np.empty(0, np.int64)
    longest = np.quantile(steps[steps > 0], 0.99, method="lower")
    back = np.flatnonzero(steps < -longest)
    if len(back) < blocks:
        mended = steps.copy()
        mended[back] = steps[back - 1]
        return mended, back + 1
    row = back[0] + 1
    if row > 10 and len(back) < len(steps) / 100 and steps[:row].sum() <= longest:
        raise RecordError(
            f"Its time runs backwards after row {row}, and starts again. It holds several blocks, "
            "or its clock wraps round. Put each block in a file of its own, or remove the times "
            "and give --fs."
        )
    raise RecordError(f"Its time runs backwards after row {row}. Put the rows in order.")


def _unit_of(
    clock: Clock, pace: Pace, file: SeriesFile, fs: float | None, notes: list[str]
) -> float | None:
    """Of times that state none."""
    rate_in = {unit: 1 / (pace.period * unit) for unit in NAME_OF_UNIT}
    # Steps of exactly 1 may be milliseconds, or a count of the samples.
    is_count = pace.period == 1 and clock.epoch_unit_s != 1e-3
    if not is_count:
        for stated in (*file.rates, fs):
            for unit, rate in rate_in.items():
                if unit != 1 / 1024 and _agreeing((rate,), stated):
                    return unit
        guess = next((unit for unit in DECIMAL_UNITS_S if rate_in[unit] >= _SLOWEST_HZ), None)
        is_sure = guess in (1, 1e-3, clock.epoch_unit_s)
        is_likely = not (file.rates or fs) and rate_in[guess or 1] <= _FASTEST_GUESS_HZ
        if guess and (is_sure or is_likely):
            notes.append(
                f"its times have no unit, and are assumed to be {NAME_OF_UNIT[guess]} "
                f"({rate_in[guess]:.5g} Hz)"
            )
            return guess
    stated = header_rate(file, fs) or fs
    if stated and not is_count:
        notes.append(f"its times have no unit, and are assumed to step at {stated:g} Hz")
    return stated and 1 / (pace.period * stated)


def _settled(timed: float, stated: tuple[float, ...], fs: float | None, notes: list[str]) -> float:
    """The times' rate, unless the header contradicts it."""
    if not stated:
        return timed
    if near := _agreeing(stated, timed):
        if abs(near / timed - 1) > _NOTED_DRIFT:
            notes.append(f"its times' rate of {timed:.5g} Hz is used, not its header's {near:g} Hz")
        return timed
    conflict = f"times give {timed:.5g} Hz, and its header states {stated[0]:g} Hz"
    if chosen := _agreeing((timed, *stated), fs):
        notes.append(f"its {conflict}, of which --fs chose {chosen:.5g} Hz")
        return chosen
    raise RecordError(f"Its {conflict}. Give the right one with --fs.")


def _agreeing(rates: tuple[float, ...], other: float | None) -> float | None:
    return next((rate for rate in rates if other and abs(rate / other - 1) <= _DRIFT), None)
