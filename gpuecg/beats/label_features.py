"""What the networks know of each beat: its shape in every lead, its group, and the rhythm."""

import math
from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask, clip
from gpuecg.beats import rhythm
from gpuecg.beats.running import running_mean, running_median
from gpuecg.beats.shapes import follows_its_like
from gpuecg.compute.jit import kernel, summing_kernel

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
    """Add the means over each beat's group, in which noise and chance have less say.

    `own`, `group` and the result have a row a lead.
    """
    shared: dict[str, Floats | Mask] = {**{name: own[name] for name in _OF_GROUPS}, **of_beats}
    shared |= {name: clip(timing[name], -0.7, 0.5) for name in ("before_sinus", "after_sinus")}
    shared["full_pause"] = timing["full_pause"]
    # An atrial beat's P wave falls on the T wave before it.
    shared["t_error_before"] = before = np.zeros(group.shape, np.float32)
    before[:, 1:] = (own["t_error"] - own["t_noise"])[:, :-1]
    shared["follows_its_like"] = follows_its_like(group)
    spread = ("before_sinus", "before")
    table = _group_means([*shared.values(), *(timing[name] for name in spread)], group)
    deviations = [
        np.abs(timing[name] - mean) for name, mean in zip(spread, table[len(shared) :], strict=True)
    ]
    spreads = np.minimum(_group_means(deviations, group), 0.3)
    return (
        own
        | {f"group_{name}": means for name, means in zip(shared, table, strict=False)}
        | {f"group_{name}_spread": means for name, means in zip(spread, spreads, strict=True)}
    )


def _group_means(series: Sequence[Floats | Mask], group: Ints) -> Floats:
    """Each series has a row a lead, or one row for all."""
    table = np.empty((len(series), *group.shape), np.float32)
    for rows, values in zip(table, series, strict=True):
        rows[:] = values
    _replace_by_group_means(table, group, int(group.max()) + 1)
    return table


@summing_kernel
def _replace_by_group_means(table: Floats, group: Ints, groups: int) -> None:
    """Most beats are of one group, which is summed as a vector. Only the rest go one by one."""
    totals, sizes = np.empty(groups, np.float32), np.empty(groups, np.int64)
    count = group.shape[1]
    in_largest, others = np.empty(count, np.float32), np.empty(count, np.uint64)
    for lead in range(len(group)):
        own, largest, rest = group[lead], 0, 0
        for number in range(groups):
            sizes[number] = 0
        for k in range(count):
            sizes[own[k]] += 1
        for number in range(groups):
            largest = number if sizes[number] > sizes[largest] else largest
        for k in range(count):
            in_largest[k], others[rest] = own[k] == largest, k
            rest += own[k] != largest
        for row in range(len(table)):
            values, total = table[row, lead], np.float32(0)
            for number in range(groups):
                totals[number] = 0
            for k in range(rest):
                totals[np.uint64(own[others[k]])] += values[others[k]]
            for k in range(count):
                total += values[k] * in_largest[k]
            total /= np.float32(sizes[largest])
            for k in range(count):
                values[k] = total
            for k in range(rest):
                its = np.uint64(own[others[k]])
                values[others[k]] = totals[its] / np.float32(sizes[its])


def pooled(leads: dict[str, Floats], seen: Mask) -> dict[str, Floats]:
    """The same features for any number of leads, in any order.

    They are those of the lead in which the beat is most unlike its neighbours, those of the lead in
    which it is least so, and means in which a clean lead weighs more. `seen` has a row a lead.
    """
    names = [*_OF_ALL_LEADS, *(name for name in leads if name not in _OF_ALL_LEADS)]
    values = np.array([leads[name] for name in names], np.float32)
    weight = seen / (np.exp(leads["noise"]) + 0.02) + 1e-9
    features = {"leads": np.minimum(seen.sum(axis=0), 2).astype(np.float32)}
    for prefix, weights, chosen in (
        ("most_", best_lead(leads["surprise"], seen), names),
        ("least_", best_lead(-leads["surprise"], seen), _OF_ALL_LEADS),
        ("", weight / weight.sum(axis=0), _OF_ALL_LEADS),
    ):
        mixed = mix_leads(values[: len(chosen)], weights)
        features |= {prefix + name: row for name, row in zip(chosen, mixed, strict=True)}
    for name in ("surprise", "p_likeness", "t_error"):
        features |= around(name, features[name], (-1, 1))
    return features


