"""Two QRS detectors that noise misleads in different ways.

Both follow their papers (Hamilton and Tompkins 1986, Hamilton 2002; Zong, Moody and Jiang 2003),
with these departures, which a stored recording allows:

- The filters are symmetric, so there is no delay to correct.
- Thresholds are tied to the size of the beats on both sides of a moment. There is no learning
  period, and a huge artefact or a change of gain costs no beats after it.
- The length transform passes up to 24 Hz, not 16, which let tall T waves through as beats.
- It is scaled by that size and not in millivolts, so gain does not matter.
"""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32s, Spans
from gpuecg.beats.detection.peaks import Peaks, add_peaks, find_levels, make_peaks, raise_highest
from gpuecg.beats.detection.thresholds import Detections, beats_among
from gpuecg.beats.running import copy, copy_clipped
from gpuecg.beats.signal import filters
from gpuecg.beats.signal.baseline import BLOCK, Leveller, level_block, make_leveller
from gpuecg.beats.signal.filters import STRIDE, fir
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import LANES, aligned, load, multiply_add, prefetch, square_root, store
from gpuecg.settings import Settings

_HAMILTON_BAND_HZ, _HAMILTON_FILTER_S, _HAMILTON_WINDOW_S = (6, 20), 0.25, 0.08
_ZONG_HZ, _ZONG_FILTER_S, _ZONG_WINDOW_S = 24, 0.125, 0.13
_HAMILTON_FRACTION, _ZONG_FRACTION = 0.3125, 0.25  # where the threshold lies, from noise to beats
_SHAPE_HZ, _SHAPE_FILTER_S = 28, 0.06  # above this, shape depends on where the samples fall
_MARGIN_S = 0.25  # more than all filters together reach
_PIECE = 512  # samples that stay in the first cache from one filter to the next
_NOT_KEPT = np.empty(0, np.float32)


class Stages(NamedTuple):
    """A detector's filters, and a block of scratch for the signal after each."""

    slope: Float32s
    average: Float32s
    margin: int
    signal: Float32s
    steepness: Float32s
    feature: Float32s


