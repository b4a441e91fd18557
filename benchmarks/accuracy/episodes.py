"""Serious arrhythmias, episode by episode, in the manner of ANSI/AAMI EC57.

python -m benchmarks.accuracy.episodes DATA FOLDS    # FOLDS is what benchmarks.fitting wrote

A record that fails to be scored counts as one in which nothing was found.
"""

import argparse
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import gpuecg
from benchmarks.accuracy.beats import meets
from benchmarks.fitting import held_out
from benchmarks.fitting.corpus import headers, match, reference_beats, reference_rhythm
from gpuecg.aliases import Floats, Mask
from gpuecg.beats.spans import spans_of

Scorer = Callable[[Path], gpuecg.RecordScore | None]
Figures = dict[str, float]

GOALS = {
    "true VT and VF alarms with either, %": {"least": 85.0},
    "false ones, %": {"most": 12.0},
    "true asystole alarms with a pause, %": {"least": 80.0},
    "false ones with a pause, %": {"most": 10.0},
    "mitdb's V runs: sensitivity, %": {"least": 90.0},
    "mitdb's V runs: predictivity, %": {"least": 85.0},
    "vfdb's sustained VT and VF half covered, %": {"least": 85.0},
    "vfdb's other time called so, %": {"most": 3.0},
    "cudb's beats: sensitivity, %": {"least": 93.0},
    "cudb's beats: predictivity, %": {"least": 98.0},
    "paced records known, %": {"least": 90.0},
    "mitdb's paced beats: sensitivity, %": {"least": 90.0},
    "mitdb's paced beats: predictivity, %": {"least": 90.0},
    "most P in an unpaced mitdb record, %": {"most": 2.0},
    "healthy records with NSVT": {"most": 0.0},
    "healthy S an hour": {"most": 3.0},
    "hand-held V an hour": {"most": 12.0},
}
_ALARM_S, _BEFORE_ALARM_S = 300, 16
_VENTRICULAR, _VFDB_VENTRICULAR = ("vt", "vf"), ("VT", "VF", "VFIB", "VFL")
_V_CODES, _PACED_CODES = list("VrE"), list("/f")
_VFDB_S, _STEP_S, _SUSTAINED_S = 2100, 0.25, 30
_SHORTEST_RUN, _RUN_SLACK_S = 3, 0.15


def scored(header: Path, folds: Path | None) -> gpuecg.RecordScore | None:
    try:
        return held_out.score(header, folds)
    except gpuecg.RecordError:
        return None


def episodes(score: gpuecg.RecordScore | None, kinds: tuple[str, ...]) -> Floats:
    """A row each, with its start and its end."""
    if score is None:
        return np.empty((0, 2))
    table = score.arrhythmias
    return np.asarray(table.loc[table["kind"].isin(kinds), ["start_s", "end_s"]], float)


def overlapped(spans: Floats, others: Floats, slack_s: float = 0) -> Mask:
    starts_before = others[:, 0] <= spans[:, 1:] + slack_s
    return np.asarray((starts_before & (others[:, 1] >= spans[:, :1] - slack_s)).any(axis=1))


def percent(hits: object) -> float:
    found = np.asarray(hits, float)
    return float(100 * found.mean()) if found.size else np.nan


def alarms(data: Path, score: Scorer) -> Figures:
    table = pd.read_csv(data / "alarms/alarms.csv")
    window = np.array([[_ALARM_S - _BEFORE_ALARM_S, _ALARM_S]])

    def share(alarm: str, is_true: int, kinds: tuple[str, ...]) -> float:
        names = table["record"][
            table["alarm"].str.startswith(alarm) & (table["true_alarm"] == is_true)
        ]
        found = (episodes(score(data / f"alarms/{name}.hea"), kinds) for name in names)
        return percent([overlapped(window, spans)[0] for spans in found])

    return {
        "true VT and VF alarms with either, %": share("ventricular", 1, _VENTRICULAR),
        "false ones, %": share("ventricular", 0, _VENTRICULAR),
        "true asystole alarms with a pause, %": share("asystole", 1, ("pause",)),
        "false ones with a pause, %": share("asystole", 0, ("pause",)),
    }


