"""What running a cohort costs beyond its records, and what a second worker gains.

python -m benchmarks.speed.cohort DAY.hea
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import psutil

import gpuecg
from benchmarks.common import best_time_s, verdict
from gpuecg.cohort.task import compile_kernels
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record
from gpuecg.io.recordings.wfdb_header import signal_files

_SHORT_RECORDS, _DAYS = 10_000, 100


def copies(header: Path, folder: Path, count: int) -> Path:
    folder.mkdir()
    for signal in signal_files(header):
        (folder / signal.name).symlink_to(signal.absolute())
    for number in range(count):
        shutil.copy(header, folder / f"{number}.hea")
    return folder


def timed_run(inputs: Path, workers: int) -> tuple[float, list[float]]:
    """Seconds for the whole call, and this process's megabytes after each record."""
    megabytes, process, start = [], psutil.Process(), time.perf_counter()
    gpuecg.score_cohort(
        inputs,
        inputs.with_name(f"{inputs.name}-{workers}"),
        workers=workers,
        backend="cpu",
        progress=lambda done, total: megabytes.append(process.memory_info().rss / 1e6),
    )
    return time.perf_counter() - start, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=Path)
    day = parser.parse_args().day
    compile_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        write_record(home / "short", synthesize(Heart(), 30, 128, 0).signal, 128)
        alone_s = best_time_s(lambda: gpuecg.score_record(home / "short", backend="cpu"), 50)
        seconds, megabytes = timed_run(copies(home / "short.hea", home / "many", _SHORT_RECORDS), 2)
        days = copies(day, home / "days", _DAYS)
        one_s, two_s = (timed_run(days, workers)[0] for workers in (1, 2))
    print(f"{_SHORT_RECORDS:,} records of {1000 * alone_s:.1f} ms take two workers {seconds:.0f} s")
    early, late = megabytes[_SHORT_RECORDS // 10], megabytes[-1]
    print(f"The driver has {early:.0f} MB after a tenth of them, and {late:.0f} MB after all")
    print(f"{_DAYS} days take one worker {one_s:.1f} s, and two {two_s:.1f} s")
    met = [
        verdict(
            "ms of overhead a record", 1000 * (seconds / _SHORT_RECORDS - alone_s / 2), most=20
        ),
        verdict("driver's memory, late over early", late / early, most=1.2),
        verdict("two workers over one", one_s / two_s, least=1.8),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
