"""Running statistics of beat-by-beat series."""

from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.compute.jit import kernel


def running_median(values: Floats, length: int) -> Floats:
    return running_quantile(values, length, 0.5)


def running_quantile(values: Floats, length: int, share: float, ends: str = "reflect") -> Floats:
    """The quantile of `length` finite values from `i - length // 2` on, linearly interpolated.

    `ends` extends the series: "reflect" or "edge", as in `numpy.pad`, which is slow on short ones.
    """
    out = np.empty(len(values))
    if len(values):
        padded = values.astype(float)[_padded_index(len(values), length, ends == "reflect")]
        _slide(padded, np.sort(padded[:length]), share * (length - 1), out)
    return out


@kernel
def _padded_index(count: int, length: int, reflect: bool) -> Ints:
    index = np.arange(-(length // 2), count + (length - 1) // 2)
    period = max(2 * count - 2, 1)
    for k in range(len(index)):
        at = int(index[k])
        if not 0 <= at < count:
            index[k] = min(at % period, -at % period) if reflect else min(max(at, 0), count - 1)
    return index


@kernel
def _slide(padded: Floats, ranked: Floats, rank: float, out: Floats) -> None:
    length, lower = len(ranked), int(rank)
    upper = min(lower + 1, length - 1)
    for i in range(len(out)):
        if i:
            leaving, entering = padded[i - 1], padded[i + length - 1]
            below = -np.inf
            for k in range(length - 1):
                here, higher = ranked[k], ranked[np.uint64(k + 1)]
                kept = here if here < leaving else higher
                lesser = kept if kept < entering else entering
                ranked[k] = below if below > lesser else lesser
                below = kept
            ranked[length - 1] = max(below, entering)
        out[i] = ranked[lower] + (rank - lower) * (ranked[upper] - ranked[lower])


def running_means(series: dict[str, Floats], lengths: Sequence[int]) -> dict[str, Floats]:
    """Each series over each length, which is added to its name."""
    table = np.array(list(series.values()), np.float32)
    means = np.empty((len(lengths), *table.shape), np.float32)
    _fill_running_means(table, np.array(lengths), means)
    return {
        f"{name}_{length}": values
        for length, rows in zip(lengths, means, strict=True)
        for name, values in zip(series, rows, strict=True)
    }


@kernel
def _fill_running_means(table: Floats, lengths: Ints, means: Floats) -> None:
    total = np.zeros(table.shape[1] + 1)
    for row in range(len(table)):
        _accumulate(table[row], total)
        for number in range(len(lengths)):
            _window_means(total, lengths[number] // 2, means[number, row])


@kernel
def _accumulate(values: Floats, total: Floats) -> None:
    running = 0.0
    for i in range(len(values)):
        running += values[i]
        total[i + 1] = running


@kernel
def _window_means(total: Floats, reach: int, out: Floats) -> None:
    count = len(out)
    later, inner = total[2 * reach + 1 :], out[reach:]
    for i in range(len(later)):
        inner[i] = (later[i] - total[i]) / (2 * reach + 1)
    for start, end in ((0, min(reach, count)), (max(count - reach, 0), count)):
        for i in range(start, end):
            first, stop = max(i - reach, 0), min(i + reach + 1, count)
            out[i] = (total[stop] - total[first]) / (stop - first)


def running_mean(values: Floats, length: int) -> Floats:
    """Of an odd number of values around each one; at the ends, of those that there are."""
    total, out = np.zeros(len(values) + 1), np.empty(len(values))
    np.cumsum(values, dtype=float, out=total[1:])
    _window_means(total, length // 2, out)
    return out


@kernel
def likeliest_runs(evidence: Floats, switch_cost: float) -> Mask:
    """The runs that hold the most evidence, when each start and each end has a cost (Viterbi)."""
    lead, inside = np.empty(len(evidence)), np.zeros(len(evidence), np.bool_)
    ahead = 0.0  # the best path that is now in a run, less the best that is not
    for i in range(len(evidence)):
        ahead = lead[i] = min(max(ahead, -switch_cost), switch_cost) + evidence[i]
    state = ahead > 0
    for i in range(len(evidence) - 1, -1, -1):
        if abs(lead[i]) > switch_cost:
            state = lead[i] > 0
        inside[i] = state
    return inside
