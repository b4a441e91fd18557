"""Examples for the network that tells a heart from noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.fitting import corpus, variants
from benchmarks.fitting.corpus import FOLDS, FS
from benchmarks.fitting.noises import any_noise
from benchmarks.fitting.trainer import Rows, fit
from gpuecg.aliases import Floats
from gpuecg.beats.detection.presence import FEWEST_DETECTIONS
from gpuecg.beats.detection.search import Searcher
from gpuecg.beats.running import running_mean
from gpuecg.beats.signal.trace import read_whole
from gpuecg.beats.spans import has_partner
from gpuecg.demo.ecg import synthesize
from gpuecg.io.recordings.array import open_array
from gpuecg.settings import Settings

_NOISES, _NOISE_S = 2000, 90
_SYNTHETIC_HEARTS, _BRIEF_S = 60, 120
_MOSTLY_BEATS = 0.85  # where fewer detections are true, either answer will do
_A_THIRD = 0.28  # beside a broad QRS, the P and T waves are detected too
_CHANCE, _PLAIN_CHANCE = 0.6, 0.05  # of being drawn


def examples(data: Path) -> Iterator[tuple[int, Rows]]:
    """Each part with its fold."""
    for header in corpus.headers(data, "mitdb", "svdb", "hard", "qtdb"):
        rng, example = corpus.generator(header), corpus.read_example(header)
        noisy = variants.with_noise(variants.stretched(example, rng), data, rng, most=0.12)
        wide = variants.with_wide_runs(variants.turned(example, 2, rng), rng)
        start = example.first(_BRIEF_S)
        broad = variants.stretched(start, rng, 26, 60)
        failing = variants.with_pauses(variants.stretched(start, rng, 20, 32), rng)
        for one in (example, noisy, wide):
            for lead in one.signal.T:
                yield from _rows(corpus.fold_of(header), lead, one.time_s, rng)
        for one in (broad, failing):
            for lead in one.signal.T:
                yield from _rows(corpus.fold_of(header), lead, one.time_s, rng, _A_THIRD)
    for header in corpus.headers(data, "cudb", "healthy"):
        rng, example = corpus.generator(header), corpus.read_example(header)
        for one in (example, variants.stretched(example, rng)):
            for lead in one.signal.T:
                yield from _rows(corpus.fold_of(header), lead, one.time_s, rng)
    rng = np.random.default_rng(0)
    for number in range(_SYNTHETIC_HEARTS):
        made = synthesize(variants.any_heart(rng), 200, FS, number)
        yield from _rows(number % FOLDS, made.signal[:, number % 2], made.time_s, rng)
        broad = variants.with_broad_beats(variants.any_heart(rng), rng)
        yield from _rows(number % FOLDS, broad.signal[:, number % 2], broad.time_s, rng, _A_THIRD)
    for number in range(_NOISES):
        noise = any_noise(_NOISE_S * FS, rng)
        if number % 6 == 0:
            recorded = corpus.recorded_noise(data, rng.choice(["em", "ma", "bw"]), for_fitting=True)
            noise = recorded[rng.integers(len(recorded) - len(noise)) :, rng.integers(2)][
                : len(noise)
            ]
        yield from _rows(number % FOLDS, noise, None, rng)


def _rows(
    fold: int,
    signal: Floats,
    beats_s: Floats | None,
    rng: np.random.Generator,
    least_true: float = _MOSTLY_BEATS,
) -> Iterator[tuple[int, Rows]]:
    trace, _ = read_whole(open_array(signal, FS).leads[0], Settings())
    searcher = Searcher(Settings(), 1, len(signal))
    index = searcher.scan(trace).index
    if len(index) < FEWEST_DETECTIONS:
        return
    features = searcher.inputs_for(index)
    weight: Floats = np.ones(len(index))
    chance = np.full(len(index), _CHANCE)
    if beats_s is not None:
        true = running_mean(has_partner(index, beats_s * FS, FS).astype(float), 17)
        weight = (0.5 if least_true == _MOSTLY_BEATS else 1.0) * (true > least_true)
        plain = (features["qrs_unlikeness_5"] < -3) & (features["contrast_5"] > 1.2)
        chance[plain] = _PLAIN_CHANCE
    yield fold, Rows.drawn(features, np.full(len(index), beats_s is not None), weight, chance, rng)


def fit_network(parts: list[Rows]) -> str:
    return fit(parts, hidden=(24, 8), epochs=12, jitter=0.1)
