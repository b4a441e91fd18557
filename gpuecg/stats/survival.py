"""Follow-up, Kaplan-Meier curves and the log-rank test."""

import math
from dataclasses import dataclass

import numpy as np
from lifelines import KaplanMeierFitter
from scipy import stats

from gpuecg.aliases import Floats, Ints, Mask


@dataclass(frozen=True)
class FollowUp:
    time: Floats
    event: Mask
    competing: Mask | None = None  # whose follow-up ended in an event that rules this one out
    stratum: Ints | None = None

    def __getitem__(self, rows: Mask | Ints) -> "FollowUp":
        competing = None if self.competing is None else self.competing[rows]
        stratum = None if self.stratum is None else self.stratum[rows]
        return FollowUp(self.time[rows], self.event[rows], competing, stratum)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def censored(self) -> Mask:
        """Who had neither the event nor a competing one."""
        return ~self.event if self.competing is None else ~(self.event | self.competing)

    @property
    def competed(self) -> Mask:
        return ~(self.event | self.censored)

    def strata(self) -> list[Ints]:
        """The rows of each stratum that has any."""
        if self.stratum is None:
            return [np.arange(len(self))] if len(self) else []
        return [np.flatnonzero(self.stratum == k) for k in np.unique(self.stratum)]

    def status_at(self, horizon: float) -> tuple[Mask, Mask]:
        """Who had the event by then, and whose fate is known: not those censored earlier."""
        case = self.event & (self.time <= horizon)
        return case, case | (self.time >= horizon)


@dataclass(frozen=True)
class Curve:
    """The share that has had the event, with its 95 % interval, from each `time` on."""

    time: Floats
    rate: Floats
    low: Floats
    high: Floats
    follow_up: FollowUp

    def at(self, horizon: float) -> tuple[float, float, float]:
        """NaN beyond the last patient's follow-up, unless none was left free of events."""
        last = self.follow_up.time == self.time[-1]
        if horizon > self.time[-1] and self.follow_up.censored[last].any():
            return math.nan, math.nan, math.nan
        step = np.searchsorted(self.time, horizon, side="right") - 1
        if not 0 < self.rate[step] < 1:  # Greenwood's variance is 0 here, which is no interval
            return float(self.rate[step]), math.nan, math.nan
        return float(self.rate[step]), float(self.low[step]), float(self.high[step])

    def at_risk(self, time: float) -> int:
        return int(np.sum(self.follow_up.time >= time))


def kaplan_meier(follow_up: FollowUp) -> Curve:
    fit = KaplanMeierFitter().fit(follow_up.time, follow_up.event)
    low, high = np.sort(1 - fit.confidence_interval_.to_numpy(), axis=1).T
    return Curve(fit.timeline, 1 - fit.survival_function_.to_numpy()[:, 0], low, high, follow_up)


def count_at(times: Floats | Ints, time: Floats | Ints) -> Ints:
    """How often each of `times` is in `time`."""
    ordered = np.sort(time)
    return np.searchsorted(ordered, times, side="right") - np.searchsorted(ordered, times)


def count_at_risk(times: Floats, time: Floats) -> Ints:
    return len(time) - np.searchsorted(np.sort(time), times)


def share_spared(times: Floats, time: Floats, event: Mask) -> Floats:
    """Kaplan and Meier's estimate at each of `times`, which rise and hold every event's."""
    at_risk = np.maximum(count_at_risk(times, time), 1)
    return np.cumprod(1 - count_at(times, time[event]) / at_risk)


def just_before(steps: Floats, start: float) -> Floats:
    """A step function's values before its steps, along the last axis."""
    return np.insert(steps, 0, start, axis=-1)[..., :-1]


def share_spared_before(time: Floats, event: Mask) -> Floats:
    """Kaplan and Meier's estimate just before each patient's own time."""
    times, step = np.unique(time, return_inverse=True)
    return just_before(share_spared(times, time, event), 1)[step]


def follow_up_quartiles(follow_up: FollowUp) -> tuple[float, float, float]:
    """The median, lower and upper quartile by reverse Kaplan-Meier, or NaN if not reached."""
    times = np.unique(follow_up.time)
    followed = share_spared(times, follow_up.time, follow_up.censored)

    def time_at(share: float) -> float:
        reached, passed = times[followed <= share + 1e-9], times[followed < share - 1e-9]
        if not len(reached):
            return math.nan
        # Where the curve lies exactly at that share, R takes the middle of the stretch.
        return float(reached[0] + (passed[0] if len(passed) else times[-1])) / 2

    return time_at(0.5), time_at(0.75), time_at(0.25)


def log_rank(follow_up: FollowUp, group: Ints) -> float:
    """The p-value within strata, or NaN unless two groups are at risk when an event occurs."""
    levels = np.unique(group)
    excess, covariance = np.zeros(len(levels)), np.zeros((len(levels), len(levels)))
    for rows in follow_up.strata():
        time, event, member = follow_up.time[rows], follow_up.event[rows], group[rows]
        times, events = np.unique(time[event], return_counts=True)
        at_risk = count_at_risk(times, time)
        share = np.array([count_at_risk(times, time[member == k]) for k in levels]) / at_risk
        excess += count_at(levels, member[event]) - share @ events
        spread = events * (at_risk - events) / np.maximum(at_risk - 1, 1)
        covariance += np.diag(share @ spread) - (share * spread) @ share.T
    return groups_differ_p(excess, covariance)


def groups_differ_p(excess: Floats, covariance: Floats) -> float:
    """From each group's excess of events. A group that was never compared adds no freedom."""
    variances, directions = np.linalg.eigh(covariance)
    free = variances > 1e-9
    if not free.any():
        return math.nan
    statistic = np.sum((excess @ directions[:, free]) ** 2 / variances[free])
    return float(stats.chi2.sf(statistic, free.sum()))
