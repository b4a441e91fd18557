"""The MD that a record's noise alone would give.

Noise knows nothing of the heart's timing, so it is as strong in the QRS and the T wave as in the
quiet part between a T wave and the next QRS. Whatever adjacent beats differ by beyond that is the
heart's. Each difference is scaled down to the noise's share, point by point along the beat, and
the pair is compared again. So DTW meets the record's own noise, with its spectrum and its bursts.

The shares come from the raw signal, since the running median and the wavelet threshold each
remove more noise from the flat parts of a beat than from its waves.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Float32Tables, Float64Rows, Floats, Int64s, Ints
from gpuecg.beats.alignment import resampled
from gpuecg.beats.table import Beats
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    add_lanes,
    aligned,
    first_lanes,
    load,
    load_first,
    minimum,
    multiply_add,
    splat,
    square_root,
    store,
    store_first,
    where,
)
from gpuecg.markers.differences import BANDS, Differ, Signals, make_differ, split_differences
from gpuecg.markers.md import with_beat_before

_SPAN_S = (0.55, 0.65)  # studied before and after each R; what follows is noise alone
# A T wave is over this long after its R: the greater of a fixed time, and Bazett's for a long QT.
_T_END_S, _T_END_AT_60_BPM_S = 0.42, 0.5
_SHORTEST_QUIET_S, _QRS_MARGIN_S = 0.06, 0.016
_RAW_MARGIN_S = 2.0  # more than the baseline's wander reaches
_MOST_SHARE = 4.0  # chance may put a share over 1, and to cut it there would bias the floor
_SILENT = 1e-20


@dataclass(frozen=True)
class Sample:
    """Pairs, in groups that are studied together. Group `k` is `offsets[k]:offsets[k + 1]`."""

    later: Ints  # each pair's later beat
    offsets: Ints

    def group_means(self, values: Floats) -> Floats:
        """For each pair, the mean of its group."""
        counts = np.diff(self.offsets)
        return np.repeat(np.add.reduceat(values, self.offsets[:-1]) / counts, counts)


class NoiseModel:
    def __init__(self, beats: Beats, shift: Floats, lead_in: int, qrs_onset: int, fs: float):
        """`lead_in` and `qrs_onset` are the places of the R and of the QRS's start in a beat."""
        self._beats, self._shift, self._fs = beats, shift, fs
        # Each pair's difference is a row of one width, in which these are places.
        self._r = max(round(_SPAN_S[0] * fs), lead_in)
        self._beat_start, self._width = self._r - lead_in, self._r + round(_SPAN_S[1] * fs)
        self._quiet_end = self._beat_start + int(qrs_onset) - round(_QRS_MARGIN_S * fs)
        self._differ = make_differ(self._width, fs)

    def noise_only(self, sample: Sample) -> BeatSet:
        """The two beats of each pair in turn, as they would be if only noise parted them."""
        waves, both = self._beats.waves, with_beat_before(sample.later)
        origins = waves.starts[both] + self._shift[both] - self._beat_start
        shared = waves.lengths[both].min(axis=1).astype(np.int64)
        quiet_start = self._quiet_start(sample.group_means(shared) / self._fs)
        out, columns = resampled(waves, self._shift, both.ravel()), self._differ.rows.shape[1]
        _remove_hearts_part(
            self._signals(origins), origins, sample.offsets, quiet_start, self._quiet_end,
            self._beat_start, shared, self._differ, aligned(3 * BANDS, columns),
            aligned(int(np.diff(sample.offsets).max()), BANDS, columns), out.samples, out.starts,
        )  # fmt: skip
        return out

    def _signals(self, origins: Floats) -> Signals:
        beats, margin = self._beats, round(_RAW_MARGIN_S * self._fs)
        assert beats.raw is not None
        first = max(int(origins.min()) - margin, 0)
        stop = min(int(origins.max()) + self._width + margin, beats.raw.length)
        return Signals(beats.waves.samples, beats.raw.excerpt(first, stop), first, beats.r_height)

    def _quiet_start(self, rr_s: Floats) -> Ints:
        t_end_s = np.maximum(_T_END_S, _T_END_AT_60_BPM_S * np.sqrt(rr_s))
        latest = self._quiet_end - _SHORTEST_QUIET_S * self._fs
        return np.clip(self._r + (t_end_s - rr_s) * self._fs, 0, latest).astype(np.int64)


@fused
def _remove_hearts_part(
    signals: Signals, origins: Float64Rows, offsets: Int64s, quiet_start: Int64s, quiet_end: int,
    beat_start: int, shared: Int64s, differ: Differ, scratch: Float32Rows, clean: Float32Tables,
    samples: Float32s, starts: Int64s,
) -> None:  # fmt: skip
    """That is what a clean difference loses when it is scaled to the raw one's share of noise.

    `scratch` has a row a band for a raw difference, for the noise's power, and for all power.
    """
    raw, noise, power = scratch[:BANDS], scratch[BANDS : 2 * BANDS], scratch[2 * BANDS :]
    for group in range(len(offsets) - 1):
        first, stop = offsets[group], offsets[group + 1]
        for at in range(0, noise.size, LANES):
            store(noise, at, splat(0))
            store(power, at, splat(0))
        for pair in range(first, stop):
            split_differences(signals, origins, pair, differ, raw, clean[pair - first])
            end = min(beat_start + shared[pair], differ.width)
            for band in range(BANDS):
                _add_powers(raw[band], quiet_start[pair], quiet_end, end, noise[band], power[band])
        for at in range(0, noise.size, LANES):
            kept = square_root(minimum(load(noise, at) / load(power, at), _MOST_SHARE))
            store(noise, at, where(load(power, at) > 0.0, 1.0 - kept, 0.0))
        for pair in range(first, stop):
            count = min(shared[pair], differ.width - beat_start)
            for k in range(0, count, LANES):
                half = splat(0)
                for band in range(BANDS):
                    lost = load(noise, band, beat_start + k)
                    half += lost * load(clean, pair - first, band, beat_start + k) * 0.5
                one, other = starts[2 * pair] + k, starts[2 * pair + 1] + k
                store_first(samples, one, count - k, load(samples, one) + half)
                store_first(samples, other, count - k, load(samples, other) - half)


@part
def _add_powers(
    raw: Float32s, first: int, quiet_end: int, stop: int, noise: Float32s, power: Float32s
) -> None:
    """Each pair weighs the same, so that one burst of noise cannot set a group's shares."""
    weight = 1 / (_mean_square(raw, first, stop) + _SILENT)
    quiet = splat(weight * _mean_square(raw, first, quiet_end))
    for at in range(0, stop, LANES):
        value = first_lanes(stop - at, load(raw, at), 0.0)
        store(noise, at, load(noise, at) + first_lanes(stop - at, quiet, 0.0))
        store(power, at, multiply_add(value * weight, value, load(power, at)))


@part
def _mean_square(values: Float32s, first: int, stop: int) -> float:
    total = splat(0)
    for at in range(first, stop, LANES):
        value = load_first(values, at, stop - at)
        total = multiply_add(value, value, total)
    return float(add_lanes(total) / max(stop - first, 1))
