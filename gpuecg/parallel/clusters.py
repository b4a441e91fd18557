"""The two kinds of local cluster: a process a core, and dask-cuda's process a GPU."""

import math
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

from distributed import LocalCluster

from gpuecg.compute.choice import VISIBLE
from gpuecg.messages import log
from gpuecg.parallel.placement import Placement

_DASK_CUDA_PRELOAD = "dask_cuda.initialize"


def cluster_maker(workers: int, placement: Placement | None) -> Callable[..., LocalCluster]:
    if placement is None:
        return partial(LocalCluster, n_workers=workers, threads_per_worker=1)
    if placement.processes:
        return partial(_SeatedCluster, placement.processes[:workers], threads_per_worker=1)
    devices = [gpu.visible_as for gpu in placement.gpus[:workers]]
    threads = math.ceil(workers / len(devices))  # they prepare work while the GPU does the last
    try:
        cuda_cluster = _cuda_cluster()
    except ImportError as error:
        log.info("Dask's own cluster is used, because dask-cuda cannot be imported (%s).", error)
        return partial(_SeatedCluster, devices, threads_per_worker=threads)
    return partial(
        cuda_cluster,
        CUDA_VISIBLE_DEVICES=devices,
        threads_per_worker=threads,
        # No result lives on a GPU, so there is nothing to spill. Without `data`, dask-cuda would
        # still ask for the whole GPU's memory, which MIG refuses.
        device_memory_limit=None,
        data=dict,
    )


class _SeatedCluster(LocalCluster):
    """A process for each of `devices`, which sees that one alone and may run on any core."""

    def __init__(self, devices: Sequence[str], **options: Any) -> None:
        self._devices = devices
        super().__init__(n_workers=0, **options)
        self.scale(len(devices))
        self.sync(self._correct_state)

    def new_worker_spec(self) -> dict[int, Any]:
        name = next(k for k in range(len(self._devices)) if k not in self.worker_spec)
        options = self.new_spec["options"] | {"env": {VISIBLE: self._devices[name]}}
        return {name: self.new_spec | {"options": options}}


def _cuda_cluster() -> Callable[..., LocalCluster]:
    from dask_cuda import LocalCUDACluster

    class CudaCluster(LocalCUDACluster):
        def new_worker_spec(self) -> dict[int | str, Any]:
            try:
                with warnings.catch_warnings(action="ignore"):  # that NVML knows of no near cores
                    ((name, spec),) = super().new_worker_spec().items()
            except TypeError:  # that warning cannot be worded for a UUID
                name = next(d for d in self.cuda_visible_devices if d not in self.worker_spec)
                spec = deepcopy(self.new_spec)
            options = spec["options"]
            options["env"] = {VISIBLE: str(name)}
            # CuPy makes the context. dask-cuda would check it through Dask's use of NVML.
            options["preload"] = [p for p in options["preload"] if p != _DASK_CUDA_PRELOAD]
            options["preload_argv"] = []
            return {name: spec}

    return CudaCluster
