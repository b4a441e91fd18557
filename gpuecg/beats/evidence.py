"""Evidence for a state that lasts, from a network over running means of beat-by-beat measures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64Rows, Mask
from gpuecg.beats.running import mean_around
from gpuecg.beats.signal.filters import STRIDE, load_stride, store_stride
from gpuecg.compute.jit import fused, kernel, part
from gpuecg.compute.simd import LANES, aligned, load, splat, store, store_first
from gpuecg.models.network import TILE, Layers, forward, network

Means = dict[str, tuple[int, int]]  # each input's row of a table, and the length of its mean


class Judge(NamedTuple):
    layers: Layers
    means: Int64Rows  # the values of `Means`
    inputs: Float32Rows  # scratch, for a stride of beats


def means_of(rows: Sequence[str], names: Sequence[str], *lengths: int) -> Means:
    """Each named row over each length, which is added to its name unless it is 1."""
    return {
        name if length == 1 else f"{name}_{length}": (rows.index(name), length)
        for length in lengths
        for name in names
    }


def judge_by(name: str, means: Means) -> Judge:
    places = np.array(list(means.values()), np.int64)
    return Judge(network(name).reading(list(means)), places, aligned(len(means), STRIDE))


@fused
def weigh(judge: Judge, table: Float32Rows, count: int, log_odds: Float32s) -> None:
    """For the first `count` columns of a table."""
    for first in range(0, count, STRIDE):
        _fill_means(table, count, judge.means, first, judge.inputs)
        for column in range(0, STRIDE, TILE):
            score = forward(judge.layers, judge.inputs, column)
            for lane in range(0, TILE, LANES):
                at = first + column + lane
                store_first(log_odds, at, count - at, load(judge.layers.values, score, lane))


def inputs_of(table: Float32Rows, count: int, means: Means) -> dict[str, Floats]:
    """What `weigh` gives the network, by name. Fitting needs them."""
    inputs = np.empty((len(means), -(-count // STRIDE) * STRIDE), np.float32)
    _fill_all_means(table, count, np.array(list(means.values()), np.int64), 0, inputs)
    return dict(zip(means, inputs[:, :count], strict=True))


@part
def _fill_means(
    table: Float32Rows, count: int, means: Int64Rows, first: int, inputs: Float32Rows
) -> None:
    for k in range(len(means)):
        values, length = table[means[k, 0]], means[k, 1]
        for column in range(0, inputs.shape[1], STRIDE):
            at, reach = first + column, length // 2
            if reach <= at <= count - reach - STRIDE:
                a, b, c, d = load_stride(values, at - reach)
                for other in range(at - reach + 1, at + reach + 1):
                    more = load_stride(values, other)
                    a, b, c, d = a + more[0], b + more[1], c + more[2], d + more[3]
                share = splat(np.float32(1) / np.float32(length))
                store_stride(inputs[k], column, (a * share, b * share, c * share, d * share))
            else:
                for lane in range(0, STRIDE, LANES):
                    store(inputs, k, column + lane, mean_around(values, at + lane, count, length))


_fill_all_means = kernel(_fill_means)


@fused
def likeliest_runs(
    evidence: Float32s, count: int, most: float, switch_cost: float, ahead: Float32s, inside: Mask
) -> None:
    """The runs that hold the most evidence, when each start and each end has a cost (Viterbi).

    No beat adds more than `most` either way. `ahead` gets, at each, how far the best path that is
    in a run is ahead of the best that is not.
    """
    lead = 0.0
    for k in range(count):
        held = min(max(np.float64(evidence[k]), -most), most)
        lead = ahead[k] = min(max(lead, -switch_cost), switch_cost) + held
    state = lead > 0
    for k in range(count - 1, -1, -1):
        if abs(ahead[k]) > switch_cost:
            state = ahead[k] > 0
        inside[k] = state
