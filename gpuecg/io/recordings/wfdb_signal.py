"""A WFDB record's leads, put together from its segments and signal files."""

from collections import Counter
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.limits import check_gaps
from gpuecg.io.reading import by_frames, cut_short, reading
from gpuecg.io.recordings.frames import FrameReader
from gpuecg.io.recordings.wfdb_fields import Header, read_header
from gpuecg.io.recordings.wfdb_header import wfdb_files
from gpuecg.io.recordings.wfdb_samples import Stored, stored_signal
from gpuecg.messages import listing
from gpuecg.recording import Lead, Recording

_MOST_SAMPLES_A_FRAME = 1 << 20


@dataclass(frozen=True)
class _Part:
    """A single-segment record, placed on the whole record's frames."""

    header: Header
    first_frame: int
    most_frames: int | None  # what the list of segments allows it


@dataclass(frozen=True)
class _Piece:
    """A part's share of one lead."""

    stored: Stored
    first_frame: int
    frames: int


def open_wfdb(path: Path) -> Recording:
    header = read_header(path)
    with reading(path, "WFDB header"):
        parts = _parts(header)
        # A first segment of no length lists the signals, and the others hold any of them.
        by_name = bool(header.segments) and header.segments[0].frames == 0
        layout = read_header(header.segments[0].header or path) if by_name else parts[0].header
        _check_layout(layout, header.signal_count)
        reader = FrameReader()
        pieces = [
            _pieces(header, layout, index, parts, by_name, reader)
            for index in range(header.signal_count)
        ]
        leads = [_lead(header, layout, index, own) for index, own in enumerate(pieces) if own]
        missing = [file.name for file in dict.fromkeys(wfdb_files(path)) if not file.exists()]
    absence = f"{listing(missing)} {'is' if len(missing) == 1 else 'are'} missing"
    try:
        _check_enough(header, leads, pieces)
    except RecordError as error:
        if not missing:
            raise
        raise RecordError(f"{absence}, which leaves too little. Complete the record.") from error

    warnings = [
        cut_short(stored.file.name, stored.frames / stored.header.frames)
        for stored in (piece.stored for own in pieces for piece in own)
        if stored.file_frames < stored.header.frames
    ]
    if missing:
        warnings.append(f"{absence}, and only the rest is scored")
    if by_name:
        warnings += _doubts_about_namesakes(layout, parts)
    return Recording(tuple(leads), tuple(dict.fromkeys(warnings)))


def _parts(header: Header) -> list[_Part]:
    """A segment whose header is missing is a gap."""
    if not header.segments:
        return [_Part(header, 0, None)]
    header_at, parts, first_frame = cache(read_header), [], 0
    for segment in header.segments:
        if segment.header and segment.frames and segment.header.exists():
            parts.append(_Part(header_at(segment.header), first_frame, segment.frames))
        first_frame += segment.frames
    if not parts or any(part.header.segments for part in parts):
        raise ValueError("its segments are empty, or have segments of their own")
    return parts


def _check_layout(layout: Header, count: int) -> None:
    if len(layout.signals) != count:
        raise ValueError(f"it announces {count} signals and has {len(layout.signals)}")
    samples = [signal.samples_a_frame for signal in layout.signals]
    if not 0 < min(samples) <= sum(samples) <= _MOST_SAMPLES_A_FRAME:
        raise ValueError(f"a frame must have from 1 to {_MOST_SAMPLES_A_FRAME} samples")


def _check_enough(header: Header, leads: list[Lead], pieces: list[list[_Piece]]) -> None:
    if not leads:
        raise RecordError("None of its signals has samples. Use a record with an ECG.")
    # A file that is named many times is only so much data.
    recorded = max(sum({p.stored.file: p.frames for p in own}.values()) for own in pieces)
    check_gaps(recorded / header.frame_hz, leads[0].duration_s)


def _pieces(
    header: Header,
    layout: Header,
    index: int,
    parts: list[_Part],
    by_name: bool,
    reader: FrameReader,
) -> list[_Piece]:
    pieces, rate = [], (header.frame_hz, layout.signals[index].samples_a_frame)
    for part in parts:
        channel = _channel_by_name(layout, index, part.header) if by_name else index
        if channel is None:
            continue
        signal = part.header.signals[channel]
        if signal.file is None or not signal.file.exists():
            continue
        if (part.header.frame_hz, signal.samples_a_frame) != rate:
            raise ValueError(f"its segment {part.header.path.stem} has another sampling rate")
        stored = stored_signal(part.header, channel, signal.file, reader)
        frames = min(stored.frames, part.most_frames or stored.frames)
        pieces.append(_Piece(stored, part.first_frame, frames))
    return pieces


def _channel_by_name(layout: Header, index: int, part: Header) -> int | None:
    """Signals that share a name are matched in their order."""
    name = layout.signals[index].name
    earlier = sum(signal.name == name for signal in layout.signals[:index])
    channels = [channel for channel, signal in enumerate(part.signals) if signal.name == name]
    return channels[earlier] if earlier < len(channels) else None


def _doubts_about_namesakes(layout: Header, parts: list[_Part]) -> list[str]:
    listed = Counter(signal.name for signal in layout.signals)
    return [
        f"a segment has only some of the signals called {name}, which are taken to be the first"
        for part in parts
        for name, count in Counter(signal.name for signal in part.header.signals).items()
        if count < listed[name]
    ]


def _lead(header: Header, layout: Header, index: int, pieces: list[_Piece]) -> Lead:
    signal = layout.signals[index]
    each, frame_bytes = signal.samples_a_frame, 2 * sum(s.samples_a_frame for s in layout.signals)
    frames = sum(segment.frames for segment in header.segments) or pieces[0].frames
    scales = {piece.stored.signal.mv_per_unit for piece in pieces}
    return Lead(
        name=signal.name or f"signal {index}",
        units=signal.units,
        fs=header.frame_hz * each,
        length=frames * each,
        read=by_frames(partial(_read, pieces, each), each, frame_bytes),
        mv_per_unit=scales.pop() if len(scales) == 1 else None,
        index=index,
    )


def _read(pieces: list[_Piece], samples_a_frame: int, first: int, last: int) -> Floats:
    if pieces[0].first_frame == 0 and last <= pieces[0].frames:
        return pieces[0].stored.read(first, last)
    out = np.full((last - first, samples_a_frame), np.nan, np.float32)
    for piece in pieces:
        shift = piece.first_frame - first
        low, high = max(-shift, 0), min(last - piece.first_frame, piece.frames)
        if low < high:
            out[shift + low : shift + high] = piece.stored.read(low, high)
    return out
