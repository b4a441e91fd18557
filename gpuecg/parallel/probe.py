"""Trying CUDA in a process of its own.

A driver that had touched CUDA itself would hold memory on the first GPU, and could leave
dask-cuda's workers bound to the wrong devices.
"""

import json
import subprocess
import sys
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec

from gpuecg.compute.choice import NO_CUPY, CudaStatus, try_cuda

_PATIENCE_S = 300


@cache
def probe_cuda() -> CudaStatus:
    """This also fills CuPy's cache of kernels, so that the workers need not compile them."""
    if find_spec("cupy") is None:
        return CudaStatus(problem=NO_CUPY)
    script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as p; p.print_status()"
    try:
        probe = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, timeout=_PATIENCE_S, check=True
        )
    except subprocess.TimeoutExpired:
        return CudaStatus(1, problem=f"trying the GPU hung for {_PATIENCE_S} s")
    except subprocess.CalledProcessError as error:
        return CudaStatus(1, problem=f"trying the GPU crashed, with status {error.returncode}")
    return CudaStatus(**json.loads(probe.stdout.splitlines()[-1]))


def print_status() -> None:
    print("\n" + json.dumps(asdict(try_cuda()[0])))