class Detectors:
    """With scratch for sections of up to `longest` samples."""

    def __init__(self, settings: Settings, longest: int) -> None:
        fs = settings.morphology_hz
        margin, scratch = round(_MARGIN_S * fs), aligned(3, BLOCK + 2 * STRIDE)
        self._hamilton = Stages(
            filters.slope_of(filters.band_pass(*_HAMILTON_BAND_HZ, _HAMILTON_FILTER_S, fs)),
            filters.moving_average(_HAMILTON_WINDOW_S, fs),
            margin,
            *scratch,
        )
        self._zong = Stages(
            filters.slope_of(filters.low_pass(_ZONG_HZ, _ZONG_FILTER_S, fs)),
            filters.moving_average(_ZONG_WINDOW_S, fs),
            margin,
            *scratch,
        )
        self._smoothing = filters.low_pass(_SHAPE_HZ, _SHAPE_FILTER_S, fs)
        self._leveller = make_leveller(fs, settings.baseline_window_s)
        self._peaks = make_peaks(fs, longest)

    def hamilton(
        self, raw: Float32s, dead: Spans, smooth: Float32s, levelled: Float32s = _NOT_KEPT
    ) -> Detections:
        """Band-pass, differentiate, rectify and integrate; adaptive threshold with search-back.

        On its way it fills `levelled`, which is `raw` without its baseline, and `smooth`, which is
        that as shapes are compared. `smooth` needs a stride to spare.
        """
        count = _scan_slopes(
            raw, self._leveller, self._hamilton, self._smoothing, self._peaks, smooth, levelled
        )
        return beats_among(self._peaks, count, len(raw), dead, _HAMILTON_FRACTION)

    def zong(self, levelled: Float32s, dead: Spans) -> Detections:
        """Low-pass, then the length of the curve over the width of the widest QRS."""
        _scan_steepness(levelled, self._zong, self._peaks)
        find_levels(self._peaks, len(levelled), dead)
        steepest = self._peaks.highest[: -(-len(levelled) // self._peaks.level_block)].max()
        count = _scan_lengths(levelled, self._zong, self._peaks, 1e-12 * float(steepest) + 1e-30)
        return beats_among(self._peaks, count, len(levelled), dead, _ZONG_FRACTION)


@fused
def _scan_slopes(
    raw: Float32s, leveller: Leveller, stages: Stages, smoothing: Float32s, peaks: Peaks,
    smooth: Float32s, levelled: Float32s,
) -> int:  # fmt: skip
    slope, average, margin, signal, steepness, feature = stages
    found = 0
    for start in range(0, len(raw), BLOCK - 2 * margin):
        count = min(BLOCK - 2 * margin, len(raw) - start)
        level_block(raw, start - margin, leveller, signal)
        _repeat_ends(signal, margin - start, margin + len(raw) - start)
        first = margin - 1 - len(slope) // 2 - len(average) // 2
        for at in range(0, count + 2, _PIECE):
            size = min(_PIECE, count - at)
            fir(
                signal, first + at, min(size + 2, _PIECE) + len(average) - 1, slope, True, steepness
            )
            fir(steepness, 0, min(size + 2, _PIECE), average, False, feature[at:])
            fir(
                signal,
                margin + at - len(smoothing) // 2,
                size,
                smoothing,
                False,
                smooth[start + at :],
            )
            if len(levelled):
                copy(signal, margin + at, size, levelled, start + at)
            for ahead in range(start + at + _PIECE, start + at + 2 * _PIECE, 16):
                prefetch(smooth, ahead)
                prefetch(levelled, min(ahead, len(levelled)))
        found = add_peaks(feature, signal, margin, start, start + count, len(raw), peaks, found)
    return found


@part
def _repeat_ends(block: Float32s, first: int, stop: int) -> None:
    """Where the block reaches past the lead's ends, which lie at those places in it."""
    for k in range(first):
        block[k] = block[first]
    for k in range(stop, BLOCK):
        block[k] = block[stop - 1]


@fused
def _scan_steepness(levelled: Float32s, stages: Stages, peaks: Peaks) -> None:
    slope, _, margin, signal, steepness, _ = stages
    for start in range(0, len(levelled), BLOCK - 2 * margin):
        count = min(BLOCK - 2 * margin, len(levelled) - start)
        copy_clipped(levelled, start - margin, count + 2 * margin, signal)
        fir(signal, margin - len(slope) // 2, count, slope, True, steepness)
        raise_highest(steepness, 0, start, start + count, peaks.level_block, peaks.highest)


@fused
def _scan_lengths(levelled: Float32s, stages: Stages, peaks: Peaks, least_level: float) -> int:
    """`peaks` has the level of the steepness."""
    slope, average, margin, signal, steepness, feature = stages
    length, size, reach, found = len(levelled), peaks.level_block, len(average) // 2 + 1, 0
    for start in range(0, length, BLOCK - 2 * margin):
        count = min(BLOCK - 2 * margin, length - start)
        first, stop = start - reach, start + count + reach
        copy_clipped(levelled, start - margin, count + 2 * margin, signal)
        fir(signal, margin - reach - len(slope) // 2, stop - first, slope, True, feature)
        _repeat_ends(feature, -first, length - first)
        for block in range(first // size, (stop - 1) // size + 1):
            level = peaks.level[min(max(block, 0), (length - 1) // size)]
            # Slopes well under half of the steepest add little, which hides P and T waves.
            gain = 2 / max(np.float64(level), least_level)
            for at in range(max(block * size, first), min((block + 1) * size, stop), LANES):
                rise = load(feature, at - first) * gain
                store(steepness, at - first, square_root(multiply_add(rise, rise, 1.0)) - 1.0)
        fir(steepness, 0, count + 2, average, False, feature)
        found = add_peaks(feature, signal, margin, start, start + count, length, peaks, found)
    return found
