"""Symbols for signals other than the ECG."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats, Ints, Mask, PathLike, Spans
from gpuecg.beats import cycles, spans
from gpuecg.beats.leads import named_lead, numbered_leads
from gpuecg.beats.signal.trace import Trace, read_whole
from gpuecg.compute.backend import Backend, BeatSet
from gpuecg.compute.choice import choose_backend
from gpuecg.errors import GpuecgError, RecordError, check_number
from gpuecg.io.formats import naming, open_named
from gpuecg.io.limits import check_duration
from gpuecg.io.recordings.array import open_array
from gpuecg.recording import Lead, Recording
from gpuecg.settings import Settings
from gpuecg.symbols.alphabet import Alphabet, cluster_waves
from gpuecg.symbols.sequence import SymbolSequence

CHANNEL_NAMES = {
    "pressure": r"^(abp|art|bp)|pressure",
    "respiration": r"resp|breath|thor|chest|flow",
}
_RATES_HZ = {"pressure": 64, "respiration": 16}
_WINDOW_SAMPLES, _WINDOW_THETA = 64, 1.0
_LONGEST_S = {"pressure": 3, "respiration": 20}
_KINDS = (*_RATES_HZ, "windows")


@dataclass(frozen=True)
class Pieces:
    """A signal's pulses, breaths or windows, in units of their usual height."""

    waves: BeatSet
    rate_hz: float
    usable: Mask
    clipped: Mask

    @property
    def time_s(self) -> Floats:
        return self.waves.starts / self.rate_hz


def symbolize_signal(
    path_or_array: PathLike | ArrayLike,
    kind: str,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    window_s: float = 1,
    theta: float | None = None,
    backend: str = "auto",
) -> SymbolSequence:
    """Turn a signal other than the ECG into symbols, by clustering its pulses, breaths or windows.

    Units do not matter, but the signal's level counts. Flat and missing spans get no symbol, and
    artefacts get symbols of their own.

    Parameters
    ----------
    path_or_array : path or array_like
        A recording, or an array of shape (samples,) or (samples, channels).
    kind : {"pressure", "respiration", "windows"}
        Where to cut: at the foot of each pulse, at the trough before each breath, or at even steps.
    lead : str or int, optional
        A channel's name, or its index from 0. By default the only one, or the first whose name fits
        `kind`.
    fs : float, optional
        The sampling rate in Hz of an array, or of a text file that states none.
    window_s : float
        The length of a window, if `kind` is "windows".
    theta : float, optional
        The dynamic time warping cost within which pieces share a symbol, so a larger one gives
        fewer symbols. By default 0.25, or 1 for windows.
    backend : {"auto", "cpu", "cuda"}
        Where the pieces are aligned. "auto" takes a GPU if one works.

    Returns
    -------
    SymbolSequence
        Each piece's `symbol` and its start, `time_s`, with each symbol's waveform in `centres`.

    References
    ----------
    Syed Z, Guttag J, Stultz C (2007). Clustering and symbolic analysis of cardiovascular signals:
    discovery and visualization of medically relevant patterns in long-term data using limited prior
    knowledge, section 2.

    Examples
    --------
    Four seconds of a 2 Hz wave, and then an 8 Hz wave:

    >>> import gpuecg
    >>> import numpy as np
    >>> time_s = np.arange(7 * 64) / 64
    >>> signal = np.sin(2 * np.pi * np.where(time_s < 4, 2, 8) * time_s)
    >>> gpuecg.symbolize_signal(signal, "windows", fs=64).symbol[:6].tolist()
    [0, 0, 0, 0, 1, 1]
    """
    if kind not in _KINDS:
        raise GpuecgError(f"The kind is {kind!r}. Give one of: {', '.join(_KINDS)}.")
    check_number("window_s", window_s, least=0.01, most=3600)
    if theta is None:
        theta = _WINDOW_THETA if kind == "windows" else Settings().cycle_theta
    settings, engine = Settings(symbol_theta=theta), choose_backend(backend)
    path = Path(path_or_array) if isinstance(path_or_array, str | os.PathLike) else None
    with naming(path):
        recording = (
            open_named(path, None, fs) if path else open_array(np.asanyarray(path_or_array), fs)
        )
        pieces = cut_pieces(choose_channel(recording, kind, lead), kind, settings, window_s)
    found = cluster_pieces(pieces.waves, pieces.usable, theta, engine, settings)
    return SymbolSequence(found.of_beat, pieces.time_s, tuple(found.centres))


def cut_pieces(lead: Lead, kind: str, settings: Settings, window_s: float = 1) -> Pieces:
    rate_hz = _RATES_HZ.get(kind, _WINDOW_SAMPLES / window_s)
    # A quicker heart's signal is read faster, and then cut as if it were an adult's.
    trace, clipped = _read(lead, rate_hz * settings.heart_speed, settings)
    starts = _starts(trace, kind, rate_hz)
    lengths = np.diff(starts, append=starts[-1:]).astype(np.int32)
    usable = (lengths > 0) & (lengths <= _LONGEST_S.get(kind, np.inf) * rate_hz)
    usable &= ~spans.touches(trace.dead, starts, starts + lengths)
    if usable.sum() < 2:
        raise RecordError(f"It is flat, too short, or not {kind}. Check the lead.")

    alive = ~spans.holds(trace.dead, np.arange(len(trace.samples)))
    samples = trace.samples - np.median(trace.samples[alive])
    heights = np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts)
    # A window may be level, and differ from the next only in its level.
    spread = np.ptp(np.percentile(samples[alive], [5, 95])) if kind == "windows" else 0
    samples /= max(spread, np.median(heights[usable])) or np.ptp(samples) or 1
    return Pieces(
        BeatSet(samples, starts, lengths),
        rate_hz * settings.heart_speed,
        usable,
        spans.touches(clipped, starts, starts + lengths),
    )


def cluster_pieces(
    waves: BeatSet, usable: Mask, theta: float, backend: Backend[Any], settings: Settings
) -> Alphabet:
    settings = replace(settings, symbol_theta=theta)
    return cluster_waves(backend.upload(waves), usable, np.zeros_like(usable), backend, settings)


def choose_channel(recording: Recording, kind: str, choice: str | int | None) -> Lead:
    leads = recording.leads
    if choice is not None:
        return named_lead(leads, str(choice))
    form = CHANNEL_NAMES.get(kind)
    fitting = [lead for lead in leads if form and re.search(form, lead.name, re.I)]
    if not (fitting or len(leads) == 1):
        raise RecordError(
            f"No channel is named as {kind} ({numbered_leads(leads)}). "
            "Give lead, or a recording that has one."
        )
    return (fitting or leads)[0]


def _read(lead: Lead, rate_hz: float, settings: Settings) -> tuple[Trace, Spans]:
    """On a clock that runs at such a pace that `rate_hz` is the rate at which beats are read."""
    paced = replace(lead, fs=lead.fs * settings.morphology_hz / rate_hz)
    check_duration(paced.duration_s)
    if lead.length < 2 or paced.fs > 1e6:
        raise RecordError("It is too short for its windows. Give a longer signal, or shorter ones.")
    return read_whole(paced, settings)


def _starts(trace: Trace, kind: str, rate_hz: float) -> Ints:
    if kind == "windows":
        return np.arange(0, len(trace.samples), _WINDOW_SAMPLES)
    find = cycles.pulse_onsets if kind == "pressure" else cycles.breath_onsets
    starts = find(trace.samples, rate_hz)
    return starts[~spans.holds(trace.dead, starts)]