@kernel
def best_lead(merit: Floats, seen: Mask) -> Floats:
    """1 for the first lead that sees each beat with the most merit, and 0 for the others."""
    chosen = np.zeros(merit.shape, np.float32)
    for k in range(merit.shape[1]):
        best, most = 0, -np.inf
        for lead in range(len(merit)):
            if seen[lead, k] and merit[lead, k] > most:
                best, most = lead, merit[lead, k]
        chosen[best, k] = 1
    return chosen


@kernel
def mix_leads(values: Floats, weights: Floats) -> Floats:
    """`values` is by feature, lead and beat, and `weights` by lead and beat."""
    mixed = np.zeros((len(values), values.shape[2]), np.float32)
    for row in range(len(values)):
        for lead in range(len(weights)):
            for k in range(values.shape[2]):
                mixed[row, k] += weights[lead, k] * values[row, lead, k]
    return mixed


def around(name: str, values: Floats, steps: Sequence[int]) -> dict[str, Floats]:
    """The values of the beats that are so many steps on."""
    beats = np.arange(len(values))
    return {f"{name}_{step:+}": values.take(beats + step, mode="clip") for step in steps}


def timing_features(time_s: Floats, conducted: Mask) -> dict[str, Floats]:
    """Logs of the intervals around each beat, against several measures of the usual one."""
    interval = np.log(clip(np.diff(time_s), *_INTERVAL_S))
    before, after = rhythm.on_both_sides(interval)
    both = np.log(np.exp(before) + np.exp(after))
    usual = running_median(both - np.log(2), rhythm.USUAL_BEATS)

    # Between conducted beats. In bigeminy there are none, and the nearest are of another time.
    beats, plain = np.arange(len(time_s)), np.flatnonzero(conducted[:-1] & conducted[1:])
    sinus, unrest = usual, np.zeros(len(time_s))
    if len(plain) > 1:
        near = running_mean(np.append(conducted[:-1] & conducted[1:], 0.0), rhythm.USUAL_BEATS) > 0
        sinus = np.interp(beats, plain + 1, running_median(interval[plain], _SINUS_INTERVALS))
        sinus = np.where(near, sinus, usual)
        changes = running_median(np.abs(np.diff(interval[plain])), rhythm.USUAL_BEATS)
        unrest = np.interp(beats, plain[1:], changes)
    unrest = unrest + 0.015
    # float32 from here on, since its logarithms are several times as quick.
    before, after, mean, usual, sinus, unrest = np.array(
        [before, after, both - np.log(2), usual, sinus, unrest], np.float32
    )
    return {
        "before": before,
        "before_sinus": before - sinus,
        "after_sinus": after - sinus,
        "before_usual": before - usual,
        "before_long": before - running_mean(usual.astype(float), _LONG_INTERVALS),
        "lengthening": np.arcsinh((after - before) / unrest),
        "shortening": np.arcsinh((before - np.append(before[0], before[:-1])) / unrest),
        "surprise_in_time": np.arcsinh((before - sinus) / unrest),
        "full_pause": np.log(np.abs(mean - sinus) + 0.02),
        "two_intervals": np.arcsinh((mean - sinus) / unrest),
        "no_pause": np.log(np.abs(mean + math.log(2) - sinus) + 0.02),
        "unrest": np.log(unrest),
        "conducted_near": running_mean(conducted.astype(float), 9),
        **around("before_sinus", before - sinus, (-2, -1, 2)),
    }
