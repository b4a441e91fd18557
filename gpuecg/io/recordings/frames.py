"""Files of frames, in each of which the channels' samples lie side by side in 16 or 12 bits."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpuecg.aliases import Bytes, Float32s, Int16s
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import LANES, load, load_every, store, where
from gpuecg.io.checksums import was_read

_NEVER = 1 << 16  # no sample has this code


@dataclass(frozen=True)
class Frames:
    path: Path
    offset: int  # the bytes before the first
    width: int  # the samples in each
    bits: int = 16  # little-endian, or WFDB's pairs of 12
    marks_missing: bool = True  # with the lowest code


@dataclass(frozen=True)
class Channel:
    place: int  # of its first sample in a frame
    samples: int = 1  # in a frame
    zero: float = 0
    gain: float = 1  # counts a unit


class FrameReader:
    """It keeps what it last read, so that a recording's leads share one read of their file."""

    def __init__(self) -> None:
        self._last: tuple[tuple[Frames, int, int], Int16s] | None = None

    def read(self, frames: Frames, channel: Channel, first: int, last: int) -> Float32s:
        """A channel's samples in those frames, with NaN for missing ones."""
        held = self._last
        if held is None or held[0] != (frames, first, last):
            held = self._last = (frames, first, last), _read_counts(frames, first, last)
        out = np.empty((last - first) * channel.samples, np.float32)
        missing = -(1 << frames.bits - 1) if frames.marks_missing else _NEVER
        scale = float(channel.zero), float(channel.gain), missing
        _decode(held[1], frames.width, int(channel.place), channel.samples, *scale, out)
        return out


def _read_counts(frames: Frames, first: int, last: int) -> Int16s:
    start, stop = int(first) * frames.width, int(last) * frames.width
    if frames.bits == 16:
        return _read(frames.path, frames.offset + 2 * start, 2 * (stop - start), 0).view("<i2")
    skip, pairs = start % 2, (stop + 1) // 2 - start // 2
    spare = stop % 2  # a file may end in the middle of a pair
    packed = _read(frames.path, frames.offset + start // 2 * 3, 3 * pairs - spare, spare)
    counts = np.empty(2 * pairs, np.int16)
    _unpack_pairs(packed, counts)
    return counts[skip : skip + stop - start]


def _read(path: Path, start: int, count: int, spare: int) -> Bytes:
    data = np.empty(count + spare, np.uint8)
    with path.open("rb") as file:
        file.seek(start)
        if file.readinto(data.data[:count]) < count:
            raise ValueError("it ends too soon")
    was_read(path, start, data.data[:count])
    return data


@fused
def _unpack_pairs(packed: Bytes, counts: Int16s) -> None:
    """The middle byte has the high four bits of both samples."""
    for pair in range(len(counts) // 2):
        low, high, other_low = packed[3 * pair], packed[3 * pair + 1], packed[3 * pair + 2]
        counts[2 * pair] = np.int16(np.int32(high) << 12 | np.int32(low) << 4) >> 4
        counts[2 * pair + 1] = np.int16(np.int32(high >> 4) << 12 | np.int32(other_low) << 4) >> 4


@fused
def _decode(
    counts: Int16s, width: int, place: int, each: int, zero: float, gain: float, missing: int,
    out: Float32s,
) -> None:  # fmt: skip
    if each == 1:
        _decode_run(counts, place, width, len(out), zero, gain, missing, out, 0)
        return
    for frame in range(len(out) // each):
        _decode_run(counts, frame * width + place, 1, each, zero, gain, missing, out, frame * each)


@part
def _decode_run(
    counts: Int16s, first: int, step: int, count: int, zero: float, gain: float, missing: int,
    out: Float32s, place: int,
) -> None:  # fmt: skip
    """So many samples that lie a `step` apart. The usual steps go a vector at a time."""
    whole = (count - 1) & -LANES if step <= 3 and count else 0
    for k in range(0, whole, LANES):
        at = first + k * step
        if step == 3:
            codes = load_every(counts, at, 3)
        else:
            codes = load_every(counts, at, 2) if step == 2 else load(counts, at)
        store(out, place + k, where(codes == missing, np.nan, (codes - zero) / gain))
    for k in range(whole, count):
        code = counts[np.uint64(first + k * step)]
        value = (np.float32(code) - np.float32(zero)) / np.float32(gain)
        out[np.uint64(place + k)] = np.float32(np.nan) if code == missing else value
