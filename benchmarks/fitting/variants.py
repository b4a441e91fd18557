"""Synthetic variants of real recordings, for what the databases have too little of."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates, median_filter
from scipy.signal import resample_poly

from benchmarks.fitting.corpus import FS, Example, recorded_noise
from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.demo.ecg import Heart, synthesize

_BEAT_S = (-0.1, 0.45)  # around R: the QRS and its T wave
_P_WAVE_S = (-0.28, -0.07)
_QUIET_S = (0.4, 0.24)  # after an R, and before the next
_PR_S = 0.17  # from the middle of a synthetic P wave to its R
_NORMAL = list("NLR")


def with_leads(example: Example, *leads: int) -> Example:
    return replace(example, signal=example.signal[:, leads])


def qrs_heights(example: Example) -> Floats:
    """The median height of each lead's complexes."""
    return np.median(np.ptp(_waves(example, example.time_s, (-0.06, 0.06)), axis=1), axis=0) + 1e-6


def turned(example: Example, leads: int, rng: np.random.Generator) -> Example:
    """Other mixtures of the two leads, as other electrodes would give."""
    angles = np.pi * (rng.random() + (np.arange(leads) + rng.uniform(-0.2, 0.2, leads)) / leads)
    mixing = np.array([np.cos(angles), np.sin(angles)], np.float32)
    return replace(example, signal=example.signal / qrs_heights(example) @ mixing)


def stretched(
    example: Example, rng: np.random.Generator, least: int = 17, most: int = 23
) -> Example:
    """By so many twentieths."""
    twentieths = int(rng.integers(least, most + 1))
    signal = resample_poly(example.signal, twentieths, 20, padtype="edge")
    return Example(signal, example.time_s * twentieths / 20, example.code)


def retimed(example: Example, intervals_s: Floats) -> Example:
    """With other intervals, as far as the quiet before each P wave can be stretched to them."""
    time_s, rr_s = example.time_s, np.diff(example.time_s)
    quiet_s = rr_s - _QUIET_S[0] - _QUIET_S[1]
    wanted_s = np.where(quiet_s > 0.04, np.maximum(intervals_s, rr_s - 0.8 * quiet_s), rr_s)
    moved_s = time_s[0] + np.r_[0, np.cumsum(wanted_s)]
    own_s = np.minimum(_QUIET_S, rr_s[:, None] / 2) * [1, -1]
    knots, moved = ((np.c_[t[:-1], t[1:]] + own_s).ravel() * FS for t in (time_s, moved_s))
    at = np.interp(np.arange(int(moved[-1])), np.r_[0, moved], np.r_[0, knots])
    signal = np.transpose(
        [map_coordinates(lead, [at], mode="nearest") for lead in example.signal.T]
    )
    return Example(signal, moved_s[:-1], example.code[:-1])


def with_sinus_arrhythmia(example: Example, rng: np.random.Generator) -> Example:
    """Slower, and with each breath the rate rises by degrees and then falls abruptly."""
    rr_s, normal = np.diff(example.time_s), np.isin(example.code, _NORMAL)
    breaths = np.cumsum(rr_s / rng.uniform(4.5, 8) * rng.lognormal(0, 0.15, len(rr_s)))
    depth = rng.uniform(0.15, 0.55) * rng.lognormal(0, 0.35, int(breaths[-1]) + 1)
    slowing = np.interp(breaths % 1, [0, rng.uniform(0.1, 0.4), 0.75, 1], [0, 1, 0.1, 0])
    change = np.exp(depth[breaths.astype(int)] * slowing + rng.uniform(-0.05, 0.15))
    return retimed(example, rr_s * np.where(normal[1:], change, 1))


def with_pauses(example: Example, rng: np.random.Generator) -> Example:
    """As a failing heart beats: slowly, and at no fixed rate."""
    rr_s = np.diff(example.time_s)
    long = rng.random(len(rr_s)) < rng.uniform(0.05, 0.5)
    return retimed(
        example, rr_s * rng.uniform(1, 2.2) * np.exp(long * rng.uniform(0, 1.3, len(rr_s)))
    )


