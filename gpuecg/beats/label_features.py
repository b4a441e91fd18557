"""What the networks know of each beat: its shape in every lead, its group, and the rhythm."""

from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import rhythm
from gpuecg.beats.running import running_mean, running_median
from gpuecg.beats.shapes import group_mean
from gpuecg.beats.templates import group_means

_OF_GROUPS = (
    "unlike",
    "surprise",
    "t_error",
    "t_opposed",
    "p_likeness",
    "unlike_previous",
    "onset_error",
    "steep_late",
)
_OF_ALL_LEADS = (
    "unlike",
    "surprise",
    "slower",
    "t_error",
    "p_likeness",
    "p_usual",
    "strength",
    "noise",
    "own_wider",
    "larger",
    "group_unlike",
    "group_surprise",
    "group_t_error",
    "same_p_wave",
    "group_p_likeness",
    "share",
)
_INTERVAL_S = (0.15, 4.0)
_SINUS_INTERVALS, _LONG_INTERVALS = 9, 121


def lead_features(
    own: dict[str, Floats], group: Ints, timing: dict[str, Floats], of_beats: dict[str, Floats]
) -> dict[str, Floats]:
    """Add the means over each beat's group, in which noise and chance have less say."""
    shared = {name: own[name] for name in _OF_GROUPS} | of_beats
    shared |= {name: np.clip(timing[name], -0.7, 0.5) for name in ("before_sinus", "after_sinus")}
    shared["full_pause"] = timing["full_pause"]
    # An atrial beat's P wave falls on the T wave before it.
    shared["t_error_before"] = np.r_[0, (own["t_error"] - own["t_noise"])[:-1]]
    shared["follows_its_like"] = np.r_[False, group[1:] == group[:-1]].astype(float)
    table = group_means(np.array(list(shared.values()), np.float32).T.copy(), group, len(shared))
    means = {f"group_{name}": row for name, row in zip(shared, table[group].T, strict=True)}
    for name in ("before_sinus", "before"):
        deviation = np.abs(timing[name] - group_mean(timing[name], group)[group])
        means[f"group_{name}_spread"] = np.minimum(group_mean(deviation, group)[group], 0.3)
    return own | means


def pooled(leads: Sequence[dict[str, Floats]], seen: Mask) -> dict[str, Floats]:
    """The same features for any number of leads, in any order.

    They are those of the lead in which the beat is most unlike its neighbours, those of the lead in
    which it is least so, and means in which a clean lead weighs more. `seen` has a row a lead.
    """
    names, beats = list(leads[0]), np.arange(seen.shape[1])
    values = np.array([list(lead.values()) for lead in leads], np.float32)
    surprise, noise = (values[:, names.index(name)] for name in ("surprise", "noise"))
    most = np.where(seen, surprise, -np.inf).argmax(axis=0)
    least = np.where(seen, surprise, np.inf).argmin(axis=0)
    weight = seen / (np.exp(noise) + 0.02) + 1e-9
    weight /= weight.sum(axis=0)
    features = {"leads": np.minimum(seen.sum(axis=0), 2).astype(float)}
    of_most = np.ascontiguousarray(values[0])
    for lead in range(1, len(leads)):
        of_most = np.where(most == lead, values[lead], of_most)
    for row, name in enumerate(names):
        features[f"most_{name}"] = of_most[row]
        if name in _OF_ALL_LEADS:
            features[f"least_{name}"] = values[least, row, beats]
    for name in _OF_ALL_LEADS:
        features[name] = (weight * values[:, names.index(name)]).sum(axis=0)
    for name in ("surprise", "p_likeness", "t_error"):
        features |= around(name, features[name], (-1, 1))
    return features


def around(name: str, values: Floats, steps: Sequence[int]) -> dict[str, Floats]:
    """The values of the beats that are so many steps on."""
    beats = np.arange(len(values))
    return {f"{name}_{step:+}": values.take(beats + step, mode="clip") for step in steps}


def timing_features(time_s: Floats, conducted: Mask) -> dict[str, Floats]:
    """Logs of the intervals around each beat, against several measures of the usual one."""
    interval = np.log(np.clip(np.diff(time_s), *_INTERVAL_S))
    before, after = np.r_[interval[0], interval], np.r_[interval, interval[-1]]
    both = np.logaddexp(before, after)
    usual = running_median(both - np.log(2), rhythm.USUAL_BEATS)

    # Between conducted beats. In bigeminy there are none, and the nearest are of another time.
    beats, plain = np.arange(len(time_s)), np.flatnonzero(conducted[:-1] & conducted[1:])
    sinus, unrest = usual, np.zeros(len(time_s))
    if len(plain) > 1:
        near = running_mean(np.r_[conducted[:-1] & conducted[1:], 0.0], rhythm.USUAL_BEATS) > 0
        sinus = np.interp(beats, plain + 1, running_median(interval[plain], _SINUS_INTERVALS))
        sinus = np.where(near, sinus, usual)
        changes = running_median(np.abs(np.diff(interval[plain])), rhythm.USUAL_BEATS)
        unrest = np.interp(beats, plain[1:], changes)
    unrest = unrest + 0.015
    return {
        "before": before,
        "before_sinus": before - sinus,
        "after_sinus": after - sinus,
        "before_usual": before - usual,
        "before_long": before - running_mean(usual, _LONG_INTERVALS),
        "lengthening": np.arcsinh((after - before) / unrest),
        "shortening": np.arcsinh((before - np.r_[before[0], before[:-1]]) / unrest),
        "surprise_in_time": np.arcsinh((before - sinus) / unrest),
        "full_pause": np.log(np.abs(both - np.log(2) - sinus) + 0.02),
        "two_intervals": np.arcsinh((both - np.log(2) - sinus) / unrest),
        "no_pause": np.log(np.abs(both - sinus) + 0.02),
        "unrest": np.log(unrest),
        "conducted_near": running_mean(conducted.astype(float), 9),
        **around("before_sinus", before - sinus, (-2, -1, 2)),
    }
