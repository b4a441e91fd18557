"""Telling what an input is: which recording it holds, and whether its files have changed."""

import hashlib
import zlib
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gpuecg.errors import RecordError
from gpuecg.io.checksums import Checksum, summing
from gpuecg.io.listed import Listed
from gpuecg.io.pairing import files_of
from gpuecg.io.reading import read_bytes, size_of

_SAMPLED_BYTES = 1 << 16


@dataclass(frozen=True)
class Source:
    path: str  # of the file that stands for the record
    content: str  # the files' names, sizes, starts and ends
    modified: str  # their dates: while these and `content` stay, the files need not be read
    options: dict[str, Any] = field(default_factory=dict)  # from a manifest
    name: str = ""  # from a manifest
    # Format 1 has none of the rest.
    absent: list[str] = field(default_factory=list)  # the files that cannot be read
    sample: str = ""  # sizes, starts and ends of the files that hold the signal
    signal: str = ""  # all bytes of those: the recording, under any name and any WFDB header
    whole: str = ""  # all bytes that the result depends on
    later_parts: list[str] = field(default_factory=list)  # from format 3 on

    @property
    def listed(self) -> Listed:
        return Listed(Path(self.path), self.name, self.options, tuple(map(Path, self.later_parts)))

    @property
    def recording(self) -> str:
        """The best evidence that there is of which recording this is."""
        return self.signal or self.content

    def holds(self, earlier: "Source") -> bool:
        return earlier.recording in (self.signal, self.content)

    def is_untouched_since(self, earlier: "Source") -> bool:
        return all(getattr(self, n) == getattr(earlier, n) for n in ("path", "content", "modified"))


def describe(listed: Listed, annotator: str | None) -> Source:
    """Only a little of each file is read, so that resuming a large run takes seconds."""
    content, modified = hashlib.sha256(), hashlib.sha256()
    samples, absent = {}, []
    for path in _files(listed, annotator):
        content.update(ascii(path.name).encode())
        try:
            status = path.stat()
            content.update(b"%d" % status.st_size)
            starts = (0, max(status.st_size - _SAMPLED_BYTES, _SAMPLED_BYTES))
            ends = b"".join(read_bytes(path, start, _SAMPLED_BYTES) for start in starts)
            content.update(ends)
            samples[path] = f"{status.st_size} {zlib.crc32(ends)}"
            # A tool can put the time of modification back, but not the time of change.
            modified.update(b"%d %d " % (status.st_mtime_ns, status.st_ctime_ns))
        except (OSError, RecordError):
            content.update(b"unreadable")  # scoring will give the reason
            absent.append(path.name)
    digests = content.hexdigest()[:32], modified.hexdigest()[:16]
    sample = _digest(_of_signal(listed, samples))
    later = list(map(str, listed.later_parts))
    return Source(
        str(listed.path), *digests, listed.options, listed.name, absent, sample, later_parts=later
    )


def describe_again(source: Source, annotator: str | None) -> Source:
    return describe(source.listed, annotator)


def read_through(source: Source, annotator: str | None) -> Source:
    """With `signal` and `whole`, for which every byte is read."""
    with watching(source, annotator) as checksums:
        return with_checksums(source, checksums)


def watching(source: Source, annotator: str | None) -> AbstractContextManager[dict[Path, Checksum]]:
    """What is read of its files meanwhile need not be read again by `with_checksums`."""
    return summing(_files(source.listed, annotator))


def with_checksums(source: Source, checksums: dict[Path, Checksum]) -> Source:
    main, sums = Path(source.path), {}
    for path, checksum in checksums.items():
        with suppress(OSError, RecordError):
            sums[path] = checksum.finish(size_of(path))
    signal = _digest([source.sample, *_of_signal(source.listed, sums)]) if source.sample else ""
    # The extension can decide how a file is read.
    return replace(source, signal=signal, whole=_digest([signal, main.suffix, *sums.values()]))


def _files(listed: Listed, annotator: str | None) -> list[Path]:
    annotator = listed.options.get("annotator", annotator)
    return [file for path in listed.paths for file in files_of(path, annotator)]


def _of_signal(listed: Listed, by_file: dict[Path, str]) -> list[str]:
    """A header is rewritten when its record is renamed. With no waveform, the beats stand in."""
    data = [path for path in by_file if path.suffix != ".hea"]
    waveform = {file for path in listed.paths for file in files_of(path, None)}
    return [by_file[path] for path in [path for path in data if path in waveform] or data]


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32] if parts else ""
