"""Approximate DTW on beats that are cut down to a few frames (Chia and Syed 2014, section 4)."""

from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import Backend, BeatSet
from gpuecg.compute.jit import kernel
from gpuecg.settings import split_dtw


def costs_by(
    method: str, beats: BeatSet, pairs: Ints, backend: Backend[Any], resident: Any = None
) -> Floats:
    """The cost of each pair, by "exact", "paa:N" or "adap:N". `resident` spares an upload."""
    kind, frames = split_dtw(method)
    if kind == "exact":
        return backend.dtw_pairs(resident or backend.upload(beats), pairs)
    used, places = np.unique(pairs, return_inverse=True)
    starts, lengths, pairs = beats.starts[used], beats.lengths[used], places.reshape(-1, 2)
    if kind == "adap":
        segments = np.empty((len(used), frames, 2), np.float32)
        _segment_traces(beats.samples, starts, lengths, segments)
        return backend.segment_pairs(segments, pairs)
    means = np.empty((len(used), frames), np.float32)
    _average_frames(beats.samples, starts, lengths, means)
    reduced = BeatSet.end_to_end(means.ravel(), np.full(len(used), frames, np.int32))
    # A frame stands for several samples, which keeps the cost on the exact one's scale.
    weight = (lengths[pairs].mean(axis=1) / frames).astype(np.float32)
    return backend.dtw_pairs(backend.upload(reduced), pairs) * weight


@kernel
def _average_frames(samples: Floats, starts: Ints, lengths: Ints, means: Floats) -> None:
    """A sample that straddles two frames is shared between them."""
    frames = means.shape[1]
    for beat, length in enumerate(lengths):
        wave, width = samples[starts[beat] :], length / frames
        at, whole, before = 0, 0.0, 0.0
        for frame in range(frames):
            edge = (frame + 1) * width
            while at + 1 < min(edge, length):
                whole += wave[at]
                at += 1
            area = whole + (edge - at) * wave[at]
            means[beat, frame], before = (area - before) / width, area


@kernel
def _segment_traces(samples: Floats, starts: Ints, lengths: Ints, segments: Floats) -> None:
    """Stretches over which the trace travels equally far: the mean of their ends; their length."""
    frames = segments.shape[1]
    for beat, length in enumerate(lengths):
        wave, total = samples[starts[beat] :], 0.0
        for k in range(length - 1):
            total += abs(np.float64(wave[k + 1]) - wave[k])
        at, travelled, last_time, last_value = 0, 0.0, 0.0, np.float64(wave[0])
        for frame in range(frames):
            goal = total * (frame + 1) / frames
            time, value = (length - 1) * (frame + 1) / frames, np.float64(wave[length - 1])
            while total > 0 and frame + 1 < frames:
                step = np.float64(wave[at + 1]) - wave[at]
                if travelled + abs(step) >= goal:
                    part = (goal - travelled) / abs(step)
                    time, value = at + part, wave[at] + part * step
                    break
                travelled += abs(step)
                at += 1
            segments[beat, frame, 0] = (last_value + value) / 2
            segments[beat, frame, 1] = time - last_time
            last_time, last_value = time, value
