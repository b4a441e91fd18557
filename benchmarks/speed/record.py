"""Time and memory of `gpuecg score` on a fixed mix of days, beside the library baseline.

python -m benchmarks.speed.record DAYS [--ten-days TEN_DAYS.hea]
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import pandas as pd

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from benchmarks.speed.baseline import library_mv
from gpuecg.cli import app
from gpuecg.cohort.task import compile_kernels
from gpuecg.scoring import record

_ALIGNED_STEPS = ("aligned_distances", "aligned_variability", "shuffled_variability")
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


def seconds_in(steps: tuple[str, ...], header: Path) -> float:
    """What scoring without symbols spends in those of its functions."""
    times = []

    def timed(function: Callable[..., object], *arguments: object) -> object:
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
        return result

    with mock.patch.dict(vars(record), {s: partial(timed, getattr(record, s)) for s in steps}):
        score(header, "--no-symbols")
    return sum(times)


def measure_day(header: Path) -> dict[str, float]:
    scored = gpuecg.score_record(header, backend="cpu")
    return {
        "beats": len(scored.beats),
        "symbols": scored.markers["symbols"],
        "baseline s": best_time_s(lambda: library_mv(header), 1),
        "markers s": best_time_s(lambda: score(header, "--no-symbols"), 2),
        "with symbols s": best_time_s(lambda: score(header), 2),
        "aligned s": seconds_in(_ALIGNED_STEPS, header),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=Path, help="a folder of day-long records at 128 Hz")
    parser.add_argument("--ten-days", type=Path, help="the first of them, ten times as long")
    args = parser.parse_args()
    use_one_core()
    compile_kernels()
    headers = sorted(args.days.glob("*.hea"))
    table = pd.DataFrame({header.stem: measure_day(header) for header in headers}).T
    table.loc["mean"] = table.mean()
    faster = table["baseline s"].to_numpy()[:, None] / table[["markers s", "with symbols s"]]
    print(table.join(faster.add_prefix("times, ")).round(2).to_string())
    with_symbols = faster["with symbols s"]
    added = table["aligned s"] / (table["markers s"] - table["aligned s"])
    met = [
        verdict("times the library baseline", faster["markers s"]["mean"], least=12),
        verdict("times the library baseline, with symbols", with_symbols["mean"], least=8),
        verdict("the same on the hardest day", with_symbols.min(), least=6),
        verdict("what aligned MD and the controls add", added["mean"], most=0.2),
        verdict("MB for one day", peak_megabytes(headers[0]), most=600),
    ]
    if args.ten_days:
        longer_s = best_time_s(lambda: score(args.ten_days, "--no-symbols"), 1)
        met += [
            verdict("ten days over one", longer_s / table["markers s"].iloc[0], most=12),
            verdict("MB for ten days", peak_megabytes(args.ten_days), most=2000),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
