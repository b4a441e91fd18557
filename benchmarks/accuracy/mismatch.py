"""Approximate mismatch against exact, and what --upright does, on the public records.

python -m benchmarks.accuracy.mismatch DATA [--run FOLDER]
"""

import argparse
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import gpuecg
from benchmarks.common import verdict
from gpuecg.aliases import Mask
from gpuecg.cohort.mismatch import approximate
from gpuecg.cohort.mismatch.results import read_about
from gpuecg.symbols.landmarks import draw_symbols
from gpuecg.symbols.profile import Profile

DATABASES = ("mitdb", "svdb", "qtdb", "hard", "nsrdb-2h", "af-episodes")
GOALS = {
    "median error, %": {"most": 0.5},
    "99th percentile, %": {"most": 5.0},
    "five nearest kept, %": {"least": 99.0},
    "adjusted Rand index": {"least": 0.95},
}


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help=f"holds {', '.join(DATABASES)}")
    parser.add_argument("--run", type=Path, help="keeps their scores for the next time")


def score_public_records(data: Path, folder: Path) -> gpuecg.Run:
    return gpuecg.score_cohort([data / name for name in DATABASES], folder, backend="cpu")


def mismatch(run: gpuecg.Run, upright: bool, approximate: bool = False) -> gpuecg.Mismatch:
    result = gpuecg.mismatch_cohort(run, upright=upright, approximate=approximate, workers=1)
    return replace(result, matrix=np.array(result.matrix))


def without_landmarks_from(run: gpuecg.Run, upright: bool, held_out: Mask) -> gpuecg.Mismatch:
    def draw(profiles: Mapping[str, Profile], count: int) -> list[tuple[str, int]]:
        others = [key for key, is_out in zip(profiles, held_out, strict=True) if not is_out]
        return draw_symbols({key: profiles[key] for key in others}, count)

    with patch.object(approximate, "draw_symbols", draw):
        return mismatch(run, upright, approximate=True)


def agreement(found: gpuecg.Mismatch, exact: gpuecg.Mismatch, among: Mask) -> dict[str, float]:
    """For these patients: the entries between two of them, their neighbours and their clusters."""
    between = np.triu(np.outer(among, among), 1)
    error = 100 * np.abs(found.matrix[between] / exact.matrix[between] - 1)
    wanted = exact.neighbours[exact.neighbours.record.isin(exact.clusters.record[among])]
    kept = len(wanted.merge(found.neighbours, on=["record", "neighbour"])) / len(wanted)
    rand = adjusted_rand_score(exact.clusters.cluster[among], found.clusters.cluster[among])
    figures = (np.median(error), np.quantile(error, 0.99), 100 * kept, rand)
    moved = np.sum((found.clusters.ecg_nd != exact.clusters.ecg_nd)[among])
    more = {"largest error, %": error.max(), "ecg_nd differs": moved}
    return dict(zip(GOALS, figures, strict=True)) | more


def remoteness(exact: gpuecg.Mismatch, downward: Mask) -> dict[str, float]:
    """A patient's remoteness is its median mismatch with the others."""
    remote = np.array([np.median(np.delete(row, k)) for k, row in enumerate(exact.matrix)])
    down, up = np.median(remote[downward]), np.median(remote[~downward])
    outside = exact.clusters.ecg_nd.to_numpy()
    return {
        "median remoteness, downward": down,
        "of the rest": up,
        "ratio": down / up,
        "outside the largest cluster, downward": outside[downward].sum(),
        "of the others": outside[~downward].sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    arguments = parser.parse_args()
    errors, polarity = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        run = score_public_records(arguments.data, arguments.run or Path(scratch))
        for way, upright in (("as recorded", False), ("upright", True)):
            exact = mismatch(run, upright)
            downward = exact.clusters.record.isin(read_about(run)["downward"]).to_numpy()
            polarity[way] = remoteness(exact, downward)
            everyone, odd = np.ones_like(downward), np.arange(len(downward)) % 2 == 1
            found = mismatch(run, upright, approximate=True)
            errors[f"{way}, all"] = agreement(found, exact, everyone)
            print(f"{way}, the error that the command measured: {found.error}")
            for name, held_out in (("odd", odd), ("even", ~odd)):
                found = without_landmarks_from(run, upright, held_out)
                errors[f"{way}, {name} held out"] = agreement(found, exact, held_out)
        symbols = run.scores.symbols.mean()
    print(f"{len(downward)} records of {symbols:.0f} symbols on average; {downward.sum()} downward")
    print(pd.DataFrame(polarity).round(2), "\n")
    table = pd.DataFrame(errors).T
    print(table.round(2).to_string(), "\n")
    met = [
        verdict(f"worst {name}", table[name].max() if "most" in goal else table[name].min(), **goal)
        for name, goal in GOALS.items()
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
