"""Scoring one recording, in memory."""

import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.aliases import PathLike
from gpuecg.arrays import Floats
from gpuecg.beats.annotated import beats_without_waves
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.rhythm_warnings import rhythm_warnings
from gpuecg.beats.timing_labels import label_by_timing
from gpuecg.compute.backend import Backend
from gpuecg.compute.choice import choose_backend
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io.formats import naming, open_named
from gpuecg.io.limits import check_duration
from gpuecg.io.recordings.array import beats_at, open_array
from gpuecg.markers.columns import MARKER_COLUMNS
from gpuecg.markers.md import morphologic_distances
from gpuecg.markers.mv import morphologic_variability
from gpuecg.markers.rhythm import rhythm_markers
from gpuecg.markers.values import MarkerValues
from gpuecg.recording import Annotations, Recording
from gpuecg.settings import Selection, Settings, checked_settings
from gpuecg.symbols.alphabet import Alphabet, no_symbols, symbolize
from gpuecg.symbols.sequence import SymbolSequence

_FULL_RATE_HZ = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class RecordScore:
    """One recording's results. docs/run-folder.md defines every marker and column."""

    markers: dict[str, float]  # NaN where a marker cannot be computed; `warnings` says why
    beats: pd.DataFrame = field(repr=False)
    windows: pd.DataFrame = field(repr=False)
    symbols: pd.DataFrame = field(repr=False)
    lead: str
    hours: float
    clean_hours: float
    warnings: tuple[str, ...]
    event_s: float | None
    _settings: Settings = field(repr=False)

    @property
    def sequence(self) -> SymbolSequence:
        """The beats' symbols, for finding rhythms, patterns and entropy."""
        return SymbolSequence._of_beats(self.beats, self.symbols, self._settings)


def score_record(
    path_or_array: PathLike | ArrayLike,
    *,
    fs: float | None = None,
    lead: str | int | None = None,
    annotator: str | None = None,
    beat_times_s: ArrayLike | None = None,
    start_h: float = 0,
    hours: float | None = None,
    symbols: bool = True,
    dtw: str = "exact",
    settings: Settings | None = None,
    backend: str = "auto",
) -> RecordScore:
    """Find a recording's beats and compute its markers. Nothing is written.

    Give a recording's path, or an array of shape (samples,) or (samples, leads). `fs` is the rate
    in Hz of an array, or of a text file that states none.
    Units and polarity do not matter, and NaN marks missing samples. `lead` is a name
    or an index; by default it is the first ECG lead, unless another is clearly cleaner.
    `annotator` is the extension of an annotation file to take beat times and labels from; with
    it, a record that has no waveform gets the rhythm markers. `beat_times_s` gives the times alone.
    `symbols=False` skips the clustering of beats into symbols. `dtw` can be an approximation for
    MD: "adap:N" or "paa:N".

    Raises `RecordError` if the recording cannot be scored, and `GpuecgError` for a bad argument.
    """
    selection = Selection(lead, annotator, start_h, hours, symbols, fs, dtw)
    settings = checked_settings(settings)
    engine = choose_backend(backend)
    path = Path(path_or_array) if isinstance(path_or_array, str | os.PathLike) else None
    if annotator is not None and (path is None or beat_times_s is not None):
        raise GpuecgError("An array or beat_times_s needs no annotation file. Leave out annotator.")
    with naming(path):
        if path is None:
            recording = open_array(np.asanyarray(path_or_array), fs)
        else:
            recording = open_named(path, selection.annotator, selection.fs)
        if beat_times_s is not None:
            recording = replace(recording, beats=beats_at(beat_times_s))
        return _score(recording, selection, settings, engine)


