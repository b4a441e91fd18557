"""The host's share of the CUDA back end, against a device that takes no time. Needs no GPU.

python -m benchmarks.speed.host_time [DAYS]
"""

import argparse
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from benchmarks.speed import instant_device
from gpuecg.aliases import Ints
from gpuecg.compute.backend import BeatSet, Mixtures
from gpuecg.compute.choice import choose_backend
from gpuecg.scoring import record
from gpuecg.symbols.alphabet import Alphabet, symbolize

_DAY_BEATS, _PAIRS_A_BEAT = 100_000, 32
_SHORTEST, _LONGEST = 70, 145  # samples, in three classes of kernel
_CENTRES, _SYMBOLS, _TILE_PATIENTS = 300_000, 64, 256


def nanoseconds_a_pair(pairs: Ints) -> float:
    """Through the public function, with its checks and the upload of a day's beats."""
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((_DAY_BEATS, _LONGEST), np.float32)
    lengths = rng.integers(_SHORTEST, _LONGEST + 1, _DAY_BEATS)
    seconds = best_time_s(lambda: gpuecg.dtw_pairs(rows, pairs, lengths=lengths, backend="cuda"), 7)
    return 1e9 * seconds / len(pairs)


def milliseconds_a_tile() -> float:
    rng, backend = np.random.default_rng(0), choose_backend("cuda")
    lengths = rng.integers(_SHORTEST, _LONGEST + 1, _CENTRES, np.int32)
    beats = backend.upload(BeatSet.end_to_end(np.zeros(lengths.sum(), np.float32), lengths))
    everyone = Mixtures(np.arange(_CENTRES), np.ones(_CENTRES), np.arange(0, _CENTRES, _SYMBOLS))
    rows, columns = (everyone.part(first, first + _TILE_PATIENTS) for first in (0, 1000))
    return 1e3 * best_time_s(lambda: backend.expected_costs(beats, rows, columns), 7)


def measure_day(header: Path) -> dict[str, float]:
    """The instant device's symbols are arbitrary, so each day has about as many."""
    figures: dict[str, float] = {}

    def timed_symbolize(*arguments: Any) -> Alphabet:
        start = time.process_time()
        alphabet = symbolize(*arguments)
        figures[f"symbols, {backend}, s"] = time.process_time() - start
        return alphabet

    for backend in ("cpu", "cuda"):
        instant_device.reset()
        start = time.process_time()
        with mock.patch.object(record, "symbolize", timed_symbolize):
            gpuecg.score_record(header, backend=backend)
        figures[f"all, {backend}, s"] = time.process_time() - start
    return figures | asdict(instant_device.counted())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=Path, nargs="?", help="a folder of day-long records")
    args = parser.parse_args()
    use_one_core()
    with instant_device.installed():
        many = np.random.default_rng(1).integers(_DAY_BEATS, size=(_PAIRS_A_BEAT * _DAY_BEATS, 2))
        met = verdict(f"ns a pair, {_PAIRS_A_BEAT} pairs a beat", nanoseconds_a_pair(many), most=25)
        adjacent = np.add.outer(np.arange(_DAY_BEATS - 1), np.arange(2))
        print(f"ns a pair, each beat with the next: {nanoseconds_a_pair(adjacent):.0f}")
        print(f"ms a mismatch tile, {_TILE_PATIENTS} patients a side: {milliseconds_a_tile():.2f}")
        if args.days:
            headers = sorted(args.days.glob("*.hea"))
            measure_day(headers[0])  # loads the kernels
            table = pd.DataFrame({header.stem: measure_day(header) for header in headers}).T
            table.loc["mean"] = table.mean()
            print(table.round(2).to_string())
    sys.exit(not met)


if __name__ == "__main__":
    main()
