"""What the networks are told of each beat, as plain NumPy in float64, at 128 Hz."""

import numpy as np
import pandas as pd

FS, TINY = 128, 1e-9


def running(values, length, statistic=np.median):
    padded = np.pad(values, length // 2, "reflect")
    return statistic(np.lib.stride_tricks.sliding_window_view(padded, length), axis=1)


def running_mean(values, length):
    return pd.Series(values, dtype=float).rolling(length, center=True, min_periods=1).mean().values


def likeness(a, b):
    a, b = a - a.mean(), b - b.mean()
    return 2 * np.mean(a * b) / (a.var() + b.var() + TINY)


def peaks(feature, reach):
    """The local maxima that no higher one within `reach` displaces."""
    found = []
    for at in range(1, len(feature) - 1):
        if feature[at - 1] < feature[at] >= feature[at + 1]:
            if not found or at - found[-1] >= reach:
                found.append(at)
            elif feature[at] > feature[found[-1]]:
                found[-1] = at
    return found


def presence_features(smooth, index):
    """`index` lies a second or more from the ends."""
    best, t_best = np.zeros((2, len(index)))
    for k, at in enumerate(index):
        qrs, t_wave = smooth[at - 13 : at + 17], smooth[at + 17 : at + 46]
        for other in range(max(k - 3, 0), k):
            starts = index[other] - 13 + np.arange(-3, 4)
            start = max(starts, key=lambda s, qrs=qrs: smooth[s : s + 30] @ (qrs - qrs.mean()))
            alike = likeness(smooth[start : start + 30], qrs)
            for one in (k, other):
                if alike > best[one]:
                    best[one], t_best[one] = (
                        alike,
                        likeness(smooth[start + 30 : start + 59], t_wave),
                    )
    waves = smooth[index[:, None] + np.arange(-13, 46)]
    size, t_size = np.log(30 * waves[:, :30].var(axis=1)), np.log(29 * waves[:, 30:].var(axis=1))
    slope = np.log((np.diff(waves[:, :29]) ** 2).sum(axis=1))
    bend = np.log((np.diff(waves[:, :30], 2) ** 2).sum(axis=1))
    gaps = zip(index[:-1] + 6, np.minimum(index[1:] - 6, index[:-1] + 3 * FS), strict=True)
    between = [np.abs(np.diff(smooth[start:stop])).mean() for start, stop in gaps]
    steep = np.abs(np.diff(waves[:, 7:20])).mean(axis=1)
    interval = np.pad(np.log(np.minimum(np.diff(index) / FS, 3)), 1, "edge")
    before, change = interval[:-1], np.abs(np.diff(interval))
    least = np.min([np.abs(before - np.roll(before, lag)) for lag in (1, 2, 3)], axis=0)
    return {
        "qrs_unlikeness": np.log(1.01 - best),
        "t_likeness": t_best,
        "contrast": np.clip(np.log(steep / np.r_[between, between[-1]]), -1, 4),
        "slowness": np.clip((size - slope) / 2 - np.log(FS), -6, 0),
        "bluntness": np.clip((slope - bend) / 2 - np.log(FS), -6, 0),
        "t_size": np.clip((t_size - size) / 2, -5, 2),
        "interval": before,
        "interval_change": np.log(change + 0.02),
        "interval_unlike": np.log(least + 0.02),
        "interval_leap": np.minimum(change, 1.5) ** 2,
        "size_change": np.log(np.minimum(np.abs(np.diff(slope, prepend=slope[1])), 4) + 0.1),
    }


def against_template(wave, template, previous):
    """One beat of 83 samples against the mean of its neighbours, and against the beat before."""
    p, qrs, t = slice(11, 34), slice(31, 63), slice(59, 83)
    tilt = np.pad(np.gradient(template)[1:-1], 1)
    along = (wave - template)[qrs] @ tilt[qrs] / (tilt[qrs] @ tilt[qrs])
    template = template + np.clip(along, -1, 1) * tilt
    slope, tilt, gap = np.gradient(wave), np.gradient(template), wave - template
    height, time = np.ptp(template[qrs]), np.arange(32)

    def unlike(alike):
        return np.log(1.005 - np.clip(alike, -0.5, 1))

    def course(heights, slopes):
        centre = np.average(time, weights=slopes[qrs] ** 2)
        second, third = (np.average((time - centre) ** k, weights=slopes[qrs] ** 2) for k in (2, 3))
        delay = centre - np.average(time, weights=heights[qrs] ** 2)
        return second**0.5 / FS + 0.005, delay / FS, third / second**1.5, np.diff(slopes[31:64])

    (width, late, skew, bends), usual = course(wave, slope), course(template, tilt)
    slow = max(gap[p].var() - (slope - tilt)[p].var() * (FS * 0.008) ** 2, 0) ** 0.5
    return {
        "unlike": unlike(likeness(wave[qrs], template[qrs])),
        "uncorrelated": unlike(np.corrcoef(wave[qrs], template[qrs])[0, 1]),
        "larger": np.log(wave[qrs].std() / template[qrs].std()),
        "steeper": np.log(slope[qrs].std() / tilt[qrs].std()),
        "own_slowness": np.log(wave[qrs].std() / slope[qrs].std() / FS),
        "own_width": np.log(width),
        "own_wider": np.log(width / usual[0]),
        "steep_late": late,
        "steep_later": late - usual[1],
        "slope_skew": skew,
        "sharper": np.log(np.linalg.norm(bends) / np.linalg.norm(usual[3])),
        "slope_unlike": unlike(likeness(slope[qrs], tilt[qrs])),
        "onset_error": np.log(gap[31:44].std() / height + 0.01),
        "area_error": np.log(abs(gap[qrs].mean()) / height + 0.01),
        "t_error": np.log(np.mean(gap[t] ** 2) ** 0.5 / height + 0.01),
        "t_likeness": likeness(wave[t], template[t]),
        "t_larger": np.clip(np.log(wave[t].std() / template[t].std()), -3, 3),
        "t_opposed": np.arcsinh(-100 * gap[t].mean() * gap[qrs].mean() / height**2),
        "p_error": np.log(slow / height + 0.002),
        "p_change": np.log((wave - previous)[p].std() / height + 0.002),
        "p_wave": likeness(wave[p], template[p]),
        "p_likeness": likeness(slope[p], tilt[p]),
        "p_size": np.log(tilt[p].std() * FS / height + 0.05),
        "unlike_previous": unlike(likeness(wave[qrs], previous[qrs])),
    }


def lead_features(waves, conducted, group, timing):
    """A row a beat. `waves` has one too."""
    reference, rows = np.flatnonzero(conducted), []
    for k, wave in enumerate(waves):
        passed = np.searchsorted(reference, k)
        near = np.setdiff1d(reference[max(passed - 6, 0) : passed + 7], k)
        rows.append(against_template(wave, waves[near].mean(axis=0), waves[k - 1]))
    own = pd.DataFrame(rows)
    for name, usual in {"unlike": "noise", "t_error": "t_noise", "p_likeness": "p_usual"}.items():
        own[usual] = np.interp(own.index, reference, running(own[name].values[reference], 7))
    own["surprise"] = own.unlike - own.noise
    own["unlike_next"] = own.unlike_previous.shift(-1).ffill()
    averaged = own[
        ["unlike", "surprise", "t_error", "t_opposed", "p_likeness", "onset_error", "steep_late"]
    ].assign(
        unlike_previous=own.unlike_previous,
        before_sinus=timing["before_sinus"].clip(-0.7, 0.5),
        after_sinus=timing["after_sinus"].clip(-0.7, 0.5),
        full_pause=timing["full_pause"],
        t_error_before=(own.t_error - own.t_noise).shift(fill_value=0),
        follows_its_like=np.r_[False, group[1:] == group[:-1]],
    )
    for name in ("before_sinus", "before"):
        values = pd.Series(timing[name])
        away = (values - values.groupby(group).transform("mean")).abs()
        own[f"group_{name}_spread"] = away.groupby(group).transform("mean").clip(upper=0.3)
    return own.join(averaged.groupby(group).transform("mean").add_prefix("group_"))


def timing_features(time_s, conducted):
    interval = np.log(np.clip(np.diff(time_s), 0.15, 4))
    before, after = np.r_[interval[0], interval], np.r_[interval, interval[-1]]
    mean = np.log((np.exp(before) + np.exp(after)) / 2)
    usual, beats, both = running(mean, 21), np.arange(len(time_s)), conducted[:-1] & conducted[1:]
    plain = np.flatnonzero(both)
    sinus = np.interp(beats, plain + 1, running(interval[plain], 9))
    sinus = np.where(running_mean(np.r_[both, 0], 21) > 1e-9, sinus, usual)
    unrest = np.interp(beats, plain[1:], running(np.abs(np.diff(interval[plain])), 21)) + 0.015
    return {
        "before": before,
        "before_sinus": before - sinus,
        "after_sinus": after - sinus,
        "before_usual": before - usual,
        "before_long": before - running_mean(usual, 121),
        "lengthening": np.arcsinh((after - before) / unrest),
        "shortening": np.arcsinh(np.diff(before, prepend=before[0]) / unrest),
        "surprise_in_time": np.arcsinh((before - sinus) / unrest),
        "full_pause": np.log(np.abs(mean - sinus) + 0.02),
        "two_intervals": np.arcsinh((mean - sinus) / unrest),
        "no_pause": np.log(np.abs(mean + np.log(2) - sinus) + 0.02),
        "unrest": np.log(unrest),
        "conducted_near": running_mean(conducted, 9),
        "before_sinus_-2": (before - sinus).take(beats - 2, mode="clip"),
        "before_sinus_+2": (before - sinus).take(beats + 2, mode="clip"),
    }


def unevenness(rr_s):
    def distance(values):
        return np.log(np.minimum(np.abs(values), 0.5) + 0.015)

    size, count = np.log(rr_s), len(rr_s)
    padded, beats = np.pad(size, 4, "reflect"), np.arange(count)
    change, following = size - padded[3:-5], padded[5:-3] - size
    away = size - running_mean(size, 21)
    spread = np.sqrt(running_mean(away**2, 21)) + 0.015
    standard = pd.Series(np.clip(away / spread, -2.5, 2.5))
    is_near = (np.abs(beats[:, None] - beats) <= 12) & (beats[:, None] != beats)
    excess, nexts = (
        np.where(is_near, size - size[:, None], np.nan),
        size.take(beats + 1, mode="clip"),
    )
    return {
        **{f"with_{lag}": standard * standard.shift(lag, fill_value=0) for lag in range(1, 5)},
        **{f"change_{lag}": distance(size - padded[4 - lag :][:count]) for lag in range(1, 5)},
        "spread": np.log(spread),
        "skew": standard**3,
        "flatness": standard.abs(),
        "interval": size,
        "least_change": distance(np.minimum(np.abs(change), np.abs(following))),
        "bend": distance(following - change),
        "turn": np.tanh(change / 0.04) * np.tanh(following / 0.04),
        "leap": np.minimum(np.abs(change), 0.7),
        "nearest": distance(np.nanmin(np.abs(excess), axis=1)),
        "nearest_pair": distance(
            np.nanmin(np.maximum(np.abs(excess), np.abs(nexts - nexts[:, None])), axis=1)
        ),
        "alike": np.nanmean(np.maximum(1 - np.abs(excess) / 0.06, 0), axis=1),
        "under_longer": np.minimum(np.nanmean(np.maximum(excess, 0), axis=1), 0.5),
    }
