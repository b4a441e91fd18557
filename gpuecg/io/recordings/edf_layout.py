"""The header of an EDF, EDF+ or BDF file, and where its records lie.

edfio would load the whole of a BDF file, and does not tell when each record of EDF+D begins. So it
is handed a few records at a time, under a header without the patient's fields.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.clock import Moment, day_number, moment_of, stated_start
from gpuecg.io import limits
from gpuecg.io.encoding import LEGACY
from gpuecg.io.reading import read_bytes, size_of

EDF_MARK, BDF_MARK = b"0       ", b"\xffBIOSEMI"
_BLOCK = 256
_MOST_RECORD_BYTES = 1 << 28
# The widths of the header's fields: first the file's, then those that each channel has.
_FILE_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_CHANNEL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_OLD_MICRO_SIGNS = {b"\x83\xcaV": "uV", b"\xe6V": "uV"}  # of Shift JIS, and of DOS
_ANY_BYTES = "cp437"  # in Latin-1 some bytes of UTF-8 are spaces, which edfio would strip
_NO_DATE = (1, 1, 85)  # what EDF+ asks an anonymous file to state


@dataclass(frozen=True)
class Layout:
    path: Path
    header: bytes
    ends: list[int]  # of each channel's bytes within a record
    records: int  # in the file, whatever the header says

    @property
    def is_bdf(self) -> bool:
        return self.header.startswith(BDF_MARK)

    @property
    def is_discontinuous(self) -> bool:
        return self.header[195:197] == b"+D"

    @property
    def stated_records(self) -> float:
        return _number(self.header[236:244])

    @property
    def record_s(self) -> float:
        return _number(self.header[244:252])

    @property
    def start(self) -> Moment | None:
        date, time = (
            re.fullmatch(rb" ?(\d\d?)\D+(\d\d?)\D+(\d\d?) *", self.header[at : at + 8])
            for at in (168, 176)
        )
        day, month, year = map(int, date.groups()) if date else _NO_DATE
        year += 1900 if year >= _NO_DATE[2] else 2000
        number = None if (day, month, year % 100) == _NO_DATE else day_number(year, month, day)
        hour, minute, second = map(int, time.groups()) if time else (-1, 0, 0)
        return stated_start(moment_of(hour, minute, second, number))

    @cached_property
    def signal_starts(self) -> list[int]:
        """Within a record, the first byte of each channel that edfio takes for a signal."""
        notes = "BDF Annotations" if self.is_bdf else "EDF Annotations"
        return [start for start, label in self._labels.items() if label.rstrip() != notes]

    @cached_property
    def note_starts(self) -> list[int]:
        return [at for at, label in self._labels.items() if label.strip()[1:] == "DF Annotations"]

    @property
    def _labels(self) -> dict[int, str]:
        return {
            start: self.header[_BLOCK + 16 * k :][:16].decode(_ANY_BYTES)
            for k, start in enumerate([0, *self.ends[:-1]])
        }

    def size_of_channel(self, start: int) -> int:
        return next(end for end in self.ends if end > start) - start

    def raw(self, first: int, last: int) -> bytes:
        size = self.ends[-1]
        return read_bytes(self.path, len(self.header) + first * size, (last - first) * size)

    def parsed(self, records: bytes) -> Any:
        """As edfio reads a file of just those."""
        import edfio  # here, since other formats do without the time that it takes

        count = len(records) // self.ends[-1]
        header = self.header[:236] + b"%-8d" % count + self.header[244:]
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(header + records, header_encoding=_ANY_BYTES)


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


def text_of(handed_over: str) -> str:
    """EDF allows only ASCII, and writers use whatever their system does."""
    field = handed_over.encode(_ANY_BYTES).strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return _OLD_MICRO_SIGNS.get(field) or field.decode(LEGACY, "replace")


def read_layout(path: Path) -> Layout:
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
    return Layout(path, header, ends, (size_of(path) - len(header)) // ends[-1])
