"""One signal of a single-segment WFDB record, decoded from its file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gpuecg.aliases import Floats
from gpuecg.io.reading import reading, size_of
from gpuecg.io.recordings.frames import Channel, FrameReader, Frames
from gpuecg.io.recordings.wfdb_fields import Header, Signal

_BITS_EACH = {
    "8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12,
    "16": 16, "61": 16, "160": 16, "24": 24, "32": 32,
}  # fmt: skip
_USUAL = {"16": 16, "212": 12}  # those of Holter files, which are decoded here, and their bits
_FLAC = ("508", "516", "524")


@dataclass(frozen=True)
class Stored:
    header: Header
    channel: int
    file: Path
    sharing: list[Signal]  # the signals in that file
    place: int  # among them
    frames: int
    file_frames: int  # more, if a skewed file is cut short
    reader: FrameReader  # of the whole record

    @property
    def signal(self) -> Signal:
        return self.header.signals[self.channel]

    @cached_property
    def _layout(self) -> tuple[Frames, Channel] | None:
        """None for the rare ways of storing, which are left to wfdb."""
        first, signal = self.sharing[0], self.signal
        is_alike = all((s.storage, s.skew) == (first.storage, 0) for s in self.sharing)
        if not (is_alike and first.storage in _USUAL):
            return None
        each = [s.samples_a_frame for s in self.sharing]
        frames = Frames(self.file, first.byte_offset, sum(each), _USUAL[first.storage])
        place = sum(each[: self.place])
        return frames, Channel(place, signal.samples_a_frame, signal.baseline, signal.gain)

    def read(self, low: int, high: int) -> Floats:
        """A row a frame."""
        with reading(self.header.path, "WFDB record"):
            if self._layout is None:
                return self._read_by_wfdb(low, high)
            frames, channel = self._layout
            return self.reader.read(frames, channel, low, high).reshape(-1, channel.samples)

    def _read_by_wfdb(self, low: int, high: int) -> Floats:
        import wfdb  # here, since most records do without the time that it takes

        # wfdb adds up format 8's differences from wherever it starts, so it starts at the start.
        begin = 0 if self.signal.storage == "8" else low
        with self._as_wfdb_takes_it() as (name, channel):
            record = wfdb.rdrecord(
                name, begin, high, channels=[channel], smooth_frames=False, return_res=32
            )
        return record.e_p_signal[0].reshape(high - begin, -1)[low - begin :]

    @contextmanager
    def _as_wfdb_takes_it(self) -> Iterator[tuple[str, int]]:
        """A record's name and a channel. Where wfdb would misread the header, a passing one's."""
        if self._wfdb_agrees:
            yield _record_name(self.header.path), self.channel
            return
        lines = [f"tidied {len(self.sharing)} 1 {self.file_frames}"] + [
            f"tidied.dat {s.storage}x{s.samples_a_frame}:{s.skew}+{s.byte_offset} "
            f"{s.gain!r}({s.baseline}) 0 0 {s.first_sample}"
            for s in self.sharing
        ]
        with tempfile.TemporaryDirectory(prefix="gpuecg-") as folder:
            Path(folder, "tidied.dat").symlink_to(self.file.absolute())
            Path(folder, "tidied.hea").write_text("\n".join(lines))
            yield str(Path(folder, "tidied")), self.place

    @cached_property
    def _wfdb_agrees(self) -> bool:
        import wfdb

        path = self.header.path
        if path.suffix != ".hea" or "::" in _record_name(path):  # which chains addresses in wfdb
            return False
        try:
            theirs = wfdb.rdheader(_record_name(path))
            fields = zip(
                map(path.parent.joinpath, theirs.file_name),
                theirs.adc_gain,
                theirs.baseline,
                (first or 0 for first in theirs.init_value),
                (skew or 0 for skew in theirs.skew),
                (offset or 0 for offset in theirs.byte_offset),
                theirs.samps_per_frame,
                strict=True,
            )
        except (ValueError, TypeError, AttributeError, IndexError):
            return False
        return theirs.sig_len == self.header.frames != 0 and list(fields) == [
            (s.file, s.gain, s.baseline, s.first_sample, s.skew, s.byte_offset, s.samples_a_frame)
            for s in self.header.signals
        ]


def _record_name(header: Path) -> str:
    """Being absolute, it is never taken for a network address."""
    return str(header.absolute().with_suffix(""))


def stored_signal(header: Header, channel: int, file: Path, reader: FrameReader) -> Stored:
    """Its length comes from the size of the file, where that tells."""
    storage, frames = header.signals[channel].storage, header.frames
    sharing = [signal for signal in header.signals if signal.file == file]
    size = size_of(file) - sharing[0].byte_offset
    if storage in _BITS_EACH:
        samples_a_frame = sum(signal.samples_a_frame for signal in sharing)
        present = max(int(size * 8 / _BITS_EACH[storage] / samples_a_frame + 1e-9), 0)
        frames = min(frames or present, present)
    elif storage not in _FLAC or not frames:
        raise ValueError(f"storage format {storage} is unknown, or needs a stated length")
    skew = max(signal.skew for signal in header.signals)
    if frames and skew >= frames:
        raise ValueError("its skew is longer than its signal")
    usable = frames if frames >= header.frames else max(frames - skew, 0)
    place = sum(signal.file == file for signal in header.signals[:channel])
    stored = Stored(header, channel, file, sharing, place, usable, frames, reader)
    if storage in _FLAC:
        stored.read(frames - 1, frames)  # its size says nothing of its length, so try
    return stored
