"""A recording that is saved as arrays: which of them are leads, and at what rate."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpuecg.errors import RecordError
from gpuecg.io.recordings.array import MOST_LEADS, lead_of
from gpuecg.io.recordings.array_files import Arrays, read_arrays
from gpuecg.messages import listing
from gpuecg.recording import Recording

_RATE_NAME = re.compile(r"(fs|sr|srate|sfreq|sampl(e|ing)?_?(rate|freq(uency)?))(_?hz)?", re.I)
_ECG_NAME = re.compile(r"e[ck]g", re.I)
_FEWEST_SAMPLES = MOST_LEADS + 1  # so that it is clear which way round an array lies
_LONGEST_STEP_S = 0.02  # times with longer steps are not seconds, or not those of an ECG
_UNITS_IN_A_SECOND = (1, 1e3, 1e6, 1e9)
_RATE_TOLERANCE = 0.01
_GLANCED_SAMPLES = 1000


def open_saved_arrays(path: Path, fs: float | None) -> Recording:
    arrays = read_arrays(path)
    signals, unused = _signals(arrays)
    columns = [
        (name if len(rows) == 1 and name else f"{name} {k}".strip(), row)
        for name, rows in signals.items()
        if not all(map(_rises, rows))
        for k, row in enumerate(rows)
    ]
    if not columns:
        raise RecordError("Its numbers only rise, as times do. Save a list of beats as text.")
    clocks = [row for rows in signals.values() for row in rows if _rises(row)]
    rate_hz, warnings = _rate_hz(arrays, clocks, fs)
    if unused:
        warnings.append(
            f"{listing(list(signals))} is read at {rate_hz:g} Hz, and {listing(unused)} is left "
            "out for its other length"
        )
    leads = tuple(
        replace(lead_of(name, samples, rate_hz), index=index)
        for index, (name, samples) in enumerate(columns)
        if not _rises(samples)
    )
    return Recording(leads, tuple(warnings))


def _signals(arrays: Arrays) -> tuple[Arrays, list[str]]:
    """Those as long as the longest that is called ECG, a row a channel; and the others' names."""
    long = {}
    for name, array in arrays.items():
        rows = np.atleast_2d(np.squeeze(array))
        rows = rows.T if len(rows) > rows.shape[1] else rows
        if rows.ndim == 2 and 0 < len(rows) <= MOST_LEADS and rows.shape[1] >= _FEWEST_SAMPLES:
            long[name] = rows
    if not long:
        shapes = [f"{name} {array.shape}".strip() for name, array in arrays.items()]
        raise RecordError(
            f"It holds no signal (its arrays of real numbers: {listing(shapes) or 'none'}). Save "
            f"the ECG as samples by leads, with at most {MOST_LEADS} leads, and not within a "
            "struct, a cell or an object."
        )
    waves = [name for name, rows in long.items() if not all(map(_rises, rows))]
    named = list(filter(_ECG_NAME.search, waves))
    length = max(long[name].shape[1] for name in named or waves or long)
    signals = {name: rows for name, rows in long.items() if rows.shape[1] == length}
    return signals, [name for name in long if name not in signals]


def _rises(samples: NDArray[np.number]) -> bool:
    """As times and counters do, and a flat start with a step in it does not."""
    start = samples[:_GLANCED_SAMPLES]
    return bool(np.all(start[1:] >= start[:-1]) and np.mean(start[1:] > start[:-1]) > 0.5)


def _rate_hz(
    arrays: Arrays, clocks: list[NDArray[np.number]], fs: float | None
) -> tuple[float, list[str]]:
    """From a variable, or times in seconds, or `fs`. Any times must bear it out."""
    stated = {
        name: float(array.ravel()[0])
        for name, array in arrays.items()
        if array.size == 1 and _RATE_NAME.fullmatch(name)
    }
    rates, warnings = set(stated.values()), []
    steps = [step for step in map(_even_step, clocks) if step != 1]  # a counter tells nothing
    if len(rates) > 1 or not all(0 < rate < math.inf for rate in rates):
        if fs is None:
            told = ", ".join(f"{name} = {rate:g}" for name, rate in stated.items())
            raise RecordError(f"Its sampling rate is not clear ({told}). Give --fs.")
    elif rates:
        fs = rates.pop()
    elif steps and steps[0] < _LONGEST_STEP_S:
        fs = round(1 / steps[0], 6)
        warnings.append(f"its times are taken as seconds, which gives {fs:g} Hz")
    if fs is None:
        raise RecordError(
            "It has no variable called fs, so its sampling rate is not known. Give --fs, or a "
            "column fs in a manifest."
        )
    for step in steps:
        if all(abs(step * fs / unit - 1) > _RATE_TOLERANCE for unit in _UNITS_IN_A_SECOND):
            raise RecordError(
                f"Its times rise by {step:g} a sample, which does not fit {fs:g} Hz. Correct the "
                "rate, or save it without the times."
            )
    return fs, warnings


def _even_step(times: NDArray[np.number]) -> float:
    step = (float(times[-1]) - float(times[0])) / (len(times) - 1)
    # Late times in float32 are coarser than a sample, and that is no gap.
    rounding = float(np.spacing(abs(times[-1]))) if times.dtype.kind == "f" else 1
    with np.errstate(all="ignore"):
        unevenness = np.abs(np.diff(times) - step).max()
    if not (step > 0 and unevenness <= step / 2 + rounding):
        raise RecordError(
            "Its times are not evenly spaced. Save it as CSV, where a jump in the times is a gap."
        )
    return step
