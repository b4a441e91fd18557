"""Noticing that a scheduler has no workers left, which Dask itself waits out in silence."""

from time import monotonic
from typing import TYPE_CHECKING

from gpuecg.errors import GpuecgError
from gpuecg.messages import log

if TYPE_CHECKING:
    from distributed import Client

_RESTART_S = 10  # a worker that its nanny restarts is back by then
_REMINDER_S = 600
_LEAST_PATIENCE_S = 60
_USUAL_PATIENCE_S = 1800


class WorkerWatch:
    """The first worker may take as long as a batch queue does. A replacement has a time limit."""

    def __init__(self, client: "Client", timeout_s: float | None) -> None:
        self._client = client
        self._patience_s = max(timeout_s or _USUAL_PATIENCE_S, _LEAST_PATIENCE_S)
        self._had_workers = False
        self._empty_since: float | None = None
        self._warn_after_s: float = _RESTART_S

    def count_threads(self) -> int:
        """Those of all workers. Call it often: it warns while there are none, and then raises."""
        if threads := sum(self._client.nthreads().values()):
            if self._warn_after_s > _RESTART_S:
                log.info("A worker has joined.")
            self._had_workers = True
            self._empty_since = None
            self._warn_after_s = _RESTART_S
        elif self._empty_since is None:
            self._empty_since = monotonic()
        else:
            self._complain(monotonic() - self._empty_since)
        return int(threads)

    def _complain(self, waited_s: float) -> None:
        if self._had_workers and waited_s >= self._patience_s:
            raise GpuecgError(
                f"All workers have left, and none has joined in {self._patience_s:g} s. Start "
                "workers and run the same command again: finished work is kept."
            )
        if waited_s < self._warn_after_s:
            return
        self._warn_after_s = waited_s + _REMINDER_S
        if self._had_workers:
            log.warning(
                "All workers have left, perhaps at a batch job's time limit. Waiting %.0f s more "
                "for one to join. Ctrl-C stops now, and finished work is kept.",
                self._patience_s - waited_s,
            )
        else:
            log.warning("The scheduler has had no worker for %.0f s. Still waiting.", waited_s)
