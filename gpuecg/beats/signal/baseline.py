"""Baseline removal by an exact running median, a block at a time.

The usual window of 129 samples has its own code, in which each lane takes a stretch of the block.
Samples are sorted in runs of 2, 4, 8, 16 and 32, once each. 32 neighbouring windows share three
runs of 32, of which only the middle ranks can be a median. The windows are then halved again and
again: each half merges in the run that it alone has, which rules out as many ranks.
"""

from typing import Any, NamedTuple

from gpuecg.aliases import Float32s
from gpuecg.beats.running import REPEATED, copy_clipped, ranking_scratch, running_rank
from gpuecg.beats.signal.filters import odd_length
from gpuecg.compute.jit import kernel, part
from gpuecg.compute.simd import LANES, MOST_LANES, aligned, load, prefetch, store, transpose
from gpuecg.compute.simd.sorting import Wires, Wiring, sorting_network

_USUAL_WINDOW = 129
_RUN = 32
BLOCK = 33 * _RUN * MOST_LANES  # with a power of two, the lanes would contend for the cache
_STRETCH = BLOCK // LANES

# The scratch, in vectors: a ring of the last five runs, and the lists on the way to their medians.
# A run has its samples as they came, and then sorted in twos, in fours, and so on up to 32.
_LEVELS, _RING = 6, 5
_SORTED_16, _SORTED_32, _SLOT = ((_LEVELS + k) * _RUN * LANES for k in (-2, -1, 0))
_PAIR, _CORE, _HALF, _MEDIANS, _END = (_RING * _SLOT + k * 2 * _RUN * LANES for k in range(5))


class Leveller(NamedTuple):
    window: int
    padded: Float32s  # scratch, as are the rest
    medians: Float32s
    lists: Float32s


def make_leveller(fs: float, window_s: float) -> Leveller:
    window = odd_length(window_s, fs)
    lists = aligned(_END) if window == _USUAL_WINDOW else ranking_scratch(window)
    return Leveller(window, aligned(BLOCK + window + LANES), aligned(BLOCK + window), lists)


def remove_baseline(raw: Float32s, fs: float, window_s: float) -> Float32s:
    """By itself. The detectors do it on their way."""
    levelled = aligned(len(raw) + BLOCK)
    _level_all(raw, make_leveller(fs, window_s), levelled)
    return levelled[: len(raw)]


@kernel
def _level_all(raw: Float32s, leveller: Leveller, levelled: Float32s) -> None:
    for start in range(0, len(raw), BLOCK):
        level_block(raw, start, leveller, levelled[start:])


