"""Time and memory of `gpuecg score` on a fixed mix of days, beside the library baseline.

python -m benchmarks.speed.record DAYS
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from benchmarks.speed.baseline import library_mv
from benchmarks.synthetic import days
from gpuecg.cli import app
from gpuecg.cohort.task import compile_kernels

_LONG_DAYS = 14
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


def score(header: Path, *options: str) -> None:
    """The command, with its reading and writing. Like the baseline, it is already imported."""
    with tempfile.TemporaryDirectory() as run, contextlib.redirect_stderr(io.StringIO()):
        arguments = ["score", os.fspath(header), "-o", run, "--backend", "cpu", "--workers", "1"]
        if app([*arguments, *options], standalone_mode=False):
            raise SystemExit(f"{header} was not scored.")


def measure_day(header: Path) -> dict[str, float]:
    scored = gpuecg.score_record(header, backend="cpu")
    return {
        "beats": len(scored.beats),
        "symbols": scored.markers["symbols"],
        "baseline s": best_time_s(lambda: library_mv(header), 1),
        "markers s": best_time_s(lambda: score(header, "--no-symbols"), 2),
        "with symbols s": best_time_s(lambda: score(header), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=Path, help="a folder of day-long records at 128 Hz")
    args = parser.parse_args()
    use_one_core()
    compile_kernels()
    headers = sorted(args.days.glob("*.hea"))
    table = pd.DataFrame({header.stem: measure_day(header) for header in headers}).T
    table.loc["mean"] = table.mean()
    faster = table["baseline s"].to_numpy()[:, None] / table[["markers s", "with symbols s"]]
    print(table.join(faster.add_prefix("times, ")).round(2).to_string())
    with_symbols = faster["with symbols s"]
    with tempfile.TemporaryDirectory() as folder:
        long = days.repeated(days.counts_of(headers[0]), Path(folder, "long"), _LONG_DAYS)
        long_s, long_megabytes = best_time_s(lambda: score(long), 1), peak_megabytes(long)
    one_s = table["with symbols s"].iloc[0]
    met = [
        verdict("times the library baseline, with symbols", with_symbols["mean"], least=9),
        verdict("the same on the hardest day", with_symbols.min(), least=7),
        verdict("MB for one day", peak_megabytes(headers[0]), most=600),
        verdict(f"MB for {_LONG_DAYS} days", long_megabytes, most=1300),
        verdict(f"{_LONG_DAYS} days over one", long_s / one_s, most=1.2 * _LONG_DAYS),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
