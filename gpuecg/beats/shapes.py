"""One lead's complexes in groups of like shape, and which of those are the ordinary beats."""

from dataclasses import dataclass

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask, clip
from gpuecg.beats import templates
from gpuecg.compute.simd import whole_vectors

# Seconds from the middle of the QRS.
START_S, P_WAVE_S, P_END_S, QRS_S, T_WAVE_S, END_S = -0.35, -0.265, -0.085, -0.11, 0.14, 0.3
GROUP_FEATURES = ("share", "unlike_dominant", "slowness", "slower", "wider", "same_p_wave")
_EARLIEST_ONSET_S, _ONSET_SLOPE = -0.12, 0.2  # of the QRS's steepest
_P_LENGTH_S, _PR_SEGMENT_S, _SLOPE_STEP_S = 0.16, 0.03, 0.016
_ROOM_S = 0.047  # to shift a complex against a template
_SAME_PEAK = 0.8  # a shape that correlates this well with the dominant one shares its R
_EARLINESS = (-0.5, 0.2)  # one beat counts for no more than this
_WIDTH_PENALTY, _EARLY_PENALTY = 2, 4  # against the log of a group's size
_LEAST_DOMINANT_SHARE = 0.05
_FEWEST_ORDINARY, _FEWEST_ODD = 5, 2  # beats in a group
_FEWEST_IN_RUNS, _MOSTLY_IN_RUNS = 8, 0.6  # the share that follow one of their own group
_AKIN = 0.75  # correlation with the dominant shape
_SAME_P_WAVE = 0.85
_WIDE = 0.25  # log slowness over the dominant group's
_ON_TIME = -0.06  # log of the interval before, over the usual one
_SAME_POLARITY = 1.5  # how much larger the opposite peak must be to become the R
_LARGE_PEAK = 0.8  # of the largest


@dataclass(frozen=True)
class Shapes:
    """One value a beat."""

    samples: Floats  # of the whole block
    starts: Ints  # where START_S lies in them, once the beat is lined up with the dominant shape
    peak: Ints  # where its R is
    group: Ints
    ordinary: Mask  # its group looks, and is timed, like the patient's conducted beats
    after_p_waves: Mask  # its group is wide, but runs on in sinus rhythm: bundle branch block
    odd: Mask  # its group is wide or early
    features: Floats  # not by beat: a row for each of GROUP_FEATURES, and a column a group
    polarity: float  # of the dominant shape's R


def wave_length(fs: float) -> int:
    return round(END_S * fs) - round(START_S * fs)


def group_mean(values: Floats | Mask, group: Ints) -> Floats:
    return np.bincount(group, values) / np.maximum(np.bincount(group), 1)


def follows_its_like(group: Ints) -> Mask:
    """Whether each beat is of the group of the one before. There may be a row a lead."""
    follows = np.zeros(group.shape, bool)
    follows[..., 1:] = group[..., 1:] == group[..., :-1]
    return follows


