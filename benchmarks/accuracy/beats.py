"""Beats, labels and quality against the reference annotations of PhysioNet databases.

python -m benchmarks.accuracy.beats DATA FOLDS    # FOLDS is what benchmarks.fitting wrote
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import verdict
from benchmarks.fitting import held_out
from benchmarks.fitting.corpus import headers, match, reference_beats, reference_fibrillation

# The classes of ANSI/AAMI EC57. Fusion beats (F) count against us when we call them V.
NORMAL, VENTRICULAR, SUPRAVENTRICULAR = list("NLRB"), list("VrE"), list("AaJSejn")
_PVC_SHARE, _PVC_AN_HOUR = 0.15, 12  # `pvc_per_hour` may miss by the larger of these

MITDB_GOALS = {
    "QRS sensitivity": {"least": 99.8},
    "QRS positive predictivity": {"least": 99.8},
    "V beats with an MD": {"most": 3.0},
    "S beats with an MD": {"most": 10.0},
    "allowed pairs kept": {"least": 85.0},
}
_GOALS = {
    "mitdb": MITDB_GOALS,
    "svdb": {"QRS sensitivity": {"least": 99.8}, "QRS positive predictivity": {"least": 99.8}},
    "mitdb qtdb": {"V sensitivity": {"least": 95.0}, "V positive predictivity": {"least": 95.0}},
    "svdb hard": {"V sensitivity": {"least": 92.0}, "V positive predictivity": {"least": 92.0}},
    "mitdb qtdb svdb hard": {"records with pvc_per_hour in bounds": {"least": 90.0}},
    "nstdb": {},
}


def count_record(header: Path, folds: Path | None = None) -> dict[str, int]:
    time_s, code = reference_beats(header)
    score = held_out.score(header, folds, lead=0)
    beats = score.beats
    theirs, ours = match(time_s, beats.time_s.to_numpy())
    seen = beats.iloc[ours].set_index(theirs).reindex(range(len(code)))
    has_md, usable = seen.md.notna().to_numpy(), (seen.usable == 1).to_numpy()

    ventricular, supra = np.isin(code, VENTRICULAR), np.isin(code, SUPRAVENTRICULAR)
    sinus = np.isin(code, NORMAL) & ~reference_fibrillation(header, time_s)
    normal = np.pad(sinus, (2, 1), constant_values=True)
    allowed = normal[:-3] & normal[1:-2] & normal[2:-1] & normal[3:] & (np.arange(len(code)) > 0)
    # In nstdb, noise is added for two minutes in every four, from the fifth minute on.
    noisy = (time_s >= 300) & ((time_s - 300) % 240 < 120)
    pvc_per_hour = ventricular.sum() / score.hours
    pvc_error = abs(score.markers["pvc_per_hour"] - pvc_per_hour)
    counts = {
        "records": 1,
        "reference": len(code),
        "found": len(beats),
        "matched": len(ours),
        "paced": np.sum(code == "/"),
        "v": ventricular.sum(),
        "v_called": np.sum(beats.label == "V"),
        "v_right": np.sum(ventricular & (seen.label == "V")),
        "v_fusion": np.sum((code == "F") & (seen.label == "V")),
        "v_md": np.sum(ventricular & has_md),
        "pvc_in_bounds": pvc_error <= max(_PVC_SHARE * pvc_per_hour, _PVC_AN_HOUR),
        "s": supra.sum(),
        "s_called": np.sum(beats.label == "S"),
        "s_right": np.sum(supra & (seen.label == "S")),
        "s_md": np.sum(supra & has_md),
        "allowed": allowed.sum(),
        "kept": np.sum(allowed & has_md),
        "noisy": noisy.sum(),
        "noisy_usable": np.sum(noisy & usable),
        "clean_usable": np.sum(~noisy & usable),
    }
    return {name: int(value) for name, value in counts.items()}


def count_database(folder: Path, folds: Path | None = None) -> pd.DataFrame:
    labelled = headers(folder.parent, folder.name)
    return pd.DataFrame({header.stem: count_record(header, folds) for header in labelled}).T


def percentages(counts: pd.DataFrame) -> dict[str, float]:
    """Detection is counted on all records, and labels on those without paced beats."""
    every, unpaced = counts.sum(), counts[counts.paced == 0].sum()
    shares = {
        "QRS sensitivity": every.matched / every.reference,
        "QRS positive predictivity": every.matched / every.found,
        "V sensitivity": unpaced.v_right / unpaced.v,
        "V positive predictivity": unpaced.v_right / unpaced.v_called,
        "the same, fusion beats aside": unpaced.v_right / (unpaced.v_called - unpaced.v_fusion),
        "S sensitivity": unpaced.s_right / unpaced.s,
        "S positive predictivity": unpaced.s_right / unpaced.s_called,
        "records with pvc_per_hour in bounds": unpaced.pvc_in_bounds / unpaced.records,
        "V beats with an MD": unpaced.v_md / unpaced.v,
        "S beats with an MD": unpaced.s_md / unpaced.s,
        "allowed pairs kept": unpaced.kept / unpaced.allowed,
    }
    return {name: 100 * share for name, share in shares.items()}


def usable_percentages(counts: pd.DataFrame) -> pd.DataFrame:
    return 100 * pd.DataFrame(
        {
            "noisy": counts.noisy_usable / counts.noisy,
            "clean": counts.clean_usable / (counts.reference - counts.noisy),
        }
    )


def meets(group: str, figures: dict[str, float], goals: dict[str, dict[str, float]]) -> bool:
    met = [verdict(f"{group}: {name}", figures[name], **goal) for name, goal in goals.items()]
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    args = parser.parse_args()
    databases = ("mitdb", "qtdb", "svdb", "hard", "nstdb")
    counts = {name: count_database(args.data / name, args.folds) for name in databases}
    groups = {group: pd.concat([counts[name] for name in group.split()]) for group in _GOALS}
    figures = {group: percentages(table) for group, table in groups.items()}
    print({name: f"{len(c)} records, {c.reference.sum():,} beats" for name, c in groups.items()})
    print(pd.DataFrame(figures).round(2).to_string(), "\n")
    unpaced = groups["mitdb qtdb svdb hard"].query("paced == 0")
    print("Records whose pvc_per_hour is out of bounds:")
    print(unpaced.query("pvc_in_bounds == 0")[["v", "v_called", "v_right", "v_fusion"]], "\n")
    print("Per cent of nstdb's beats that are usable:")
    print(usable_percentages(counts["nstdb"]).round(1), "\n")
    met = [meets(group, figures[group], goals) for group, goals in _GOALS.items()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
