"""The method's numbers, and the choice of what to read from each recording."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from gpuecg.clock import Moment, clock_text, parse_moment
from gpuecg.errors import GpuecgError, check_number, is_number

_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:")  # an annotation file itself may be named
_SIGNALS = ("ecg", "pressure", "respiration")
_PRESETS: dict[str, dict[str, float]] = {
    "adult": {},
    "fetal": {
        "heart_speed": 2,
        "trust_given_beats": 1,
        "min_nn_ms": 240,
        "max_nn_ms": 1200,
        "min_clean_hours": 0.5,
    },
}


def _setting(default: float, least: float, most: float) -> Any:
    return field(default=default, metadata={"least": least, "most": most})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The numbers that define a result. Give any by keyword, and the rest keep their defaults.

    Scores from different settings cannot be compared. A name ends in its unit, and shares run from
    0 to 1. MD is the morphologic distance between adjacent beats, MV is its variability, and an NN
    interval joins two normal beats.

    Attributes
    ----------
    morphology_hz, baseline_window_s, denoise_threshold_sd : float
        Cleaning: the rate at which beats are compared; the running median that is subtracted; and
        the wavelet threshold in standard deviations of the noise, where 0 turns it off.
    heart_speed, trust_given_beats : float, int
        Other hearts: how many times quicker than an adult's it is (the settings for cleaning, beats
        and quality keep their adult values); and 1 to use given beats without a quality check.
    beat_lead_in_s, min_beat_s, max_beat_s : float
        Beats: how long before its R wave one starts, and the shortest and longest that are usable.
    quality_window_s, min_detector_agreement, min_lead_agreement : float
        Quality: the window that is judged, and the share of its beats that both QRS detectors, and
        both leads, must show.
    min_kurtosis, max_noise, min_qrs_power_share, flat_s : float
        Noise: a window of lower kurtosis is suspect, and then bad if its noise exceeds `max_noise`
        QRS heights. One with less of its power in the QRS band is bad. A span that is constant for
        `flat_s` is masked.
    amplitude_window_s, max_amplitude_sd, min_clean_hours : float
        A window whose normalised R amplitudes have a larger standard deviation has no MD. A record
        with less clean signal draws a warning.
    label_leads : int
        The most leads from which beats are found and labelled.
    min_af_s, keep_af_beats : float, int
        Atrial fibrillation: the shortest episode; and 1 to keep its beats in MD and NN intervals.
    min_vt_bpm, sustained_vt_s, min_pause_s, max_pause_s : float
        Counts: the slowest ventricular tachycardia, and the length from which it is sustained; the
        shortest pause, and the longest that is not taken for a gap in the recording.
    md_median_length, window_s, min_window_values, oversampling : int, float, int, int
        Spectra: the MD values in the running median; the window, and the values that it needs.
        Frequencies are 1 / (`window_s` * `oversampling`) apart.
    mv_low_hz, mv_high_hz, mv_percentile : float
        MV: its band, and the percentile that is taken over the windows.
    mv_longest_cycle_beats, mv_shortest_cycle_beats : float
        The band of `mv_beat`, in beats a cycle.
    lf_low_hz, hf_low_hz, hf_high_hz : float
        The edges of the low-frequency and high-frequency bands, which meet at `hf_low_hz`.
    symbol_smoothing_s, symbol_theta, precluster_share, max_symbols : float, float, float, int
        Symbols: the moving average before clustering; the alignment cost within which beats share a
        symbol; the radius of a cheap first round as a share of that, or 0; and the most a record.
    cycle_theta, min_window_breaths : float, int
        Pressure and respiration: the alignment cost within which pulses or breaths share a symbol,
        and the MD values that a window of breaths needs.
    min_nn_ms, max_nn_ms : float
        The shortest and longest NN interval.
    dc_max_lengthening, dc_high_risk_ms, dc_low_risk_ms : float
        Deceleration capacity: the share by which an anchor may exceed the interval before it, and
        the limits of the risk categories.
    hrt_nn_before, hrt_nn_after, hrt_min_beats : int
        Turbulence: the NN intervals needed around a ventricular beat, and how many such beats.
    hrt_max_coupling, hrt_min_pause, hrt_max_deviation, hrt_max_step_ms : float
        Against the mean NN interval before that beat: its longest coupling interval, its shortest
        pause, and how far those intervals may stray. Then the largest step between two of them.
    hrt_to_limit, hrt_ts_limit : float
        An onset (%) at or over its limit is abnormal, as is a slope (ms an interval) at or under.
    dfa_shortest_box, dfa_middle_box, dfa_longest_box : int
        Detrended fluctuation analysis: the boxes, in NN intervals, that bound alpha 1 and alpha 2.
    dfa_segment_beats, dfa_step_s : int, float
        The segments over which those exponents are averaged, and the time between their starts.
    chunk_s : float
        How much of a file is read at once. It changes memory and speed, and never a result.

    Examples
    --------
    >>> import gpuecg
    >>> settings = gpuecg.Settings(window_s=120, min_window_values=40)
    >>> settings.window_s, settings.mv_low_hz
    (120.0, 0.3)
    """

    morphology_hz: float = _setting(128, 100, 512)
    baseline_window_s: float = _setting(1, 0.2, 4)
    denoise_threshold_sd: float = _setting(3, 0, 20)

    heart_speed: float = _setting(1, 0.5, 10)
    trust_given_beats: int = _setting(0, 0, 1)

    beat_lead_in_s: float = _setting(0.25, 0, 1)
    min_beat_s: float = _setting(0.25, 0.1, 3)
    max_beat_s: float = _setting(3, 0.25, 10)

    quality_window_s: float = _setting(5, 2, 60)
    min_detector_agreement: float = _setting(0.8, 0, 1)
    min_lead_agreement: float = _setting(0.8, 0, 1)
    min_kurtosis: float = _setting(5, 0, 100)
    min_qrs_power_share: float = _setting(0.15, 0, 1)
    max_noise: float = _setting(0.035, 0, 100)
    flat_s: float = _setting(1, 0.1, 10)
    amplitude_window_s: float = _setting(1800, 10, 1e7)
    max_amplitude_sd: float = _setting(0.2887, 0, 1e3)
    min_clean_hours: float = _setting(10, 0, 1e4)

    label_leads: int = _setting(3, 1, 64)
    min_af_s: float = _setting(30, 0, 3600)
    keep_af_beats: int = _setting(0, 0, 1)
    min_vt_bpm: float = _setting(100, 0, 1000)
    sustained_vt_s: float = _setting(30, 1, 3600)
    min_pause_s: float = _setting(2.5, 0.5, 60)
    max_pause_s: float = _setting(10, 1, 3600)

    md_median_length: int = _setting(8, 1, 64)
    window_s: float = _setting(300, 10, 86400)
    min_window_values: int = _setting(100, 3, 1e6)
    oversampling: int = _setting(4, 1, 64)
    mv_low_hz: float = _setting(0.30, 0.001, 5)
    mv_high_hz: float = _setting(0.55, 0.001, 5)
    mv_percentile: float = _setting(90, 0, 100)
    mv_longest_cycle_beats: float = _setting(7, 2, 1000)
    mv_shortest_cycle_beats: float = _setting(2, 2, 1000)
    lf_low_hz: float = _setting(0.04, 0.001, 5)
    hf_low_hz: float = _setting(0.15, 0.001, 5)
    hf_high_hz: float = _setting(0.40, 0.001, 5)

    symbol_smoothing_s: float = _setting(0.025, 0, 0.2)
    symbol_theta: float = _setting(0.55, 1e-3, 1e4)
    precluster_share: float = _setting(0.4, 0, 1)
    max_symbols: int = _setting(128, 2, 4096)

    cycle_theta: float = _setting(0.25, 1e-3, 1e4)
    min_window_breaths: int = _setting(25, 3, 1e6)

    min_nn_ms: float = _setting(300, 100, 2000)
    max_nn_ms: float = _setting(2000, 300, 10000)
    dc_max_lengthening: float = _setting(0.05, 0.001, 10)
    dc_high_risk_ms: float = _setting(2.5, 0, 100)
    dc_low_risk_ms: float = _setting(4.5, 0, 100)
    hrt_nn_before: int = _setting(5, 2, 100)
    hrt_nn_after: int = _setting(15, 5, 100)
    hrt_max_coupling: float = _setting(0.8, 0.1, 1)
    hrt_min_pause: float = _setting(1.2, 1, 3)
    hrt_max_deviation: float = _setting(0.2, 0.01, 10)
    hrt_max_step_ms: float = _setting(200, 1, 10000)
    hrt_min_beats: int = _setting(5, 1, 10000)
    hrt_to_limit: float = _setting(0, -100, 100)
    hrt_ts_limit: float = _setting(2.5, 0, 100)
    dfa_shortest_box: int = _setting(4, 3, 1024)
    dfa_middle_box: int = _setting(16, 4, 1024)
    dfa_longest_box: int = _setting(64, 5, 1024)
    dfa_segment_beats: int = _setting(8192, 64, 1e7)
    dfa_step_s: float = _setting(600, 10, 1e6)

    # How much is read at once. It changes memory and speed, and never a result.
    chunk_s: float = _setting(14400, 1, 1e6)

    @classmethod
    def preset(cls, name: str, **changes: float) -> "Settings":
        """Make the settings for an adult or a fetal heart.

        The fetal preset needs a direct fetal lead or given beats: the mother's ECG is not removed.

        Parameters
        ----------
        name : {"adult", "fetal"}
            "adult" gives the defaults. "fetal" is for a heart twice as quick, and trusts given
            beats.
        **changes : float
            Settings that replace the preset's own.

        Returns
        -------
        Settings
            To pass as `settings` to `score_record` or `score_cohort`.

        Examples
        --------
        >>> import gpuecg
        >>> settings = gpuecg.Settings.preset("fetal", max_symbols=64)
        >>> settings.heart_speed, settings.max_symbols
        (2.0, 64)
        """
        if name not in _PRESETS:
            raise GpuecgError(f"There is no preset {name!r}. Use {' or '.join(_PRESETS)}.")
        return settings_from(_PRESETS[name] | changes)

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, whole = getattr(self, entry.name), entry.type is int
            check_number(f"The setting {entry.name}", value, whole=whole, **entry.metadata)
            object.__setattr__(self, entry.name, int(value) if whole else float(value))
        for lower, upper in _ORDERED:
            if getattr(self, lower) >= getattr(self, upper):
                raise GpuecgError(f"The setting {lower} must be less than {upper}. Change one.")
        if any(high - low < frequency_step(self) for low, high in band_edges(self)):
            raise GpuecgError(
                "The settings leave a band with no frequency in it. "
                "Widen the band, or raise window_s or oversampling."
            )


