"""Beats, labels and quality against the reference annotations of PhysioNet databases.

python -m benchmarks.accuracy.beats DATA      # DATA holds mitdb/, svdb/ and nstdb/
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

import gpuecg
from benchmarks.common import verdict
from gpuecg.arrays import Floats, Ints, Labels
from gpuecg.io.inputs import find_records

TOLERANCE_S = 0.15
# The classes of ANSI/AAMI EC57. Fusion beats (F) count against us when we call them V.
BEAT_CODES = list("NLRBAaJSejnVrEF/fQ?")
NORMAL, VENTRICULAR, SUPRAVENTRICULAR = list("NLRB"), list("VrE"), list("AaJSejn")
HELD_OUT_FROM = "840"  # svdb's later records played no part in choosing any rule or weight


def match(reference: Floats, found: Floats) -> tuple[Ints, Ints]:
    """Indices of the beats that are each other's nearest, within the tolerance."""

    def nearest(these: Floats, others: Floats) -> Ints:
        return np.searchsorted((others[:-1] + others[1:]) / 2, these)

    partner = nearest(reference, found)
    mutual = nearest(found, reference)[partner] == np.arange(len(reference))
    matched = np.flatnonzero(mutual & (np.abs(found[partner] - reference) <= TOLERANCE_S))
    return matched, partner[matched]


def reference_beats(header: Path) -> tuple[Floats, Labels]:
    """Times, and the database's own codes."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    is_beat = np.isin(notes.symbol, BEAT_CODES)
    return notes.sample[is_beat] / notes.fs, np.array(notes.symbol)[is_beat]


def count_record(header: Path) -> dict[str, int]:
    time_s, code = reference_beats(header)
    beats = gpuecg.score_record(header, lead=0, symbols=False, backend="cpu").beats
    theirs, ours = match(time_s, beats.time_s.to_numpy())
    seen = beats.iloc[ours].set_index(theirs).reindex(range(len(code)))
    has_md, usable = seen.md.notna().to_numpy(), (seen.usable == 1).to_numpy()

    ventricular, supra = np.isin(code, VENTRICULAR), np.isin(code, SUPRAVENTRICULAR)
    normal = np.pad(np.isin(code, NORMAL), (2, 1), constant_values=True)
    allowed = normal[:-3] & normal[1:-2] & normal[2:-1] & normal[3:] & (np.arange(len(code)) > 0)
    # In nstdb, noise is added for two minutes in every four, from the fifth minute on.
    noisy = (time_s >= 300) & ((time_s - 300) % 240 < 120)
    counts = {
        "reference": len(code),
        "found": len(beats),
        "matched": len(ours),
        "paced": np.sum(code == "/"),
        "v": ventricular.sum(),
        "v_called": np.sum(beats.label == "V"),
        "v_right": np.sum(ventricular & (seen.label == "V")),
        "v_md": np.sum(ventricular & has_md),
        "s": supra.sum(),
        "s_md": np.sum(supra & has_md),
        "allowed": allowed.sum(),
        "kept": np.sum(allowed & has_md),
        "noisy": noisy.sum(),
        "noisy_usable": np.sum(noisy & usable),
        "clean_usable": np.sum(~noisy & usable),
    }
    return {name: int(value) for name, value in counts.items()}


def count_database(folder: Path) -> pd.DataFrame:
    return pd.DataFrame({one.path.stem: count_record(one.path) for one in find_records(folder)}).T


def percentages(counts: pd.DataFrame) -> dict[str, float]:
    """Detection is counted on all records, and labels on those without paced beats."""
    every, unpaced = counts.sum(), counts[counts.paced == 0].sum()
    shares = {
        "QRS sensitivity": every.matched / every.reference,
        "QRS positive predictivity": every.matched / every.found,
        "V sensitivity": unpaced.v_right / unpaced.v,
        "V positive predictivity": unpaced.v_right / unpaced.v_called,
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


def mitdb_meets_its_goals(figures: dict[str, float]) -> bool:
    goals = {
        "QRS sensitivity": {"least": 99.5},
        "QRS positive predictivity": {"least": 99.5},
        "V sensitivity": {"least": 90.0},
        "V positive predictivity": {"least": 90.0},
        "V beats with an MD": {"most": 3.0},
        "S beats with an MD": {"most": 10.0},
        "allowed pairs kept": {"least": 85.0},
    }
    met = [verdict(f"mitdb, {name}", figures[name], **goal) for name, goal in goals.items()]
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    counts = {name: count_database(data / name) for name in ("mitdb", "svdb", "nstdb")}
    counts["svdb, held out"] = counts["svdb"].loc[HELD_OUT_FROM:]
    print({name: f"{len(c)} records, {c.reference.sum():,} beats" for name, c in counts.items()})
    print(pd.DataFrame({name: percentages(c) for name, c in counts.items()}).round(2), "\n")
    print("Per cent of nstdb's beats that are usable:")
    print(usable_percentages(counts["nstdb"]).round(1), "\n")
    sys.exit(not mitdb_meets_its_goals(percentages(counts["mitdb"])))


if __name__ == "__main__":
    main()
