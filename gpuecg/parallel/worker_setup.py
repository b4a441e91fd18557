"""Making a Dask worker's process fit for this work."""

import ctypes
import os
import platform
import signal
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_REUSED_BYTES = 32 << 20


def dask_setup(worker: object) -> None:
    """Dask calls this as each worker of the local cluster starts."""
    # Ctrl-C reaches every process of the terminal. The driver stops the workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@cache
def let_malloc_reuse_memory() -> None:
    """Undo the setting that Dask starts its workers with.

    Under it glibc maps and unmaps every temporary array, which halves the front end's speed.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _REUSED_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 * _REUSED_BYTES)
