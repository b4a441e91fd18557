"""Morphologic variability: summaries of the MD series."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.beats.running import REPEATED, median, quantile, running_median
from gpuecg.compute.backend import Backend, Band
from gpuecg.compute.cpu.lomb import periodograms
from gpuecg.markers.md import NO_PAIRS
from gpuecg.markers.shuffling import shuffles_of
from gpuecg.markers.values import MarkerValues
from gpuecg.markers.windows import Windows, centre_windows, cut_windows, window_of
from gpuecg.settings import Settings, band_edges, frequency_step

_ROUNDING = 1e-7  # an MD series that varies by less is constant, and has no spectrum to normalise
_SHUFFLED_WINDOWS, _MOST_SHUFFLES = 256, 64  # so many give `mv_shuffled` to about 2 %


@dataclass(frozen=True)
class Variability:
    markers: MarkerValues
    windows: dict[str, Floats | Ints]

    def __add__(self, other: "Variability") -> "Variability":
        return Variability(self.markers + other.markers, self.windows | other.windows)


def morphologic_variability(
    time_s: Floats, md: Floats, backend: Backend[Any], settings: Settings
) -> Variability:
    """`md` has a value or NaN for every beat, so its index is the beat number."""
    number, smooth, windows = _smooth_and_cut(time_s, md, settings)
    by_beat = replace(windows.series, times=number[windows.kept].astype(float))

    *in_hz, in_beats = (Band.between(*e, frequency_step(settings)) for e in band_edges(settings))
    power, low, high = (backend.band_power(windows.series, band) for band in in_hz)
    beat_power = backend.band_power(by_beat, in_beats)
    variance = _if_any(windows.variance)
    varies = ~np.isnan(variance)
    table: dict[str, Any] = {
        "start_s": windows.start_s,
        "md_count": windows.count,
        "md_mean": windows.mean,
        "mv": power / variance,
        "mv_power": np.where(varies, power, np.nan),
        "mv_beat": beat_power / variance,
        "mv_lf_hf": low / np.where(varies & (high > 0), high, np.nan),
    }
    upper = _upper_percentile(settings)

    def deviation(values: Floats) -> Any:
        return values.std(ddof=1)

    markers = {
        "mv": _summary(upper, table["mv"]),
        "mv_power": _summary(upper, table["mv_power"]),
        "mv_beat": _summary(upper, table["mv_beat"]),
        "md_median": _summary(median, md),
        "mv_sdnn": _summary(deviation, smooth, fewest=2),
        "mv_sdann": _summary(deviation, windows.mean, fewest=2),
        "mv_lf_hf": _summary(np.mean, table["mv_lf_hf"]),
    }
    cause = _why_empty(len(number), len(windows.count), bool(varies.any()), settings)
    return Variability(MarkerValues.explained(markers, cause), table)


def aligned_variability(
    time_s: Floats, md: Floats, floor: Floats, backend: Backend[Any], settings: Settings
) -> Variability:
    """For the aligned MD, and its noise `floor` where that is known."""
    number, _, windows = _smooth_and_cut(time_s, md, settings)
    upper = _upper_percentile(settings)
    variance = _if_any(windows.variance)
    power = np.where(
        np.isnan(variance), np.nan, backend.band_power(windows.series, _mv_band(settings))
    )
    known = ~np.isnan(floor)
    floors = _medians_by(window_of(time_s[known], settings.window_s), floor[known])
    table: dict[str, Any] = {
        "md_aligned_mean": windows.mean,
        "md_noise": np.array(
            [floors.get(round(s / settings.window_s), np.nan) for s in windows.start_s.tolist()]
        ),
        "mv_aligned": power / variance,
        "mv_aligned_power": power,
    }
    markers = {name: _summary(upper, table[name]) for name in ("mv_aligned", "mv_aligned_power")}
    cause = _why_empty(len(number), len(power), False, settings)
    return Variability(MarkerValues.explained(markers, cause), table)


def shuffled_variability(
    time_s: Floats, md: Floats, backend: Backend[Any], settings: Settings
) -> Variability:
    """The mean of `mv` over seeded shuffles of each window's unsmoothed MD values."""
    number = np.flatnonzero(~np.isnan(md))
    windows = cut_windows(time_s[number], md[number], settings)
    cause = _why_empty(len(number), len(windows.count), False, settings)
    if len(windows.count) == 0:
        return Variability(MarkerValues.empty("mv_shuffled", cause), {"mv_shuffled": np.empty(0)})
    window = window_of(time_s[number], settings.window_s)
    offsets = np.searchsorted(window, np.arange(window[0], window[-1] + 2))
    repeats = min(-(-_SHUFFLED_WINDOWS // len(windows.count)), _MOST_SHUFFLES)
    shuffles = [
        _smoothed(values, settings)[windows.kept]
        for values in shuffles_of(md[number].astype(np.float32), offsets, repeats)
    ]
    count = np.tile(windows.count, len(shuffles))
    times = np.tile(windows.series.times, len(shuffles))
    series, _, variance = centre_windows(times, np.concatenate(shuffles), count)
    power = backend.band_power(series, _mv_band(settings))
    mv = (power / _if_any(variance)).reshape(len(shuffles), -1)
    uppers = np.array([_summary(_upper_percentile(settings), row) for row in mv])
    markers = MarkerValues.explained({"mv_shuffled": _summary(np.mean, uppers)}, cause)
    return Variability(markers, {"mv_shuffled": _mean_of_known(mv)})


def _medians_by(group: Ints, values: Floats) -> dict[int, float]:
    """Of groups that come in order."""
    names, firsts, counts = np.unique(group, return_index=True, return_counts=True)
    ordered = values[np.lexsort((values, group))].astype(float)
    middle = (ordered[firsts + (counts - 1) // 2] + ordered[firsts + counts // 2]) / 2
    return dict(zip(names.tolist(), middle.tolist(), strict=True))


def _mean_of_known(rows: Floats) -> Floats:
    known = np.count_nonzero(~np.isnan(rows), axis=0)
    return np.asarray(np.nansum(rows, axis=0) / np.where(known, known, np.nan))


def mv_in_bands(time_s: Floats, md: Floats, edges_hz: Floats, settings: Settings) -> Floats:
    """What `mv` would be for each row of `edges_hz`, a low and a high edge, as its band."""
    windows, step = _smooth_and_cut(time_s, md, settings)[2], frequency_step(settings)
    varies = ~np.isnan(_if_any(windows.variance))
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
    smooth = _smoothed(md[number], settings)
    return number, smooth, cut_windows(time_s[number], smooth, settings)


def _smoothed(values: Floats, settings: Settings) -> Floats:
    return running_median(values, settings.md_median_length, REPEATED)


def _mv_band(settings: Settings) -> Band:
    return Band.between(settings.mv_low_hz, settings.mv_high_hz, frequency_step(settings))


def _if_any(variance: Floats) -> Floats:
    return np.where(variance > _ROUNDING**2, variance, np.nan)


def _upper_percentile(settings: Settings) -> Callable[[Floats], Any]:
    return lambda values: quantile(values, settings.mv_percentile / 100)


def _summary(statistic: Callable[[Floats], Any], values: Floats, fewest: int = 1) -> float:
    values = values[~np.isnan(values)]
    return float(statistic(values)) if len(values) >= fewest else np.nan


def _why_empty(pairs: int, windows: int, varies: bool, settings: Settings) -> str:
    needed = f"{settings.window_s:g} s window has {settings.min_window_values} MD values"
    if pairs == 0:
        return NO_PAIRS
    if windows == 0:
        return f"no {needed}"
    if not varies:
        return "the smoothed MD is constant, so it has no spectrum"
    return f"only one {needed}"
