"""The ways in which gpuecg compiles a function.

Scoring runs in `fused` kernels, which are made of `part`s. Other jobs use a plain `kernel`.
All are serial and release the GIL, so that Dask alone decides what runs in parallel.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial, update_wrapper
from types import ModuleType
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba import types

from gpuecg.compute.digests import digest
from gpuecg.compute.linking import Pipeline, link_where_called, skip_set_up_on_loading
from gpuecg.folders import NO_FOLDER, private_folder
from gpuecg.messages import log

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def kernel(function: Function) -> Function:
    """It is compiled for whatever it is first called with, and may allocate."""
    return cast(Function, _cached(function))


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, and so vectorised. Infinity and NaN still work."""
    return cast(Function, _cached(function, fastmath={"reassoc", "contract"}))


def part(function: Function) -> Function:
    """A step that only kernels can call. It cannot allocate."""
    link_where_called(function, function)
    return function


def fused(function: Function) -> Function:
    """A kernel that cannot allocate, and that other kernels can call as a part.

    Its annotations give its types exactly, so that it can be compiled before there are any data.
    Here and in parts, an index that is not a constant never counts from the end.
    """
    made = Fused(function)
    link_where_called(made, function)
    return cast(Function, made)


class Fused:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher = _cached(self.function, _nrt=False, no_rewrites=True, pipeline_class=Pipeline)
        skip_set_up_on_loading(dispatcher)
        return dispatcher

    @property
    def signature(self) -> tuple[Any, ...]:
        return _types_of(self.function)

    def compile(self) -> None:
        self.dispatcher.compile(self.signature)


def named_rows(names: str) -> Any:
    """Each of these names for its place in the list, as constants that a kernel can read."""
    rows = ModuleType("rows")  # numba takes the attributes of a module, and no others, as constants
    places = {name: place for place, name in enumerate(names.split())}
    vars(rows).update(places, NAMES=tuple(places), COUNT=len(places))
    return rows


def _types_of(annotated: Any) -> tuple[Any, ...]:
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_type_of(hint) for name, hint in hints.items() if name != "return")


def _type_of(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        dtype, axes = hint.__metadata__
        return types.Array(numba.from_dtype(np.dtype(dtype)), axes, "C")
    return _SCALARS.get(hint) or types.BaseTuple.from_types(_types_of(hint), hint)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """In the first folder that can be written: one of numba's own choice, or a temporary one."""
    # numba watches only a kernel's own file, and would mix old code with new after an update.
    function.__qualname__ = f"{function.__name__}_{digest(function.__code__.co_filename)}"
    options["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and it compiles sooner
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