def ventricular_runs(data: Path, score: Scorer) -> Figures:
    """Of three or more V at any rate. A reference run is found if one of ours overlaps it."""

    def runs(time_s: Floats, is_v: Mask) -> Floats:
        spans = spans_of(is_v)
        return time_s[spans[np.diff(spans)[:, 0] >= _SHORTEST_RUN] - [0, 1]]

    found, right = [], []
    for header in headers(data, "mitdb"):
        time_s, code = reference_beats(header)
        result, theirs = score(header), runs(time_s, np.isin(code, _V_CODES))
        ours = episodes(result, ("vf",))
        if result:
            is_v = (result.beats["label"] == "V") & result.beats["counted"]
            ours = np.vstack([ours, runs(result.beats["time_s"].to_numpy(), is_v.to_numpy())])
        in_flutter = reference_rhythm(header, ours.mean(axis=1)) == "VFL"  # which has no beats
        found += overlapped(theirs, ours, _RUN_SLACK_S).tolist()
        right += overlapped(ours[~in_flutter], theirs, _RUN_SLACK_S).tolist()
    return {
        "mitdb's V runs: sensitivity, %": percent(found),
        "mitdb's V runs: predictivity, %": percent(right),
    }


def sustained(data: Path, score: Scorer) -> Figures:
    time_s, covered, false = np.arange(0, _VFDB_S, _STEP_S), [], []
    for header in headers(data, "vfdb"):
        truth = np.isin(reference_rhythm(header, time_s), _VFDB_VENTRICULAR)
        called = overlapped(np.c_[time_s, time_s], episodes(score(header), _VENTRICULAR))
        long = [(a, b) for a, b in spans_of(truth) if (b - a) * _STEP_S >= _SUSTAINED_S]
        covered += [called[start:stop].mean() >= 0.5 for start, stop in long]
        false += called[~truth].tolist()
    return {
        "vfdb's sustained VT and VF half covered, %": percent(covered),
        "vfdb's other time called so, %": percent(false),
    }


def beats_before_fibrillation(data: Path, score: Scorer) -> Figures:
    counts = np.zeros(3)
    for header in headers(data, "cudb"):
        theirs, result = reference_beats(header)[0], score(header)
        ours = result.beats["time_s"].to_numpy() if result else np.empty(0)
        counts += len(match(theirs, ours)[0]) if len(ours) else 0, len(theirs), len(ours)
    return {
        "cudb's beats: sensitivity, %": 100 * counts[0] / counts[1],
        "cudb's beats: predictivity, %": 100 * counts[0] / counts[2],
    }


def pacing(data: Path, score: Scorer) -> Figures:
    table = pd.read_csv(data / "alarms/alarms.csv")
    paced = [data / f"alarms/{name}.hea" for name in table["record"][table["paced"] == 1]]
    counts, most_in_unpaced = np.zeros(3), 0.0
    for header in headers(data, "mitdb"):
        (time_s, code), result = reference_beats(header), score(header)
        theirs = time_s[np.isin(code, _PACED_CODES)]
        is_p = result.beats["label"] == "P" if result else pd.Series([False])
        ours = result.beats["time_s"][is_p].to_numpy() if result else np.empty(0)
        counts += (
            len(match(theirs, ours)[0]) if len(ours) and len(theirs) else 0,
            len(theirs),
            len(ours),
        )
        if len(theirs):
            paced.append(header)
        else:
            most_in_unpaced = max(most_in_unpaced, percent(is_p))
    warned = ("".join(result.warnings) if result else "" for result in map(score, paced))
    return {
        "paced records known, %": percent(["paced" in text or "pacing" in text for text in warned]),
        "mitdb's paced beats: sensitivity, %": 100 * counts[0] / counts[1],
        "mitdb's paced beats: predictivity, %": 100 * counts[0] / max(counts[2], 1),
        "most P in an unpaced mitdb record, %": most_in_unpaced,
    }


def normal_hearts(data: Path, score: Scorer) -> Figures:
    def markers(*databases: str) -> pd.DataFrame:
        results = map(score, headers(data, *databases, having="dat"))
        return pd.DataFrame([result.markers for result in results if result])

    def an_hour(table: pd.DataFrame, marker: str) -> float:
        return float(
            (table[marker] * table["analysed_hours"]).sum() / table["analysed_hours"].sum()
        )

    healthy = markers("healthy", "nsrdb-2h")
    return {
        "healthy records with NSVT": float((healthy["nsvt_runs"] > 0).sum()),
        "healthy S an hour": an_hour(healthy, "sve_per_hour"),
        "hand-held V an hour": an_hour(markers("hand-held"), "pvc_per_hour"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    args = parser.parse_args()
    score = cache(partial(scored, folds=args.folds))
    figures: Figures = {}
    for measure in (
        alarms,
        ventricular_runs,
        sustained,
        beats_before_fibrillation,
        pacing,
        normal_hearts,
    ):
        figures |= measure(args.data, score)
    sys.exit(not meets("Episodes", figures, GOALS))


if __name__ == "__main__":
    main()
