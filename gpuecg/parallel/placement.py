"""Which GPUs of this machine a job uses, with how many workers each, and whether that pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gpuecg.compute.choice import NO_DEVICE, WORKING_BYTES, CudaStatus, announce, can_use_cuda
from gpuecg.messages import log
from gpuecg.parallel.probe import Gpu

# These are allowances, not measurements: they err towards the CPU.
CONTEXT_BYTES = 512 << 20  # of a device, for each process that uses it
_START_UP_S = 20.0  # to try the GPUs, and for the workers to import CuPy and check the kernels
_CONTEXT_S = 0.25  # more for each worker, since the driver makes their contexts in turn
_BUSY_SHARE = 0.5  # of its time, beyond which workers would queue for a GPU
_LEAST_SPEED = 2.0  # in cores


@dataclass(frozen=True)
class Work:
    """What a caller knows of its job. By default it is long, and a GPU can take all of it."""

    gpu_share: float = 1  # of a core's time on the job
    gpu_s: float = math.inf  # the seconds of one core that a GPU would save

    @property
    def is_host_bound(self) -> bool:
        return self.gpu_share < _BUSY_SHARE


@dataclass(frozen=True)
class Placement:
    """A job that the host bounds has a process a core. Any other has a process a GPU."""

    gpus: tuple[Gpu, ...]
    processes: tuple[str, ...] = ()  # the CUDA_VISIBLE_DEVICES of each, if the host bounds the job

    @property
    def backends(self) -> set[str]:
        names = {gpu.status.name for gpu in self.gpus}
        return names | ({"cpu"} if NO_DEVICE in self.processes else set())


def too_small(work: Work, workers: int, on_gpus: int = 1, gain: float = 1) -> str:
    """Why a GPU would not repay its start-up, if it would not. `gain` is a share of the most."""
    saved_s, cost_s = gain * work.gpu_s / workers, _START_UP_S + _CONTEXT_S * on_gpus
    if saved_s > cost_s:
        return ""
    return (
        f"a GPU would save this job about {saved_s:.0f} s, and take about {cost_s:.0f} s to start"
    )


def place(backend: str, found: Sequence[Gpu], work: Work, workers: int) -> Placement | None:
    """Settle `auto` or `cuda`, and say why. None stands for the CPU."""
    gpus = usable_gpus(backend, found)
    if not gpus:
        return None
    choose = _process_a_core if work.is_host_bound else _process_a_gpu
    placement, reason = choose(backend, gpus, work, workers)
    if placement is None:
        announce(CudaStatus(problem=reason))
        return None
    note = f" on {len(placement.gpus)} GPUs" if len(placement.gpus) > 1 else ""
    note += f", because {reason}" if backend == "auto" else ""
    if rest := placement.processes.count(NO_DEVICE):
        note += f". {rest} of the {workers} workers use the CPU, since no GPU has room for them"
    announce(replace(placement.gpus[0].status, note=note))
    return placement


def usable_gpus(backend: str, found: Sequence[Gpu]) -> tuple[Gpu, ...]:
    """Those with room. If there is none, `cuda` makes do with the emptiest, and `auto` says why."""
    for gpu in found:
        can_use_cuda("auto", gpu.status)  # one that computes wrongly stops the job
    gpus = tuple(gpu for gpu in found if not gpu.status.obstacle)
    if not gpus:
        emptiest = max(found, key=lambda gpu: (not gpu.status.problem, gpu.status.free_bytes))
        gpus = (emptiest,) if can_use_cuda(backend, emptiest.status) else ()
    if not gpus:
        announce(CudaStatus(found[0].status.devices, problem=found[0].status.obstacle))
    for gpu in found:
        if gpus and gpu not in gpus:
            log.warning("GPU %s is left out, because %s.", gpu.visible_as, gpu.status.obstacle)
    return gpus


def _process_a_gpu(
    backend: str, gpus: Sequence[Gpu], work: Work, workers: int
) -> tuple[Placement | None, str]:
    used = tuple(gpus[:workers])
    speed = sum(gpu.speed for gpu in used)
    reason = (
        f"DTW bounds this job, and runs {speed / workers:.1f} times as fast on CUDA as on the CPU"
    )
    if backend == "auto" and speed <= workers:
        return None, reason
    if backend == "auto" and (small := too_small(work, workers, len(used), 1 - workers / speed)):
        return None, small
    return Placement(used), reason


def _process_a_core(
    backend: str, gpus: Sequence[Gpu], work: Work, workers: int
) -> tuple[Placement | None, str]:
    """Workers are dealt to the GPUs in turn. Those for which no GPU has room use their core."""
    seats = {gpu: _count_seats(backend, gpu, work) for gpu in gpus}
    seated = [gpu for turn in range(workers) for gpu in gpus if turn < seats[gpu]][:workers]
    if not seated:
        return None, f"the GPU is not even {_LEAST_SPEED:g} times as fast as one core"
    gain = sum(1 - 1 / max(gpu.speed, 1) for gpu in seated) / workers
    if backend == "auto" and (small := too_small(work, workers, len(seated), gain)):
        return None, small
    processes = [gpu.visible_as for gpu in seated] + [NO_DEVICE] * (workers - len(seated))
    placement = Placement(tuple(dict.fromkeys(seated)), tuple(processes))
    return placement, f"that should save this job about {gain * work.gpu_s / workers:.0f} s"


def _count_seats(backend: str, gpu: Gpu, work: Work) -> int:
    """The probe's context was there when the memory was counted, and makes way for the first."""
    held = 1 + max(gpu.status.free_bytes - WORKING_BYTES, 0) // (CONTEXT_BYTES + WORKING_BYTES)
    if backend == "cuda":
        return held
    served = int(_BUSY_SHARE * gpu.speed / work.gpu_share) if gpu.speed >= _LEAST_SPEED else 0
    return min(held, served)
