"""How each beat differs, in each lead, from the conducted beats around it."""

import math
from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask, clip
from gpuecg.beats import moments, shapes
from gpuecg.beats.moments import TINY
from gpuecg.beats.shapes import Shapes
from gpuecg.beats.templates import draw_towards, fit_one
from gpuecg.compute.jit import kernel
from gpuecg.compute.simd import LANES, load, maximum, minimum, splat, store, whole_vectors

_ST_S = 0.11  # from the middle of the QRS
_DRIFT_LIKENESS = 0.93
_DRIFT_BEATS = 4  # a template that follows a drift is a mean of about so many
_DRIFT_ROOM_S = 0.04
_LEAST_P_ERROR = 0.002  # keeps its logarithm finite
_FAST_NOISE_S = 0.008  # from a slope of noise to its size


def edges_at(fs: float, *times_s: float) -> Ints:
    """Where those times lie after `Shapes.starts`."""
    return np.round(np.array(times_s) * fs).astype(np.int64) - round(shapes.START_S * fs)


def with_drifted(lead: Shapes, fs: float, on_time: Mask) -> Mask:
    """The ordinary beats, and those whose shape came by degrees from one, as in ischaemia.

    A ventricular rhythm sets in within a few beats, and the template cannot follow that.
    """
    start, stop = edges_at(fs, shapes.QRS_S, shapes.T_WAVE_S).tolist()
    starts, room, drifted = lead.starts + start, round(_DRIFT_ROOM_S * fs), lead.ordinary.copy()
    for step in (1, -1):
        template = np.zeros(whole_vectors(stop - start), np.float32)
        _follow(
            lead.samples,
            starts,
            step,
            lead.ordinary,
            on_time,
            template,
            stop - start,
            room,
            drifted,
        )
    return drifted


@kernel
def _follow(
    samples: Floats, starts: Ints, step: int, conducted: Mask, on_time: Mask, template: Floats,
    width: int, room: int, drifted: Mask,
) -> None:  # fmt: skip
    first = np.int64(0)
    for number in range(len(starts)):
        k = number if step > 0 else len(starts) - 1 - number
        start = starts[k]
        if not conducted[k]:
            _, likeness, shift = fit_one(
                samples, start - room, 2 * room + 1, template, first, width
            )
            if not (on_time[k] and likeness > _DRIFT_LIKENESS):
                continue
            drifted[k], start = True, start - room + shift
        draw_towards(template, first, samples, start, width, 1 / _DRIFT_BEATS)


