"""Rhythms and entropy against mitdb's rhythm labels, and their time on a long sequence.

python -m benchmarks.accuracy.sequences DATA
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from sklearn.metrics import roc_auc_score

import gpuecg
from benchmarks.common import best_time_s, use_one_core, verdict
from gpuecg.io.recordings.beat_codes import LABEL_OF_CODE

_PERIODS = {"(B": 2, "(T": 3, "(AB": 2}  # atrial bigeminy counts only towards precision
_FEWEST_BEATS = 6


def reference_beats(header: Path) -> pd.DataFrame:
    """Each beat's time and label, with the rhythm that it is in and that episode's number."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    table = pd.DataFrame({"time_s": notes.sample / notes.fs, "code": notes.symbol})
    table["episode"] = (table["code"] == "+").cumsum()
    names = [
        "",
        *(n.strip("\0") for n, c in zip(notes.aux_note, notes.symbol, strict=True) if c == "+"),
    ]
    table["rhythm"], table["label"] = (
        np.array(names)[table["episode"]],
        table["code"].map(LABEL_OF_CODE),
    )
    return table.dropna()


def count_rhythms(sequence: gpuecg.SymbolSequence, reference: pd.DataFrame) -> Counter[str]:
    """An episode is found if half of its beats are in rhythms of its period."""
    counts: Counter[str] = Counter()
    period, covered = reference["rhythm"].map(_PERIODS), pd.Series(False, reference.index)
    for row in sequence.rhythms().query("period <= 3").itertuples():
        inside = reference["time_s"].between(row.start_s - 0.15, row.end_s + 0.15)
        covered |= inside & (period == row.period)
        ectopic = reference["label"][inside].to_numpy() != "N"
        counts["reported"] += 1
        counts["labelled"] += (period[inside] == row.period).any()
        counts["ectopic"] += (period[inside] == row.period).any() or (
            ectopic.any()
            and np.mean(ectopic[row.period :] == ectopic[: -row.period]) >= 0.8
            and not ectopic.all()
        )
    episodes = covered[reference["rhythm"].isin(["(B", "(T"])].groupby(reference["episode"])
    shares = episodes.mean()[episodes.size() >= _FEWEST_BEATS]
    return counts + Counter(episodes=len(shares), found=int((shares >= 0.5).sum()))


def entropy_and_fibrillation(
    sequence: gpuecg.SymbolSequence, reference: pd.DataFrame
) -> pd.DataFrame:
    windows = sequence.entropy_over_time()
    share = (reference["rhythm"] == "(AFIB").groupby(reference["time_s"] // 30 * 30).mean()
    return windows.assign(af=windows["start_s"].map(share) > 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    use_one_core()
    counts: Counter[str] = Counter()
    windows = {}
    for header in sorted((parser.parse_args().data / "mitdb").glob("*.hea")):
        sequence, reference = gpuecg.score_record(header).sequence, reference_beats(header)
        counts += count_rhythms(sequence, reference)
        if (reference["rhythm"] == "(AFIB").any():
            windows[header.stem] = entropy_and_fibrillation(sequence, reference)
        if header.stem == "208":
            symbols = np.resize(sequence.symbol, 100_000)
            day = gpuecg.SymbolSequence(symbols, np.arange(100_000) * 0.8, sequence.centres)
    print(dict(counts))
    for name, table in (windows | {"all of those": pd.concat(windows)}).items():
        area = (
            f"{roc_auc_score(table['af'], table['entropy']):.2f}"
            if table["af"].nunique() > 1
            else "none"
        )
        print(f"{name}: {table['af'].sum()} of {len(table)} windows are AF; AUROC {area}")
    met = [verdict("% of episodes found", 100 * counts["found"] / counts["episodes"], least=90)]
    for work in (day.rhythms, day.transients, day.entropy_episodes):
        met.append(verdict(f"seconds for {work.__name__}", best_time_s(work), most=1.5))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
