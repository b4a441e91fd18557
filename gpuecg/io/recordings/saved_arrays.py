"""A recording that is saved as arrays: which of them are leads."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuecg.errors import RecordError
from gpuecg.io.reading import told_gaps, with_gaps
from gpuecg.io.recordings.array import MOST_LEADS, Arrays, Samples, lead_of, rows_of
from gpuecg.io.recordings.array_rates import read_times, settle_rate, stated_rates
from gpuecg.io.recordings.labchart import is_labchart, open_labchart
from gpuecg.messages import listing
from gpuecg.recording import Lead, Recording

ECG_NAME = re.compile(r"e[ck]g", re.I)
Rows = dict[str, list[Samples]]

_FEWEST_SAMPLES = MOST_LEADS + 1  # so that it is clear which way round an array lies
_GLANCED_SAMPLES = 1000
_SLOWEST_RIVAL = 1 / 50  # an array with fewer samples than that is no signal beside the ECG
# For telling leads from epochs: the power of the signal's bends in bins, over a stretch.
_BIN_S, _COMPARED_S, _FEWEST_BINS = 0.1, 30, 30
_QRS_SHARE, _QRS_POWER = 0.25, 0.7  # so few of an ECG's bins hold so much of the power
_LEAST_CORRELATION = 0.25
_FEWEST_EPOCHS = 4


def open_saved_arrays(arrays: Arrays, fs: float | None) -> Recording:
    if is_labchart(arrays):
        return open_labchart(arrays)
    signals, others = _signals(arrays)
    columns = [
        (name if len(rows) == 1 and name else f"{name} {k}".strip(), row)
        for name, rows in signals.items()
        if not all(map(rises, rows))
        for k, row in enumerate(rows)
    ]
    if not columns:
        raise RecordError("Its numbers only rise, as times do. Save a list of beats as text.")
    timed = [(name, row) for name, rows in signals.items() for row in rows if rises(row)]
    clocks = sorted((read_times(*one) for one in timed), key=lambda clock: not clock.unit_s)
    stated, is_own = stated_rates(arrays, signals, others)
    rivals = [] if is_own else _rivals(arrays, signals, others)
    rate_hz, warnings = settle_rate(stated, rivals, clocks, fs)
    if others:
        warnings.append(
            f"{listing(list(signals))} is read at {rate_hz:g} Hz, and {listing(list(others))} is "
            "left out for its other length"
        )
    leads = [
        replace(lead_of(name, samples, rate_hz), index=index)
        for index, (name, samples) in enumerate(columns)
        if not rises(samples)
    ]
    warnings += _doubts_about_epochs(leads)
    if broken := next((clock for clock in clocks if len(clock.before)), None):
        leads = [with_gaps(lead, broken.before, broken.missing / rate_hz) for lead in leads]
        warnings.append(f"its times show {told_gaps(broken.missing / rate_hz)}")
    start = next(filter(None, (row.first_moment() for _, row in timed)), None)
    return Recording(tuple(leads), tuple(warnings), start=start)


def long_arrays(arrays: Arrays) -> Rows:
    """Those that could be signals, a row a channel."""
    found = {name: rows_of(array) for name, array in arrays.items()}
    return {name: rows for name, rows in found.items() if rows and len(rows[0]) >= _FEWEST_SAMPLES}


def _signals(arrays: Arrays) -> tuple[Rows, Rows]:
    """Those as long as the longest that is called ECG; and the others."""
    if not (long := long_arrays(arrays)):
        shapes = [f"{name} {array.shape}".strip() for name, array in arrays.items()]
        raise RecordError(
            f"It holds no signal (its arrays of real numbers: {listing(shapes) or 'none'}). Save "
            f"the ECG as samples by leads, with at most {MOST_LEADS} leads, and not within a "
            "struct, a cell or an object."
        )
    waves = [name for name, rows in long.items() if not all(map(rises, rows))]
    named = list(filter(ECG_NAME.search, waves))
    length = max(len(long[name][0]) for name in named or waves or long)
    signals = {name: rows for name, rows in long.items() if len(rows[0]) == length}
    return signals, {name: rows for name, rows in long.items() if name not in signals}


def _rivals(arrays: Arrays, signals: Rows, others: Rows) -> list[str]:
    """The other signals that have no variable of their own for a rate."""
    least = _SLOWEST_RIVAL * len(next(iter(signals.values()))[0])
    return [
        name
        for name, rows in others.items()
        if len(rows[0]) >= least
        and not all(map(rises, rows))
        and not stated_rates(arrays, [name], signals)[1]
    ]


def rises(samples: Samples) -> bool:
    """As times and counters do, and an amplifier that settles at the start does not."""
    if samples.is_seconds:
        return True
    pieces = (samples[at : at + _GLANCED_SAMPLES] for at in (0, len(samples) // 2))
    return all(np.mean(p[1:] >= p[:-1]) > 0.99 and np.mean(p[1:] > p[:-1]) > 0.5 for p in pieces)


def _doubts_about_epochs(leads: Sequence[Lead]) -> list[str]:
    """Leads show each beat at one moment. Rows that are epochs, or patients, do not."""
    if not 1 < len(leads) <= MOST_LEADS:
        return []
    powers = [power for power in map(_qrs_power, leads) if power is not None]
    if len(powers) < max(2, len(leads) / 2):
        return []
    correlations = np.corrcoef(np.sqrt(powers))[np.triu_indices(len(powers), 1)]
    if np.median(correlations) >= _LEAST_CORRELATION:
        return []
    cause = f"{len(leads)} rows do not show their beats at the same moments"
    if len(powers) >= _FEWEST_EPOCHS:
        raise RecordError(
            f"Its {cause}, so they are epochs or several recordings, and not leads. Save epochs "
            "that follow each other end to end in one row, and others in a file each."
        )
    return [f"its {cause}: if they are epochs and not leads, only one of them is scored"]


def _qrs_power(lead: Lead) -> np.ndarray | None:
    """By bin, in the middle of the lead. None if it has no sharp complexes there."""
    size = max(round(_BIN_S * lead.fs), 1)
    lag = max(size // 8, 1)
    bins = min(round(_COMPARED_S / _BIN_S), (lead.length - 2 * lag) // size)
    if bins < _FEWEST_BINS:
        return None
    first = (lead.length - bins * size - 2 * lag) // 2
    samples = lead.read(first, first + bins * size + 2 * lag).astype(float)
    with np.errstate(all="ignore"):
        bends = samples[2 * lag :] - 2 * samples[lag:-lag] + samples[: -2 * lag]
        power = np.square(bends).reshape(bins, size).sum(axis=1)
        sharpest = np.sort(power)[-round(_QRS_SHARE * bins) :].sum()
    return power if np.isfinite(sharpest) and sharpest > _QRS_POWER * power.sum() else None
