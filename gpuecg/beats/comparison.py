"""How each beat differs, in one lead, from the conducted beats around it."""

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask
from gpuecg.beats import shapes
from gpuecg.beats.running import running_median
from gpuecg.beats.templates import fit_one, remove_level
from gpuecg.compute.jit import summing_kernel

_NEIGHBOURS = 6  # conducted beats on each side that make a beat's local template
_ST_S = 0.11  # from the middle of the QRS
_NOISE_BEATS = 7
_DRIFT_LIKENESS = 0.93
_DRIFT_BEATS = 4  # a template that follows a drift is a mean of about so many
_DRIFT_ROOM_S = 0.04
_LEAST_P_ERROR = 0.002  # keeps its logarithm finite
_FAST_NOISE_S = 0.008  # from a slope of noise to its size
_TINY = 1e-9


def edges_at(fs: float, *times_s: float) -> Ints:
    """Where those times lie in `Shapes.waves`."""
    return np.round(np.array(times_s) * fs).astype(np.int64) - round(shapes.START_S * fs)


def with_drifted(waves: Floats, fs: float, conducted: Mask, on_time: Mask) -> Mask:
    """Add the beats whose shape came by degrees from a conducted one, as in ischaemia.

    A ventricular rhythm sets in within a few beats, and the template cannot follow that.
    """
    edges, room = edges_at(fs, shapes.QRS_S, shapes.T_WAVE_S), round(_DRIFT_ROOM_S * fs)
    drifted = conducted.copy()
    for order in (np.arange(len(waves)), np.arange(len(waves))[::-1].copy()):
        _follow(waves, order, conducted, on_time, edges, room, drifted)
    return drifted


@summing_kernel
def _follow(
    waves: Floats, order: Ints, conducted: Mask, on_time: Mask, edges: Ints, room: int,
    drifted: Mask,
) -> None:  # fmt: skip
    width = edges[1] - edges[0]
    template, shape = np.zeros(width, np.float32), np.empty(width, np.float32)
    for k in order:
        start = edges[0]
        if not conducted[k]:
            _, likeness, shift = fit_one(waves[k, start - room : edges[1] + room], template)
            if not (on_time[k] and likeness > _DRIFT_LIKENESS):
                continue
            drifted[k], start = True, start - room + shift
        remove_level(waves[k, start : start + width], shape)
        for i in range(width):
            template[i] += (shape[i] - template[i]) * np.float32(1 / _DRIFT_BEATS)


def compare(waves: Floats, fs: float, conducted: Mask) -> dict[str, Floats]:
    """Each beat against the mean of the `conducted` ones near it, of which there must be one."""
    edges = edges_at(fs, shapes.P_WAVE_S, shapes.P_END_S, shapes.QRS_S, shapes.T_WAVE_S, _ST_S)
    reference = np.flatnonzero(conducted)
    sums, height = _compare(waves, reference, edges)
    p_wave, qrs, onset, slope, t_wave, previous, p_slope, course, usual_course, p_previous = (
        sums.transpose(1, 2, 0)
    )

    def likeness(part: Floats) -> Floats:
        return np.asarray(2 * part[2] / (part[0] + part[1] + _TINY))

    def unlikeness(part: Floats) -> Floats:
        return np.log(1.005 - np.clip(likeness(part), -0.5, 1))

    def error(part: Floats) -> Floats:
        """The root mean square of the difference, in QRS heights."""
        return np.asarray(np.sqrt(np.maximum(part[0] + part[1] - 2 * part[2], 0)) / height)

    def log_ratio(these: Floats, those: Floats) -> Floats:
        return np.log((these + _TINY) / (those + _TINY)) / 2

    def among_conducted(values: Floats) -> Floats:
        usual = running_median(values[reference], _NOISE_BEATS)
        return np.interp(np.arange(len(values)), reference, usual)

    unlike, from_previous = unlikeness(qrs), unlikeness(previous)
    t_error = np.log(np.hypot(error(t_wave), t_wave[3] / height) + 0.01)
    noise = among_conducted(unlike)
    # Denoising will take much of the fast noise from the beats that are compared.
    fast_error = error(p_slope) * fs * _FAST_NOISE_S
    slow_error = np.sqrt(np.maximum(error(p_wave) ** 2 - fast_error**2, 0))
    return {
        "unlike": unlike,
        "noise": noise,
        "surprise": unlike - noise,
        "uncorrelated": np.log(1.005 - np.clip(qrs[2] / np.sqrt(qrs[0] * qrs[1] + _TINY), -0.5, 1)),
        "larger": log_ratio(qrs[0], qrs[1]),
        "steeper": log_ratio(slope[0], slope[1]),
        "own_slowness": log_ratio(qrs[0], slope[0]) - np.log(fs),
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
        "t_larger": np.clip(log_ratio(t_wave[0], t_wave[1]), -3, 3),
        "t_opposed": np.arcsinh(-100 * t_wave[3] * qrs[3] / height**2),
        "p_error": np.log(slow_error + _LEAST_P_ERROR),
        "p_change": np.log(error(p_previous) + _LEAST_P_ERROR),
        "p_wave": likeness(p_wave),
        "p_likeness": likeness(p_slope),
        "p_usual": among_conducted(likeness(p_slope)),
        "p_size": np.log(np.sqrt(p_slope[1]) * fs / height + 0.05),
        "unlike_previous": from_previous,
        "unlike_next": np.r_[from_previous[1:], from_previous[-1]],
    }


