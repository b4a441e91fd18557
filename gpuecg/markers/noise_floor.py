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

from gpuecg.arrays import Floats, Ints
from gpuecg.beats import filters
from gpuecg.beats.alignment import excerpts
from gpuecg.beats.pipeline import Beats
from gpuecg.beats.running import running_mean
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import kernel, summing_kernel

_SPAN_S = (0.55, 0.65)  # studied before and after each R; what follows is noise alone
# A T wave is over this long after its R: the greater of a fixed time, and Bazett's for a long QT.
_T_END_S, _T_END_AT_60_BPM_S = 0.42, 0.5
_SHORTEST_QUIET_S, _QRS_MARGIN_S = 0.06, 0.016
_SLOW_S, _SLOW_SD_S = 0.11, 0.02  # the filter that parts P and T waves from QRS and muscle noise
_WANDER_S, _KNOT_S = 2.0, 0.125
_MOST_SHARE = 4  # chance may put a share over 1, and to cut it there would bias the floor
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
        self._beats, self._fs = beats, fs
        # Each pair's difference is a row of one width, in which these are places.
        self._r = max(round(_SPAN_S[0] * fs), lead_in)
        self._beat_start, self._width = self._r - lead_in, self._r + round(_SPAN_S[1] * fs)
        self._quiet_end = self._beat_start + qrs_onset - round(_QRS_MARGIN_S * fs)
        self._origins = beats.waves.starts + shift - self._beat_start
        self._knot = round(_KNOT_S * fs)
        self._wander = self._find_wander()

    def noise_only(self, aligned: BeatSet, sample: Sample) -> BeatSet:
        """The two beats of each pair in turn, as they would be if only noise parted them."""
        later, beats = sample.later, self._beats
        clean = self._differences(beats.waves.samples, later)
        raw = self._differences(beats.raw, later) / np.float32(beats.r_height)
        raw -= self._wander_differences(later)
        shared = np.minimum(aligned.lengths[later - 1], aligned.lengths[later])
        quiet_start = self._quiet_start(sample.group_means(shared) / self._fs)
        spans = np.column_stack([quiet_start, np.minimum(self._beat_start + shared, self._width)])

        hearts = np.zeros_like(clean)
        for of_raw, of_clean in zip(self._bands(raw), self._bands(clean), strict=True):
            _add_hearts_part(of_raw, of_clean, sample.offsets, spans, self._quiet_end, hearts)
        out = BeatSet.of(aligned.pick(np.column_stack([later - 1, later]).ravel()))
        _draw_together(out.samples, out.starts, shared, hearts, self._beat_start)
        return out

    def _quiet_start(self, rr_s: Floats) -> Ints:
        t_end_s = np.maximum(_T_END_S, _T_END_AT_60_BPM_S * np.sqrt(rr_s))
        latest = self._quiet_end - _SHORTEST_QUIET_S * self._fs
        return np.clip(self._r + (t_end_s - rr_s) * self._fs, 0, latest).astype(np.int64)

    def _bands(self, rows: Floats) -> tuple[Floats, Floats]:
        reach = filters.odd_length(_SLOW_S, self._fs) // 2
        taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / self._fs / _SLOW_SD_S) ** 2)
        padded = np.pad(rows, ((0, 1), (reach, reach)), mode="edge")
        smooth = filters.fir(padded.ravel(), (taps / taps.sum()).astype(np.float32))
        slow = smooth[: padded[:-1].size].reshape(len(rows), -1)[:, : self._width].copy()
        return slow, rows - slow

    def _differences(self, signal: Floats, later: Ints) -> Floats:
        first = excerpts(signal, self._origins[later - 1], self._width)
        return excerpts(signal, self._origins[later], self._width) - first

    def _find_wander(self) -> Floats:
        """The baseline at each knot, smoothed so that it no longer follows the beats."""
        beats, size = self._beats, self._knot
        raw, clean = _block_means(beats.raw, size), _block_means(beats.waves.samples, size)
        return running_mean(
            raw / beats.r_height - clean, filters.odd_length(_WANDER_S, self._fs / size)
        )

    def _wander_differences(self, later: Ints) -> Floats:
        knots = np.arange(0, self._width + self._knot, self._knot)
        places = (self._origins[[later - 1, later], None] + knots) / self._knot - 0.5
        first, second = np.interp(places, np.arange(len(self._wander)), self._wander)
        between = np.clip(1 - np.abs(np.arange(self._width) - knots[:, None]) / self._knot, 0, None)
        return np.einsum(
            "pk,ks->ps", (second - first).astype(np.float32), between.astype(np.float32)
        )


@summing_kernel
def _block_means(signal: Floats, size: int) -> Floats:
    means = np.empty(max(len(signal) // size, 1))
    for block in range(len(means)):
        total = np.float32(0)
        for i in range(np.uint64(block * size), np.uint64(min((block + 1) * size, len(signal)))):
            total += signal[i]
        means[block] = total / size
    return means


@summing_kernel
def _add_hearts_part(
    raw: Floats, clean: Floats, offsets: Ints, spans: Ints, quiet_end: int, hearts: Floats
) -> None:
    """What `clean` loses when it is scaled to the share of `raw`'s power that is noise.

    Each pair weighs the same, so that one burst of noise cannot set a group's shares.
    """
    width = raw.shape[1]
    for group in range(len(offsets) - 1):
        noise, power = np.zeros(width, np.float32), np.zeros(width, np.float32)
        for pair in range(offsets[group], offsets[group + 1]):
            first, stop = spans[pair, 0], spans[pair, 1]
            quiet = _mean_square(raw[pair, first:quiet_end])
            weight = np.float32(1 / (_mean_square(raw[pair, first:stop]) + _SILENT))
            for i in range(stop):
                noise[i] += weight * quiet
                power[i] += weight * raw[pair, i] * raw[pair, i]
        lost = np.zeros(width, np.float32)
        for i in range(width):
            if power[i] > 0:
                lost[i] = 1 - np.sqrt(min(noise[i] / power[i], _MOST_SHARE))
        for pair in range(offsets[group], offsets[group + 1]):
            for i in range(width):
                hearts[pair, i] += lost[i] * clean[pair, i]


@summing_kernel
def _mean_square(values: Floats) -> np.float32:
    total = np.float32(0)
    for i in range(len(values)):
        total += values[i] * values[i]
    return total / np.float32(max(len(values), 1))


@kernel
def _draw_together(samples: Floats, starts: Ints, shared: Ints, by: Floats, first: int) -> None:
    for pair in range(len(by)):
        for i in range(min(shared[pair], by.shape[1] - first)):
            samples[starts[2 * pair] + i] += by[pair, first + i] / 2
            samples[starts[2 * pair + 1] + i] -= by[pair, first + i] / 2
