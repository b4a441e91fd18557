"""Checksums of files, taken from the bytes that are read anyway.

A CRC tells files apart that differ by accident, in a fraction of SHA-256's time.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from zlib_ng import zlib_ng

_CHUNK_BYTES = 1 << 20


class Checksum:
    """Of a file's first bytes, so far."""

    def __init__(self, path: Path) -> None:
        self._path, self._crc, self._summed = path, 0, 0

    def offer(self, start: int, data: memoryview) -> None:
        """Bytes of the file. A small gap before them, such as a header, is read as well."""
        if 0 < start - self._summed <= _CHUNK_BYTES:
            self._read_on(start)
        if start <= self._summed:
            self._add(data[self._summed - start :])

    def finish(self, size: int) -> str:
        self._read_on(size)
        return f"{size} {self._crc}"

    def _read_on(self, stop: int) -> None:
        with self._path.open("rb") as file:
            file.seek(self._summed)
            while chunk := file.read(min(max(stop - self._summed, 0), _CHUNK_BYTES)):
                self._add(memoryview(chunk))

    def _add(self, data: memoryview) -> None:
        self._crc = zlib_ng.crc32(data, self._crc)
        self._summed += len(data)


_wanted: ContextVar[dict[Path, Checksum]] = ContextVar("checksums")


@contextmanager
def summing(paths: Iterable[Path]) -> Iterator[dict[Path, Checksum]]:
    """What this thread reads of these files meanwhile goes into their checksums."""
    checksums = {path: Checksum(path) for path in paths}
    before = _wanted.set(checksums)
    try:
        yield checksums
    finally:
        _wanted.reset(before)


def was_read(path: Path, start: int, data: memoryview) -> None:
    if checksum := _wanted.get({}).get(path):
        checksum.offer(start, data)
