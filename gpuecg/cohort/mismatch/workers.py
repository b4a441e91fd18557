"""The workers of a mismatch. Each keeps all of the centres where it computes, and a job only says
which of them to align."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.cpu import CpuBackend
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed
from gpuecg.parallel.handout import Handout
from gpuecg.symbols.profile import Patients, Uploaded

Key = TypeVar("Key")
Job = tuple[Patients, ...]
Task = Callable[..., Floats]  # of the uploaded centres, and then of each part of a job


@dataclass(frozen=True)
class _Computed:
    values: Floats
    backend: str


class Workers:
    def __init__(self, executor: Executor, handout: Handout[BeatSet, Job]) -> None:
        self._executor, self._handout = executor, handout

    @cached_property
    def on_gpus(self) -> bool:
        """Whether all compute on a GPU. On another's cluster, only asking them can tell."""
        executor = self._executor
        if executor.backend != "auto" or executor.cuda:
            return executor.backend != "cpu"
        asked = range(sum(self._threads()))
        with executor.running(_finds_a_gpu, asked, lambda _: executor.backend) as answers:
            return all(completed(found, "looking for a GPU") for _, found in answers)

    @property
    def at_once(self) -> int:
        """The tasks that can each go at full speed. A worker's threads share its GPU."""
        return len(self._threads()) if self.on_gpus else sum(self._threads())

    def _threads(self) -> list[int]:
        client = self._executor.client
        return (list(client.nthreads().values()) if client else []) or [1]

    def compute(
        self,
        task: Task,
        keys: Sequence[Key],
        job: Callable[[Key], Job],
        keep: Callable[[Key, Floats], None],
    ) -> None:
        """`keep` is given each key's result as it comes."""
        with closing(self._handout.results(partial(_compute, task), keys, job)) as results:
            for key, computed in results:
                keep(key, completed(computed, "aligning symbols").values)


@contextmanager
def workers_with(centres: BeatSet, executor: Executor, tasks: int) -> Iterator[Workers]:
    with executor.held(tasks) as held:
        upload = partial(_upload, backend=held.backend)
        with closing(Handout(held, centres, centres.samples.nbytes, upload, _excerpt)) as handout:
            yield Workers(held, handout)


def compile_dtw() -> None:
    """Fill numba's cache with the one kernel that mismatch needs, so that no worker compiles it."""
    CpuBackend().dtw_pairs(BeatSet.of([np.zeros(2)]), np.zeros((1, 2), np.int64))


def _excerpt(centres: BeatSet, job: Job) -> tuple[BeatSet, Job]:
    used = np.unique(np.concatenate([patients.symbols.beats for patients in job]))

    def renumbered(patients: Patients) -> Patients:
        beats = np.searchsorted(used, patients.symbols.beats)
        return replace(patients, symbols=replace(patients.symbols, beats=beats))

    return BeatSet.of(centres.pick(used)), tuple(map(renumbered, job))


# The rest runs on the workers.


def _finds_a_gpu(backend: str) -> bool:
    return choose_backend(backend).name != CpuBackend.name


def _upload(centres: BeatSet, backend: str) -> Uploaded:
    return Uploaded.of(centres, choose_backend(backend))


def _compute(task: Task, centres: Uploaded, job: Job) -> _Computed:
    return _Computed(task(centres, *job), centres.backend.name)
