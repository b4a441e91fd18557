"""Synthetic two-lead ECG, with the truth about each beat."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Labels

# One row a wave: seconds from R, width in seconds, and millivolts in each of the two leads.
_NORMAL = np.array(
    [
        [-0.170, 0.024, 0.14, 0.07],  # P
        [-0.030, 0.009, -0.10, 0.05],  # Q
        [0.000, 0.012, 1.20, 0.55],  # R
        [0.030, 0.011, -0.28, -0.60],  # S
        [0.200, 0.060, 0.12, 0.10],  # T rises slowly...
        [0.265, 0.040, 0.24, 0.20],  # ... and falls fast
    ]
)
_VENTRICULAR = np.array(
    [[0.0, 0.030, -1.40, 1.10], [0.065, 0.028, 0.35, -0.30], [0.27, 0.065, 0.50, -0.40]]
)
_P, _T = 0, slice(4, 6)
_BEAT_S = (-0.3, 0.6)
_BEATS_AT_ONCE = 64


@dataclass(frozen=True, kw_only=True)
class Heart:
    bpm: float = 70
    breath_hz: float = 0.25
    ventricular_share: float = 0.01
    atrial_share: float = 0.005
    instability: float = 0.0  # how far the T wave swings from beat to beat, as a share of its size
    noise_mv: float = 0.01
    artefacts_an_hour: float = 0


@dataclass(frozen=True)
class SyntheticEcg:
    signal: Floats  # (samples, 2), millivolts
    time_s: Floats
    label: Labels


def synthesize(
    heart: Heart,
    duration_s: float,
    fs: float,
    seed: int,
    beats: tuple[Floats, Labels] | None = None,
) -> SyntheticEcg:
    """`beats` replaces the heart's own times and labels. A beat labelled `f` has no P wave."""
    rng = np.random.default_rng(seed)
    normal = _NORMAL.copy()
    normal[:, 1:] *= rng.uniform(0.85, 1.15, normal[:, 1:].shape)
    time_s, label = beats or _rhythm(heart, duration_s, rng)
    swing_hz = rng.uniform(0.19, 0.21)  # MD is a square, so it swings at twice this: in the band

    signal = np.zeros((round(duration_s * fs), 2))
    for kind in np.unique(label):
        times = np.asarray(time_s)[np.asarray(label) == kind]
        for first in range(0, len(times), _BEATS_AT_ONCE):
            when = times[first : first + _BEATS_AT_ONCE, None, None]
            waves = np.tile(_VENTRICULAR if kind == "V" else normal, (len(when), 1, 1))
            if kind != "V":
                waves[:, _T, 0] *= (70 / heart.bpm) ** 0.5
                waves[:, _T, 2:] *= 1 + heart.instability * np.sin(2 * np.pi * swing_hz * when)
                waves[:, _P, 2:] *= {"S": -0.7, "f": 0}.get(kind, 1)
            waves[:, :, 2:] *= 1 + 0.03 * np.sin(2 * np.pi * heart.breath_hz * when)
            _add_beats(signal, when, waves, fs)
    return SyntheticEcg(signal + _noise(heart, len(signal), fs, rng), time_s, label)


def _add_beats(signal: Floats, when: Floats, waves: Floats, fs: float) -> None:
    """The first axis of `when` and of `waves` is the beat."""
    starts, stops = np.clip((when[:, 0] + _BEAT_S) * fs, 0, len(signal)).astype(int).T
    index = starts[:, None, None] + np.arange((stops - starts).max())[:, None]
    bumps = np.exp(-0.5 * ((index / fs - when - waves[:, None, :, 0]) / waves[:, None, :, 1]) ** 2)
    for start, stop, beat in zip(starts, stops, bumps @ waves[:, :, 2:], strict=True):
        signal[start:stop] += beat[: stop - start]


def _rhythm(heart: Heart, duration_s: float, rng: np.random.Generator) -> tuple[Floats, Labels]:
    """Sinus rhythm with breathing, 0.1 Hz and slow variation, and premature beats."""
    times, labels, drift, due = [0.5], ["N"], 0.0, 0.5
    while True:
        drift = 0.98 * drift + rng.normal(0, 0.008)
        phase = 2 * np.pi * due
        waves = 0.02 * np.sin(heart.breath_hz * phase) + 0.015 * np.sin(0.1 * phase)
        interval = 60 / heart.bpm * np.exp(drift + waves + rng.normal(0, 0.005))
        due += interval
        if due > duration_s - 0.5:
            return np.array(times), np.array(labels)
        draw = rng.random() if labels[-1] == "N" else np.inf
        if draw < heart.ventricular_share:  # the sinus node keeps time, so a full pause follows
            times.append(due - interval * rng.uniform(0.3, 0.4))
            labels.append("V")
        elif draw < heart.ventricular_share + heart.atrial_share:  # this resets the sinus node
            times.append(due - interval * rng.uniform(0.25, 0.35))
            labels.append("S")
            due = times[-1] + 0.1 * interval
        else:
            times.append(due)
            labels.append("N")


def _noise(heart: Heart, length: int, fs: float, rng: np.random.Generator) -> Floats:
    """Baseline wander, muscle noise, and a few seconds of electrode motion now and then."""
    time_s = np.arange(length)[:, None] / fs
    noise = rng.normal(0, heart.noise_mv, (length, 2))
    for hz, size in ((0.03, 10), (heart.breath_hz, 3)):
        noise += size * heart.noise_mv * np.sin(2 * np.pi * (hz * time_s + rng.random(2)))
    for _ in range(rng.poisson(heart.artefacts_an_hour * length / fs / 3600)):
        burst = noise[rng.integers(length) :][: round(rng.uniform(3, 15) * fs)]
        for lead in burst.T:
            knots = rng.normal(0, 0.4, round(len(lead) / fs * 12) + 2)
            lead += np.interp(
                np.linspace(0, len(knots) - 1, len(lead)), np.arange(len(knots)), knots
            )
    return noise
