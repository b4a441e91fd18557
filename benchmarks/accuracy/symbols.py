"""How well symbols keep the reference beat classes apart.

python -m benchmarks.accuracy.symbols DATA      # DATA holds mitdb/ and svdb/
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import gpuecg
from benchmarks.common import verdict
from benchmarks.fitting.corpus import match, reference_beats
from gpuecg.io.inputs import find_records

# Per cent of beats, from table 4.2 of Syed's 2009 thesis. "/" is a paced beat.
THESIS = {
    "N": 99.52, "L": 99.50, "R": 99.67, "A": 87.30, "a": 85.11,
    "V": 96.80, "/": 99.91, "f": 78.75, "F": 46.69, "j": 56.96,
}  # fmt: skip


def symbolized(folder: Path, annotator: str | None, settings: gpuecg.Settings) -> pd.DataFrame:
    """One row a reference beat: its record and code, and whether its symbol's majority agrees."""
    tables = []
    for header in (listed.path for listed in find_records(folder)):
        time_s, code = reference_beats(header)
        score = gpuecg.score_record(header, annotator=annotator, settings=settings, backend="cpu")
        theirs, ours = match(time_s, score.beats.time_s.to_numpy())
        symbol = score.beats.symbol.iloc[ours].set_axis(theirs).reindex(range(len(code)))
        table = pd.DataFrame({"record": header.stem, "code": code, "symbol": symbol})
        majority = table.groupby("symbol").code.agg(lambda codes: codes.mode()[0])
        table["right"] = table.code == table.symbol.map(majority)
        tables.append(table.assign(symbols=len(score.symbols)))
    return pd.concat(tables)


def summary(beats: pd.DataFrame) -> dict[str, float]:
    return {
        "match their symbol's majority, %": 100 * beats.dropna().right.mean(),
        "median symbols": beats.groupby("record").symbols.first().median(),
        "given a symbol, %": 100 * beats.symbol.notna().mean(),
    }


def meets_the_goals(figures: dict[str, float]) -> bool:
    goals = ({"least": 98.6}, {"most": 30.0}, {"least": 95.0})
    met = [verdict(name, figures[name], **goal) for name, goal in zip(figures, goals, strict=True)]
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    runs = {
        f"{name}, {annotator or 'own'}": symbolized(data / name, annotator, gpuecg.Settings())
        for name in ("mitdb", "svdb")
        for annotator in ("atr", None)
    }
    print(pd.DataFrame({name: summary(beats) for name, beats in runs.items()}).round(2).T, "\n")
    by_class = {n: 100 * b.dropna().groupby("code").right.mean() for n, b in runs.items()}
    print(pd.DataFrame({**by_class, "thesis": THESIS}).loc[list(THESIS)].round(1).T, "\n")
    sys.exit(not meets_the_goals(summary(runs["mitdb, atr"])))


if __name__ == "__main__":
    main()
