"""How much of MD is the sampling grid, how much is noise, and how well each marker repeats.

python -m benchmarks.accuracy.what_mv_measures DATA     # DATA holds mitdb, svdb, qtdb and noise
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

import gpuecg
from benchmarks.common import verdict
from benchmarks.synthetic.disturbances import fixed_beat, r_height, t_waves, unit_noise
from gpuecg.aliases import Floats

# The noise floor was designed on these, so they play no part in the figures for it.
_DESIGN_RECORDS = {
    "100", "103", "109", "112", "117", "212", "234", "800", "802", "811", "827",
    "sel16265", "sel16483", "sele0106", "sele0409", "sel30",
}  # fmt: skip
_SINUS_SHARE = 0.9
_T_SIZE = 0.06
_NOISES = (("white", 0.04), ("ma", 0.03), ("em", 0.03), ("ma", 0.06), ("em", 0.06))
_PASSES = 0.8  # of the pairs that the clean record has


def records(data: Path, *folders: str) -> Iterator[tuple[str, Floats, float, pd.DataFrame]]:
    """The name, samples, rate and beats of each whose first lead can be scored."""
    for header in sorted(path for folder in folders for path in (data / folder).glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        signal, fs = np.nan_to_num(record.p_signal), record.fs
        try:
            yield header.stem, signal, fs, gpuecg.score_record(signal, fs=fs, lead=0).beats
        except gpuecg.RecordError as error:
            print(f"{header.stem} is left out. {error}")


def scored(signal: Floats, fs: float, lead: int = 0, symbols: bool = False) -> dict[str, float]:
    try:
        score = gpuecg.score_record(signal, fs=fs, lead=lead, symbols=symbols, backend="cpu")
    except gpuecg.RecordError:
        return {"pairs": 0}
    return score.markers | {"pairs": score.beats.md.count()}


def disturbed(data: Path) -> pd.DataFrame:
    """Each record in sinus rhythm, with each change to its first lead."""
    rows, rng = {}, np.random.default_rng(0)
    for name, signal, fs, beats in records(data, "mitdb", "svdb", "qtdb"):
        lead = signal[:, 0]
        if name in _DESIGN_RECORDS or beats.md.notna().mean() < _SINUS_SHARE:
            continue
        time_s = beats.time_s.to_numpy()
        height = r_height(lead, fs, time_s)
        sizes = {
            "none": np.zeros(len(time_s)),
            "alternating": (-1.0) ** np.arange(len(time_s)),
            "random": rng.normal(size=len(time_s)),
        }
        waves = {t: t_waves(len(lead), fs, time_s, _T_SIZE * height * sizes[t]) for t in sizes}
        noises = {"none": np.zeros(len(lead))} | {
            f"{kind} {level:.0%}": level * height * unit_noise(data, kind, len(lead), fs, rng)
            for kind, level in _NOISES
        }
        fixed = fixed_beat(lead, fs, time_s, rng)
        for noise in noises:
            rows["fixed", noise, name] = scored(fixed + noises[noise], fs) | {"fs": fs}
            for t in waves:
                rows[t, noise, name] = scored(lead + waves[t] + noises[noise], fs) | {"fs": fs}
    return pd.DataFrame(rows).T.sort_index()


def show_the_grid(table: pd.DataFrame) -> list[bool]:
    fixed, real = table.loc["fixed", "none"], table.loc["none", "none"]
    left = 100 * fixed.md_aligned_median / fixed.md_median
    ratios = (fixed / real)[
        ["md_median", "md_aligned_median", "mv", "mv_power", "mv_aligned_power"]
    ]
    print("The fixed beat over the real record, medians:", ratios.median().round(3).to_dict())
    print("Real records, medians:", real.filter(regex="^(md|mv)").median().round(3).to_dict())
    print("mv with mv_shuffled:", round(real.mv.corr(real.mv_shuffled, method="spearman"), 2))
    print(left.groupby(fixed.fs).describe(percentiles=[0.5, 0.9]).round(2))
    print(f"Under 5 %: {(left < 5).sum()} of {len(left)}")
    return [
        verdict(f"aligned over published MD at {fs:g} Hz, median %", share, most=5)
        for fs, share in left.groupby(fixed.fs).median().items()
    ]


def show_the_noise(table: pd.DataFrame, t: str) -> list[bool]:
    """In per cent of what the T wave adds to the aligned MD of the clean record."""
    excess, aligned, pairs = (
        table[c].unstack(1) for c in ("md_excess", "md_aligned_median", "pairs")
    )
    effect = (aligned.loc[t, "none"] - aligned.loc["none", "none"]) / 100
    passes = pairs.loc["none"].ge(_PASSES * pairs.loc["none", "none"], axis=0)

    def since_clean(values: pd.DataFrame) -> pd.DataFrame:
        return values.sub(values["none"], axis=0).div(effect, axis=0)[passes]

    moved = since_clean(excess.loc["none"])
    found = (excess.loc[t] - excess.loc["none"]).div(effect, axis=0)[passes]
    figures = {
        "records": passes.sum(),
        "aligned MD moves": since_clean(aligned.loc["none"]).median(),
        "excess moves, either way": moved.abs().median(),
        "... under 30": (moved.abs() < 30).sum(),
        "... with a known floor": since_clean(aligned.loc["none"] - aligned.loc["fixed"])
        .abs()
        .median(),
        "recovered": found.median(),
        "... within 30": ((found - 100).abs() < 30).sum(),
        "floor of a fixed beat, %": 100 * (1 - excess.loc["fixed"] / aligned.loc["fixed"]).median(),
    }
    print(f"\nA T wave that is {t}: it adds {100 * effect.median():.3f} R^2. Medians:")
    print(pd.DataFrame(figures).round().to_string())
    worst = (figures["excess moves, either way"].max(), (found.median() - 100).abs().max())
    return [
        verdict("the most that noise moves md_excess, %", worst[0], most=30),
        verdict("the worst error of recovery, %", worst[1], most=30),
    ]


def repeatability(data: Path) -> pd.DataFrame:
    """Spearman's correlation, over records, of each marker with itself measured again."""
    trials: dict[str, list[tuple[dict[str, float], dict[str, float]]]] = {}
    rng = np.random.default_rng(0)
    for _, signal, fs, beats in records(data, "mitdb", "svdb"):
        half, whole = len(signal) // 2, scored(signal, fs, symbols=True)
        noise = np.column_stack([unit_noise(data, "ma", len(signal), fs, rng) for _ in signal.T])
        noise *= [0.03 * r_height(lead, fs, beats.time_s.to_numpy()) for lead in signal.T]
        again = {
            "halves": (scored(signal[:half], fs, 0, True), scored(signal[half:], fs, 0, True)),
            "leads": (whole, scored(signal, fs, 1, True)),
            "noise": (whole, scored(signal + noise, fs, 0, True)),
        }
        if fs != gpuecg.Settings().morphology_hz:  # or the beats would fall on the same samples
            again["one sample"] = (whole, scored(signal[1:], fs, 0, True))
        for trial, both in again.items():
            trials.setdefault(trial, []).append(both)
    columns = {}
    for trial, results in trials.items():
        first, second = (
            pd.DataFrame(side).drop(columns="pairs") for side in zip(*results, strict=True)
        )
        columns[trial] = first.corrwith(second, method="spearman")
        if trial in ("noise", "one sample"):
            columns[f"{trial}, change %"] = 100 * ((second - first) / first.abs()).abs().median()
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    table = disturbed(data)
    met = show_the_grid(table)
    for t in ("alternating", "random"):
        met += show_the_noise(table, t)
    print(repeatability(data).round(2).to_string())
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
