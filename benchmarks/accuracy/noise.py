"""What recorded noise does to clean records: false V beats, the clean share, and each marker.

python -m benchmarks.accuracy.noise DATA FOLDS    # FOLDS is what benchmarks.fitting wrote
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import gpuecg
from benchmarks.accuracy.beats import VENTRICULAR
from benchmarks.fitting import corpus, held_out
from benchmarks.fitting.corpus import FS, Example
from benchmarks.fitting.variants import qrs_heights
from gpuecg.markers.columns import MARKER_COLUMNS

_KINDS = {"bw": "baseline wander", "ma": "muscle", "em": "electrode motion"}
_LEVELS = (0.02, 0.05, 0.1, 0.2, 0.4)  # the noise's standard deviation, in QRS heights
_LENGTH_S = 900
_CLEAN, _MOSTLY_NORMAL = 0.99, 0.98
_MARKERS = [name for name in MARKER_COLUMNS if not name.endswith(("category", "hour"))]
_FEWEST_VALUES = 5


def clean_records(data: Path, folds: Path) -> Iterator[tuple[Path, Example, gpuecg.RecordScore]]:
    """The first quarter of an hour of each record that is clean and nearly free of ectopy."""
    for header in corpus.headers(data, "mitdb", "svdb"):
        example = corpus.read_example(header).first(_LENGTH_S)
        if np.mean(example.code == "N") >= _MOSTLY_NORMAL:
            score = held_out.score(header, folds, example.signal, fs=FS, lead=0, symbols=True)
            if score.clean_hours >= _CLEAN * score.hours and score.markers["af_share"] == 0:
                yield header, example, score


def measure(
    score: gpuecg.RecordScore, clean: gpuecg.RecordScore, example: Example
) -> dict[str, float]:
    called = score.beats.query("counted and label == 'V'").time_s.to_numpy()
    true = example.time_s[np.isin(example.code, [*VENTRICULAR, "F"])]
    matched = len(corpus.match(true, called)[0]) if len(true) and len(called) else 0
    drift = {
        name: 100 * (score.markers[name] / clean.markers[name] - 1)
        for name in _MARKERS
        if clean.markers[name]
    }
    return drift | {
        "scored": 1,
        "false_v": len(called) - matched,
        "analysed_h": score.markers["analysed_hours"],
        "clean_h": score.clean_hours,
        "af_share": score.markers["af_share"],
    }


def summarise(rows: pd.DataFrame) -> pd.Series:
    total, hours = rows.sum(numeric_only=True), len(rows) * _LENGTH_S / 3600
    figures = {
        "records scored, %": 100 * total.scored / len(rows),
        "clean, %": 100 * total.clean_h / hours,
        "analysed, %": 100 * total.analysed_h / hours,
        "false V an analysed hour": total.false_v / total.analysed_h
        if total.analysed_h
        else np.nan,
        "in fibrillation, %": 100 * rows.af_share.mean(),
    }
    drift = rows[_MARKERS].median().where(rows[_MARKERS].count() >= _FEWEST_VALUES)
    return pd.concat([pd.Series(figures), drift.add_suffix(", median change in %")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    args = parser.parse_args()
    rows = []
    for header, example, clean in clean_records(args.data, args.folds):
        rows.append({"kind": "none", "level": 0} | measure(clean, clean, example))
        for kind, name in _KINDS.items():
            noise = corpus.recorded_noise(args.data, kind, for_fitting=False)[: _LENGTH_S * FS]
            noise = (noise - noise.mean(axis=0)) / noise.std(axis=0) * qrs_heights(example)
            for level in _LEVELS:
                row: dict[str, object] = {"kind": name, "level": level, "scored": 0}
                try:
                    signal = example.signal + level * noise
                    score = held_out.score(header, args.folds, signal, fs=FS, lead=0, symbols=True)
                except gpuecg.RecordError:
                    rows.append(row)
                else:
                    rows.append(row | measure(score, clean, example))
    table = pd.DataFrame(rows)
    print(f"{np.sum(table.level == 0)} records, with noise in both leads throughout")
    print(
        table.groupby(["kind", "level"], sort=False)
        .apply(summarise, include_groups=False)
        .T.round(1)
        .to_string()
    )


if __name__ == "__main__":
    main()
