"""A pacemaker's stimuli in one lead. They are taken out before anything looks for a QRS.

A recorder's filters make a stimulus into a spike, which may ring, or into a step that decays.
Each sharp bend of the trace is shown to a network, which tells those from a narrow QRS.
"""

from functools import cached_property

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Vector
from gpuecg.beats.running import running_median
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    aligned,
    bits,
    first_lanes,
    greatest_lane,
    load,
    log,
    lowest_bit,
    maximum,
    prefetch,
    splat,
    store,
    transpose,
    whole_vectors,
)
from gpuecg.models.network import TILE, Layers, forward, network

_AROUND = 32  # samples, with the bend in their middle
INPUTS = (*(f"rise_{k - _AROUND // 2:+}" for k in range(_AROUND - 1)), "contrast")
_WORD = 64  # samples whose bends are the bits of one number
_CONTRAST = 5.0  # a bend that is looked at, over the mean of three words
_APART = 4  # samples within which only the sharpest is
_POSSIBLE, _LIKELY, _SURE = -3.0, -2.0, 2.0  # log odds
_FEWEST, _IN_COMPANY = 5, 21  # stimuli that are sure, and that are possible
_NONE = np.empty(0, np.int64)
_MEDIAN_S, _RINGING_S = 0.055, 0.07


class StimulusFinder:
    """With scratch, which grows to the longest lead that it has been given."""

    def __init__(self) -> None:
        self._places, self._levels = np.empty(0, np.int64), aligned(0)
        self._odds, self._table = aligned(0), aligned(_AROUND, TILE)

    @cached_property
    def _layers(self) -> Layers:
        return network("stimuli").reading(INPUTS)

    def find(self, samples: Float32s) -> Int64s:
        """`samples` are at the networks' rate."""
        count = self._list(samples)
        scratch = self._layers, self._table, self._odds
        if _weigh(samples, self._places, self._levels, count, *scratch) < _FEWEST:
            return _NONE
        possible = np.flatnonzero(self._odds[:count] > _POSSIBLE)
        odds = self._odds[possible]
        # A sharp QRS passes now and then, as the samples fall. A stimulus nearly always does.
        return self._places[
            possible[(odds > _LIKELY) & (running_median(odds, _IN_COMPANY) > _SURE)]
        ]

    def inputs(self, samples: Float32s) -> tuple[Int64s, dict[str, Floats]]:
        """The bends, and what the network is given. Fitting needs them."""
        count = self._list(samples)
        table = aligned(_AROUND, whole_vectors(count))
        _describe_all(samples, self._places, self._levels, count, table)
        return self._places[:count].copy(), dict(zip(INPUTS, table[:, :count], strict=True))

    def _list(self, samples: Float32s) -> int:
        if len(self._places) < (most := len(samples) // _APART + 2 * TILE):
            self._places = np.empty(most, np.int64)
            self._levels, self._odds = aligned(2, whole_vectors(most), zeroed=False)
        return _list_bends(samples, self._places, self._levels)


@part
def _bend(samples: Float32s, at: int) -> Vector:
    here = load(samples, at)
    return (here - load(samples, at - 1)) + (here - load(samples, at + 1))


@part
def _sum_and_most(samples: Float32s, word: int) -> tuple[float, Vector]:
    total = most = splat(0)
    for at in range(word, word + _WORD, LANES):
        prefetch(samples, at + 16 * _WORD)
        size = absolute(_bend(samples, at))
        total, most = total + size, maximum(most, size)
    return float(add_lanes(total)), most


@fused
def _list_bends(samples: Float32s, places: Int64s, levels: Float32s) -> int:
    """The lists are filled up to a whole tile with their last value."""
    count, before, own, most = 0, 0.0, 0.0, splat(0)
    for following in range(_AROUND, len(samples) - _WORD - _AROUND, _WORD):
        after, next_most = _sum_and_most(samples, following)
        level = (before + own + after) / (3 * _WORD)
        tops, word = 0, following - _WORD
        if bits(most > _CONTRAST * level):
            for lane in range(0, _WORD, LANES):
                tops |= bits(absolute(_bend(samples, word + lane)) > _CONTRAST * level) << lane
        while tops:
            at = word + lowest_bit(tops)
            near = first_lanes(2 * _APART, absolute(_bend(samples, at - _APART + 1)), 0.0)
            sharpest = at - _APART + 1 + lowest_bit(bits(near >= greatest_lane(near)))
            if sharpest == at and (count == 0 or at - places[count - 1] > _APART):
                places[count], levels[count] = at, level
                count += 1
            tops &= tops - 1
        before, own, most = own, after, next_most
    for k in range(count, count + TILE if count else 0):
        places[k], levels[k] = places[count - 1], levels[count - 1]
    return count


@part
def _describe(
    samples: Float32s, places: Int64s, levels: Float32s, first: int, table: Float32Rows, column: int
) -> None:
    """A vector of bends, each scaled and turned to be 1."""
    width, middle = table.shape[1], _AROUND // 2
    for row in range(0, _AROUND, LANES):
        transpose(samples, places[first:], row - middle, table, width, row * width + column)
    top = load(table, middle, column)
    bend = (top - load(table, middle - 1, column)) + (top - load(table, middle + 1, column))
    scale = 1.0 / bend
    for row in range(_AROUND - 1):
        store(table, row, column, (load(table, row + 1, column) - load(table, row, column)) * scale)
    store(table, _AROUND - 1, column, log(absolute(bend) / load(levels, first)))


@fused
def _describe_all(
    samples: Float32s, places: Int64s, levels: Float32s, count: int, table: Float32Rows
) -> None:
    for first in range(0, count, LANES):
        _describe(samples, places, levels, first, table, first)


@fused
def _weigh(
    samples: Float32s, places: Int64s, levels: Float32s, count: int, layers: Layers,
    table: Float32Rows, odds: Float32s,
) -> int:  # fmt: skip
    """Gives the number that are sure."""
    sure = 0
    for first in range(0, count, TILE):
        for lane in range(0, TILE, LANES):
            _describe(samples, places, levels, first + lane, table, lane)
        score = forward(layers, table, 0)
        for lane in range(0, TILE, LANES):
            store(odds, first + lane, load(layers.values, score, lane))
    for k in range(count):
        sure += odds[k] > _SURE
    return sure


def blank(samples: Float32s, index: Int64s, fs: float) -> None:
    """A running median around each removes a spike and keeps a step. A mean ends the ringing."""
    half, reach = round(_MEDIAN_S * fs) // 2, round(_RINGING_S * fs)
    _take_medians(samples, index, half, reach, np.empty(2 * (reach + half) + 1, np.float32))


@fused
def _take_medians(samples: Float32s, index: Int64s, half: int, reach: int, kept: Float32s) -> None:
    for centre in index:
        first = centre - reach - half
        if first < 0 or first + len(kept) > len(samples):
            continue
        for k in range(len(kept)):
            kept[k] = samples[first + k]
        for start in range(2 * reach + 1):
            stop, middle = start + 2 * half + 1, np.float32(np.inf)
            for k in range(start, stop):
                no_higher = 0
                for other in range(start, stop):
                    no_higher += kept[other] <= kept[k]
                middle = min(middle, kept[k]) if no_higher > half else middle
            samples[first + start + half] = middle
        before = samples[centre - reach - 1]
        for k in range(centre - reach, centre + reach + 1):
            before, samples[k] = samples[k], (before + 2 * samples[k] + samples[k + 1]) / 4
