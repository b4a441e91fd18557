"""Where in the beat its variability lies: before the QRS, in it, or after it."""

import numpy as np

from gpuecg.aliases import Float32s, Float64Rows, Floats, Int32s, Int64s, Ints, Mask
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused
from gpuecg.compute.path import Tracer, make_tracer, trace_path

_WANTED_PAIRS = 128  # gives each share to about 0.02
_STEEP = 0.05  # of the steepest slope
_LONGEST_LULL_S = 0.016  # at the turn of a Q, R or S wave
_ONSET_S, _END_S = (0.04, 0.12), (0.04, 0.14)  # the least and the most, from the R


def spread_over(later: Ints) -> Ints:
    """Some of these beats, from the first to the last."""
    return later[np.unique(np.linspace(0, len(later) - 1, _WANTED_PAIRS).astype(int))]


def qrs_bounds(waves: BeatSet, beats: Ints, lead_in: int, fs: float) -> Ints:
    """The first sample of their median QRS and the first after it, from a beat's start."""
    reach = round(_END_S[1] * fs) + 1
    around = np.clip(lead_in + np.arange(-reach, reach + 1), 0, waves.lengths[beats, None] - 1)
    slope = np.abs(np.diff(np.median(waves.samples[waves.starts[beats, None] + around], axis=0)))
    steep = slope > _STEEP * slope.max()
    before, after = _extent(steep[:reach][::-1], _ONSET_S, fs), _extent(steep[reach:], _END_S, fs)
    return np.array([lead_in - before, lead_in + after + 1])


def _extent(steep: Mask, limits_s: tuple[float, float], fs: float) -> int:
    """How far the steep samples go on, through short lulls."""
    least, most = (round(limit_s * fs) for limit_s in limits_s)
    extent = least
    for step in np.flatnonzero(steep[:most]):
        if step - extent <= _LONGEST_LULL_S * fs:
            extent = max(extent, int(step) + 1)
    return extent


def md_shares(waves: BeatSet, later: Ints, qrs: Ints) -> Floats:
    """The mean over these pairs of the share of the cost that the path pays in each part."""
    costs, tracer = np.zeros((len(later), 3)), make_tracer(int(waves.lengths.max()))
    _add_up_paths(waves.samples, waves.starts, waves.lengths, later, qrs, tracer, costs)
    costs = costs[costs.sum(axis=1) > 0]
    return np.mean(costs.T / costs.sum(axis=1), axis=1) if len(costs) else np.full(3, np.nan)


@fused
def _add_up_paths(
    samples: Float32s, starts: Int64s, lengths: Int32s, later: Int64s, qrs: Int64s, tracer: Tracer,
    costs: Float64Rows,
) -> None:  # fmt: skip
    for pair in range(len(later)):
        one, other = later[pair] - 1, later[pair]
        a = samples[starts[one] : starts[one] + lengths[one]]
        b = samples[starts[other] : starts[other] + lengths[other]]
        for cell in range(trace_path(a, b, tracer)):
            i, j = tracer.path[cell, 0], tracer.path[cell, 1]
            place = (i + j >= 2 * qrs[0]) + (i + j >= 2 * qrs[1])
            costs[pair, place] += (a[i] - b[j]) * (a[i] - b[j])
