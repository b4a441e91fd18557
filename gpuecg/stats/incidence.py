"""The cumulative incidence of an event that others compete with, and Gray's test of it."""

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.stats.likelihood import Z_95
from gpuecg.stats.survival import (
    Curve,
    FollowUp,
    count_at,
    count_at_risk,
    groups_differ_p,
    just_before,
    kaplan_meier,
    share_spared,
)


def event_curve(follow_up: FollowUp) -> Curve:
    """The cumulative incidence if competing events were named, and else Kaplan-Meier's curve."""
    if follow_up.competing is None:
        return kaplan_meier(follow_up)
    return cumulative_incidence(follow_up)


class _Steps:
    """Aalen and Johansen's estimate at each of `times`, which hold every event's of either kind."""

    def __init__(self, times: Floats, follow_up: FollowUp) -> None:
        time = follow_up.time
        self.at_risk = count_at_risk(times, time)
        self.events = count_at(times, time[follow_up.event])
        self.competing = count_at(times, time[follow_up.competed])
        self.free = share_spared(times, time, ~follow_up.censored)  # of both kinds of event
        self.free_before = just_before(self.free, 1)
        self.mass = _ratio(self.free_before, self.at_risk)  # what one event adds to the incidence
        self.incidence = np.cumsum(self.mass * self.events)


def _ratio(above: Floats | Ints, below: Floats | Ints) -> Floats:
    """0 where nobody is left to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


def cumulative_incidence(follow_up: FollowUp) -> Curve:
    """The variance is the delta method's, and the interval is on the log-log scale.

    With no competing event, both are those of `kaplan_meier`. lifelines moves tied times at random.
    """
    times = np.union1d(0, follow_up.time)
    steps = _Steps(times, follow_up)
    rate, at_risk, ended = steps.incidence.round(14), steps.at_risk, steps.events + steps.competing
    greenwood = _ratio(ended, at_risk * (at_risk - ended))
    own = steps.mass**2 * steps.events * _ratio(at_risk - steps.events, at_risk)
    shared = steps.mass * _ratio(steps.events, at_risk)
    # Sums over earlier times u of powers of rate(t) - rate(u), multiplied out to be running sums.
    variance = (
        rate**2 * np.cumsum(greenwood)
        - 2 * rate * np.cumsum(rate * greenwood + shared)
        + np.cumsum(rate**2 * greenwood + 2 * rate * shared + own)
    )
    with np.errstate(all="ignore"):  # a rate of 0 or 1 has no interval
        stretch = np.exp(Z_95 * np.sqrt(variance) / ((1 - rate) * -np.log1p(-rate)))
        low, high = (1 - (1 - rate) ** power for power in (1 / stretch, stretch))
    inside = (rate > 0) & (rate < 1)
    return Curve(times, rate, np.where(inside, low, rate), np.where(inside, high, rate), follow_up)


def gray_test(follow_up: FollowUp, group: Ints) -> float:
    """The p-value, within strata, that all groups have one cumulative incidence (Gray, 1988)."""
    levels = np.unique(group)
    excess, covariance = np.zeros(len(levels)), np.zeros((len(levels), len(levels)))
    for rows in follow_up.strata():
        if follow_up.event[rows].any():
            times = np.unique(follow_up.time[rows][~follow_up.censored[rows]])
            groups = [_Steps(times, follow_up[rows[group[rows] == k]]) for k in levels]
            excess += _excess(groups)
            covariance += _covariance(groups)
    return groups_differ_p(excess, covariance)


def _excess(groups: list[_Steps]) -> Floats:
    """Each group's events, less those expected. Who had a competing event stays at risk."""
    events = np.array([steps.events for steps in groups])
    at_risk = np.array([_ratio(1 - just_before(s.incidence, 0), s.mass) for s in groups])
    return np.asarray(np.sum(events - events.sum(axis=0) * at_risk / at_risk.sum(axis=0), axis=1))


def _covariance(groups: list[_Steps]) -> Floats:
    """Each group's events of each kind move every excess, at once and through later risk sets."""
    events = np.sum([steps.events for steps in groups], axis=0)
    sizes = np.array([_ratio(steps.at_risk, steps.free_before) for steps in groups])
    size = sizes.sum(axis=0)  # the cohort that censoring has left, had nobody had an event
    rise = events / size
    spared = 1 - np.cumsum(rise)  # under the hypothesis
    hazard = _ratio(rise, just_before(spared, 1))
    covariance = np.zeros((len(groups), len(groups)))
    for k, steps in enumerate(groups):
        at_once = sizes[k] * (np.eye(len(groups))[:, [k]] - sizes / size)
        so_far = np.cumsum(at_once * hazard, axis=1)
        later = so_far[:, -1:] - so_far
        odds = _ratio(spared, steps.free)

        by_event = at_once + np.where(steps.free > 0, 1 - odds, 1) * later
        untied = np.maximum(1 - _ratio(events - 1, size * steps.free_before - 1), 0)
        covariance += (by_event * untied * steps.mass * rise) @ by_event.T

        by_competing = odds * later
        untied = 1 - _ratio(steps.competing - 1, steps.at_risk - 1)
        covariance += (by_competing * untied * steps.mass**2 * steps.competing) @ by_competing.T
    return covariance