def sort_shapes(
    smooth: Floats, fs: float, index: Ints, seen: Mask, early: Floats, polarity: float
) -> Shapes:
    """`index` holds the rough middle of each QRS, a second or more from the ends of `smooth`.

    `seen` says where this lead shows a heart, and `polarity` is that of the beats before these.
    """
    first, room = round(QRS_S * fs), round(_ROOM_S * fs)
    width = round(T_WAVE_S * fs) - first
    shapes, group, shift = templates.group_by_shape(smooth, index + first - room, width, room)
    size, earliness = np.bincount(group, seen), group_mean(clip(early, *_EARLINESS), group)
    slowness = np.log((shapes.std(axis=1) + 1e-6) / (np.diff(shapes).std(axis=1) + 1e-6))

    # Ventricular beats can be the majority, but then they are wider or come early.
    merit = np.log(size + 1e-9) - _WIDTH_PENALTY * slowness
    merit += _EARLY_PENALTY * np.minimum(earliness, 0)
    large = size >= min(_LEAST_DOMINANT_SHARE * seen.sum(), size.max())
    dominant = np.argmax(np.where(large, merit, -np.inf))
    widened = shapes.take(np.arange(-room, width + room), axis=1, mode="clip")
    correlation, lag = templates.fit(widened, shapes[dominant])
    lag -= room
    # Where R and S are about equal, keep to one of them, or the beat times would jump about.
    favoured = np.where(shapes[dominant] * polarity > 0, _SAME_POLARITY, 1)
    main_peak = np.argmax(np.abs(shapes[dominant]) * favoured)
    peak = np.where(correlation > _SAME_PEAK, main_peak + lag, _first_peak(shapes))
    centre = index + shift - room
    starts = centre + lag[group] + round(START_S * fs)

    same_p_wave = _same_p_wave(smooth, starts, group, dominant, fs)
    slower = slowness - slowness[dominant]
    # Beside a wide dominant shape, a ventricular one is no wider. It is only different.
    akin = (correlation > _AKIN) | (same_p_wave > _SAME_P_WAVE)
    plain = (earliness > _ON_TIME) & (slower < _WIDE) & akin
    plain[dominant] = True
    ordinary = plain & (size >= min(_FEWEST_ORDINARY, size[dominant]))
    in_runs = group_mean(follows_its_like(group), group) > _MOSTLY_IN_RUNS
    after_p_waves = in_runs & (same_p_wave > _SAME_P_WAVE) & (size >= _FEWEST_IN_RUNS)
    after_p_waves &= (earliness > _ON_TIME) & ~plain

    spread = _spread(shapes)
    of_groups = {
        "share": np.log((size + 1) / (seen.sum() + 1)),
        "unlike_dominant": np.log(1.01 - clip(correlation, 0, 1)),
        "slowness": slowness - np.log(fs),
        "slower": slower,
        "wider": np.log(spread / spread[dominant]),
        "same_p_wave": same_p_wave,
    }
    return Shapes(
        samples=smooth,
        starts=starts,
        peak=centre + first + peak[group],
        group=group,
        ordinary=ordinary[group] & seen,
        after_p_waves=after_p_waves[group] & seen,
        odd=(~plain & (size >= _FEWEST_ODD))[group] & seen,
        features=np.array([of_groups[name] for name in GROUP_FEATURES], np.float32),
        polarity=float(np.sign(shapes[dominant, main_peak])),
    )


def _first_peak(shapes: Floats) -> Ints:
    """The first large turning point. The largest may be the T wave of a broad beat."""
    size = np.abs(shapes)
    inner, heights = size[:, 1:-1], np.zeros_like(size)
    heights[:, 1:-1] = inner * ((inner >= size[:, :-2]) & (inner >= size[:, 2:]))
    return np.argmax(heights >= _LARGE_PEAK * heights.max(axis=1, keepdims=True), axis=1)


def _spread(shapes: Floats) -> Floats:
    """QRS width without finding its ends: the standard deviation in time of the squared slope."""
    weight = np.diff(shapes).astype(float) ** 2 + 1e-12
    weight /= weight.sum(axis=1, keepdims=True)
    time = np.arange(weight.shape[1])
    return np.sqrt((weight * (time - (weight * time).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))


def _same_p_wave(
    samples: Floats, starts: Ints, group: Ints, dominant: np.intp, fs: float
) -> Floats:
    """Whether the dominant shape's P wave comes before each group, there or near there.

    That tells bundle branch block from a ventricular rhythm at the same rate. Slopes are compared,
    since the level and the tilt belong to the T wave before.
    """
    middle, step = -round(START_S * fs), max(round(_SLOPE_STEP_S * fs), 1)
    length = wave_length(fs)
    means = np.zeros((group.max() + 1, whole_vectors(length)), np.float32)
    templates.group_means(samples, starts, group, means)
    slopes = means[:, step:length] - means[:, : length - step]
    # The P wave ends where the QRS begins, which is earlier for a wide one.
    steepness = np.abs(slopes[dominant])
    earliest = middle + round(_EARLIEST_ONSET_S * fs)
    steep = steepness[earliest:middle] > _ONSET_SLOPE * steepness[earliest:].max()
    stop = earliest + int(np.argmax(np.append(steep, True))) - round(_PR_SEGMENT_S * fs)
    own = slopes[dominant, stop - round(_P_LENGTH_S * fs) : stop]
    slopes = slopes[:, : stop + round(_ROOM_S * fs)].copy()
    return templates.best_likeness(slopes, own - own.mean())
