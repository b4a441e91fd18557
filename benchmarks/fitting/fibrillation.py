"""Examples for the two networks that find atrial fibrillation."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.fitting import corpus, variants
from benchmarks.fitting.corpus import FS
from benchmarks.fitting.trainer import Rows, fit
from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.pipeline import find_beats
from gpuecg.beats.rhythm.fibrillation import interval_features, telling_intervals, waveform_features
from gpuecg.beats.running import running_mean
from gpuecg.beats.table import NoBeatsError
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.io.formats import open_recording
from gpuecg.io.recordings.array import open_array
from gpuecg.models.network import Network
from gpuecg.settings import Settings

DAYS = {"afdb": "qrs", "nsrdb": "atr", "nsr2db": "ecg", "chf2db": "ecg"}  # and their annotators
MARKING_RHYTHMS = ("afdb", "af-episodes", "mitdb")
_SYNTHETIC_HEARTS, _BLOCKS = 60, 100
_EDGE_BEATS, _EDGE_WEIGHT = 21, 3  # starts and ends are few, and they decide the short bursts


@dataclass(frozen=True)
class Strip:
    """Beats that were found in a waveform, with the truth about each interval that tells."""

    intervals: dict[str, Floats]
    atrial: dict[str, Floats]
    target: Mask
    weight: Floats


def interval_examples(data: Path) -> Iterator[tuple[int, Rows]]:
    """Each part with its fold."""
    for database, annotator in (DAYS | dict.fromkeys(["mitdb", "svdb", "hard"], "atr")).items():
        for header in corpus.headers(data, database, having=annotator):
            rng, given = corpus.generator(header), open_recording(header, annotator, None).beats
            assert given is not None
            truth, sureness = _truth(header, given.time_s)
            # A list of beats may have labels or none, and noise takes some beats from it.
            labelled, every = np.isin(given.label, ["N", "S"]), np.ones(len(truth), bool)
            for conducted, spells in ((labelled, False), (every, False), (labelled, True)):
                time_s, target, weight = given.time_s, truth, sureness
                if spells:
                    time_s, planted = variants.with_fibrillation(time_s, rng, every=2000)
                    target, weight = truth | planted, np.maximum(sureness, _near_edge(planted) * 2)
                time_s = _varied(time_s, target, rng)
                lost = rng.random(len(time_s)) < 0.15 * np.sin(time_s / 200) ** 8
                if (
                    len(ends := telling_intervals(time_s, conducted & ~lost, given.after_gap))
                    > _EDGE_BEATS
                ):
                    weights = weight[ends] * (1 if database in DAYS else 3)
                    rows = _interval_rows(time_s, ends, target[ends], weights, rng)
                    yield corpus.fold_of(header), rows
    rng = np.random.default_rng(0)
    for number in range(_BLOCKS):
        time_s = variants.wenckebach(1500, rng)[1]
        ends = np.arange(1, len(time_s))
        yield number % corpus.FOLDS, _interval_rows(time_s, ends, ends < 0, np.ones(len(ends)), rng)


def _truth(header: Path, time_s: Floats) -> tuple[Mask, Floats]:
    """Whether each beat is in fibrillation, and its weight."""
    database, none = header.parent.name, np.zeros(len(time_s), bool)
    if database in ("svdb", "hard"):
        # These mark no rhythms, and some records fibrillate. Where beats are called S, they do not.
        beats_s, code = corpus.reference_beats(header)
        s_share = np.interp(time_s, beats_s, running_mean(1.0 * (code == "S"), 21))
        return none, 1.0 * (s_share > 0.04)
    if database not in MARKING_RHYTHMS:
        return none, np.ones(len(time_s))
    rhythm = corpus.reference_rhythm(header, time_s)
    weight = np.where(_near_edge(rhythm == "AFIB"), _EDGE_WEIGHT, 1.0)
    return rhythm == "AFIB", weight * (rhythm != "AFL")  # flutter can be as irregular


def _near_edge(fibrillating: Mask) -> Mask:
    near = running_mean(1.0 * fibrillating, _EDGE_BEATS)
    return (near > 0) & (near < 1)


def _varied(time_s: Floats, fibrillating: Mask, rng: np.random.Generator) -> Floats:
    """At another pace and rate of sampling, and with the fibrillation more or less irregular."""
    size = np.log(np.diff(time_s, prepend=time_s[0] - 1))
    level, slow = running_mean(size, 41), time_s / 500 + 7 * rng.random()
    size += fibrillating * (size - level) * (0.25 * np.sin(slow) - 0.05)
    size += (
        rng.uniform(-0.1, 0.1)
        + 0.1 * np.sin(0.7 * slow)
        + 0.25 * fibrillating * np.sin(0.3 * slow) ** 4
    )
    rate_hz = rng.choice([128, 250, 1000])
    return np.asarray(np.round(np.cumsum(np.exp(size)) * rate_hz) / rate_hz)


def _interval_rows(
    time_s: Floats, ends: Ints, target: Mask, weight: Floats, rng: np.random.Generator
) -> Rows:
    features = interval_features(time_s, ends)
    weight = weight * np.where(target, 2, 1)  # the lists hold few patients with it
    steady = ~target & (features["leap_21"] < 0.05)
    chance = np.minimum(np.where(steady, 0.004, 0.05) * np.maximum(weight, 1) ** 1.5, 1)
    return Rows.drawn(features, target, weight, chance, rng)


def strips(data: Path, left_out: int) -> Iterator[Strip]:
    for header in corpus.headers(data, "mitdb", "af-episodes", "svdb", "hard", "qtdb"):
        if corpus.fold_of(header) == left_out:
            continue
        signal = corpus.read_signal(header)
        for leads in (signal, *signal.T) if signal.shape[1] > 1 else (signal,):
            for time_s, ends, atrial in _found_in(leads):
                target, weight = _truth(header, time_s[ends])
                weight *= 3 if signal.shape[1] == 1 else 1
                features = interval_features(time_s, ends)
                yield Strip(features, atrial, target, weight)
    rng = np.random.default_rng(0)
    for number in range(_SYNTHETIC_HEARTS):
        heart = variants.any_heart(rng)
        plain = synthesize(heart, 400, FS, number)
        true_s, planted = variants.with_fibrillation(plain.time_s, rng, every=250)
        label = np.where(planted, "f", plain.label)
        made = synthesize(heart, true_s[-1] + 1, FS, number, (true_s, label))
        for time_s, ends, atrial in _found_in(made.signal) if heart.bpm < 130 else ():
            target = np.interp(time_s[ends], true_s, 1.0 * planted) > 0.5
            features = interval_features(time_s, ends)
            yield Strip(features, atrial, target, np.full(len(ends), 3.0))
        blocked = variants.with_block(Heart(noise_mv=heart.noise_mv), 300, number)
        for time_s, ends, atrial in _found_in(blocked.signal[:, : 1 + number % 2]):
            yield Strip(interval_features(time_s, ends), atrial, ends < 0, np.full(len(ends), 2.0))


def _found_in(signal: Floats) -> Iterator[tuple[Floats, Ints, dict[str, Floats]]]:
    lead, *others = open_array(signal, FS).leads
    try:
        beats = find_beats(lead, others, None, Settings())
    except NoBeatsError:
        return
    ends = telling_intervals(
        beats.time_s, beats.counted & np.isin(beats.label, ["N", "S"]), beats.after_gap
    )
    if beats.atrial and len(ends) > _EDGE_BEATS:
        yield beats.time_s, ends, {name: values[ends] for name, values in beats.atrial.items()}


def waveform_rows(strip: Strip, from_intervals: Network) -> Rows:
    odds = from_intervals.log_odds(strip.intervals)
    chance = np.where(strip.target | (odds > -4), 1, 0.1)
    features, rng = waveform_features(odds, strip.atrial), np.random.default_rng(len(odds))
    return Rows.drawn(features, strip.target, strip.weight * (1 + 2 * strip.target), chance, rng)


def fit_intervals(parts: list[Rows]) -> str:
    return fit(parts, hidden=(32, 8), epochs=5, jitter=0.2)


def fit_waveform(parts: list[Rows]) -> str:
    return fit(parts, hidden=(12,), epochs=10, jitter=0.2)