def _score(
    recording: Recording, selection: Selection, settings: Settings, backend: Backend[Any]
) -> RecordScore:
    part, start_s, duration_s = select_hours(recording, selection)
    warnings = list(recording.warnings)
    by_timing = part.beats is not None and bool(np.any(part.beats.label == ""))
    if part.beats and by_timing:
        warnings.append("the beats have no labels, so ectopic ones are marked Q by their timing")
        guessed = label_by_timing(part.beats.time_s * settings.heart_speed)
        label = np.where(part.beats.label == "", guessed, part.beats.label)
        part = replace(part, beats=replace(part.beats, label=label))
    if part.leads:
        lead, beats = beats_of_best_lead(part.leads, selection.lead, part.beats, settings)
        md, lead_name = morphologic_distances(beats, backend, selection.dtw), lead.name
        if selection.dtw != "exact":
            warnings.append(f"MD is approximate ({selection.dtw})")
        if lead.fs < _FULL_RATE_HZ * settings.heart_speed:
            warnings.append(f"sampled at only {lead.fs:g} Hz, which blurs the QRS")
    else:
        assert part.beats is not None
        beats, lead_name = beats_without_waves(part.beats, settings), ""
        if not beats.usable.any():
            raise RecordError("No two of its beats are a heartbeat apart. Check its times' unit.")
        md = np.full(len(beats.time_s), np.nan, np.float32)
    if beats.clean_s < settings.min_clean_hours * 3600:
        warnings.append(f"under {settings.min_clean_hours:g} h of clean signal")
    if beats.unsteady_s:
        warnings.append(f"{beats.unsteady_s / 3600:.2g} h dropped for unsteady R amplitude")

    variability = morphologic_variability(beats.time_s, md, backend, settings)
    if selection.symbols and part.leads:
        alphabet = symbolize(beats, backend, settings)
    else:
        alphabet = no_symbols(len(md))
    markers = variability.markers + MarkerValues(alphabet.markers, alphabet.warnings)
    if not part.leads:
        markers = MarkerValues.empty(" ".join(markers.values), "there is no waveform")
    # Given beats are taken on trust, so they have the same rhythm with or without their waveform.
    trusted = beats.usable | (part.beats is not None)
    warnings += rhythm_warnings(beats, trusted, settings.morphology_hz * settings.heart_speed)
    markers += rhythm_markers(beats.time_s, beats.label, trusted, backend, settings, by_timing)

    windows = pd.DataFrame(variability.windows)
    windows["start_s"] += start_s
    return RecordScore(
        markers={name: float(markers.values[name]) for name in MARKER_COLUMNS},
        beats=pd.DataFrame(
            {
                "time_s": beats.time_s + start_s,
                "label": beats.label,
                "usable": beats.usable,
                "md": md,
                "symbol": pd.arrays.IntegerArray(alphabet.of_beat, alphabet.of_beat < 0),
            }
        ),
        windows=windows,
        symbols=_symbol_table(alphabet, beats.time_s + start_s),
        lead=lead_name,
        hours=duration_s / 3600,
        clean_hours=beats.clean_s / 3600,
        warnings=(*warnings, *markers.warnings),
        event_s=recording.event_s,
        _settings=settings,
    )


def select_hours(recording: Recording, selection: Selection) -> tuple[Recording, float, float]:
    """The hours chosen, with their start and their length in seconds."""
    leads, given = recording.leads, recording.beats
    if leads and leads[0].length == 0:
        raise RecordError("The signal file holds no samples. Replace it with a sound copy.")
    whole_s = leads[0].duration_s if leads or given is None else float(given.time_s[-1])
    start_s, wanted_s = selection.start_h * 3600, (selection.hours or math.inf) * 3600
    if start_s >= whole_s:
        raise RecordError(
            f"It lasts {whole_s / 3600:.3g} h, and the start is at "
            f"{selection.start_h:g} h. Choose an earlier start."
        )
    duration_s = min(wanted_s, whole_s - start_s)
    check_duration(duration_s)
    if leads:
        slowest = min(lead.fs for lead in leads if lead.fs >= min(leads[0].fs, _FULL_RATE_HZ))
        start_s = round(start_s * slowest) / slowest  # on a sample of every lead that is an ECG
        leads = tuple(lead.cut(start_s, wanted_s) for lead in leads)
        duration_s = wanted_s = leads[0].duration_s
    if given is not None:
        given = _within(given, start_s, wanted_s)
    return Recording(leads, beats=given), start_s, duration_s


def _symbol_table(alphabet: Alphabet, time_s: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "symbol": np.arange(len(alphabet.count), dtype=np.int16),
            "count": alphabet.count,
            "share": alphabet.share,
            "early": alphabet.early,
            "time_s": time_s[alphabet.centre_beat],
            "centre": pd.Series(alphabet.centres, dtype=object),
        }
    )


def _within(given: Annotations, start_s: float, duration_s: float) -> Annotations:
    time_s = given.time_s - start_s
    inside = (time_s >= 0) & (time_s < duration_s)
    if not np.any(inside):
        raise RecordError("The annotation file has no beat in the hours chosen. Choose others.")
    return Annotations(time_s[inside], given.label[inside])
