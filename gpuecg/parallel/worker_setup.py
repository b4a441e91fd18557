"""Making a Dask worker's process fit for this work."""

import ctypes
import os
import platform
import signal
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h
_KEPT_BYTES = 1 << 30


def dask_setup(worker: object) -> None:
    """Dask calls this as each worker of the local cluster starts."""
    # Ctrl-C reaches every process of the terminal. The driver stops the workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_freed_memory()


def let_malloc_reuse_memory() -> None:
    """Undo the setting that Dask starts its workers with, and leave any other process alone.

    Under it glibc maps and unmaps every temporary array, which halves the front end's speed.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        keep_freed_memory()


@cache
def keep_freed_memory() -> None:
    """Let one record's arrays serve the next, so that their pages are not faulted in again.

    Only glibc's main arena can hold them, so this does most before any thread has its own.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
