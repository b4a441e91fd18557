"""Morphologic variability: summaries of the MD series."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.beats.running import running_quantile
from gpuecg.compute.backend import Backend, Band
from gpuecg.compute.cpu.lomb import periodograms
from gpuecg.markers.values import MarkerValues
from gpuecg.markers.windows import Windows, cut_windows
from gpuecg.settings import Settings, band_edges, frequency_step

_ROUNDING = 1e-7  # an MD series that varies by less is constant, and has no spectrum to normalise


@dataclass(frozen=True)
class Variability:
    markers: MarkerValues
    windows: dict[str, Floats | Ints]


def morphologic_variability(
    time_s: Floats, md: Floats, backend: Backend[Any], settings: Settings
) -> Variability:
    """`md` has a value or NaN for every beat, so its index is the beat number."""
    number, smooth, windows = _smooth_and_cut(time_s, md, settings)
    by_beat = replace(windows.series, times=number[windows.kept].astype(float))

    *in_hz, in_beats = (Band.between(*e, frequency_step(settings)) for e in band_edges(settings))
    power, low, high = (backend.band_power(windows.series, band) for band in in_hz)
    beat_power = backend.band_power(by_beat, in_beats)
    varies = windows.variance > _ROUNDING**2
    variance = np.where(varies, windows.variance, np.nan)
    table: dict[str, Any] = {
        "start_s": windows.start_s,
        "md_count": windows.count,
        "md_mean": windows.mean,
        "mv": power / variance,
        "mv_power": np.where(varies, power, np.nan),
        "mv_beat": beat_power / variance,
        "mv_lf_hf": low / np.where(varies & (high > 0), high, np.nan),
    }

    def upper(values: Floats) -> Any:
        return np.percentile(values, settings.mv_percentile)

    def deviation(values: Floats) -> Any:
        return values.std(ddof=1)

    markers = {
        "mv": _summary(upper, table["mv"]),
        "mv_power": _summary(upper, table["mv_power"]),
        "mv_beat": _summary(upper, table["mv_beat"]),
        "md_median": _summary(np.median, md.astype(float)),
        "mv_sdnn": _summary(deviation, smooth, fewest=2),
        "mv_sdann": _summary(deviation, windows.mean, fewest=2),
        "mv_lf_hf": _summary(np.mean, table["mv_lf_hf"]),
    }
    empty = " ".join(name for name, value in markers.items() if np.isnan(value))
    cause = _why_empty(len(number), len(windows.count), bool(varies.any()), settings)
    return Variability(MarkerValues(markers) + MarkerValues.empty(empty, cause), table)


def mv_in_bands(time_s: Floats, md: Floats, edges_hz: Floats, settings: Settings) -> Floats:
    """What `mv` would be for each row of `edges_hz`, a low and a high edge, as its band."""
    windows, step = _smooth_and_cut(time_s, md, settings)[2], frequency_step(settings)
    varies = windows.variance > _ROUNDING**2
    if not varies.any():
        return np.full(len(edges_hz), np.nan)
    whole = Band.between(edges_hz.min(), edges_hz.max(), step)
    spectra = periodograms(windows.series, whole)[varies] / windows.variance[varies, None]
    below = np.pad(np.cumsum(spectra, axis=1), ((0, 0), (1, 0)))
    bands = [Band.between(low, high, step) for low, high in edges_hz.tolist()]
    first, stop = np.array([(band.first, band.stop) for band in bands]).T - whole.first
    return np.percentile(below[:, stop] - below[:, first], settings.mv_percentile, axis=0)


def _smooth_and_cut(time_s: Floats, md: Floats, settings: Settings) -> tuple[Ints, Floats, Windows]:
    """The beats that have an MD, their smoothed MD, and its windows."""
    number = np.flatnonzero(~np.isnan(md))
    smooth = running_quantile(md[number].astype(float), settings.md_median_length, 0.5, ends="edge")
    return number, smooth, cut_windows(time_s[number], smooth, settings)


def _summary(statistic: Callable[[Floats], Any], values: Floats, fewest: int = 1) -> float:
    values = values[~np.isnan(values)]
    return float(statistic(values)) if len(values) >= fewest else np.nan


def _why_empty(pairs: int, windows: int, varies: bool, settings: Settings) -> str:
    needed = f"{settings.window_s:g} s window has {settings.min_window_values} MD values"
    if pairs == 0:
        return "no two usable normal beats are adjacent and clear of ectopy"
    if windows == 0:
        return f"no {needed}"
    if not varies:
        return "the smoothed MD is constant, so it has no spectrum"
    return f"only one {needed}"
