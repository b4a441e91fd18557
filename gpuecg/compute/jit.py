"""The one way in which gpuecg compiles a function."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba

from gpuecg.folders import NO_FOLDER, private_folder
from gpuecg.log import log

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile serially and without the GIL, so that Dask alone decides what runs in parallel.

    numba's cache watches only the kernel's own file: after editing `simd.py`, run `make clean`.
    """
    return cast(Function, _cached(function))


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, and so vectorised. Infinity and NaN still work."""
    return cast(Function, _cached(function, fastmath={"reassoc", "contract"}))


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """In the first folder that can be written: one of numba's own choice, or a temporary one."""
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    chosen = numba.config.CACHE_DIR
    try:
        return jit(cache=True)
    except RuntimeError:  # numba can write neither beside the source nor in the home folder
        numba.config.CACHE_DIR = _spare_cache()
        return jit(cache=bool(numba.config.CACHE_DIR))
    finally:
        numba.config.CACHE_DIR = chosen


@cache
def _spare_cache() -> str:
    if private := private_folder():
        return str(private / "numba")
    log.warning("%s Until then, every run compiles the kernels again.", NO_FOLDER)
    return ""
