"""Where the time of `gpuecg score` goes, by the kernels of each stage, and how much is in none.

python -m benchmarks.speed.stages DAY.hea...

Each day is a command of its own. All that is not a fused kernel counts as outside compiled code:
Python, NumPy, reading the file, its checksum, and writing the tables and the run.
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

from benchmarks.common import use_one_core, verdict
from benchmarks.speed.record import score
from gpuecg.compute.jit import Fused

_OUTSIDE = "outside compiled code"
_STAGES = {  # by the last part of the name of a kernel's module
    "decoding and resampling": "frames resample faults trace",
    "baseline and detectors": "detectors peaks thresholds qrs candidates",
    "telling a heart from noise": "complexes presence views",
    "its network, and fibrillation's": "evidence unevenness",
    "pacing": "stimuli pacing",
    "labels": "classify labelling",
    "doubtful stretches": "usual inputs reading qrs_peaks spells",
    "quality and denoising": "quality denoise",
    "DTW, for MD and symbols": "dtw",
    "alignment and the noise floor": "alignment noise_floor md_shares",
    "spectra": "lomb shuffling",
    "the rest of symbols": "copies precluster sketches outlines lazy_cover cover",
    "rhythm and the table of beats": "dfa hrv premature running segment spans windows",
}
_STAGE_OF = {module: stage for stage, modules in _STAGES.items() for module in modules.split()}
_REPEATS = 5


def seconds_by_stage(header: Path) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)

    def timed(kernel: Fused, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = kernel.dispatcher(*arguments)
        seconds[kernel.function.__module__] += time.perf_counter() - start
        return result

    with mock.patch.object(Fused, "__call__", timed):
        start = time.perf_counter()
        score(header)
        outside_s = time.perf_counter() - start - sum(seconds.values())
    stages = dict.fromkeys(_STAGES, 0.0) | {_OUTSIDE: outside_s}
    for module, own_s in seconds.items():
        stages[_STAGE_OF[module.rpartition(".")[2]]] += own_s
    return stages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=Path, nargs="+")
    headers = parser.parse_args().days
    use_one_core()
    score(headers[0])
    runs = {h.stem: pd.DataFrame(seconds_by_stage(h) for _ in range(_REPEATS)) for h in headers}
    table = 1000 * pd.DataFrame({name: times.median() for name, times in runs.items()})
    table["mean ms"] = table.mean(axis=1)
    table["%"] = 100 * table["mean ms"] / table["mean ms"].sum()
    met = verdict(f"per cent {_OUTSIDE}", table["%"][_OUTSIDE], most=15)
    table.loc["all"] = table.sum()
    print(table.round().astype(int).to_string())
    sys.exit(not met)


if __name__ == "__main__":
    main()
