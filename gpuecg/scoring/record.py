"""Scoring one recording, in memory."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from multiprocessing import parent_process
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats, PathLike
from gpuecg.beats.annotated import beats_without_waves
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.rhythm.sinus import LabelsFrom, read_rhythm
from gpuecg.beats.rhythm.warnings import rhythm_warnings
from gpuecg.beats.table import codes_of, has_label
from gpuecg.compute.backend import Backend
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.compiling import compile_ahead
from gpuecg.compute.heap import release_gaps
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io.formats import naming, open_named
from gpuecg.io.limits import check_duration
from gpuecg.io.recordings.array import beats_at, open_array
from gpuecg.markers.aligned import aligned_distances
from gpuecg.markers.columns import VALUE_COLUMNS
from gpuecg.markers.holter import holter_counts
from gpuecg.markers.intervals import measure_intervals
from gpuecg.markers.md import morphologic_distances, paired_beats
from gpuecg.markers.mv import aligned_variability, morphologic_variability, shuffled_variability
from gpuecg.markers.rhythm import rhythm_markers
from gpuecg.markers.values import MarkerValues
from gpuecg.recording import Annotations, Recording
from gpuecg.scoring.signal_scores import score_cycles, signal_lead
from gpuecg.settings import Selection, Settings, checked_settings
from gpuecg.symbols.alphabet import Alphabet, no_symbols, symbolize
from gpuecg.symbols.sequence import SymbolSequence

_FULL_RATE_HZ = 100
_LETTERS = np.array(list(map(chr, range(128))), object)  # pandas would make a string for each beat


@dataclass(frozen=True, kw_only=True, eq=False)
class RecordScore:
    """One recording's markers, beats and symbols, as `score_record` returns them.

    Amplitudes are in units of the record's mean R wave. The morphologic distance (MD) is the
    dynamic time warping cost between adjacent normal beats. Times count from the start of the file.

    Attributes
    ----------
    markers : dict of str to float
        A marker that cannot be computed is NaN, and `warnings` says why. They include:

        - `mv`: morphologic variability, the 90th percentile over five-minute windows of MD's
          normalised power at 0.30-0.55 Hz. `mv_power` is not normalised, and `mv_beat` takes the
          spectrum against beat number. `md_median`, `mv_sdnn`, `mv_sdann` and `mv_lf_hf` are other
          summaries of MD.
        - `symbols`, `symbol_entropy`: the number of beat shapes, and their entropy in bits.
        - `mean_hr` (a minute), `sdnn`, `sdann`, `asdnn`, `rmssd` (ms), `pnn50` (%), `hrv_ti`,
          `lf_hf`: heart rate and its variability. `pvc_per_hour`: ventricular beats.
        - `dc` (ms), `dc_category`: deceleration capacity.
        - `hrt_to` (%), `hrt_ts` (ms an interval), `hrt_category`: heart rate turbulence.
        - `dfa_alpha1`, `dfa_alpha2`: the exponents of detrended fluctuation analysis.
        - `af_share`, `paced_share`, `bigeminy_share`, `trigeminy_share`: shares of the beats, from
          0 to 1. Beats in atrial fibrillation are left out of MD and of the NN intervals.
        - `sve_per_hour` (supraventricular ectopic beats), `v_couplets`, `nsvt_runs`,
          `nsvt_longest_beats`, `pauses`, `longest_pause_s`: counts over the `analysed_hours`.
        - `md_aligned_median`, `mv_aligned`, `mv_aligned_power`: `md_median`, `mv` and `mv_power`
          once beats are aligned to a fraction of a sample. `md_share_pre_qrs`, `md_share_qrs` and
          `md_share_st_t` say where in the beat that MD lies.
        - Controls: `md_noise`, the aligned MD of the record's noise alone; `md_excess`, the rest;
          and `mv_shuffled`, what `mv` would be with no order in time.

        The last two groups are gpuecg's own, and have not been validated against outcomes.
    beats : DataFrame
        A row a beat, with `time_s`, `label`, `usable`, `af`, `md` and more. See `Run.beats`.
    windows : DataFrame
        A row a five-minute window, with `start_s` and its own `mv`. See `Run.windows`.
    symbols : DataFrame
        A row a beat shape, with its `count`, `share` and `centre` beat. See `Run.symbols`.
    lead : str
        The lead that was scored; empty if there is no waveform.
    hours, clean_hours : float
        The length that was read, and the time that usable beats cover.
    warnings : tuple of str
        What to be wary of in this record.
    event_s : float or None
        The onset of ventricular fibrillation, if a WFDB header has a `#vfon:` line.
    sampling_hz : float or None
        The scored lead's rate in the file.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> score = gpuecg.score_record("gpuecg-demo/recordings/synthetic01")
    >>> score.lead, score.hours
    ('ECG1', 0.5)
    """

    markers: dict[str, float]  # NaN where a marker cannot be computed; `warnings` says why
    beats: pd.DataFrame = field(repr=False)
    windows: pd.DataFrame = field(repr=False)
    symbols: pd.DataFrame = field(repr=False)
    lead: str
    hours: float
    clean_hours: float
    warnings: tuple[str, ...]
    event_s: float | None
    sampling_hz: float | None = None
    _settings: Settings = field(repr=False)
    _signal: str = field(default="ecg", repr=False)

    @property
    def sequence(self) -> SymbolSequence:
        """The beats' symbols as a `SymbolSequence`, for finding rhythms, transients and entropy.

        Raises `GpuecgError` if the record was scored without symbols.

        Examples
        --------
        >>> import gpuecg
        >>> score = gpuecg.score_record("gpuecg-demo/recordings/synthetic01")
        >>> len(score.sequence.symbol) == len(score.beats)
        True
        """
        return SymbolSequence._of_beats(self.beats, self.symbols, self._settings, self._signal)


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
    signal: str = "ecg",
    settings: Settings | None = None,
    backend: str = "auto",
) -> RecordScore:
    """Find and label one recording's beats, and compute its markers. Nothing is written.

    The markers are morphologic variability (MV), the entropy of the beats' shapes, and the
    established rhythm markers. MV's scale is not calibrated to the published cut-off of 52.5, and
    it rises with heart rate.

    Parameters
    ----------
    path_or_array : path or array_like
        A WFDB, EDF, BDF, ISHNE or text recording, a list of beats as text, or an array of shape
        (samples,) or (samples, leads). Any units will do. NaN marks a missing sample.
    fs : float, optional
        The sampling rate in Hz of an array, or of a text file that states none.
    lead : str or int, optional
        A lead's name, or its index from 0. By default the first ECG lead, unless another is
        clearly cleaner.
    annotator : str, optional
        The extension of an annotation file, such as "atr", to take beat times and labels from.
        With it, a record that has no waveform gets the rhythm markers alone.
    beat_times_s : array_like, optional
        The times of the R waves, in place of those that gpuecg would detect.
    start_h, hours : float, optional
        Skip `start_h` hours, and then score at most `hours`. By default all is scored.
    symbols : bool
        Whether to cluster the beats by shape into symbols.
    dtw : str
        How adjacent beats are compared: "exact", or approximately after each is cut down to N
        adaptive segments ("adap:N") or N equal frames ("paa:N"), with N from 2 to 256.
    signal : {"ecg", "pressure", "respiration"}
        What to score. Pulses or breaths take the place of beats, and `lead` is by default the first
        whose name fits. They get symbols and MD's summaries; markers that need an ECG are empty.
    settings : Settings, optional
        The method's numbers. By default those for an adult.
    backend : {"auto", "cpu", "cuda"}
        Where alignments and spectra are computed. "auto" takes a GPU if one works.

    Returns
    -------
    RecordScore
        The `markers` by name, the tables `beats`, `windows` and `symbols`, and any `warnings`.

    Raises
    ------
    RecordError
        If the recording cannot be scored.
    GpuecgError
        If an argument is unusable.

    References
    ----------
    Syed Z (2009). Computational Methods for Physiological Data. PhD thesis, MIT, sections 2.5.3,
    3.2 and 4.2.

    Chia C-C, Syed Z (2014). Scalable noise mining in long-term electrocardiographic time-series to
    predict death following heart attacks. doi:10.1145/2623330.2623702

    Examples
    --------
    After `gpuecg.run_demo()`, in whose fourth patient the T wave is unstable:

    >>> import gpuecg
    >>> stable = gpuecg.score_record("gpuecg-demo/recordings/synthetic01")
    >>> unstable = gpuecg.score_record("gpuecg-demo/recordings/synthetic04")
    >>> unstable.markers["mv"] > stable.markers["mv"]
    True
    """
    selection = Selection(lead, annotator, start_h, hours, symbols, fs, dtw, signal)
    settings = checked_settings(settings)
    engine = choose_backend(backend)
    with opened_input(path_or_array, selection, beat_times_s) as recording:
        # A worker is one of many that share the cores, and compiles only what it needs.
        is_worker = parent_process() or current_thread() is not main_thread()
        if signal == "ecg" and recording.leads and not is_worker:
            compile_ahead(__name__)
        score = _score if signal == "ecg" else _score_signal
        return score(recording, selection, settings, engine)


@contextmanager
def opened_input(
    path_or_array: PathLike | ArrayLike, selection: Selection, beat_times_s: ArrayLike | None
) -> Iterator[Recording]:
    """Any fault of the recording that is met inside names its file."""
    path = Path(path_or_array) if isinstance(path_or_array, str | os.PathLike) else None
    if selection.annotator is not None and (path is None or beat_times_s is not None):
        raise GpuecgError("An array or beat_times_s needs no annotation file. Leave out annotator.")
    if selection.signal != "ecg" and beat_times_s is not None:
        raise GpuecgError(f"beat_times_s cannot cut {selection.signal}. Leave it out.")
    with naming(path):
        if path is None:
            recording = open_array(np.asanyarray(path_or_array), selection.fs)
        else:
            recording = open_named(path, selection.annotator, selection.fs)
        if beat_times_s is not None:
            recording = replace(recording, beats=beats_at(beat_times_s))
        try:
            yield recording
        except RecordError as error:
            if not recording.warnings:
                raise
            # Such as a missing signal file, which may be the true cause.
            raise RecordError(f"{error} Note: {'; '.join(recording.warnings)}.") from error


def _score(
    recording: Recording, selection: Selection, settings: Settings, backend: Backend[Any]
) -> RecordScore:
    part, start_s, duration_s = select_hours(recording, selection)
    warnings = list(recording.warnings)
    if part.leads:
        lead, beats = beats_of_best_lead(part.leads, selection.lead, part.beats, settings)
        lead_name, sampling_hz = lead.name, float(lead.fs)
        if selection.dtw != "exact":
            warnings.append(f"MD is approximate ({selection.dtw})")
        if lead.fs < _FULL_RATE_HZ * settings.heart_speed:
            warnings.append(f"sampled at only {lead.fs:g} Hz, which blurs the QRS")
    else:
        assert part.beats is not None
        beats, lead_name, sampling_hz = beats_without_waves(part.beats, settings), "", None
        if not beats.usable.any():
            raise RecordError("No two of its beats are a heartbeat apart. Check its times' unit.")
    if beats.clean_s < settings.min_clean_hours * 3600:
        warnings.append(f"under {settings.min_clean_hours:g} h of clean signal")
    if beats.unsteady_s:
        warnings.append(f"{beats.unsteady_s / 3600:.2g} h left out of MD for unsteady R amplitude")

    rhythm = read_rhythm(beats, source_of_labels(part.beats), settings)
    by_timing = rhythm.source is LabelsFrom.TIMING
    if by_timing:
        warnings.append("the beats have no labels, so ectopic ones are marked Q by their timing")
    # Given beats are taken on trust, so they have the same rhythm with or without their waveform.
    trusted = beats.usable | (part.beats is not None)
    warnings += rhythm_warnings(beats, rhythm, trusted, settings)

    md, alphabet = np.full(len(beats.time_s), np.nan, np.float32), no_symbols(len(beats.time_s))
    later = paired_beats(beats, rhythm.sinus) if part.leads else np.empty(0, np.int64)
    if part.leads:
        release_gaps(len(beats.waves.samples))
        waves = backend.upload(beats.waves)
        md = morphologic_distances(beats, waves, later, backend, selection.dtw)
    aligned = aligned_distances(beats, later, backend, selection.dtw, settings)
    if part.leads and selection.symbols:
        alphabet = symbolize(beats, waves, rhythm.af, backend, settings)
    release_gaps(len(beats.waves.samples))
    variability = (
        morphologic_variability(beats.time_s, md, backend, settings)
        + aligned_variability(beats.time_s, aligned.md, aligned.floor, backend, settings)
        + shuffled_variability(beats.time_s, md, backend, settings)
    )
    markers = variability.markers + aligned.markers
    markers += MarkerValues(alphabet.markers, alphabet.warnings)
    if not part.leads:
        markers = MarkerValues.empty(" ".join(markers.values), "there is no waveform")
    intervals = measure_intervals(beats.time_s, rhythm.label, trusted, settings, rhythm.sinus)
    markers += rhythm_markers(intervals, backend, settings, by_timing)
    markers += holter_counts(beats, rhythm, settings)

    windows = pd.DataFrame(variability.windows)
    windows["start_s"] += start_s
    return RecordScore(
        markers={name: float(markers.values[name]) for name in VALUE_COLUMNS},
        beats=pd.DataFrame(
            {
                "time_s": beats.time_s + start_s,
                "label": _LETTERS.take(codes_of(rhythm.label)),
                "usable": beats.usable,
                "md": md,
                "symbol": pd.arrays.IntegerArray(alphabet.of_beat, alphabet.of_beat < 0),
                "counted": beats.counted,
                "af": rhythm.af,
                "irregular": rhythm.irregular,
                "md_aligned": aligned.md,
            },
            copy=False,
        ),
        windows=windows,
        symbols=_symbol_table(alphabet, beats.time_s + start_s),
        lead=lead_name,
        hours=duration_s / 3600,
        clean_hours=beats.clean_s / 3600,
        warnings=(*warnings, *markers.warnings),
        event_s=recording.event_s,
        sampling_hz=sampling_hz,
        _settings=settings,
    )


def _score_signal(
    recording: Recording, selection: Selection, settings: Settings, backend: Backend[Any]
) -> RecordScore:
    alone = Recording((signal_lead(recording, selection),))
    part, start_s, duration_s = select_hours(alone, selection)
    found = score_cycles(part.leads[0], selection, settings, backend)
    found.cycles["time_s"] += start_s
    found.windows["start_s"] += start_s
    return RecordScore(
        markers={name: float(found.markers.values[name]) for name in VALUE_COLUMNS},
        beats=found.cycles,
        windows=found.windows,
        symbols=_symbol_table(found.alphabet, found.cycles["time_s"].to_numpy()),
        lead=part.leads[0].name,
        hours=duration_s / 3600,
        clean_hours=found.clean_s / 3600,
        warnings=(*recording.warnings, *found.markers.warnings),
        event_s=recording.event_s,
        sampling_hz=float(part.leads[0].fs),
        _settings=settings,
        _signal=selection.signal,
    )


def source_of_labels(given: Annotations | None) -> LabelsFrom:
    if given is None:
        return LabelsFrom.WAVEFORM
    return LabelsFrom.TIMING if has_label(given.label, "").any() else LabelsFrom.FILE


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
