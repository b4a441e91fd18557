"""From a back end's name to a back end that is known to work."""

import logging
import os
import threading
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from gpuecg.compute.backend import Backend
from gpuecg.compute.cpu import CpuBackend
from gpuecg.compute.cuda import CudaBackend
from gpuecg.compute.cuda.device import count_devices, count_free_bytes
from gpuecg.compute.parity import ParityError, check_parity
from gpuecg.errors import GpuecgError
from gpuecg.messages import log

NO_CUPY = "CuPy is not installed"
VISIBLE = "CUDA_VISIBLE_DEVICES"
NO_DEVICE = "-1"  # as its value. Windows cannot hold an empty one
WORKING_BYTES = 256 << 20  # of a device, for a day's beats and their batches
_opening = threading.Lock()


@dataclass(frozen=True)
class CudaStatus:
    """What trying a GPU showed. It is plain data, so that another process can do the trying."""

    devices: int = 0
    name: str = ""  # of the back end, if it works
    problem: str = ""  # else why not
    is_wrong: bool = False  # it ran, and differed from the CPU
    free_bytes: int = 0  # beside the context of the process that tried it
    note: str = field(default="", compare=False)  # why and how it is used, for the announcement

    @property
    def obstacle(self) -> str:
        """What keeps `auto` from it, if anything."""
        if self.problem or self.free_bytes >= WORKING_BYTES:
            return self.problem
        return f"the GPU has only {self.free_bytes >> 20} MiB free"


def check_name(name: str) -> None:
    if name not in ("auto", "cpu", "cuda"):
        raise GpuecgError(f"There is no back end called {name!r}. Choose auto, cpu or cuda.")


def choose_backend(name: str) -> Backend[Any]:
    check_name(name)
    if name != "cpu":
        status, backend = try_cuda()
        is_used = can_use_cuda(name, status)
        announce(status if is_used else CudaStatus(status.devices, problem=status.obstacle))
        if is_used and backend is not None:
            return backend
    return CpuBackend()


def can_use_cuda(name: str, status: CudaStatus) -> bool:
    """For `auto` or `cuda`. A device that computes wrongly stops both."""
    if status.is_wrong:
        raise ParityError(status.problem)
    if status.problem and name == "cuda":
        another = f"If it is busy, name another in {VISIBLE}. " if status.devices > 1 else ""
        raise GpuecgError(
            f"CUDA cannot be used: {status.problem}. {another}It needs an NVIDIA GPU, its driver, "
            "and gpuecg's extra for the CUDA version that nvidia-smi shows: in gpuecg's folder, "
            "run `pip install '.[cuda13]'` or `pip install '.[cuda12]'` (12 for a V100). "
            "Or use --backend cpu."
        )
    return name == "cuda" or not status.obstacle


@cache
def announce(status: CudaStatus) -> None:
    """Once a process. A GPU that is there and cannot be used is worth a warning."""
    if not status.problem:
        log.info("Back end: %s%s", status.name, status.note)
    else:
        level = logging.WARNING if status.devices else logging.INFO
        log.log(level, "Back end: cpu, because %s", status.problem)


def try_cuda() -> tuple[CudaStatus, CudaBackend | None]:
    """Open this process's GPU, compile the kernels and check them, the first time only."""
    with _opening:
        return _open_cuda()


@cache
def _open_cuda() -> tuple[CudaStatus, CudaBackend | None]:
    if os.environ.get(VISIBLE) in ("", NO_DEVICE):  # a worker without a GPU is spared the import
        return CudaStatus(problem=f"{VISIBLE} hides every GPU"), None
    devices = 0
    try:
        devices = count_devices()
        if devices == 0:
            return CudaStatus(problem="CuPy finds no GPU"), None
        backend = CudaBackend()
        check_parity(backend)
        return CudaStatus(devices, backend.name, free_bytes=count_free_bytes()), backend
    except ParityError as error:
        return CudaStatus(devices, problem=str(error), is_wrong=True), None
    except Exception as error:  # a broken installation can raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return CudaStatus(problem=NO_CUPY), None
        cause = " ".join(str(error.__cause__ or error).split())[:300]
        if isinstance(error, OSError) and error.filename and not devices:
            remedy = "Set CUPY_CACHE_DIR to a folder that can be written"
            return CudaStatus(1, problem=f"CuPy cannot start ({cause}). {remedy}"), None
        stage = "the GPU cannot run the kernels" if devices else "CuPy finds no GPU"
        return CudaStatus(devices, problem=f"{stage} ({cause})"), None
