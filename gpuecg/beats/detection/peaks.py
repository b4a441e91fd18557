"""The peaks of what a detector thresholds, gathered a block at a time while it is in the cache."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Int64s, Spans
from gpuecg.beats.running import REFLECTED, interpolate, ranking_scratch, running_rank
from gpuecg.beats.spans import overlaps
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    bits,
    bits_of,
    choose,
    first_lanes,
    greatest_lane,
    load,
    load_first,
    lowest_bit,
    maximum,
    splat,
)

LEVEL_BLOCK_S = 2.0  # holds a beat at any rate down to 30 a minute
_LEVEL_BLOCKS = 7
_PAUSE_BLOCKS, _PAUSE_FLOOR = 61, 0.3  # a share of the level of those
_REFRACTORY_S = 0.2
_SHARPNESS_REACH_S, _SHARPNESS_STEP_S = 0.06, 0.016
_WORD = 64  # samples whose local maxima are the bits of one number


class Peaks(NamedTuple):
    """Scratch for a section's peaks, and for the height that beats reach in each level block."""

    fs: float
    refractory: int
    sharpness_reach: int
    sharpness_step: int
    level_block: int
    place: Int64s
    height: Float32s
    sharpness: Float32s
    highest: Float32s  # from here on, a value a level block
    level: Float32s
    alive: Int64s
    series: Float32Rows
    ranking: Float32s


def make_peaks(fs: float, longest: int) -> Peaks:
    """For sections of up to `longest` samples."""
    refractory, level_block = round(_REFRACTORY_S * fs), round(LEVEL_BLOCK_S * fs)
    most, blocks = longest // refractory + 2, longest // level_block + 1
    height, sharpness = np.empty((2, most), np.float32)
    highest, level = np.empty((2, blocks), np.float32)
    return Peaks(
        fs=fs,
        refractory=refractory,
        sharpness_reach=round(_SHARPNESS_REACH_S * fs),
        sharpness_step=max(round(_SHARPNESS_STEP_S * fs), 1),
        level_block=level_block,
        place=np.empty(most, np.int64),
        height=height,
        sharpness=sharpness,
        highest=highest,
        level=level,
        alive=np.empty(blocks, np.int64),
        series=np.empty((3, blocks), np.float32),
        ranking=ranking_scratch(_PAUSE_BLOCKS),
    )


@part
def add_peaks(
    feature: Float32s, signal: Float32s, margin: int, start: int, stop: int, length: int,
    peaks: Peaks, known: int,
) -> int:  # fmt: skip
    """Add those from `start` to `stop` to the `known` ones of a signal of that `length`.

    `feature` begins one sample before `start`, and `signal` a `margin` before it.
    """
    raise_highest(feature, 1, start, stop, peaks.level_block, peaks.highest)
    count = _add_maxima(feature, start - 1, max(start, 1), min(stop, length - 1), peaks, known)
    reach, step = peaks.sharpness_reach, peaks.sharpness_step
    for k in range(max(known - 1, 0), count):
        at = peaks.place[k]
        if at >= start:
            first, last = max(at - reach, step), min(at + reach + 1, length - step)
            peaks.height[k] = feature[at - start + 1]
            peaks.sharpness[k] = _sharpness(signal, first - start + margin, last - first, step)
    return count


@part
def raise_highest(
    values: Float32s, skip: int, start: int, stop: int, size: int, highest: Float32s
) -> None:
    """Keep the greatest of each `size` samples. `values[skip]` is the one at `start`."""
    for block in range(start // size, (stop - 1) // size + 1):
        first, last = max(block * size, start), min((block + 1) * size, stop)
        top = splat(highest[block] if block * size < start else np.float32(0))
        whole = last - (last - first) % LANES
        for at in range(first, whole, LANES):
            top = maximum(top, load(values, at - start + skip))
        top = maximum(top, load_first(values, whole - start + skip, last - whole))
        highest[block] = greatest_lane(top)


@part
def _add_maxima(
    feature: Float32s, origin: int, first: int, stop: int, peaks: Peaks, count: int
) -> int:
    """The local maxima that no higher one displaces within the refractory time."""
    place, refractory = peaks.place, peaks.refractory
    free = place[count - 1] + refractory if count else 0  # from where a maximum is a new peak
    height = bits_of(peaks.height[count - 1]) if count else 0
    for word in range(first, stop, _WORD):
        tops = 0
        for lane in range(0, _WORD, LANES):
            at = word + lane - origin
            here = load(feature, at)
            tops |= bits((load(feature, at - 1) < here) & (here >= load(feature, at + 1))) << lane
        if stop - word < _WORD:
            tops &= (1 << stop - word) - 1
        while tops:
            top = word + lowest_bit(tops)
            tops &= tops - 1
            value, is_new = bits_of(feature[np.uint64(top - origin)]), top >= free
            rival = choose(is_new, -1, height)
            free, height = (
                choose(value > rival, top + refractory, free),
                choose(value > rival, value, rival),
            )
            count += is_new
            place[np.uint64(count - 1)] = free - refractory
    return count


@part
def _sharpness(signal: Float32s, first: int, count: int, step: int) -> np.float32:
    """The largest second difference. A T wave can be tall, but it is blunt."""
    sharpest = splat(0)
    for at in range(first, first + count, LANES):
        middle, sides = load(signal, at), load(signal, at - step) + load(signal, at + step)
        bend = first_lanes(first + count - at, absolute(sides - middle - middle), 0.0)
        sharpest = maximum(sharpest, bend)
    return np.float32(greatest_lane(sharpest))


@fused
def find_levels(peaks: Peaks, length: int, dead: Spans) -> None:
    """From the highest of each level block, the height that beats near it reach."""
    size, alive = peaks.level_block, 0
    blocks, heights, near, far = (
        -(-length // size),
        peaks.series[0],
        peaks.series[1],
        peaks.series[2],
    )
    for block in range(blocks):
        peaks.level[block] = np.inf
        peaks.alive[alive], heights[alive] = block, peaks.highest[block]
        alive += not overlaps(dead, block * size, (block + 1) * size)
    if alive == 0:
        return
    running_rank(heights, alive, _LEVEL_BLOCKS, _LEVEL_BLOCKS // 2, REFLECTED, peaks.ranking, near)
    running_rank(heights, alive, _PAUSE_BLOCKS, _PAUSE_BLOCKS // 2, REFLECTED, peaks.ranking, far)
    for k in range(alive):
        # In a long pause the nearby level is only noise, so the minutes around it set a floor.
        near[k] = max(np.float64(near[k]), _PAUSE_FLOOR * far[k])
    interpolate(peaks.alive, near, alive, blocks, peaks.level)
