"""Saying beforehand how long an exact matrix will take."""

from collections.abc import Sequence
from functools import partial
from time import perf_counter

from gpuecg.cohort.mismatch.tiles import compute_tile
from gpuecg.log import log
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed
from gpuecg.symbols.profile import Profile

LONG_S = 600
_SLOWEST_PAIRS_PER_S = 1e5  # work that is not long even at this rate needs no trial
_TRIAL_SYMBOLS = 600  # a side


def warn_if_long(pairs: int, profiles: Sequence[Profile], executor: Executor) -> None:
    """Time a few patients on a worker. `executor` holds its cluster, if it has one."""
    if pairs <= LONG_S * _SLOWEST_PAIRS_PER_S:
        return
    symbols = sum(len(profile.share) for profile in profiles)
    trial = list(profiles[:: max(symbols // _TRIAL_SYMBOLS, 1)])
    task = partial(_time_a_pair, backend=executor.backend)
    with executor.running(task, [0], lambda _: trial) as results:
        pair_s, on_cpu = completed(next(results)[1], "timing a tile")
    threads = list(executor.client.nthreads().values()) if executor.client else [1]
    at_once = max(sum(threads) if on_cpu else len(threads), 1)  # a worker's threads share its GPU
    if (seconds := pairs * pair_s / at_once) > LONG_S:
        log.warning(
            "The exact matrix needs %s more alignments, which will take about %s. %s",
            f"{pairs:,}",
            f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:,.1f} hours",
            "--drop-share makes it faster."
            if trial[0].dynamics
            else "--approximate is faster, and measures its own error.",
        )


def _time_a_pair(profiles: list[Profile], backend: str) -> tuple[float, bool]:
    """This runs on a worker. Gives the seconds, and whether they are a CPU's."""
    compute_tile((profiles[:1], profiles[:1]), backend)  # loading the kernels is not timed
    start = perf_counter()
    computed = compute_tile((profiles, profiles), backend)
    symbols = sum(len(profile.share) for profile in profiles)
    return (perf_counter() - start) / symbols**2, computed.backend == "cpu"
