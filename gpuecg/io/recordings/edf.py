"""EDF, EDF+ and BDF. edfio reads the headers, and the samples of BDF.

edfio would load the whole of a BDF file, and does not tell when each record of EDF+D begins. So it
is handed a few records at a time, under a header without the patient's fields.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.encoding import LEGACY
from gpuecg.io.reading import (
    by_frames,
    cut_short,
    millivolts_in,
    read_bytes,
    reading,
    size_of,
    with_gaps,
)
from gpuecg.io.recordings.frames import Channel, FrameReader, Frames
from gpuecg.recording import Lead, Recording

EDF_MARK, BDF_MARK = b"0       ", b"\xffBIOSEMI"
_BLOCK = 256
_MOST_RECORD_BYTES = 1 << 28
# The widths of the header's fields: first the file's, then those that each channel has.
_FILE_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_CHANNEL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_OLD_MICRO_SIGNS = {b"\x83\xcaV": "uV", b"\xe6V": "uV"}  # of Shift JIS, and of DOS
_ANY_BYTES = "cp437"  # in Latin-1 some bytes of UTF-8 are spaces, which edfio would strip
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")


@dataclass(frozen=True)
class _Layout:
    path: Path
    header: bytes
    ends: list[int]  # of each channel's bytes within a record
    records: int  # in the file, whatever the header says

    @property
    def is_bdf(self) -> bool:
        return self.header.startswith(BDF_MARK)

    @property
    def signal_starts(self) -> list[int]:
        """Within a record, the first byte of each channel that edfio takes for a signal."""
        notes = "BDF Annotations" if self.is_bdf else "EDF Annotations"
        return [
            start
            for k, start in enumerate([0, *self.ends[:-1]])
            if self.header[_BLOCK + 16 * k :][:16].decode(_ANY_BYTES).rstrip() != notes
        ]

    def raw(self, first: int, last: int) -> bytes:
        size = self.ends[-1]
        return read_bytes(self.path, len(self.header) + first * size, (last - first) * size)

    def signals(self, first: int, last: int) -> Any:
        import edfio  # here, since other formats do without the time that it takes

        header = self.header[:236] + b"%-8d" % (last - first) + self.header[244:]
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(header + self.raw(first, last), header_encoding=_ANY_BYTES).signals


def open_edf(path: Path) -> Recording:
    with reading(path, "EDF or BDF file"):
        layout = _read_layout(path)
        if layout.records == 0:
            raise RecordError("It holds a header and no samples. Replace it with a sound copy.")
        stated, record_s = _number(layout.header[236:244]), _number(layout.header[244:252])
        labels = [layout.header[_BLOCK + 16 * k :][:16].strip() for k in range(len(layout.ends))]
        notes = [k for k, label in enumerate(labels) if label[1:] == b"DF Annotations"]
        if len(notes) == len(labels):
            raise RecordError("It holds annotations and no signal. Name the file that has the ECG.")
        if not record_s > 0:
            raise ValueError(f"its records last {record_s:g} s")
        signals, reader = (
            zip(layout.signal_starts, layout.signals(0, 1), strict=True),
            FrameReader(),
        )
        leads = [_lead(layout, k, *signal, reader) for k, signal in enumerate(signals)]
        if notes and layout.header[195:197] == b"+D":
            missing_s = np.diff(_onsets(layout, notes[0])) - record_s
            if missing_s.min(initial=0) < -0.5 * record_s:
                raise ValueError("its records are out of order")
            leads = [_spread(lead, missing_s, layout.records) for lead in leads]
    warnings = [cut_short(path.name, layout.records / stated)] if stated > layout.records else []
    return Recording(tuple(leads), tuple(warnings))


def _number(field: bytes) -> float:
    """The field is not quoted back: in a damaged header it may be part of a name."""
    if not re.fullmatch(rb" *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)? *", field):
        raise ValueError("its header has something else where a number belongs")
    return float(field)


def _tidied(header: bytes, widths: Iterable[int]) -> bytes:
    """With spaces where a writer ended a field with NUL, and points for its decimal commas."""
    fields, stream = [], io.BytesIO(header)
    for field in map(stream.read, widths):
        text = field.lstrip(b"\0").partition(b"\0")[0]
        text = re.sub(rb"^( *[+-]?\d*),(\d+ *)$", rb"\1.\2", text)
        fields.append(text.ljust(len(field)))
    return b"".join(fields)


def _text(handed_over: str) -> str:
    """EDF allows only ASCII, and writers use whatever their system does."""
    field = handed_over.encode(_ANY_BYTES).strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return _OLD_MICRO_SIGNS.get(field) or field.decode(LEGACY, "replace")


def _read_layout(path: Path) -> _Layout:
    start = _tidied(read_bytes(path, 0, _BLOCK), _FILE_FIELDS)
    if len(start) < _BLOCK or not start.startswith((EDF_MARK, BDF_MARK)):
        raise ValueError("it does not start with the header of one")
    channels = int(_number(start[252:]))
    limits.check_channels(channels)
    widths = [width for width in _CHANNEL_FIELDS for _ in range(channels)]
    fields = _tidied(read_bytes(path, _BLOCK, _BLOCK * channels), widths)
    if not channels or len(fields) < _BLOCK * channels:
        raise ValueError("its header is cut short")
    if _number(start[184:192]) != _BLOCK + len(fields):
        raise ValueError("its header's size does not fit its number of channels")
    counts = [int(_number(fields[216 * channels + 8 * k :][:8])) for k in range(channels)]
    if min(counts) <= 0:
        raise ValueError("a channel has no samples in a record")
    ends = (np.cumsum(counts) * (3 if start.startswith(BDF_MARK) else 2)).tolist()
    limits.check_size(ends[-1], _MOST_RECORD_BYTES, "Each of its records")
    header = start[:8] + b" " * 160 + start[168:] + fields
    return _Layout(path, header, ends, (size_of(path) - len(header)) // ends[-1])


def _lead(layout: _Layout, channel: int, start: int, signal: Any, reader: FrameReader) -> Lead:
    """`channel` counts only signals, and `start` is its first byte within a record."""
    try:
        sign = -1 if signal.physical_max < signal.physical_min else 1
    except ValueError:
        sign = 1  # only the polarity is lost

    each = signal.samples_per_data_record
    frames = Frames(layout.path, len(layout.header), layout.ends[-1] // 2, marks_missing=False)

    def read(first: int, last: int) -> Floats:
        with reading(layout.path, "EDF or BDF file"):
            if not layout.is_bdf:
                return reader.read(frames, Channel(start // 2, each, gain=sign), first, last)
            counts = layout.signals(first, last)[channel].digital
            return np.multiply(counts, sign, dtype=np.float32)

    return Lead(
        name=_text(signal.label) or f"signal {channel}",
        units=_text(signal.physical_dimension),
        fs=signal.sampling_frequency,
        length=each * layout.records,
        read=by_frames(read, each, layout.ends[-1]),
        mv_per_unit=_mv_per_count(signal),
    )


def _mv_per_count(signal: Any) -> float | None:
    try:
        step = (signal.physical_max - signal.physical_min) / (
            signal.digital_max - signal.digital_min
        )
    except (ValueError, ZeroDivisionError):
        return None
    return millivolts_in(_text(signal.physical_dimension), abs(step))


def _onsets(layout: _Layout, channel: int) -> Floats:
    size, onsets = layout.ends[-1], []
    step = max(limits.READ_BYTES // size, 1)
    for first in range(0, layout.records, step):
        data = layout.raw(first, min(first + step, layout.records))
        for place in range([0, *layout.ends][channel], len(data), size):
            if not (onset := _ONSET.match(data, place)):
                raise ValueError("a record does not say when it begins")
            onsets.append(float(onset[0]))
    return np.array(onsets)


def _spread(lead: Lead, missing_s: Floats, records: int) -> Lead:
    gaps = np.flatnonzero(missing_s > 0.5 / lead.fs)
    return with_gaps(lead, (gaps + 1) * (lead.length // records), missing_s[gaps])
