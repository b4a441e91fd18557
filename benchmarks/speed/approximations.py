"""What adaptive downsampling and PAA gain in speed, and how far they move patients' MV ranks.

python -m benchmarks.speed.approximations DATA
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

import gpuecg
from benchmarks.common import best_time_s, use_one_core
from benchmarks.speed.dtw_pairs import real_pairs
from gpuecg.io.inputs import find_records

_METHODS = ["exact", *(f"{kind}:{frames}" for kind in ("paa", "adap") for frames in (30, 50, 70))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    use_one_core()
    beats, pairs = real_pairs(data / "mitdb")
    score = partial(gpuecg.score_record, symbols=False, backend="cpu")
    mv = pd.DataFrame(
        {method: score(listed.path, dtw=method).markers["mv"] for method in _METHODS}
        for listed in find_records([data / "mitdb", data / "svdb"])
    ).dropna()
    ranks, top = mv.rank(pct=True), mv > mv.quantile(0.8)
    times = {
        m: best_time_s(partial(gpuecg.dtw_pairs, beats, pairs, dtw=m, backend="cpu"), 5)
        for m in _METHODS
    }
    print(f"{len(mv)} records")
    for method in _METHODS:
        print(
            f"{method}: {times['exact'] / times[method]:.2f} times the exact speed; ranks move by "
            f"{100 * (ranks[method] - ranks['exact']).abs().mean():.1f} %; "
            f"{(top[method] & top['exact']).sum()} of the top {top['exact'].sum()} stay"
        )


if __name__ == "__main__":
    main()
