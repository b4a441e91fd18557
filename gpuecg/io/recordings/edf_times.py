"""When the records of an EDF+ file begin: which of their delays are gaps."""

import re
from dataclasses import dataclass, field

import numpy as np
import scipy

from gpuecg.aliases import Floats, Ints
from gpuecg.io import limits
from gpuecg.io.reading import told_gaps
from gpuecg.io.recordings.edf_layout import Layout

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")
_SHORTEST_GAP_S = 0.025  # onsets that are rounded to 10 ms, and drift, step by less
_LASTING_RECORDS = 16  # a late stamp is made up for within so many, and a gap never is
_MOST_DRIFT = 0.002
_NOTED_STRAY_S = 0.1


@dataclass(frozen=True)
class Timing:
    """A gap before record 0 is a late start. Less than a second of that is in `first_s`."""

    first_s: float = 0  # the first sample's time, after the header's
    before: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # records
    missing_s: Floats = field(default_factory=lambda: np.empty(0))
    warnings: tuple[str, ...] = ()


def read_timing(layout: Layout) -> Timing:
    if not layout.note_starts:
        return Timing()
    if layout.is_discontinuous:
        return _timing(onsets(layout, 0, layout.records), layout.record_s, [])
    try:  # its word is checked at its two ends, which spares a second pass through the file
        first, last = (onsets(layout, k, k + 1)[0] for k in (0, layout.records - 1))
        if abs(last - first - (layout.records - 1) * layout.record_s) < _SHORTEST_GAP_S:
            return _timing(np.array([first]), layout.record_s, [])
        despite = ["it is marked as continuous (EDF+C), but its records' onsets are believed"]
        return _timing(onsets(layout, 0, layout.records), layout.record_s, despite)
    except ValueError as error:
        return Timing(warnings=(f"{error}, so it is taken to be continuous, as it is marked",))


def onsets(layout: Layout, first: int, stop: int) -> Floats:
    """Of those records, in seconds after the header's start."""
    size, found = layout.ends[-1], []
    step = max(limits.READ_BYTES // size, 1)
    for start in range(first, stop, step):
        data = layout.raw(start, min(start + step, stop))
        for place in range(layout.note_starts[0], len(data), size):
            if not (onset := _ONSET.match(data, place)):
                raise ValueError("a record does not say when it begins")
            found.append(float(onset[0]))
    return np.array(found)


def _timing(onset_s: Floats, record_s: float, if_gaps: list[str]) -> Timing:
    delay_s = np.diff(onset_s) - record_s
    if delay_s.min(initial=0) < -0.5 * record_s:
        raise ValueError("its records are out of order")
    missing_s, warnings = _lasting(delay_s, record_s), []
    if missing_s.any():
        warnings += [f"it has {told_gaps(missing_s)}", *if_gaps]
    if (stray_s := np.abs(np.cumsum(delay_s - missing_s)).max(initial=0)) > _NOTED_STRAY_S:
        warnings.append(
            f"its records' onsets stray by up to {stray_s:.2g} s from what its sampling rate "
            "gives, and the rate is believed"
        )
    is_late = onset_s[0] >= 1
    if is_late:
        warnings.append(
            f"its signal begins {onset_s[0]:g} s after its start, from which times count"
        )
    missing_s = np.append(onset_s[0] if is_late else 0, missing_s)
    before = np.flatnonzero(missing_s)
    return Timing(0 if is_late else onset_s[0], before, missing_s[before], tuple(warnings))


def _lasting(delay_s: Floats, record_s: float) -> Floats:
    """The part of each record's delay that is a gap, and neither jitter nor drift."""
    lag_s = np.cumsum(np.append(0, delay_s))
    floor_s = scipy.ndimage.minimum_filter1d(
        lag_s, _LASTING_RECORDS, mode="nearest", origin=-(_LASTING_RECORDS // 2)
    )
    # No loss makes a record early, so the early ones show how much the onsets jitter.
    jitter_s = -np.quantile(delay_s, 0.02, method="lower") if len(delay_s) else 0
    rise_s = np.diff(floor_s)
    return np.where(
        rise_s > max(_SHORTEST_GAP_S, 1.5 * jitter_s, _MOST_DRIFT * record_s), rise_s, 0
    )