def wenckebach(duration_s: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The times of P waves, and of the beats that follow them ever later until one is dropped."""
    count = round(duration_s / 0.4)
    drift = np.cumsum(rng.normal(0, 0.004, count))
    jitter = rng.normal(0, rng.uniform(0.005, 0.05), count)
    p_s = 1 + np.cumsum(rng.uniform(0.6, 1.15) * np.exp(0.15 * np.sin(drift * 7) + jitter))
    least, first_s, gain_s = rng.integers(2, 5), rng.uniform(0.16, 0.26), rng.uniform(0.08, 0.22)
    cycles = rng.integers(least, least + rng.integers(1, 5), count)  # beats in each
    place = np.concatenate([np.r_[np.arange(size), -1] for size in cycles])[:count]
    beats_s = p_s + first_s + gain_s * (1 - 0.55**place) + rng.normal(0, 0.005, count)
    inside = beats_s < duration_s - 1
    return p_s[inside], beats_s[inside & (place >= 0)]


def with_block(heart: Heart, duration_s: float, seed: int) -> Example:
    """A synthetic record in Wenckebach block."""
    rng = np.random.default_rng(seed)
    p_s, beats_s = wenckebach(duration_s, rng)

    def made(time_s: Floats, label: str) -> Floats:
        beats = time_s, np.full(len(time_s), label)
        return synthesize(heart, duration_s, FS, seed, beats).signal

    p_waves = made(p_s + _PR_S, "N") - made(p_s + _PR_S, "f")
    signal = made(beats_s, "f") + p_waves * rng.uniform(0.7, 1.5)
    return Example(signal, beats_s, np.full(len(beats_s), "N"))


def with_broad_beats(heart: Heart, rng: np.random.Generator) -> Example:
    """A slow, synthetic ventricular rhythm, each beat after a small and sharp atrial wave."""
    time_s = np.cumsum(rng.uniform(0.5, 0.9) * rng.lognormal(0, rng.uniform(0, 0.1), 80))
    made = synthesize(
        heart, time_s[-1] + 1, FS, int(rng.integers(1000)), (time_s, np.full(80, "V"))
    )
    slow = stretched(Example(made.signal, time_s, np.full(80, "N")), rng, 26, 60)
    atrial = np.diff(np.hanning(rng.integers(4, 12)))[:, None] * rng.normal(0, 0.15, 2)
    _add(slow.signal, slow.time_s[1:], atrial, -rng.uniform(0.25, 0.5))
    return slow


def swelling(example: Example, rng: np.random.Generator) -> Example:
    """Each lead's size swings, as with breathing or alternans."""
    time_s, leads = np.arange(len(example.signal))[:, None] / FS, example.signal.shape[1]
    phase = 2 * np.pi * np.exp(rng.uniform(np.log(0.15), np.log(1.2))) * time_s
    depth = rng.uniform(-0.35, 0.35, leads) * np.sin(time_s / 100) ** 2
    level = np.transpose([median_filter(lead, FS + 1) for lead in example.signal.T])
    return replace(example, signal=(example.signal - level) * np.exp(depth * np.sin(phase)))


def with_noise(example: Example, data: Path, rng: np.random.Generator, most: float) -> Example:
    """Spans of recorded noise in one lead or in all, with an SD of up to `most` QRS heights."""
    signal, heights = example.signal.copy(), qrs_heights(example)
    for span in np.array_split(signal, max(len(signal) // (40 * FS), 1)):
        kind = rng.choice(["em", "ma", "bw"], p=[0.5, 0.35, 0.15])
        noise = recorded_noise(data, kind, for_fitting=True)
        size = most * rng.uniform(0.15, 1) * (3 if kind == "bw" else 1) / noise.std()
        for lead in np.flatnonzero(rng.random(len(heights)) < 0.6):
            piece = noise[rng.integers(len(noise) - len(span)) :, rng.integers(2)][: len(span)]
            piece = piece - np.linspace(piece[0], piece[-1], len(piece))
            span[:, lead] += rng.choice([-1, 1]) * size * heights[lead] * piece
    return replace(example, signal=signal)


def drifting(example: Example, rng: np.random.Generator) -> Example:
    """Episodes in which the ST segment rises and the QRS changes by degrees, as in ischaemia."""
    signal, time_s = example.signal.copy(), np.arange(len(example.signal)) / FS
    offset_s = np.arange(round(0.5 * FS)) / FS - 0.05
    for start_s in np.arange(60, time_s[-1], 400):
        rise_s, hold_s = rng.uniform(20, 90), rng.uniform(10, 150)
        knots = start_s + np.cumsum([0, rise_s, hold_s, rise_s])
        share = np.interp(time_s, knots, [0, 1, 1, 0])
        onset_s, end_s = rng.uniform(0, 0.04), rng.uniform(0.2, 0.32)
        plateau = np.interp(
            offset_s, [onset_s - 0.03, onset_s + 0.01, end_s - 0.06, end_s + 0.06], [0, 1, 1, 0]
        )
        late_r = np.exp(-0.5 * ((offset_s - onset_s) / 0.02) ** 2)
        at = _samples(example.time_s - 0.05, len(signal))
        pulses = np.bincount(at, share[at], len(signal))
        for lead, height in enumerate(qrs_heights(example)):
            change = height * (rng.uniform(-0.7, 0.7) * plateau + rng.uniform(-0.5, 0.5) * late_r)
            signal[:, lead] += np.convolve(pulses, change)[: len(signal)]
    return replace(example, signal=signal)


def with_wide_runs(example: Example, rng: np.random.Generator) -> Example:
    """Runs of one wide complex: ventricular rhythms at any rate, and bundle branch block.

    The first has a time of its own. The second keeps the sinus rhythm and its P waves.
    """
    for span_s, sinus_s in _plain_spans(example, rng):
        wide, kind = _wide_complex(example, rng), rng.random()
        if kind < 0.2 and len(sinus_s) > 15:
            signal = example.signal.copy()
            _add(signal, sinus_s, -mean_wave(example, sinus_s))
            _add(signal, sinus_s + 0.045, wide)  # it starts as early, and so peaks later
            example = replace(example, signal=signal)
            continue
        near_sinus_s = float(np.median(np.diff(sinus_s))) * rng.uniform(0.8, 1.15)
        rr_s = near_sinus_s if kind < 0.6 else rng.uniform(0.33, 1.4)
        p_wave = mean_wave(example, sinus_s, _P_WAVE_S)
        example = _with_run(example, span_s, wide, "V", rr_s, rng)
        if rng.random() < 0.6:  # the atria go on at their own rate
            _add(example.signal, sinus_s, p_wave, _P_WAVE_S[0])
    return example


def with_supraventricular_runs(example: Example, rng: np.random.Generator) -> Example:
    """Fast runs of the usual complex, somewhat changed in size, width and ST level by the rate."""
    for span_s, sinus_s in _plain_spans(example, rng):
        usual, time_s = mean_wave(example, sinus_s), _wave_times(_BEAT_S)
        slower = np.interp(
            time_s, [-0.1, 0.08, 0.3], [-0.1, 0.08 / rng.uniform(1, 1.3), _BEAT_S[1]]
        )
        wave = np.transpose([np.interp(slower, time_s, lead) for lead in usual.T])
        depression = np.exp(-0.5 * ((time_s[:, None] - 0.12) / 0.06) ** 2)
        wave += depression * qrs_heights(example) * rng.normal(0, 0.12, 2)
        rr_s = max(float(np.median(np.diff(sinus_s))) * rng.uniform(0.4, 0.7), 0.29)
        example = _with_run(example, span_s, wave * rng.lognormal(0, 0.25, 2), "S", rr_s, rng)
    return example


def _plain_spans(example: Example, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """Spans of 4 to 150 s that hold little but normal beats, each with the times of those."""
    time_s, normal = example.time_s, np.isin(example.code, _NORMAL)
    for start_s in np.arange(60, time_s[-1] - 200, 250):
        inside = (time_s > start_s) & (
            time_s < start_s + np.exp(rng.uniform(np.log(4), np.log(150)))
        )
        if np.sum(inside & normal) >= max(4, 0.9 * inside.sum()):
            yield time_s[inside][[0, -1]], time_s[inside & normal]


def _with_run(
    example: Example, span_s: Floats, wave: Floats, code: str, rr_s: float, rng: np.random.Generator
) -> Example:
    signal, outside = (
        example.signal.copy(),
        (example.time_s < span_s[0]) | (example.time_s > span_s[1]),
    )
    run_s = np.cumsum(np.r_[span_s[0] + rng.uniform(-0.2, 0.1), rr_s * rng.normal(1, 0.015, 600)])
    run_s = run_s[run_s < span_s[1] + 0.1]
    part = signal[round((span_s[0] - 0.3) * FS) : round((span_s[1] + _BEAT_S[1]) * FS)]
    noise = qrs_heights(example) * rng.normal(0, rng.uniform(0.002, 0.02), part.shape)
    part[:] = np.linspace(part[0], part[-1], len(part)) + noise
    _add(signal, run_s, wave)
    time_s = np.r_[example.time_s[outside], run_s]
    codes = np.r_[example.code[outside], [code] * len(run_s)]
    return Example(signal, np.sort(time_s), codes[np.argsort(time_s)])


def _wave_times(span_s: tuple[float, float]) -> Floats:
    return np.arange(round(span_s[0] * FS), round(span_s[1] * FS)) / FS


def _wide_complex(example: Example, rng: np.random.Generator) -> Floats:
    """The record's own ventricular beat, or else one of a wide R, a smaller S and an opposed T."""
    if np.sum(example.code == "V") > 20 and rng.random() < 0.6:
        own = mean_wave(example, example.time_s[example.code == "V"])
        usual = mean_wave(example, example.time_s[np.isin(example.code, _NORMAL)])
        if np.corrcoef(own.ravel(), usual.ravel())[0, 1] < 0.6:
            return np.asarray(own * np.exp(rng.normal(0, 0.3, 2)))
    time_s = _wave_times(_BEAT_S)[:, None]

    def bump(at_s: float, width_s: Floats, size: Floats) -> Floats:
        return np.asarray(size * np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2))

    r_wave = bump(0, rng.uniform(0.02, 0.042, 2), np.ones(2))
    s_wave = bump(rng.uniform(0.04, 0.07), rng.uniform(0.015, 0.03, 2), rng.uniform(-0.6, 0.3, 2))
    t_wave = bump(rng.uniform(0.18, 0.3), rng.uniform(0.04, 0.07, 2), rng.uniform(-0.8, -0.15, 2))
    size = rng.choice([-1, 1], 2) * np.exp(rng.normal(0.2, 0.55, 2)) * qrs_heights(example)
    return np.asarray((r_wave + s_wave + t_wave) * size)


def mean_wave(example: Example, time_s: Floats, span_s: tuple[float, float] = _BEAT_S) -> Floats:
    """The median complex at those times, brought to 0 at both ends."""
    wave = np.median(_waves(example, time_s, span_s), axis=0)
    return np.asarray(wave - np.linspace(wave[0], wave[-1], len(wave)))


def _samples(time_s: Floats, length: int) -> Ints:
    return np.clip(np.round(time_s * FS).astype(int), 0, length - 1)


def _waves(example: Example, time_s: Floats, span_s: tuple[float, float]) -> Floats:
    around = _samples(time_s, len(example.signal))[:, None] + np.round(
        _wave_times(span_s) * FS
    ).astype(int)
    return example.signal.take(around, axis=0, mode="clip")


def _add(signal: Floats, time_s: Floats, wave: Floats, from_s: float = _BEAT_S[0]) -> None:
    for start in _samples(time_s, len(signal)) + round(from_s * FS):
        signal[start : start + len(wave)] += wave


def any_heart(rng: np.random.Generator) -> Heart:
    """For synthetic records, which can be cleaner, faster or slower than any real one here."""
    bpm = np.exp(rng.uniform(np.log(28), np.log(210)))
    ectopy = (bpm < 120) * rng.choice([0, 0.03, 0.2, 1], 2, p=[0.3, 0.45, 0.2, 0.05])
    return Heart(
        bpm=bpm,
        ventricular_share=ectopy[0],
        atrial_share=ectopy[1] / 2,
        instability=rng.uniform(0, 0.3),
        noise_mv=np.exp(rng.uniform(np.log(0.001), np.log(0.04))),
    )


def with_fibrillation(time_s: Floats, rng: np.random.Generator, every: int) -> tuple[Floats, Mask]:
    """The times with a spell of random intervals, mostly short, in `every` so many beats."""
    size, planted = np.log(np.diff(time_s, prepend=time_s[0] - 1)), np.zeros(len(time_s), bool)
    for first in range(every // 3, len(time_s), every):
        spell = slice(first, first + round(np.exp(rng.uniform(np.log(6), np.log(90)))))
        level = max(np.median(size[first - 9 : first]) + rng.uniform(-0.6, 0), np.log(0.4))
        size[spell] = np.maximum(rng.normal(level, rng.uniform(0.12, 0.28), len(size[spell])), -1.3)
        planted[spell] = True
    return np.cumsum(np.exp(size)), planted
