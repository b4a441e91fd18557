"""DTW pairs a second beside other libraries', on adjacent real beats of unequal length.

python -m benchmarks.speed.dtw_pairs DATA/mitdb
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from dtaidistance import dtw_cc
from dtw import dtw

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from gpuecg.aliases import Floats, Ints
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.io.inputs import find_records
from gpuecg.io.recordings.wfdb_signal import open_wfdb

_OPERATIONS_A_CELL = 10  # a difference, its square, four sums and four minima
_LANES_A_CYCLE = 32  # four pipes of AVX2 in Zen 2 to 4, or two of AVX-512 in a Xeon


def real_pairs(folder: Path) -> tuple[list[Floats], Ints]:
    beats: list[Floats] = []
    pairs = []
    for header in (listed.path for listed in find_records(folder)):
        _, found = beats_of_best_lead(open_wfdb(header).leads, "0", None, gpuecg.Settings())
        later = np.flatnonzero(found.usable[:-1] & found.usable[1:]) + 1
        place = len(beats) + np.cumsum(found.usable)[later] - 1
        pairs.append(np.column_stack([place - 1, place]))
        beats += found.waves.pick(np.flatnonzero(found.usable))
    return beats, np.concatenate(pairs)


def aeon_speeds(python: str, beats: list[Floats], pairs: Ints) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        saved, edges = Path(folder, "beats.npz"), np.cumsum([0, *map(len, beats)])
        np.savez(saved, samples=np.concatenate(beats), edges=edges, pairs=pairs)
        printed = subprocess.check_output([python, Path(__file__).with_name("aeon_peer.py"), saved])
    return dict(zip(("aeon", "aeon, Itakura"), map(float, printed.split()), strict=True))


def cells_on_paths(height: int, width: int) -> int:
    """Those within a slope of 3 from both corners."""
    i, j = np.ogrid[:height, :width]
    return int(
        np.sum(
            (i <= 3 * j) & (j <= 3 * i) & (i[::-1] <= 3 * j[:, ::-1]) & (j[:, ::-1] <= 3 * i[::-1])
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--aeon", default=".venv-aeon/bin/python", help="a Python that has aeon")
    parser.add_argument("--ghz", type=float, help="the core's clock, for its arithmetic peak")
    args = parser.parse_args()
    beats, pairs = real_pairs(args.folder)
    use_one_core()
    lengths = np.array([len(beat) for beat in beats])
    unequal = np.mean(lengths[pairs[:, 0]] != lengths[pairs[:, 1]])
    print(
        f"{len(pairs):,} pairs, {unequal:.0%} of unequal length; "
        f"{lengths.min()} to {lengths.max()} samples, median {np.median(lengths):g}"
    )
    doubles = [beat.astype(float) for beat in beats]

    def peer(pruning: bool) -> list[float]:
        return [dtw_cc.distance(doubles[a], doubles[b], use_pruning=pruning) for a, b in pairs]

    rows = np.zeros((len(beats), lengths.max()), np.float32)
    rows[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(beats)
    on_cpu = partial(gpuecg.dtw_pairs, pairs=pairs, backend="cpu")
    listed = len(pairs) / best_time_s(lambda: on_cpu(beats), 5)
    ours = len(pairs) / best_time_s(lambda: on_cpu(rows, lengths=lengths), 5)
    plain, pruned = (len(pairs) / best_time_s(partial(peer, on), 2) for on in (False, True))
    few = [(doubles[a], doubles[b]) for a, b in pairs[::50]]
    peers = {
        "dtaidistance": plain,
        "dtaidistance with use_pruning": pruned,
        "dtw-python": len(few)
        / best_time_s(lambda: [dtw(*pair, distance_only=True) for pair in few]),
        **aeon_speeds(args.aeon, doubles, pairs),
    }
    print(f"gpuecg.dtw_pairs, with its checks: {ours:,.0f} pairs/s packed, {listed:,.0f} listed")
    for name, speed in peers.items():
        print(f"{name}: {speed:,.0f} pairs/s; gpuecg is {ours / speed:.3g} times as fast")
    operations = _OPERATIONS_A_CELL * np.mean(
        [cells_on_paths(*lengths[pair]) for pair in pairs[::50]]
    )
    print(f"{ours * operations / 1e9:.1f} G operations a second, on cells that can be on a path")
    if args.ghz:
        peak = 1e9 * args.ghz * _LANES_A_CYCLE
        print(f"That is {100 * ours * operations / peak:.0f} % of the peak at that clock")
    met = [
        verdict("times dtaidistance", ours / plain, least=30),
        verdict("times dtaidistance at its best", ours / max(plain, pruned), least=30),
        verdict(
            "times aeon at its best", ours / max(peers["aeon"], peers["aeon, Itakura"]), least=20
        ),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
