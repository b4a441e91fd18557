"""The labels of a record up to its event, and how well motifs match them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints
from gpuecg.cohort.run import Run
from gpuecg.discovery import words
from gpuecg.discovery.groups import OWN, WHO, Groups
from gpuecg.discovery.motifs.method import Motif
from gpuecg.discovery.significance import ROUNDING
from gpuecg.discovery.tasks import in_order
from gpuecg.messages import listing
from gpuecg.parallel.executor import Executor

CASES, EVENT_FREE = "before an event", "no event"
_WINDOW_S, _FULL_ENOUGH = 1800, 0.9


@dataclass(frozen=True)
class _Stretch:
    symbol: Ints
    time_s: Floats
    event_s: float  # NaN if it has none


def list_stretches(groups: Groups, width: int) -> pd.DataFrame:
    """A row a record, cases first: `WHO`, its `group`, `event_s`, `symbol` and count of `words`."""
    groups.warnings += groups.caution_of_classes()
    cases = groups.events.groupby(WHO, as_index=False).agg(event_s=("time_s", "min"))
    named = groups.controls["run"].replace(OWN, EVENT_FREE)
    listed = pd.concat(
        [cases.assign(group=CASES), groups.controls.assign(group=named)], ignore_index=True
    )
    symbols, ended_early = [], []
    for row in listed.to_dict("records"):
        stretch = _read(groups.runs, row)
        symbols.append(stretch.symbol)
        if len(stretch.time_s) and stretch.event_s - stretch.time_s[-1] > _WINDOW_S:
            ended_early.append(row["record"])
    if ended_early:
        groups.warnings.append(
            f"The beats of these records end over half an hour before their event: "
            f"{listing(ended_early)}. Check that time_s counts from the start of the recording."
        )
    listed["symbol"] = pd.Series(symbols, dtype=object)
    listed["words"] = [len(words.pack(symbol, width)[0]) for symbol in symbols]
    groups.leave_out(listed[listed["words"] == 0], f"they have no {width} usable beats in a row")
    return listed[listed["words"] > 0].reset_index(drop=True)


def by_patient(listed: pd.DataFrame) -> dict[str, list[Ints]]:
    """The labels before each event, for each patient who had one."""
    cases = listed[listed["group"] == CASES]
    return {str(patient): list(rows["symbol"]) for patient, rows in cases.groupby("patient")}


def score_stretches(
    executor: Executor, runs: dict[str, Run], listed: pd.DataFrame, motifs: Sequence[Motif]
) -> pd.DataFrame:
    """A row for each record and `motif`, counted from 1."""
    rows = listed.to_dict("records")
    task = partial(_score_all, motifs=motifs)
    scored = in_order(executor, task, rows, partial(_read, runs), "matching motifs")
    return pd.DataFrame(
        {name: row[name] for name in ("group", "record", "patient")} | {"motif": k} | score
        for row, scores in zip(rows, scored, strict=True)
        for k, score in enumerate(scores, 1)
    )


def _read(runs: dict[str, Run], row: dict[Any, Any]) -> _Stretch:
    beats = runs[row["run"]].beats(row["record"])
    beats = beats[~(beats["time_s"] >= row["event_s"])]
    symbol = words.code_labels(beats["label"].to_numpy("U1"), beats["usable"].to_numpy())
    return _Stretch(symbol.astype(np.int8), beats["time_s"].to_numpy(), row["event_s"])


def _score_all(stretch: _Stretch, motifs: Sequence[Motif]) -> list[dict[str, Any]]:
    has_event = not np.isnan(stretch.event_s)
    end_s = stretch.event_s if has_event else stretch.time_s[-1]
    packed, starts = words.pack(stretch.symbol[stretch.time_s < end_s], motifs[0].width)
    if len(packed) == 0:
        nothing = {"hours": 0.0, "score": np.nan, "flagged": False, "half_hours_flagged": np.nan}
        return [nothing] * len(motifs)
    distinct, which = np.unique(packed, return_inverse=True)
    before_s = end_s - stretch.time_s[starts]
    return [_score(m, m.score_packed(distinct)[which], before_s, has_event) for m in motifs]


def _score(motif: Motif, scores: Floats, before_s: Floats, has_event: bool) -> dict[str, Any]:
    hit = scores >= motif.threshold - ROUNDING
    # Half hours count back from the end. The earliest counts only if it is nearly whole.
    window = before_s // _WINDOW_S
    full = window < (before_s[0] / _WINDOW_S + 1 - _FULL_ENOUGH) // 1
    counted, flagged = np.unique(window[full]), np.unique(window[full & hit])
    best_s = before_s[scores >= scores.max() - ROUNDING]
    return {
        "hours": before_s[0] / 3600,
        "score": scores.max(),
        "flagged": hit.any(),
        "half_hours_flagged": len(flagged) / len(counted) if len(counted) else np.nan,
        "last_half_hour_flagged": float(0 in flagged) if 0 in counted else np.nan,
        "first_delay_min": best_s[0] / 60 if has_event else np.nan,
        "last_delay_min": best_s[-1] / 60 if has_event else np.nan,
    }
