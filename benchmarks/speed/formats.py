"""`gpuecg score` on a day at other rates and in other formats, beside release 0.2.0.

python -m benchmarks.speed.formats DAY.hea
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.common import use_one_core, verdict
from benchmarks.speed.released import HERE, released, run_in
from benchmarks.synthetic import days

# Both versions have these functions. The first call only loads or compiles the kernels.
_TIME_THE_COMMAND = """
import sys
from benchmarks.common import best_time_s
from benchmarks.speed.record import score
score(sys.argv[1], "--hours", "0.1")
print(best_time_s(lambda: score(sys.argv[1]), 2))
"""
_TURNS = 3  # the versions take turns, since a machine's speed drifts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=Path, help="at 128 Hz")
    counts, met = days.counts_of(parser.parse_args().day), []
    use_one_core()
    with tempfile.TemporaryDirectory() as folder, released() as earlier:
        records = {
            "250 Hz": days.at_rate(counts, Path(folder, "slow"), 250),
            "1,000 Hz": days.at_rate(counts, Path(folder, "fast"), 1000),
            "format 212": days.in_format_212(counts, Path(folder, "packed")),
            "EDF": days.in_edf(counts, Path(folder, "european")),
        }
        for name, path in records.items():
            turns = [
                [float(run_in(code, "-c", _TIME_THE_COMMAND, path)) for code in (earlier, HERE)]
                for _ in range(_TURNS)
            ]
            then_s, now_s = map(min, zip(*turns, strict=True))
            print(f"{name}: {now_s:.2f} s, and {then_s:.2f} s in 0.2.0")
            met.append(verdict(f"times as fast, {name}", then_s / now_s, least=3))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
