"""A recording that is compressed. It is unpacked into a temporary folder while it is in use."""

import importlib
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.reading import Read, reading, size_of
from gpuecg.recording import Recording

# Imported when they are needed, since some builds of Python lack the last two.
_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
PACKED_SUFFIXES = tuple(_MODULES)


def is_packed(path: Path) -> bool:
    return path.suffix.lower() in _MODULES


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if is_packed(path) else path


@contextmanager
def unpacked(path: Path, enough_bytes: int | None = None) -> Iterator[tuple[Path, bool]]:
    """A passing copy of what it holds, or of the start of that, and whether it is cut short."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gpuecg-"))
            copy, is_cut_short = Path(folder, unpacked_name(path).name), False
            with copy.open("wb") as out:
                for piece in _pieces(path, enough_bytes or limits.READ_BYTES):
                    out.write(piece)
                    is_cut_short = not piece
                    if enough_bytes and out.tell() >= enough_bytes:
                        break
        except OSError as error:
            raise RecordError(
                f"{path.name} cannot be unpacked ({error.strerror}). Set TMPDIR to a folder with "
                "room for it."
            ) from error
        yield copy, is_cut_short


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    """The last is empty if the file ends too soon."""
    module = importlib.import_module(_MODULES[path.suffix.lower()])
    with reading(path, f"{path.suffix} file"):
        packed_bytes, total = size_of(path), 0
        with module.open(path) as file:
            try:
                while piece := file.read1(size):
                    total += len(piece)
                    limits.check_unpacked(total, packed_bytes, limits.MOST_TEXT_BYTES)
                    yield piece
            except EOFError:
                yield b""


class _Lease:
    """The copy lasts for as long as a lead can still read from it."""

    def __init__(self, stack: ExitStack) -> None:
        weakref.finalize(self, stack.close)

    def read(self, read: Read, start: int, stop: int) -> Floats:
        return read(start, stop)


def open_packed(path: Path, open_copy: Callable[[Path], Recording]) -> Recording:
    with ExitStack() as stack:
        copy, is_cut_short = stack.enter_context(unpacked(path))
        recording = open_copy(copy)
        lease = _Lease(stack.pop_all())
    leads = tuple(replace(lead, read=partial(lease.read, lead.read)) for lead in recording.leads)
    short = [f"{path.name} is cut short, and only its start is scored"] if is_cut_short else []
    return replace(recording, leads=leads, warnings=(*short, *recording.warnings))
