"""Scoring one recording, in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from multiprocessing import parent_process
from threading import current_thread, main_thread
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats, PathLike
from gpuecg.beats.annotated import beats_without_waves
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.rhythm.arrhythmias import NO_ARRHYTHMIAS, Arrhythmias, find_arrhythmias
from gpuecg.beats.rhythm.sinus import LabelsFrom, read_rhythm
from gpuecg.beats.rhythm.warnings import rhythm_warnings
from gpuecg.beats.table import codes_of
from gpuecg.compute.backend import Backend
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.compiling import compile_ahead
from gpuecg.compute.heap import release_gaps
from gpuecg.errors import RecordError
from gpuecg.markers.aligned import aligned_distances
from gpuecg.markers.columns import VALUE_COLUMNS
from gpuecg.markers.holter import holter_counts
from gpuecg.markers.intervals import measure_intervals
from gpuecg.markers.md import morphologic_distances, paired_beats
from gpuecg.markers.mv import aligned_variability, morphologic_variability, shuffled_variability
from gpuecg.markers.rhythm import rhythm_markers
from gpuecg.markers.values import MarkerValues
from gpuecg.recording import Recording
from gpuecg.scoring.opening import FULL_RATE_HZ, opened_input, select_hours
from gpuecg.scoring.signal_scores import score_cycles, signal_lead
from gpuecg.settings import Selection, Settings, checked_settings
from gpuecg.symbols.alphabet import Alphabet, no_symbols, symbolize
from gpuecg.symbols.sequence import SymbolSequence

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
          `nsvt_longest_beats`, `sustained_vt_runs`, `svt_runs`, `pauses`, `longest_pause_s`: counts
          over the `analysed_hours`. `vf_s`: the seconds of ventricular flutter or fibrillation.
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
    arrhythmias : DataFrame
        A row an episode, such as a ventricular tachycardia or a pause. See `Run.arrhythmias`.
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
    start_time : str or None
        The time of day at which the file starts, as HH:MM:SS, if that is known.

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
    arrhythmias: pd.DataFrame = field(default_factory=lambda: _arrhythmia_table(), repr=False)
    lead: str
    hours: float
    clean_hours: float
    warnings: tuple[str, ...]
    event_s: float | None
    sampling_hz: float | None = None
    start_time: str | None = None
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
    path_or_array: PathLike | Sequence[PathLike] | ArrayLike,
    *,
    fs: float | None = None,
    lead: str | int | None = None,
    annotator: str | None = None,
    beat_times_s: ArrayLike | None = None,
    start_h: float | str = 0,
    hours: float | None = None,
    start_time: str | Sequence[str | None] | None = None,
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
    path_or_array : path, list of paths, or array_like
        A recording's file, a list of beats, or an array of shape (samples,) or (samples, leads).
        Any units will do. NaN marks a missing sample. Several paths are the parts of one
        recording, which their start times place.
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
        Skip `start_h` hours, and then score at most `hours`. By default all is scored. `start_h`
        may be a time of day instead, such as "22:00".
    start_time : str or list of str, optional
        The time of day at which the recording starts, or each of its parts, in place of what the
        file says. A date such as 2020-01-31 may come before it.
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
    selection = Selection(lead, annotator, start_h, hours, symbols, fs, dtw, signal, start_time)
    settings = checked_settings(settings)
    engine = choose_backend(backend)
    with opened_input(path_or_array, selection, settings, beat_times_s) as recording:
        # A worker is one of many that share the cores, and compiles only what it needs.
        is_worker = parent_process() or current_thread() is not main_thread()
        if signal == "ecg" and recording.leads and not is_worker:
            compile_ahead(__name__)
        score = _score if signal == "ecg" else _score_signal
        return score(recording, selection, settings, engine)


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
        if lead.fs < FULL_RATE_HZ * settings.heart_speed:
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

    rhythm = read_rhythm(beats, part.beats, settings)
    by_timing = rhythm.source is LabelsFrom.TIMING
    if by_timing:
        warnings.append("the beats have no labels, so ectopic ones are marked Q by their timing")
    warnings += rhythm_warnings(beats, rhythm, settings)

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
    intervals = measure_intervals(
        beats.time_s, rhythm.label, beats.trusted, settings, rhythm.sinus, beats.after_gap
    )
    markers += rhythm_markers(intervals, backend, settings, by_timing)
    episodes = find_arrhythmias(beats, rhythm, settings)
    markers += holter_counts(beats, rhythm, episodes, settings)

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
                "trusted": beats.trusted,
                "after_gap": beats.after_gap,
            },
            copy=False,
        ),
        windows=windows,
        symbols=_symbol_table(alphabet, beats.time_s + start_s),
        arrhythmias=_arrhythmia_table(episodes, start_s),
        lead=lead_name,
        hours=duration_s / 3600,
        clean_hours=beats.clean_s / 3600,
        warnings=(*warnings, *markers.warnings),
        event_s=recording.event_s,
        sampling_hz=sampling_hz,
        start_time=recording.start_time,
        _settings=settings,
    )


def _score_signal(
    recording: Recording, selection: Selection, settings: Settings, backend: Backend[Any]
) -> RecordScore:
    alone = Recording((signal_lead(recording, selection),), start=recording.start)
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
        start_time=recording.start_time,
        _settings=settings,
        _signal=selection.signal,
    )


def _arrhythmia_table(episodes: Arrhythmias = NO_ARRHYTHMIAS, start_s: float = 0) -> pd.DataFrame:
    moved = {"start_s": episodes.start_s + start_s, "end_s": episodes.end_s + start_s}
    return pd.DataFrame(vars(episodes) | moved)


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