def compare(
    leads: Sequence[Shapes], kept: Ints, fs: float, conducted: Sequence[Mask]
) -> dict[str, Floats]:
    """Each kept beat against the mean of the `conducted` ones near it, with a row a lead.

    Each lead must have a conducted beat.
    """
    edges = edges_at(fs, shapes.P_WAVE_S, shapes.P_END_S, shapes.QRS_S, shapes.T_WAVE_S, _ST_S)
    references = [np.flatnonzero(own) for own in conducted]
    waves = [
        (one.samples, one.starts[kept], own) for one, own in zip(leads, references, strict=True)
    ]
    parts, courses, height = moments.measure(waves, shapes.wave_length(fs), edges)
    p_wave, qrs, onset, slope, t_wave, previous, p_slope, p_previous = parts
    course, usual_course = map(_course, courses)
    fs, log_fs = float(fs), math.log(fs)  # plain numbers keep the arithmetic in float32

    def likeness(part: Floats) -> Floats:
        return np.asarray(2 * part[2] / (part[0] + part[1] + TINY))

    def unlikeness(part: Floats) -> Floats:
        return np.log(1.005 - clip(likeness(part), -0.5, 1))

    def error(part: Floats) -> Floats:
        """The root mean square of the difference, in QRS heights."""
        return np.asarray(np.sqrt(np.maximum(part[0] + part[1] - 2 * part[2], 0)) / height)

    def log_ratio(these: Floats, those: Floats) -> Floats:
        return np.log((these + TINY) / (those + TINY)) / 2

    def among_conducted(values: Floats) -> Floats:
        usual = np.empty_like(values)
        for own, reference, row in zip(values, references, usual, strict=True):
            _running_median_at(own, reference, row)
        return usual

    unlike, from_previous = unlikeness(qrs), unlikeness(previous)
    t_error = np.log(np.sqrt(error(t_wave) ** 2 + (t_wave[3] / height) ** 2) + 0.01)
    noise = among_conducted(unlike)
    # Denoising will take much of the fast noise from the beats that are compared.
    fast_error = error(p_slope) * fs * _FAST_NOISE_S
    slow_error = np.sqrt(np.maximum(error(p_wave) ** 2 - fast_error**2, 0))
    return {
        "unlike": unlike,
        "noise": noise,
        "surprise": unlike - noise,
        "uncorrelated": np.log(1.005 - clip(qrs[2] / np.sqrt(qrs[0] * qrs[1] + TINY), -0.5, 1)),
        "larger": log_ratio(qrs[0], qrs[1]),
        "steeper": log_ratio(slope[0], slope[1]),
        "own_slowness": log_ratio(qrs[0], slope[0]) - log_fs,
        "own_width": np.log(course[0] / fs + 0.005),
        "own_wider": np.log((course[0] + 0.005 * fs) / (usual_course[0] + 0.005 * fs)),
        "steep_late": course[1] / fs,
        "steep_later": (course[1] - usual_course[1]) / fs,
        "slope_skew": course[2],
        "sharper": log_ratio(course[3], usual_course[3]),
        "slope_unlike": unlikeness(slope),
        "onset_error": np.log(error(onset) + 0.01),
        "area_error": np.log(np.abs(qrs[3]) / height + 0.01),
        "t_error": t_error,
        "t_noise": among_conducted(t_error),
        "t_likeness": likeness(t_wave),
        "t_larger": clip(log_ratio(t_wave[0], t_wave[1]), -3, 3),
        "t_opposed": np.arcsinh(-100 * t_wave[3] * qrs[3] / height**2),
        "p_error": np.log(slow_error + _LEAST_P_ERROR),
        "p_change": np.log(error(p_previous) + _LEAST_P_ERROR),
        "p_wave": likeness(p_wave),
        "p_likeness": likeness(p_slope),
        "p_usual": among_conducted(likeness(p_slope)),
        "p_size": np.log(np.sqrt(p_slope[1]) * fs / height + 0.05),
        "unlike_previous": from_previous,
        "unlike_next": np.concatenate([from_previous[:, 1:], from_previous[:, -1:]], axis=1),
    }


def noise_before_qrs(compared: dict[str, Floats], ectopic: Mask) -> Floats:
    """In the first lead's QRS heights. An ectopic run differs from the template, not in itself."""
    from_template, from_previous = compared["p_error"][0], compared["p_change"][0]
    error = np.where(ectopic, np.minimum(from_template, from_previous), from_template)
    return np.exp(error) - _LEAST_P_ERROR


def _course(sums: Floats) -> tuple[Floats, ...]:
    """How the slope is laid out in time: aberrant conduction starts steeply, and a V slowly.

    That is its spread, its delay after the wave's height, its skewness, and its bends' energy.
    """
    total, first, second, third, high, high_first, bends = sums
    total = total + TINY
    centre = first / total
    variance = np.maximum(second / total - centre * centre, 0.25)
    skew = third / total - centre * (3 * variance + centre * centre)
    spread, delay = np.sqrt(variance), centre - high_first / (high + TINY)
    return spread, delay, skew / (variance * spread), bends


@kernel
def _running_median_at(values: Floats, reference: Ints, out: Floats) -> None:
    """The median of seven of the `reference` beats, with straight lines between those beats."""
    count = len(reference)
    series, period = np.zeros(count + 6 + LANES, np.float32), max(2 * count - 2, 1)
    for k in range(-3, count + 3):
        series[k + 3] = values[reference[k if 0 <= k < count else min(k % period, -k % period)]]
    for at in range(0, count, LANES):
        a = b = c = d = splat(np.inf)  # the least four so far, in order
        for k in range(at, at + 7):
            new = load(series, k)
            c, d = maximum(b, minimum(c, new)), maximum(c, minimum(d, new))
            a, b = minimum(a, new), maximum(a, minimum(b, new))
        store(series, at, d)
    last, level = -1, series[0]
    for k in range(count):
        for between in range(last + 1, reference[k]):
            out[between] = level + (series[k] - level) * (between - last) / (reference[k] - last)
        last, level = reference[k], series[k]
        out[last] = level
    for after in range(last + 1, len(out)):
        out[after] = level
