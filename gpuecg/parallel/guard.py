"""What stands between a task and the process that runs it: a time limit, and checks of a worker."""

import os
import pickle
import platform
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from gpuecg.errors import GpuecgError

Result = TypeVar("Result")

DIED = "each worker that tried it died, perhaps for lack of memory. Use fewer workers or hours."
_UNSEEN = (
    "The worker on {} does not see {} as this machine does. Put the inputs on storage that every "
    "worker has at the same path."
)
_own = threading.local()
if hasattr(os, "register_at_fork"):  # a forked child inherits the helper's queue, but no helper
    os.register_at_fork(after_in_child=lambda: vars(_own).clear())


@dataclass(frozen=True)
class Lost:
    """In place of a task's result."""

    reason: str
    stuck_in: str = ""  # the address of a worker in which the task is still running


def completed(result: Result | Lost, doing: str) -> Result:
    """The result of a task that the work cannot do without."""
    if isinstance(result, Lost):
        raise GpuecgError(f"Workers died while {doing}. Try again with fewer workers.")
    return result


def unseen(host: str, path: str) -> str:
    return _UNSEEN.format(host, path)


def run_here(work: Callable[[], Result], timeout_s: float | None) -> Result | Lost:
    """One that hangs is given a second chance, since the machine may have stalled."""
    result = within(work, timeout_s)
    return within(work, timeout_s) if isinstance(result, Lost) else result


def within(work: Callable[[], Result], timeout_s: float | None, address: str = "") -> Result | Lost:
    """A thread cannot be stopped, so the work runs in a helper that can be left behind.

    Each thread keeps its helper from task to task, and with it one CUDA stream.
    """
    if timeout_s is None:
        return work()
    orders, _own.orders = getattr(_own, "orders", None), None
    if orders is None:
        orders = queue.SimpleQueue()
        threading.Thread(target=_serve, args=(orders,), daemon=True).start()
    answer: Future[Result] = Future()
    orders.put((work, answer))
    if wait([answer], min(timeout_s, threading.TIMEOUT_MAX)).not_done:
        remedy = "Check that its files can be read, or raise --timeout."
        return Lost(f"it was not done after {timeout_s:g} s, twice. {remedy}", address)
    _own.orders = orders
    return answer.result()


def _serve(orders: "queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]]") -> None:
    while True:
        work, answer = orders.get()
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)
        del work, answer


def gatekeeper() -> Callable[[bytes | None, str, tuple[str, ...]], Any]:
    """A function that Dask sends whole, so it runs where gpuecg is missing or is another version.

    It gives what is wrong with the worker as text, or else the result of the pickled work, if any.
    """

    def enter(pickled: bytes | None, version: str, shared: tuple[str, ...]) -> Any:
        try:
            found = f"gpuecg {__import__('gpuecg').__version__}"
        except ImportError:
            found = "no gpuecg"
        if found != f"gpuecg {version}":
            return (
                f"The worker on {platform.node()} has {found}, and this is gpuecg {version}. "
                "Install the same version everywhere, and restart the workers."
            )
        for path in shared:
            if not os.path.exists(path):  # noqa: PTH110
                return _UNSEEN.format(platform.node(), path)
        return pickled and pickle.loads(pickled)()

    return enter
