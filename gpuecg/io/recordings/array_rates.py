"""The sampling rate of saved arrays, and their gaps: from variables, times and `fs`."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.errors import RecordError
from gpuecg.io.recordings.array import Arrays, Samples

_RATE = re.compile(r"\b(fs|sr|srate|sfreq|sampl(e|ing)? ?(rate|freq(uency)?))( ?hz)?\b")
_ECG = {"ecg", "ekg"}
_SECONDS_IN = {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LONGEST_STEP_S = 0.02  # times with longer steps are not seconds, or not those of an ECG
_RATE_TOLERANCE = 0.01
_GLANCED, _AT_ONCE = 1000, 1 << 20  # samples
_MOST_GAPS = 0.01  # of the steps


@dataclass(frozen=True)
class Times:
    step: float
    unit_s: float | None  # if its name or its type says
    before: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the samples after gaps
    missing: Floats = field(default_factory=lambda: np.empty(0))  # in steps


def _words(name: str) -> list[str]:
    """Of `ecgFs`, `ECG_fs` and `signals/ecg/fs` alike."""
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def names_a_rate(name: str) -> bool:
    group, _, last = name.rpartition("/")
    return bool(_RATE.search(" ".join(_words(last))) or (group and last == "rate"))


def stated_rates(
    arrays: Arrays, names: Iterable[str], others: Iterable[str]
) -> tuple[dict[str, float], bool]:
    """The variables that may be the rate of the arrays `names`, and if they are named for them.

    `ecg_fs` beats `fs`, and `resp_fs` is some other array's.
    """
    own = {word for name in names for word in _words(name)}
    own |= _ECG if own & _ECG or not any(_ECG.intersection(_words(o)) for o in others) else set()
    foreign = {word for name in others for word in _words(name)} - own
    nearness, rates = {}, {}
    for name, array in arrays.items():
        if math.prod(array.shape) == 1 and names_a_rate(name) and array.dtype.kind != "U":
            group, _, last = name.rpartition("/")
            beside = set(_RATE.sub("", " ".join(_words(last))).split()) - {"rate"}
            words = beside.union(_words(group))
            if beside <= own and not words & foreign:
                nearness[name], rates[name] = len(words & own), float(np.ravel(array[...])[0])
    nearest = max(nearness.values(), default=0)
    return {name: rates[name] for name in rates if nearness[name] == nearest}, nearest > 0


def settle_rate(
    stated: dict[str, float], rivals: Collection[str], clocks: Sequence[Times], fs: float | None
) -> tuple[float, list[str]]:
    """From a variable, or times, or `fs`. Any times must bear it out.

    `rivals` are arrays of another length, whose rate the variable may as well be.
    """
    rates, warnings = set(stated.values()), []
    clocks = [clock for clock in clocks if clock.step != 1 or clock.unit_s]  # not counters
    told = ", ".join(f"{name} = {rate:g}" for name, rate in stated.items())
    if rates and rivals and not clocks:
        told += f", which may be that of {' or '.join(rivals)}"
    if (
        len(rates) > 1
        or (rates and rivals and not clocks)
        or not all(0 < r < math.inf for r in rates)
    ):
        if fs is None:
            raise RecordError(f"Its sampling rate is not clear ({told}). Give --fs.")
    elif rates:
        fs = rates.pop()
    elif clocks and clocks[0].unit_s:
        fs = _tidy(1 / (clocks[0].step * clocks[0].unit_s))
    elif clocks and clocks[0].step < _LONGEST_STEP_S:
        fs = _tidy(1 / clocks[0].step)
        warnings.append(f"its times are taken as seconds, which gives {fs:g} Hz")
    if fs is None:
        raise RecordError(
            "It has no variable called fs, so its sampling rate is not known. Give --fs, or a "
            "column fs in a manifest. If it is a list of intervals, call them rr."
        )
    for clock in clocks:
        units_s = [clock.unit_s] if clock.unit_s else _SECONDS_IN.values()
        if all(abs(clock.step * unit_s * fs - 1) > _RATE_TOLERANCE for unit_s in units_s):
            raise RecordError(
                f"Its times rise by {clock.step:g} a sample, which does not fit {fs:g} Hz. Correct "
                "the rate, or save it without the times."
            )
    return fs, warnings


def _tidy(rate_hz: float) -> float:
    """Times are rounded, and a whole rate is resampled faster."""
    return float(round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < 1e-5 else round(rate_hz, 6))


def read_times(name: str, times: Samples) -> Times:
    """They must be even, but for a few jumps forward."""
    steps = np.diff(times[:_GLANCED].astype(float))
    usual = float(steps[steps <= 2 * np.median(steps)].mean())
    first, last = float(times[:1][0]), float(times[len(times) - 1 :][0])
    # Late times in float32 are coarser than a sample, and that is no gap.
    rounding = float(np.spacing(times.dtype.type(abs(last)))) if times.dtype.kind == "f" else 0.5
    before, jumps = [], []
    for start in range(0, len(times) - 1, _AT_ONCE):
        with np.errstate(all="ignore"):
            steps = np.diff(times[start : start + _AT_ONCE + 1].astype(float))
            odd = np.flatnonzero(~(np.abs(steps - usual) < usual / 2 + rounding))
        if not (
            usual > 0 and np.all(steps[odd] > usual) and len(odd) <= _MOST_GAPS * len(steps) + 1
        ):
            raise RecordError(
                "Its times are not evenly spaced. Save it as CSV, whose times may waver, or "
                "without them."
            )
        before.append(start + odd + 1)
        jumps.append(steps[odd])
    jump = np.concatenate(jumps)
    step = (last - first - jump.sum()) / (len(times) - 1 - len(jump))
    unit_s = 1 if times.is_seconds else _SECONDS_IN.get((_words(name) or [""])[-1])
    return Times(step, unit_s, np.concatenate(before), jump / step - 1)