def frequency_step(settings: Settings) -> float:
    return 1 / (settings.window_s * settings.oversampling)


def band_edges(settings: Settings) -> tuple[tuple[float, float], ...]:
    """The MV, LF and HF bands in Hz, then the MV band in cycles a beat."""
    return (
        (settings.mv_low_hz, settings.mv_high_hz),
        (settings.lf_low_hz, settings.hf_low_hz),
        (settings.hf_low_hz, settings.hf_high_hz),
        (1 / settings.mv_longest_cycle_beats, 1 / settings.mv_shortest_cycle_beats),
    )


def settings_from(values: Mapping[str, Any]) -> Settings:
    names = [entry.name for entry in fields(Settings)]
    for name in values:
        if name not in names:
            close = difflib.get_close_matches(name, names, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"Use: {', '.join(names)}."
            raise GpuecgError(f"There is no setting called {name!r}. {remedy}")
    return Settings(**values)


_ORDERED = (
    ("min_beat_s", "max_beat_s"),
    ("min_pause_s", "max_pause_s"),
    ("mv_low_hz", "mv_high_hz"),
    ("mv_shortest_cycle_beats", "mv_longest_cycle_beats"),
    ("lf_low_hz", "hf_low_hz"),
    ("hf_low_hz", "hf_high_hz"),
    ("min_nn_ms", "max_nn_ms"),
    ("dc_high_risk_ms", "dc_low_risk_ms"),
    ("dfa_shortest_box", "dfa_middle_box"),
    ("dfa_middle_box", "dfa_longest_box"),
)


@dataclass(frozen=True)
class Selection:
    """Which signal, lead, beats and hours of each recording are scored, and how far."""

    lead: str | int | None = None
    annotator: str | None = None
    start_h: float | str = 0.0  # hours, or a time of day
    hours: float | None = None
    symbols: bool = True
    fs: float | None = None
    dtw: str = "exact"
    signal: str = "ecg"
    start_time: str | Sequence[str | None] | None = None  # one for each part, if there are several

    def __post_init__(self) -> None:
        if self.signal not in _SIGNALS:
            raise GpuecgError(f"The signal is {self.signal!r}. Give one of: {', '.join(_SIGNALS)}.")
        if self.signal != "ecg" and self.annotator is not None:
            raise GpuecgError(
                f"An annotation file marks an ECG's beats, and cannot cut {self.signal}. "
                "Leave out the annotator, in a manifest too."
            )
        object.__setattr__(self, "start_h", checked_start(self.start_h))
        start_moments(self.start_time)
        if self.hours is not None and not (is_number(self.hours) and self.hours > 0):
            raise GpuecgError(f"The length is {self.hours!r}. Give more than 0 hours.")
        split_dtw(self.dtw)
        if self.fs is not None and not (is_number(self.fs) and self.fs > 0):
            raise GpuecgError(f"The sampling rate is {self.fs!r}. Give it in Hz.")
        if is_number(self.lead, whole=True):
            # As on the command line, so that a run can be resumed from either.
            object.__setattr__(self, "lead", str(self.lead))
        elif not isinstance(self.lead, str | None):
            raise GpuecgError(f"The lead is {self.lead!r}. Give its name, or its index from 0.")
        if self.annotator is not None:
            extension = str(self.annotator).removeprefix(".")
            has_folder = "/" in extension or "\\" in extension
            if not extension or (has_folder and not _ABSOLUTE.match(extension)):
                raise GpuecgError(
                    f"The annotator is {self.annotator!r}. Give a file extension, such as atr."
                )
            object.__setattr__(self, "annotator", extension)
        object.__setattr__(self, "symbols", bool(self.symbols))
        object.__setattr__(self, "hours", self.hours and float(self.hours))
        object.__setattr__(self, "fs", self.fs and float(self.fs))


def start_moments(start_time: str | Sequence[str | None] | None) -> list[Moment | None]:
    """One for each part of a recording, or none at all."""
    if start_time is None:
        return []
    texts = list(start_time) if isinstance(start_time, list | tuple) else [start_time]
    for text in texts:
        if text is not None and not parse_moment(text):
            raise GpuecgError(
                f"The start_time is {text!r}. Give a time of day, such as 21:30:00, with a date "
                "such as 2020-01-31 before it if you wish."
            )
    return list(map(parse_moment, texts))


def checked_start(start_h: object) -> float | str:
    """Hours as a number, or a time of day as HH:MM:SS."""
    if is_number(start_h) and (hours := float(start_h)) >= 0:  # type: ignore[arg-type]
        return hours
    if (moment := parse_moment(start_h)) and moment.day is None:
        return clock_text(moment.clock_s)
    raise GpuecgError(
        f"The start is {start_h!r}. Give 0 or more hours, or a time of day such as 22:00."
    )


def split_dtw(method: str) -> tuple[str, int]:
    """Its kind, and the frames to which it cuts a beat down."""
    found = re.fullmatch(r"exact|(adap|paa):([1-9]\d{0,2})", str(method))
    if not found or (found[1] and not 2 <= int(found[2]) <= 256):
        raise GpuecgError(
            f"dtw is {method!r}. Give exact, or adap:N or paa:N with N from 2 to 256."
        )
    return found[1] or "exact", int(found[2] or 0)


def checked_settings(settings: Settings | None) -> Settings:
    if not isinstance(settings, Settings | None):
        raise GpuecgError(f"settings is a {type(settings).__name__}. Give a gpuecg.Settings.")
    return settings or Settings()


def differences(before: Settings | Selection, now: Settings | Selection) -> list[str]:
    """Those that can change a result."""
    return [
        f"{name} was {getattr(before, name)}, now {value}"
        for name, value in asdict(now).items()
        if name != "chunk_s" and value != getattr(before, name)
    ]
