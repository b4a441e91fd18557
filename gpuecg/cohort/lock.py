"""Keeping a second command from writing a run folder."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from gpuecg.cohort.run import RUN_FILE
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import PARTIAL
from gpuecg.messages import log

try:
    import fcntl
except ImportError:  # Windows, whose locks are of another kind
    fcntl = None  # type: ignore[assignment]

_LOCK_FILE, _MARKER_FILE = ".lock", ".in-use"
# As from NFS with no lock daemon, Lustre mounted without `flock`, and some SMB shares.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    lock: filelock.BaseFileLock = filelock.FileLock(folder / _LOCK_FILE)
    remedy = "Wait for it, or choose another folder."
    try:
        _check_is_free_or_a_run(folder)
        folder.mkdir(parents=True, exist_ok=True)
        if not _can_lock(folder / _LOCK_FILE):
            marker = folder / _MARKER_FILE
            log.info("This file system has no locks, so %s marks the run as in use.", marker)
            lock = filelock.SoftFileLock(marker)
            remedy = f"Wait for it. If it was killed, delete {marker}."
        lock.acquire(timeout=0)
    except filelock.Timeout as error:
        raise GpuecgError(f"Another command is writing {folder}. {remedy}") from error
    except OSError as error:
        raise GpuecgError(
            f"{folder} cannot be made or written ({error.strerror}). Choose another folder."
        ) from error
    try:
        yield
    finally:
        lock.release()


def _can_lock(path: Path) -> bool:
    """Asked here, since filelock's releases each meet a refusal in their own way."""
    if fcntl is None:
        return True
    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _check_is_free_or_a_run(folder: Path) -> None:
    if not folder.exists() or (folder / RUN_FILE).exists():
        return
    ours = (_LOCK_FILE, _MARKER_FILE, RUN_FILE + PARTIAL)
    if any(path.name not in ours for path in folder.iterdir()):
        raise GpuecgError(
            f"{folder} holds other files and is not a run. Choose a new or an empty folder."
        )
