"""Atrial fibrillation: from the intervals alone, and better with the P waves.

Ectopy is irregular too, but it keeps returning to a few intervals, and to a few pairs of them.
In fibrillation each interval is drawn afresh.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Ints, Mask
from gpuecg.beats.evidence import inputs_of, judge_by, likeliest_runs, means_of, weigh
from gpuecg.beats.labels.classify import ATRIAL
from gpuecg.beats.rhythm.unevenness import UNEVEN, measure_unevenness
from gpuecg.beats.spans import spans_of

_INTERVAL_S = (0.2, 3.0)
_FEWEST_INTERVALS = 8
_OF_INTERVALS = means_of(UNEVEN.NAMES, UNEVEN.NAMES, 5, 21, 101)
_ROWS = ("intervals", *ATRIAL)
_OF_WAVEFORM = means_of(_ROWS, ["intervals"], 1) | means_of(_ROWS, _ROWS, 5, 17)
_MOST_ODDS = 6  # log odds from the intervals, as the second network takes them
_PIECE, _MARGIN = 8192, 80  # intervals whose measures stay in the cache, and how far those reach
_BENEFIT_OF_DOUBT = 1.5  # log odds; to keep a beat wrongly in NN is worse than to leave it out
_MOST_EVIDENCE = 4.0  # log odds that one interval can add
_SWITCH_COST = 12.0
LONGEST_GAP_S = 30.0  # an episode is taken to go on through a shorter loss of signal


@dataclass(frozen=True)
class Fibrillation:
    """One value a beat."""

    episode: Mask
    irregular: Mask  # in none, but in a run that may well be fibrillation
    burst: Mask  # the part of that whose runs are too short to be episodes


def telling_intervals(time_s: Floats, conducted: Mask, after_gap: Mask) -> Ints:
    """The beats that end an interval between two adjacent `conducted` ones."""
    interval = np.diff(time_s)
    plausible = (interval >= _INTERVAL_S[0]) & (interval <= _INTERVAL_S[1])
    return np.flatnonzero(conducted[:-1] & conducted[1:] & plausible & ~after_gap[1:]) + 1


def interval_features(time_s: Floats, ends: Ints) -> dict[str, Floats]:
    """What the first network is given."""
    return inputs_of(measure_unevenness(time_s[ends] - time_s[ends - 1]), len(ends), _OF_INTERVALS)


def waveform_features(from_intervals: Floats, atrial: dict[str, Floats]) -> dict[str, Floats]:
    """What the second is given. `atrial` says how the signal before each QRS repeats."""
    return inputs_of(_waveform_table(from_intervals, atrial), len(from_intervals), _OF_WAVEFORM)


def _waveform_table(from_intervals: Floats, atrial: dict[str, Floats]) -> Float32Rows:
    odds = np.clip(from_intervals, -_MOST_ODDS, _MOST_ODDS)
    return np.array([odds, *(atrial[name] for name in ATRIAL)], np.float32)


def _weigh_intervals(rr_s: Floats) -> Float32s:
    judge, evidence = judge_by("af_intervals", _OF_INTERVALS), np.empty(len(rr_s), np.float32)
    for start in range(0, len(rr_s), _PIECE):
        skip = min(start, _MARGIN)
        own = rr_s[start - skip : start + _PIECE + _MARGIN]
        odds = np.empty(len(own), np.float32)
        weigh(judge, measure_unevenness(own), len(own), odds)
        evidence[start : start + _PIECE] = odds[skip : skip + _PIECE]
    return evidence


def find_fibrillation(
    time_s: Floats, ends: Ints, atrial: dict[str, Floats] | None, shortest_s: float
) -> Fibrillation | None:
    """None if the `telling_intervals` are too few for their rhythm to be told."""
    if len(ends) < _FEWEST_INTERVALS:
        return None
    evidence = _weigh_intervals(time_s[ends] - time_s[ends - 1])
    if atrial is not None:
        table = _waveform_table(evidence, {name: values[ends] for name, values in atrial.items()})
        weigh(judge_by("af_waveform", _OF_WAVEFORM), table, len(ends), evidence)
    episode, _ = _long_and_short_runs(time_s, ends, evidence, _SWITCH_COST, shortest_s)
    long, short = _long_and_short_runs(
        time_s, ends, evidence + _BENEFIT_OF_DOUBT, _SWITCH_COST / 2, shortest_s
    )
    return Fibrillation(episode, (long | short) & ~episode, short & ~episode)


def _long_and_short_runs(
    time_s: Floats, ends: Ints, evidence: Floats, switch_cost: float, shortest_s: float
) -> tuple[Mask, Mask]:
    inside = np.empty(len(ends), bool)
    likeliest_runs(
        evidence, len(ends), _MOST_EVIDENCE, switch_cost, np.empty_like(evidence), inside
    )
    long, short = np.zeros((2, len(time_s)), bool)
    for first, stop in spans_of(inside):
        run = ends[first:stop]
        for part in np.split(run, np.flatnonzero(np.diff(time_s[run]) > LONGEST_GAP_S) + 1):
            is_long = time_s[part[-1]] - time_s[part[0] - 1] >= shortest_s
            (long if is_long else short)[part[0] : part[-1] + 1] = True
    return long, short
