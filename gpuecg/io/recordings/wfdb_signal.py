"""WFDB signals, read one lead and one piece at a time."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from gpuecg.arrays import Floats
from gpuecg.errors import RecordError
from gpuecg.io.limits import check_gaps
from gpuecg.io.reading import Read, by_frames, cut_short, read_int16, reading, size_of
from gpuecg.io.recordings.wfdb_header import ABSENT, mv_per_unit, read_header, record_name, tidied
from gpuecg.recording import Lead, Recording

_BITS_EACH = {
    "8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12,
    "16": 16, "61": 16, "160": 16, "24": 24, "32": 32,
}  # fmt: skip
_FLAC = ("508", "516", "524")
_MOST_SAMPLES_A_FRAME = 1 << 20


@dataclass(frozen=True)
class _Piece:
    """One channel of one single-segment record, placed on the whole record's frames."""

    path: Path
    channel: int
    first_frame: int
    frames: int
    stored_frames: int  # more, if a skewed file is cut short
    needs_tidying: bool
    is_differences: bool
    direct: Read | None


def open_wfdb(path: Path) -> Recording:
    header_at = cache(read_header)
    header = header_at(path)[0]
    with reading(path, "WFDB header"):
        segments = [(part, *header_at(part), start) for part, start in _segments(path, header)]
        layout = segments[0][1]
        if len(layout.sig_name) != header.n_sig:
            raise ValueError(f"it announces {header.n_sig} signals and has {len(layout.sig_name)}")
        if (
            not 0
            < min(layout.samps_per_frame)
            <= sum(layout.samps_per_frame)
            <= _MOST_SAMPLES_A_FRAME
        ):
            raise ValueError(f"a frame must have from 1 to {_MOST_SAMPLES_A_FRAME} samples")
        by_name = getattr(header, "layout", "fixed") == "variable"
        leads, warnings, recorded = [], {}, 0
        for index, name in enumerate(layout.sig_name):
            pieces, each = [], layout.samps_per_frame[index]
            for part_path, part, is_odd, first_frame in segments[by_name:]:
                if by_name and name not in part.sig_name:
                    continue
                channel = part.sig_name.index(name) if by_name else index
                if part.file_name[channel] == ABSENT or part.fmt[channel] == "0":
                    continue
                if (part.fs, part.samps_per_frame[channel]) != (header.fs, each):
                    raise ValueError(f"its segment {part_path.stem} has another sampling rate")
                pieces.append(_piece(part_path, part, channel, first_frame, is_odd))
                if pieces[-1].stored_frames < (part.sig_len or 0):
                    warnings[part.file_name[channel]] = pieces[-1].frames / part.sig_len
            # A file that is named many times is only so much data.
            recorded = max(recorded, sum({piece.path: piece.frames for piece in pieces}.values()))
            frames = sum(getattr(header, "seg_len", [piece.frames for piece in pieces]))
            read = by_frames(partial(_read, pieces, each), each, 2 * sum(layout.samps_per_frame))
            name, units = (name or "").strip() or f"signal {index}", layout.units[index] or ""
            if pieces:
                fs, scale = float(header.fs * each), _shared_scale(pieces)
                leads.append(Lead(name, units, fs, frames * each, read, mv_per_unit=scale))
        if not leads:
            raise RecordError("None of its signals has samples. Use a record with an ECG.")
        check_gaps(recorded / header.fs, leads[0].duration_s)
    return Recording(tuple(leads), tuple(cut_short(*short) for short in warnings.items()))


def _shared_scale(pieces: list[_Piece]) -> float | None:
    scales = {mv_per_unit(*signal) for signal in {(piece.path, piece.channel) for piece in pieces}}
    return scales.pop() if len(scales) == 1 else None


def _segments(path: Path, header: Any) -> Iterator[tuple[Path, int]]:
    if not isinstance(header, wfdb.MultiRecord):
        yield path, 0
        return
    first_frame = 0
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != ABSENT:
            yield path.with_name(f"{name}.hea"), first_frame
        first_frame += frames


def _piece(path: Path, header: Any, channel: int, first_frame: int, is_odd: bool) -> _Piece:
    name, storage = header.file_name[channel], header.fmt[channel]
    size = size_of(path.parent / name) - (header.byte_offset[channel] or 0)
    frames = header.sig_len
    if storage in _BITS_EACH:
        sharing = zip(header.file_name, header.samps_per_frame, strict=True)
        samples_a_frame = sum(count for other, count in sharing if other == name)
        present = max(int(size * 8 / _BITS_EACH[storage] / samples_a_frame + 1e-9), 0)
        frames = min(frames or present, present)
    elif storage not in _FLAC or not frames:
        raise ValueError(f"storage format {storage} is unknown, or needs a stated length")
    skew = max(skew or 0 for skew in header.skew)
    if frames and skew >= frames:
        raise ValueError("its skew is longer than its signal")
    usable = frames if frames >= (header.sig_len or 0) else max(frames - skew, 0)
    piece = _Piece(
        path,
        channel,
        first_frame,
        usable,
        frames,
        is_odd,
        storage == "8",
        _direct(path, header, channel),
    )
    if storage in _FLAC:
        _read_frames(piece, frames - 1, frames)  # its size says nothing of its length, so try
    return piece


def _direct(path: Path, header: Any, channel: int) -> Read | None:
    """A reader of plain 16-bit frames, the usual Holter file, three times as quick as wfdb."""
    name = header.file_name[channel]
    sharing = [k for k, other in enumerate(header.file_name) if other == name]
    if any(
        (header.fmt[k], header.samps_per_frame[k], header.skew[k] or 0) != ("16", 1, 0)
        for k in sharing
    ):
        return None
    place = (
        path.parent / name,
        header.byte_offset[channel] or 0,
        len(sharing),
        sharing.index(channel),
    )

    def read(low: int, high: int) -> Floats:
        samples = read_int16(*place, low, high)
        samples -= np.float32(header.baseline[channel])
        samples /= np.float32(header.adc_gain[channel])
        return samples[:, None]

    return read


def _read(pieces: list[_Piece], samples_a_frame: int, first: int, last: int) -> Floats:
    for piece in pieces[:1]:
        if piece.first_frame == 0 and last <= piece.frames:
            return _read_frames(piece, first, last)
    out = np.full((last - first, samples_a_frame), np.nan, np.float32)
    for piece in pieces:
        shift = piece.first_frame - first
        low, high = max(-shift, 0), min(last - piece.first_frame, piece.frames)
        if low < high:
            out[shift + low : shift + high] = _read_frames(piece, low, high)
    return out


def _read_frames(piece: _Piece, low: int, high: int) -> Floats:
    if piece.direct:
        with reading(piece.path, "WFDB record"):
            return piece.direct(low, high)
    # wfdb adds up format 8's differences from wherever it starts, so it must start at the start.
    begin = 0 if piece.is_differences else low
    plain = nullcontext(record_name(piece.path))
    with (
        reading(piece.path, "WFDB record"),
        tidied(piece.path, piece.stored_frames) if piece.needs_tidying else plain as name,
    ):
        record = wfdb.rdrecord(
            name,
            sampfrom=begin,
            sampto=high,
            channels=[piece.channel],
            smooth_frames=False,
            return_res=32,
        )
        return record.e_p_signal[0].reshape(high - begin, -1)[low - begin :]