def noise_before_qrs(compared: dict[str, Floats], ectopic: Mask) -> Floats:
    """In QRS heights. A run of ectopic beats differs there from the template, but not in itself."""
    from_template, from_previous = compared["p_error"], compared["p_change"]
    error = np.where(ectopic, np.minimum(from_template, from_previous), from_template)
    return np.exp(error) - _LEAST_P_ERROR


def _compare(waves: Floats, conducted: Ints, edges: Ints) -> tuple[Floats, Floats]:
    """Four numbers for each part of each beat, and the height of its template's QRS.

    From here on a row is one moment in all of the beats, so that every loop runs over beats.
    """
    p_start, p_stop, start, stop, t_start = edges
    template = _local_templates(waves, conducted).T.copy()
    wave = waves.T.copy()
    _shift_towards(wave, template, _slope(template), start, stop)
    previous, tilt, own_tilt = np.roll(wave, 1, axis=1), _slope(template), _slope(wave)
    qrs, p_wave = slice(start, stop), slice(p_start, p_stop)
    onset = slice(start, (start + stop) // 2 - 3)
    parts = [
        _moments(wave[p_wave], template[p_wave]),
        _moments(wave[qrs], template[qrs]),
        _moments(wave[onset], template[onset]),
        _moments(own_tilt[qrs], tilt[qrs]),
        _moments(wave[t_start:], template[t_start:]),
        _moments(wave[qrs], previous[qrs]),
        _moments(own_tilt[p_wave], tilt[p_wave]),
        _course(wave[qrs], own_tilt[start : stop + 1]),
        _course(template[qrs], tilt[start : stop + 1]),
        _moments(wave[p_wave], previous[p_wave]),
    ]
    return np.array(parts).transpose(2, 0, 1), np.ptp(template[qrs], axis=0) + _TINY


@summing_kernel
def _local_templates(waves: Floats, conducted: Ints) -> Floats:
    """For each beat, the mean of the conducted ones around it."""
    length = waves.shape[1]
    total, out = np.zeros(length), np.empty_like(waves)
    low = high = passed = 0
    for k in range(len(waves)):
        while passed < len(conducted) and conducted[passed] < k:
            passed += 1
        while high < min(passed + _NEIGHBOURS + 1, len(conducted)):
            entering = np.uint64(conducted[high])
            for i in range(length):
                total[i] += waves[entering, i]
            high += 1
        while low < passed - _NEIGHBOURS:
            leaving = np.uint64(conducted[low])
            for i in range(length):
                total[i] -= waves[leaving, i]
            low += 1
        # A beat is no part of its own template, unless it is all that there is.
        own = passed < len(conducted) and conducted[passed] == k and high - low > 1
        weight, own_weight = 1 / (high - low - own), 1.0 * own
        for i in range(length):
            out[k, i] = (total[i] - own_weight * waves[k, i]) * weight
    return out


def _slope(wave: Floats) -> Floats:
    slope = np.zeros_like(wave)
    np.subtract(wave[2:], wave[:-2], out=slope[1:-1])
    slope *= np.float32(0.5)
    return slope


def _shift_towards(wave: Floats, template: Floats, tilt: Floats, start: int, stop: int) -> None:
    """By up to a sample, so that where the R falls between two samples is no difference."""
    along = np.einsum("tb,tb->b", wave[start:stop] - template[start:stop], tilt[start:stop])
    square = np.einsum("tb,tb->b", tilt[start:stop], tilt[start:stop])
    template += np.clip(along / (square + _TINY), -1, 1) * tilt


@summing_kernel
def _moments(wave: Floats, template: Floats) -> Floats:
    """The variance of each, their covariance, and the difference of their means."""
    x, y, xx, yy, xy = np.zeros((5, wave.shape[1]), np.float32)
    for time in range(len(wave)):
        for k in range(wave.shape[1]):
            a, b = wave[time, k], template[time, k]
            x[k] += a
            y[k] += b
            xx[k] += a * a
            yy[k] += b * b
            xy[k] += a * b
    out, share = np.empty((4, wave.shape[1]), np.float32), np.float32(1 / len(wave))
    for k in range(wave.shape[1]):
        a, b = x[k] * share, y[k] * share
        out[0, k] = max(xx[k] * share - a * a, np.float32(0))
        out[1, k] = max(yy[k] * share - b * b, np.float32(0))
        out[2, k] = xy[k] * share - a * b
        out[3, k] = a - b
    return out


def _course(wave: Floats, tilt: Floats) -> Floats:
    """How the slope is laid out in time: aberrant conduction starts steeply, and a V slowly.

    That is its spread, its delay after the wave's height, its skewness, and its bends' energy.
    """
    time = np.arange(len(wave), dtype=np.float32) - np.float32(len(wave) / 2)
    powers = np.array([time**0, time, time**2, time**3])
    total, first, second, third = np.einsum("pt,tb->pb", powers, tilt[:-1] * tilt[:-1])
    high, high_first = np.einsum("pt,tb->pb", powers[:2], wave * wave)
    total += _TINY
    centre, bends = first / total, np.diff(tilt, axis=0)
    variance = np.maximum(second / total - centre * centre, 0.25)
    skew = third / total - centre * (3 * variance + centre * centre)
    spread, delay = np.sqrt(variance), centre - high_first / (high + _TINY)
    return np.array(
        [spread, delay, skew / (variance * spread), np.einsum("tb,tb->b", bends, bends)]
    )
