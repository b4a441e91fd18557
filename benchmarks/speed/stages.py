"""Where a day-long record's time goes, and how soon a short record's result is there.

python -m benchmarks.speed.stages DAY.hea HALF_HOUR.hea
"""

import argparse
import cProfile
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict

_STAGES = {
    "read_trace": "reading the leads",
    "remove_baseline": "baseline",
    "hamilton": "Hamilton's detector",
    "zong": "Zong's detector",
    "measure_quality": "quality",
    "denoise": "denoising",
    "shows_a_heart": "telling a heart from noise",
    "label_beats": "labels",
    "read_rhythm": "fibrillation",
    "morphologic_distances": "DTW for MD",
    "aligned_distances": "aligned MD and its noise floor",
    "morphologic_variability": "MV's spectra",
    "rhythm_markers": "rhythm markers",
    "symbolize": "symbols",
    "score_record": "all",
}
_REPEATS = 5


def command_seconds(record: Path, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as run:
        command = [sys.executable, "-m", "gpuecg", "score", str(record), "-o", run]
        return best_time_s(
            lambda: subprocess.run(
                command, check=True, capture_output=True, env=os.environ | environment
            ),
            1,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=Path)
    parser.add_argument("half_hour", type=Path)
    args = parser.parse_args()
    use_one_core()
    gpuecg.score_record(args.day, backend="cpu")
    with cProfile.Profile() as profile:
        for _ in range(_REPEATS):
            gpuecg.score_record(args.day, backend="cpu")
    totals = {getattr(entry.code, "co_name", ""): entry.totaltime for entry in profile.getstats()}
    for function, stage in _STAGES.items():
        print(f"{stage}: {1000 * totals[function] / _REPEATS:.0f} ms")
    with tempfile.TemporaryDirectory() as cache:
        first = command_seconds(args.half_hour, NUMBA_CACHE_DIR=cache)
    met = [
        verdict("seconds, warm", min(command_seconds(args.half_hour) for _ in range(3)), most=3),
        verdict("seconds, with nothing compiled", first, most=40),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
