"""Compiling fused kernels before they are needed, on several cores.

Each helper is a fresh Python that leaves its kernels in numba's cache, from where this one loads
them. It is not started through multiprocessing, which would run a user's script again.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from numba.core import event

from gpuecg.compute.digests import modules_behind
from gpuecg.compute.jit import Fused
from gpuecg.messages import log, log_progress

_MOST_HELPERS = 6  # more would only wait for the largest kernel
_SERVE = "from gpuecg.compute.compiling import serve; serve()"


class _NotCachedError(Exception):
    pass


class _Refusal(event.Listener):
    """Stops a kernel from being compiled, which numba starts only if its cache lacks it."""

    def __init__(self, kernel: Fused) -> None:
        self._kernel = kernel

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._kernel.dispatcher:
            raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        pass


def kernels_behind(module: str) -> list[Fused]:
    """All that it can reach. Those that are built from the most modules come first."""
    import_module(module)
    homes = sorted(modules_behind(module), key=lambda name: (-len(modules_behind(name)), name))
    return [
        value
        for home in homes
        for value in vars(sys.modules[home]).values()
        if isinstance(value, Fused) and value.function.__module__ == home
    ]


def count_cores() -> int:
    """Those that this process may use, in a container too."""
    from dask.system import CPU_COUNT  # here, since one record does without Dask

    return int(CPU_COUNT)


@cache
def compile_ahead(module: str) -> None:
    """Load the kernels behind a module, and compile those that are not in the cache."""
    missing = [kernel for kernel in kernels_behind(module) if not _load(kernel)]
    if not missing:
        return
    can_share = all(kernel.dispatcher.stats.cache_path for kernel in missing)
    helpers = min(count_cores(), len(missing), _MOST_HELPERS) if can_share else 1
    # The largest take longest, so a bar that counted kernels would seem to stand still.
    sizes = {kernel: len(modules_behind(kernel.function.__module__)) ** 2 for kernel in missing}
    done, total = 0, sum(sizes.values())
    log_progress("Compiling the kernels, once after installation", done, total)
    for kernel in _through_helpers(missing, helpers) if helpers > 1 else missing:
        kernel.compile()
        done += sizes[kernel]
        log_progress("Compiling the kernels, once after installation", done, total)


def _load(kernel: Fused) -> bool:
    with suppress(_NotCachedError), event.install_listener("numba:compile", _Refusal(kernel)):
        kernel.compile()
        return True
    return False


def _through_helpers(kernels: list[Fused], count: int) -> Iterator[Fused]:
    """Each kernel, once a helper has compiled it or has failed to."""
    idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()

    def hand_over(kernel: Fused) -> bool:
        helper = idle.get()
        try:
            assert helper.stdin and helper.stdout
            print(kernel.function.__module__, kernel.function.__name__, file=helper.stdin)
            return bool(helper.stdout.readline())
        except (OSError, ValueError):
            return False
        finally:
            idle.put(helper)

    with ThreadPoolExecutor(count) as pool, ExitStack() as stack:
        with suppress(OSError):
            for _ in range(count):
                idle.put(_start_helper(stack))
        work = {} if idle.empty() else {pool.submit(hand_over, one): one for one in kernels}
        left = list(kernels)
        for future in as_completed(work):
            if future.result():
                left.remove(work[future])
                yield work[future]
    if left:
        log.warning("No other process could compile the kernels, so this one does, more slowly.")
    yield from left


def _start_helper(stack: ExitStack) -> "subprocess.Popen[str]":
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # what goes wrong there goes wrong again here, and is told
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        text=True,
        bufsize=1,
    )
    stack.callback(_stop, helper)
    return helper


def _stop(helper: "subprocess.Popen[str]") -> None:
    helper.kill()
    with suppress(OSError), helper:  # which closes its pipes, and waits for it
        pass


def serve() -> None:
    """Compile each kernel that is named on a line, and answer with a line."""
    for line in sys.stdin:
        module, name = line.split()
        getattr(import_module(module), name).compile()
        print(name, flush=True)
