"""What is measured in one episode of RR intervals."""

import numpy as np

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.compute.backend import Band, SeriesSet
from gpuecg.compute.cpu.lomb import periodograms
from gpuecg.markers.dfa import fractal_exponents
from gpuecg.markers.intervals import Intervals, measure_intervals
from gpuecg.settings import Settings

_EDGES_HZ = np.geomspace(0.001, 0.5, 11)
MEASURED_SETS = {
    "dfa": ("dfa_alpha1", "dfa_alpha2"),
    "mean-nn": ("mean_nn",),
    "power": tuple(f"power_{hz:.2g}_hz" for hz in _EDGES_HZ[:-1]),
}
FEATURES = tuple(name for names in MEASURED_SETS.values() for name in names)
_STEP_HZ = 1 / 4000
_MOST_GAP, _LEAST_NN = 0.1, 0.5  # shares of the window


def intervals_of(time_s: Floats, label: Labels, usable: Mask, settings: Settings) -> Intervals:
    """Those that follow a usable beat, end to end."""
    whole, kept = measure_intervals(time_s, label, usable, settings), usable[:-1]
    return Intervals(whole.end_s[kept], whole.rr_ms[kept], whole.nn[kept], whole.ends_in_v[kept])


def describe_window(
    intervals: Intervals, end_s: float, beats: int, settings: Settings
) -> tuple[Floats, Floats] | None:
    """The `FEATURES` of the last intervals up to `end_s`, and those intervals, standardised.

    None if there are too few, too much is missing among or after them, or few are normal.
    """
    stop = int(np.searchsorted(intervals.end_s, end_s, side="right"))
    if stop < beats:
        return None
    window = slice(stop - beats, stop)
    time_s, rr, nn = intervals.end_s[window], intervals.rr_ms[window], intervals.nn[window]
    if rr[1:].sum() / 1000 < (1 - _MOST_GAP) * (end_s - time_s[0]) or nn.mean() < _LEAST_NN:
        return None
    alphas = [float(value) for value in fractal_exponents(time_s, rr, settings).values.values()]
    series = SeriesSet(time_s[nn], rr[nn] - rr[nn].mean(), np.array([0, nn.sum()]))
    band = Band.between(_EDGES_HZ[0], _EDGES_HZ[-1], _STEP_HZ)
    hz = _STEP_HZ * np.arange(band.first, band.stop)
    power = np.histogram(hz, _EDGES_HZ, weights=periodograms(series, band)[0])[0]
    features = np.r_[alphas, rr[nn].mean(), np.log(power + 1e-6)]
    return features, (rr - rr.mean()) / max(rr.std(), 1e-3)
