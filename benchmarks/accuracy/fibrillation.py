"""Atrial fibrillation, beat by beat, against the rhythm annotations of PhysioNet databases.

python -m benchmarks.accuracy.fibrillation DATA FOLDS    # FOLDS is what benchmarks.fitting wrote
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.beats import meets
from benchmarks.fitting import held_out
from benchmarks.fitting.corpus import headers, reference_fibrillation
from benchmarks.fitting.fibrillation import DAYS, MARKING_RHYTHMS

GOALS = {
    "afdb": {"sensitivity": {"least": 96.0}, "specificity": {"least": 98.0}},
    "nsrdb": {"beats in episodes": {"most": 0.5}},
    "nsr2db": {"beats in episodes": {"most": 0.5}},
}


def count_record(header: Path, folds: Path | None) -> dict[str, int]:
    """Days come as lists of beats, and the rest as waveforms. Flutter is not fibrillation."""
    database = header.parent.name
    beats = held_out.score(header, folds, annotator=DAYS.get(database)).beats
    truth, af = np.zeros(len(beats), bool), beats.af.to_numpy()
    if database in MARKING_RHYTHMS:
        truth = reference_fibrillation(header, beats.time_s.to_numpy())
    sinus = ((beats.label == "N") & ~af & ~beats.irregular).to_numpy()
    counts = {
        "beats": len(beats),
        "true": truth.sum(),
        "marked": af.sum(),
        "right": np.sum(af & truth),
        "irregular": beats.irregular.sum(),
        "leaked": np.sum(truth[1:] & sinus[1:] & sinus[:-1]),
    }
    return {name: int(value) for name, value in counts.items()}


def count_database(folder: Path, folds: Path | None = None) -> pd.DataFrame:
    found = headers(folder.parent, folder.name, having=DAYS.get(folder.name, "dat"))
    return pd.DataFrame({header.stem: count_record(header, folds) for header in found}).T


def percentages(counts: pd.DataFrame) -> dict[str, float]:
    total = counts.sum()
    shares = {"beats in episodes": total.marked / total.beats}
    shares["in other irregular runs"] = total.irregular / total.beats
    if total.true:
        shares["sensitivity"] = total.right / total.true
        shares["specificity"] = 1 - (total.marked - total.right) / (total.beats - total.true)
        shares["fibrillation left in NN"] = total.leaked / total.true
    return {name: 100 * share for name, share in shares.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    args = parser.parse_args()
    databases = (*DAYS, "af-episodes", "mitdb", "svdb", "nsrdb-2h")
    counts = {name: count_database(args.data / name, args.folds) for name in databases}
    figures = {name: percentages(table) for name, table in counts.items()}
    print(pd.DataFrame(figures).round(2).to_string(), "\n")
    for name, table in counts.items():
        if name not in MARKING_RHYTHMS:
            share = (100 * table.marked / table.beats).round()
            print(f"{name}, records with 2 % or more in episodes:", share[share >= 2].to_dict())
    met = [meets(name, figures[name], goals) for name, goals in GOALS.items()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
