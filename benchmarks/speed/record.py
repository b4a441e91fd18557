"""Time and memory for a day-long 128 Hz record, beside the library baseline, and for ten days.

python -m benchmarks.speed.record DAY.hea TEN_DAYS.hea
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from benchmarks.speed.baseline import library_mv
from gpuecg.cohort.task import compile_kernels
from gpuecg.compute.cpu import CpuBackend
from gpuecg.markers.intervals import measure_intervals
from gpuecg.markers.rhythm import rhythm_markers

# A child's peak starts from its parent's size, so the command is started from a bare Python.
_PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_megabytes(header: Path) -> float:
    """The peak resident memory of the whole command, symbols and imports included."""
    with tempfile.TemporaryDirectory() as run:
        score = ["-m", "gpuecg", "score", os.fspath(header), "-o", run, "--backend", "cpu"]
        peak = subprocess.check_output(
            [sys.executable, "-c", _PEAK_OF_COMMAND, sys.executable, *score]
        )
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=Path)
    parser.add_argument("ten_days", type=Path)
    args = parser.parse_args()
    use_one_core()
    compile_kernels()
    score = gpuecg.score_record(args.day, backend="cpu")
    print(f"{score.hours:g} h, {len(score.beats):,} beats, {score.beats.md.count():,} pairs")

    ours = best_time_s(lambda: gpuecg.score_record(args.day, symbols=False, backend="cpu"), 5)
    both = best_time_s(lambda: gpuecg.score_record(args.day, backend="cpu"), 3)
    time_s, label, usable = (score.beats[name].to_numpy() for name in ("time_s", "label", "usable"))
    settings = gpuecg.Settings()
    beats = time_s, label.astype("U1"), usable, settings
    rhythm = best_time_s(
        lambda: rhythm_markers(measure_intervals(*beats), CpuBackend(), settings), 5
    )
    theirs = best_time_s(lambda: library_mv(args.day), 2)
    longer = best_time_s(
        lambda: gpuecg.score_record(args.ten_days, symbols=False, backend="cpu"), 2
    )
    print(f"gpuecg {ours:.2f} s; library baseline {theirs:.1f} s; gpuecg, ten days {longer:.1f} s")
    print(f"gpuecg with its {score.markers['symbols']} symbols {both:.2f} s")
    met = [
        verdict("times the library baseline, with symbols", theirs / both, least=5),
        verdict("times the library baseline", theirs / ours, least=10),
        verdict("rhythm markers over MV alone", rhythm / (ours - rhythm), most=0.15),
        verdict("ten days over one", longer / ours, most=12),
        verdict("MB for one day", peak_megabytes(args.day), most=600),
        verdict("MB for ten days", peak_megabytes(args.ten_days), most=2000),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
