"""Examples for the network that knows a pacemaker's stimulus.

Those that are real come from mitdb's four paced records. The rest are synthetic.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal as filtering

from benchmarks.fitting import corpus, variants
from benchmarks.fitting.corpus import FOLDS, FS, Example
from benchmarks.fitting.noises import any_noise, between, calibration
from benchmarks.fitting.trainer import Rows, fit
from gpuecg.aliases import Floats, Ints
from gpuecg.beats.detection.stimuli import StimulusFinder
from gpuecg.demo.ecg import synthesize

_FINE = 8  # times the rate at which a stimulus is made
_SHAPE = 48  # samples, with the stimulus a third in
_EXCERPT_S, _EXCERPTS, _DRAWN_S = 40, 5, 250
_OWN, _RINGING = 2.5, 9  # samples from a stimulus
_UNLABELLED = ("nsrdb-2h", "hand-held", "af-episodes", "twadb", "ludb")
_NOISES, _SYNTHETIC_HEARTS = 300, 60


def examples(data: Path) -> Iterator[tuple[int, Rows]]:
    """Each part with its fold."""
    for header in corpus.headers(data, "mitdb", "svdb", "hard", "qtdb"):
        rng, example = corpus.generator(header), corpus.read_example(header)
        is_paced = np.isin(example.code, ["/", "f"])
        parts = _real(example, rng) if is_paced.any() else _planted(example, data, rng)
        yield from ((corpus.fold_of(header), rows) for rows in parts)
    for header in corpus.headers(data, *_UNLABELLED, having="dat"):
        if "pacing" not in header.read_text().lower():
            rng, signal = corpus.generator(header), corpus.read_signal(header)
            for lead in (*signal.T, *_quicker(signal[: 200 * FS], rng).T):
                yield corpus.fold_of(header), _rows(lead, np.empty(0), rng, _chance(lead) / 2)
    rng = np.random.default_rng(0)
    for number in range(_SYNTHETIC_HEARTS):
        made = synthesize(variants.any_heart(rng), _EXCERPT_S + 9, FS, number)
        example = Example(made.signal, made.time_s, made.label)
        yield from ((number % FOLDS, rows) for rows in _planted(example, data, rng, 1))
    for number in range(_NOISES):
        noise = calibration(20 * FS, rng) + between(0.002, 0.03, rng) * any_noise(20 * FS, rng)
        yield number % FOLDS, _rows(noise, np.empty(0), rng, 0.2)


def _chance(lead: Floats) -> float:
    return min(_DRAWN_S * FS / len(lead), 1)


def _quicker(signal: Floats, rng: np.random.Generator) -> Floats:
    """As a child's narrow QRS, through a recorder that lets it alias."""
    return np.asarray(filtering.resample_poly(signal, 40, 4)[:: int(rng.integers(10, 15))])


def _real(example: Example, rng: np.random.Generator) -> Iterator[Rows]:
    """The stimulus is at the sharpest bend near a paced beat's mark, if a lead shows it well."""
    paced = np.round(example.time_s[np.isin(example.code, ["/", "f"])] * FS).astype(int)
    near = paced[:, None] + np.arange(-14, 4)
    for lead in example.signal.T:
        bends = np.abs(_bends(lead)).take(near, mode="clip")
        sharpest = near[np.arange(len(near)), bends.argmax(axis=1)]
        yield _rows(lead, sharpest, rng, 0.5, np.full(len(lead), 1.5))


def _planted(
    example: Example, data: Path, rng: np.random.Generator, excerpts: int = _EXCERPTS
) -> Iterator[Rows]:
    noisy = variants.with_noise(variants.turned(example, 2, rng), data, rng, most=0.1).signal
    for signal in (example.signal, noisy, _quicker(example.signal[: 300 * FS], rng)):
        for lead in signal.T:
            yield _rows(lead, np.empty(0), rng, _chance(lead))
    for height, lead in zip(variants.qrs_heights(example), example.signal.T, strict=True):
        for start in rng.integers(len(lead) - _EXCERPT_S * FS, size=excerpts):
            part = np.zeros(_EXCERPT_S * FS)
            beats = example.time_s * FS - start
            places = beats - FS * rng.choice([rng.uniform(0.04, 0.11), rng.uniform(0.14, 0.5)])
            places = places[(places > _SHAPE) & (places < len(part) - _SHAPE)]
            shape = _stimulus(rng) * height * between(0.2, 3, rng) * rng.choice([-1, 1])
            for place in np.round(places * _FINE).astype(int) + rng.integers(
                _FINE, size=len(places)
            ):
                whole, phase = divmod(place - _SHAPE * _FINE // 3, _FINE)
                part[whole + 1 : whole + _SHAPE] += shape[_FINE - phase :: _FINE][: _SHAPE - 1]
            whole = lead[start : start + len(part)] + part
            # A bend that is largely the heart's own teaches nothing.
            own = np.abs(_bends(part)) > 3 * np.abs(_bends(whole - part))
            yield _rows(whole, places + 0.5, rng, 0.6, own * 1.0)


def _bends(lead: Floats) -> Floats:
    return np.diff(lead, 2, prepend=lead[0], append=lead[-1])


def _stimulus(rng: np.random.Generator) -> Floats:
    """A pulse and the decay of its charge, after a recorder's filters, with its peak at 1."""
    fs = _FINE * FS
    time_s = (np.arange(_SHAPE * _FINE) - _SHAPE * _FINE // 3) / fs
    pulse = 1.0 * (time_s == 0)
    if rng.random() < 0.15:  # some monitors pass only its slope
        pulse = np.diff(pulse, prepend=0)
    tail = (time_s >= 0) * np.exp(-np.abs(time_s) / between(0.015, 0.1, rng))
    is_step = rng.random() < 0.35
    wave = pulse + tail * (between(0.05, 2, rng) if is_step else rng.uniform(-0.03, 0.03))
    if rng.random() < 0.6:
        smoothing = filtering.butter(
            rng.integers(1, 5), between(40 if is_step else 55, 150, rng), fs=fs
        )
        wave = filtering.lfilter(*smoothing, wave)
    taps = 2 * round(between(0.02, 0.09, rng) * fs) + 1
    wave = np.convolve(wave, filtering.firwin(taps, rng.uniform(50, 66), fs=fs), "same")
    late = np.abs(_bends(wave)).argmax() - _SHAPE * _FINE // 3
    return np.asarray(np.roll(wave, -late) / np.abs(wave).max())


def _rows(
    lead: Floats,
    stimuli: Floats | Ints,
    rng: np.random.Generator,
    chance: float,
    weight: Floats | None = None,
) -> Rows:
    places, features = StimulusFinder().inputs(np.ascontiguousarray(lead, np.float32))
    edges = np.r_[-np.inf, stimuli, np.inf]
    later = edges.searchsorted(places)
    apart = np.minimum(edges[later] - places, places - edges[later - 1])
    is_stimulus = apart <= _OWN
    weights = np.where(is_stimulus, 0 if weight is None else weight[places], 3 * (apart > _RINGING))
    return Rows.drawn(features, is_stimulus, weights * chance, chance, rng)


def fit_network(parts: list[Rows]) -> str:
    return fit(parts, hidden=(24, 12), epochs=12, jitter=0.03)
