"""From the command's start to a half hour's result, beside release 0.2.0, on all cores.

python -m benchmarks.speed.start HALF_HOUR.hea
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import verdict
from benchmarks.speed.released import HERE, released, run_in

_REPEATS = 7


def command_s(checkout: Path, record: Path, cache: str) -> float:
    with tempfile.TemporaryDirectory() as run:
        start = time.perf_counter()
        run_in(checkout, "-m", "gpuecg", "score", record, "-o", run, NUMBA_CACHE_DIR=cache)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half_hour", type=Path)
    record = parser.parse_args().half_hour.absolute()
    with tempfile.TemporaryDirectory() as cache, released() as earlier:
        first, *later = (
            [command_s(checkout, record, cache) for checkout in (HERE, earlier)]
            for _ in range(1 + _REPEATS)
        )
    warm = [min(times) for times in zip(*later, strict=True)]
    for name, (now_s, then_s) in {"With nothing compiled": first, "After that": warm}.items():
        print(f"{name}: {now_s:.1f} s, and {then_s:.1f} s in 0.2.0")
    met = [
        verdict("times as soon, with nothing compiled", first[1] / first[0], least=1),
        verdict("times as soon, after that", warm[1] / warm[0], least=1.5),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
