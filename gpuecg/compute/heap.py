"""Handing freed memory back to the system, which glibc otherwise keeps for later arrays."""

import ctypes
import platform

# In samples. For a shorter lead, faulting pages in again costs more than it saves.
_LONG_LEAD = 1 << 25


def release_gaps(samples: int) -> None:
    """Between stages of the work on a lead. The gaps that one leaves seldom fit the next."""
    if samples > _LONG_LEAD and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
