"""Atrial fibrillation: from the intervals alone, and better with the P waves.

Ectopy is irregular too, but it keeps returning to a few intervals, and to a few pairs of them.
In fibrillation each interval is drawn afresh.
"""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats.running import likeliest_runs, running_mean, running_means
from gpuecg.beats.segment import spans_of
from gpuecg.compute.jit import kernel
from gpuecg.models.network import network

_INTERVAL_S = (0.2, 3.0)
_FEWEST_INTERVALS = 8
_LAGS = 4
_REACH = 12  # intervals on each side among which a like one is sought
_JITTER = 0.015  # a change in the log of an interval that sampling alone can make
_SPANS = (5, 21, 101)  # intervals
_P_WAVE_SPANS = (5, 17)
_BENEFIT_OF_DOUBT = 1.5  # log odds; to keep a beat wrongly in NN is worse than to leave it out
_MOST_EVIDENCE = 4.0  # log odds that one interval can add
_SWITCH_COST = 12.0
_LONGEST_GAP_S = 30.0  # an episode is taken to go on through a shorter loss of signal


@dataclass(frozen=True)
class Fibrillation:
    """One value a beat."""

    episode: Mask
    irregular: Mask  # in none, but in a run that may well be fibrillation
    burst: Mask  # the part of that whose runs are too short to be episodes


def telling_intervals(time_s: Floats, conducted: Mask) -> Ints:
    """The beats that end an interval between two `conducted` ones."""
    interval = np.diff(time_s)
    plausible = (interval >= _INTERVAL_S[0]) & (interval <= _INTERVAL_S[1])
    return np.flatnonzero(conducted[:-1] & conducted[1:] & plausible) + 1


def interval_features(time_s: Floats, ends: Ints) -> dict[str, Floats]:
    size = np.log(time_s[ends] - time_s[ends - 1])

    def distance(values: Floats) -> Floats:
        return np.log(np.minimum(np.abs(values), 0.5) + _JITTER)

    padded = np.pad(size, _LAGS, "reflect")
    changes = [size - padded[_LAGS - lag :][: len(size)] for lag in range(1, _LAGS + 1)]
    following = padded[_LAGS + 1 :][: len(size)] - size
    nearest, nearest_pair, alike, longer = _likes(size)
    level = running_mean(size, _SPANS[1])
    spread = np.sqrt(running_mean((size - level) ** 2, _SPANS[1])) + _JITTER
    standard = np.pad(np.clip((size - level) / spread, -2.5, 2.5), (_LAGS, 0))
    here = standard[_LAGS:]
    shape = {f"with_{lag}": here * standard[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)}
    shape |= {"spread": np.log(spread), "skew": here * here * here, "flatness": np.abs(here)}
    own = (
        shape
        | {f"change_{lag}": distance(change) for lag, change in enumerate(changes, 1)}
        | {
            "interval": size,
            "least_change": distance(np.minimum(np.abs(changes[0]), np.abs(following))),
            "bend": distance(following - changes[0]),
            "turn": np.tanh(changes[0] / 0.04) * np.tanh(following / 0.04),
            "leap": np.minimum(np.abs(changes[0]), 0.7),
            "nearest": distance(nearest),
            "nearest_pair": distance(nearest_pair),
            "alike": alike,
            "under_longer": np.minimum(longer, 0.5),
        }
    )
    return running_means(own, _SPANS)


def waveform_features(from_intervals: Floats, atrial: dict[str, Floats]) -> dict[str, Floats]:
    """`atrial` says how the signal before each QRS compares with that before its neighbours."""
    odds = np.clip(from_intervals, -6, 6)
    return {"intervals": odds} | running_means({"intervals": odds} | atrial, _P_WAVE_SPANS)


def find_fibrillation(
    time_s: Floats, conducted: Mask, atrial: dict[str, Floats] | None, shortest_s: float
) -> Fibrillation | None:
    """None if too few intervals lie between `conducted` beats for their rhythm to be told."""
    ends = telling_intervals(time_s, conducted)
    if len(ends) < _FEWEST_INTERVALS:
        return None
    evidence = network("af_intervals").log_odds(interval_features(time_s, ends))
    if atrial is not None:
        at_ends = {name: values[ends] for name, values in atrial.items()}
        evidence = network("af_waveform").log_odds(waveform_features(evidence, at_ends))
    episode, _ = _long_and_short_runs(time_s, ends, evidence, _SWITCH_COST, shortest_s)
    long, short = _long_and_short_runs(
        time_s, ends, evidence + _BENEFIT_OF_DOUBT, _SWITCH_COST / 2, shortest_s
    )
    return Fibrillation(episode, (long | short) & ~episode, short & ~episode)


def _long_and_short_runs(
    time_s: Floats, ends: Ints, evidence: Floats, switch_cost: float, shortest_s: float
) -> tuple[Mask, Mask]:
    evidence = np.clip(evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE)
    long, short = np.zeros((2, len(time_s)), bool)
    for first, stop in spans_of(likeliest_runs(evidence, switch_cost)):
        run = ends[first:stop]
        for part in np.split(run, np.flatnonzero(np.diff(time_s[run]) > _LONGEST_GAP_S) + 1):
            is_long = time_s[part[-1]] - time_s[part[0] - 1] >= shortest_s
            (long if is_long else short)[part[0] : part[-1] + 1] = True
    return long, short


@kernel
def _likes(size: Floats) -> Floats:
    """For each interval, among those near it: the distance to the most alike, that of its pair with
    the next to the most alike pair, the share that are alike, and how much longer the rest are.
    """
    out, count = np.zeros((4, len(size))), np.zeros(len(size))
    out[:2] = np.inf
    for step in range(1, _REACH + 1):
        for k in range(len(size) - step):
            other = k + step
            apart = abs(size[other] - size[k])
            next_apart = abs(size[min(other + 1, len(size) - 1)] - size[k + 1])
            alike = max(1 - apart / (4 * _JITTER), 0.0)
            for one, longer in ((k, size[other] - size[k]), (other, size[k] - size[other])):
                out[0, one] = min(out[0, one], apart)
                out[1, one] = min(out[1, one], max(apart, next_apart))
                out[2, one] += alike
                out[3, one] += max(longer, 0.0)
                count[one] += 1
    out[2] /= count
    out[3] /= count
    return out
