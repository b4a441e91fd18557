"""Pattern discovery at the size of the thesis's trial, on synthetic sequences.

python -m benchmarks.speed.patterns [--cases N]
"""

import argparse
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import gpuecg
from benchmarks.common import verdict
from benchmarks.synthetic.runs import md_table, write_run

_PATIENTS, _BEATS, _PLANTED = 765, 100_000, "cjahebig"


def watch_memory(peaks: list[int]) -> None:
    while True:
        with suppress(psutil.Error):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peaks.append(sum(process.memory_info().rss for process in family))
        time.sleep(0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=15)
    cases = parser.parse_args().cases
    peaks: list[int] = []
    with tempfile.TemporaryDirectory() as folder:
        tables = (md_table(_BEATS, k, _PLANTED, 12 * (k < cases)) for k in range(_PATIENTS))
        run = write_run(Path(folder), tables)
        outcomes = pd.DataFrame({"record": range(_PATIENTS)}).assign(died=lambda t: t.index < cases)
        threading.Thread(target=watch_memory, args=(peaks,), daemon=True).start()
        start = time.perf_counter()
        report = gpuecg.find_patterns(run, outcomes=outcomes, event="died", test_share=0, workers=2)
        seconds = time.perf_counter() - start
    print(*report.findings, report.tables["patterns"].head(3), sep="\n")
    met = [
        report.tables["patterns"]["commonest_match"][0] == _PLANTED,
        verdict("minutes", seconds / 60, most=10),
        verdict("GB, all processes together", max(peaks) / 1e9, most=8),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