@part
def level_block(raw: Float32s, start: int, leveller: Leveller, out: Float32s) -> None:
    """`BLOCK` samples from `start`, less the centred median. Beyond its ends `raw` is level."""
    window, padded, medians, lists = leveller
    first, needed = start - window // 2, BLOCK + window - 1
    if window != _USUAL_WINDOW or first < 0 or first + needed > len(raw):
        copy_clipped(raw, first, needed, padded)
        raw, first = padded, 0
    if window == _USUAL_WINDOW:
        _subtract_usual_median(raw, first, lists, out)
        return
    running_rank(raw, needed, window, window // 2, REPEATED, lists, medians)
    for at in range(0, BLOCK, LANES):
        store(out, at, load(raw, at + window // 2) - load(medians, at + window // 2))


@part
def _subtract_usual_median(raw: Float32s, first: int, lists: Float32s, out: Float32s) -> None:
    for newest in range(_STRETCH // _RUN + _RING - 1):
        right = newest % _RING * _SLOT
        for at in range(0, _RUN, LANES):
            transpose(raw, _STRETCH, first + newest * _RUN + at, lists, LANES, right + at * LANES)
        for half in range(right, right + _RUN * LANES, _RUN // 2 * LANES):
            _sort_16(lists, half)
        _sort_32(lists, right)
        # Of the next block: the processor cannot foresee so many streams.
        for at in range(newest * _RUN * LANES, (newest + 1) * _RUN * LANES, MOST_LANES):
            prefetch(raw, first + BLOCK + at)
        oldest = newest + 1 - _RING
        if oldest >= 0:
            _find_medians(lists, oldest)
            for at in range(0, _RUN, LANES):
                transpose(lists, LANES, _MEDIANS + at * LANES, out, _STRETCH, oldest * _RUN + at)


@part
def _find_medians(lists: Float32s, oldest: int) -> None:
    """Each window's middle less its median. They start in the oldest run, and end in the last."""
    left, right = oldest % _RING * _SLOT, (oldest + 4) % _RING * _SLOT
    middle, after = (oldest + 2) % _RING * _SLOT, (oldest + 3) % _RING * _SLOT
    if oldest % 2 == 0:  # two of the three shared runs serve the next windows too
        _merge_runs(lists, middle + _SORTED_32, after + _SORTED_32, _PAIR)
    third = after if oldest % 2 else (oldest + 1) % _RING * _SLOT
    _find_core(lists, _PAIR, third + _SORTED_32, _CORE)
    for half in range(0, _RUN * LANES, _RUN // 2 * LANES):
        own = right if half else left + _RUN // 2 * LANES
        _halve_core(lists, _CORE, own + _SORTED_16, _HALF)
        _finish(lists, _HALF, left + half, right + half, _MEDIANS + half)
    for at in range(0, _RUN * LANES, LANES):
        store(lists, _MEDIANS + at, load(lists, middle + at) - load(lists, _MEDIANS + at))


@sorting_network
def _sort_16(wiring: Wiring, run: Any) -> None:
    def in_order(first: int, level: int) -> Wires:
        if level == 0:
            return wiring.read(run, first, 1)
        second = first + (1 << level - 1)
        wires = wiring.merged(in_order(first, level - 1), in_order(second, level - 1))
        wiring.write(run, level * _RUN + first, wires)
        return wires

    in_order(0, 4)


@sorting_network
def _sort_32(wiring: Wiring, run: Any) -> None:
    halves = (wiring.read(run, 4 * _RUN + first, 16) for first in (0, 16))
    wiring.write(run, 5 * _RUN, wiring.merged(*halves))


@sorting_network
def _merge_runs(wiring: Wiring, one: Any, other: Any, out: Any) -> None:
    wiring.write(out, 0, wiring.merged(wiring.read(one, 0, _RUN), wiring.read(other, 0, _RUN)))


@sorting_network
def _find_core(wiring: Wiring, pair: Any, third: Any, out: Any) -> None:
    """Each window has 33 samples more than these 96, which leaves 34 that can be its median."""
    shared = wiring.merged(wiring.read(pair, 0, 2 * _RUN), wiring.read(third, 0, _RUN))
    wiring.write(out, 0, shared[31:-31])


@sorting_network
def _halve_core(wiring: Wiring, core: Any, own: Any, out: Any) -> None:
    wiring.write(out, 0, _taking_in(wiring, wiring.read(core, 0, 34), wiring.read(own, 0, 16)))


@sorting_network
def _finish(wiring: Wiring, half: Any, left: Any, right: Any, out: Any) -> None:
    def halve(middle: Wires, first: int, level: int) -> None:
        if level < 0:  # one window, which still lacks its first and its last sample
            for end in (left, right):
                middle = _taking_in(wiring, middle, wiring.read(end, first, 1))
            wiring.write(out, first, middle)
            return
        size, place = 1 << level, level * _RUN + first
        halve(_taking_in(wiring, middle, wiring.read(left, place + size, size)), first, level - 1)
        halve(_taking_in(wiring, middle, wiring.read(right, place, size)), first + size, level - 1)

    halve(wiring.read(half, 0, 18), 0, 3)


def _taking_in(wiring: Wiring, middle: Wires, run: Wires) -> Wires:
    """The ranks that can still be a median."""
    return wiring.merged(middle, run)[len(run) : -len(run)]
