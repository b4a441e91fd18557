"""Examples for the two networks that label beats."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.fitting import corpus, variants
from benchmarks.fitting.corpus import FS, Example, match
from benchmarks.fitting.trainer import Rows, fit
from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.detection.search import Found
from gpuecg.beats.labels.block import CLASSES, N, Q, S, V, X
from gpuecg.beats.labels.labelling import Labeller, Round
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.io.recordings.array import open_array
from gpuecg.models.network import Network

# Paced beats are a patient's usual ones. Fusion beats are neither N nor V.
_CLASS_OF_CODE = {
    **dict.fromkeys("NLRB/fejn", N), **dict.fromkeys("AaJS", S), **dict.fromkeys("VrE", V), "F": Q,
}  # fmt: skip
_SYNTHETIC_HEARTS = 60
_CALM_S, _BREATHING_S = 0.72, 900  # a heart that is given sinus arrhythmia, and for how long
_TYPICAL_COUNT = 60  # of one kind of ectopic beat in a record; any more add less and less
_UNKNOWN = len(CLASSES)
_ZERO = np.zeros(1, np.float32)
_UNFITTED = Network(("agreed",), _ZERO, _ZERO, (np.zeros((len(CLASSES), 2), np.float32),))
_N_WEIGHT, _S_WEIGHT = 0.5, 0.8
_PLAIN_CHANCE, _OTHER_CHANCE = 0.04, 0.4


@dataclass(frozen=True)
class Case:
    """A recording's detections, with the truth about each."""

    found: Found
    target: Ints
    weight: Floats


def cases(data: Path, left_out: int) -> Iterator[Case]:
    for header in corpus.headers(data, "mitdb", "svdb", "hard", "qtdb", "healthy"):
        if corpus.fold_of(header) == left_out:
            continue
        example = corpus.read_example(header)
        for weight, variant in _variants(example, data, corpus.generator(header)):
            yield from _cases(variant, weight)
    rng = np.random.default_rng(0)
    for number in range(_SYNTHETIC_HEARTS):
        made = synthesize(variants.any_heart(rng), 400, FS, number)
        example = Example(made.signal, made.time_s, made.label)
        if number % 2:
            example = variants.with_wide_runs(example, rng)
        elif number % 4 and np.median(np.diff(made.time_s)) > _CALM_S:
            example = variants.with_sinus_arrhythmia(example, rng)
        leads = [(0, 1), (0,), (1,)][number % 3]
        yield from _cases(variants.with_leads(example, *leads), 0.5)
        if number % 4 == 0:
            yield from _cases(variants.with_block(Heart(), 300, number), 0.3)


def _variants(
    example: Example, data: Path, rng: np.random.Generator
) -> Iterator[tuple[float, Example]]:
    """Each with its weight."""
    yield 2, example
    yield 0.7, variants.with_leads(example, 0)
    yield 0.3, variants.with_leads(example, 1)
    yield 0.7, variants.swelling(variants.stretched(variants.with_leads(example, 1, 0), rng), rng)
    yield 0.7, variants.stretched(variants.turned(example, 2, rng), rng)
    yield 0.5, variants.with_noise(example, data, rng, most=0.3)
    one_or_three = variants.turned(example, rng.choice([1, 3]), rng)
    yield 0.3, variants.with_noise(one_or_three, data, rng, most=0.2)
    for weight, change in (
        (0.5, variants.with_wide_runs),
        (0.4, variants.with_supraventricular_runs),
        (0.4, variants.drifting),
    ):
        changed = change(example, rng)
        yield weight, changed if rng.random() < 0.6 else variants.with_leads(changed, 0)
    if np.median(np.diff(example.time_s)) > _CALM_S:
        yield 0.7, variants.with_sinus_arrhythmia(example.first(_BREATHING_S), rng)


def _cases(example: Example, weight: float) -> Iterator[Case]:
    _, found = corpus.searched(open_array(example.signal, FS).leads)
    if not found.views[0].shows_a_heart:
        return
    index = found.candidates.place
    theirs, ours = match(example.time_s, index / FS)
    target = np.full(len(index), X)
    target[ours] = [_CLASS_OF_CODE.get(code, _UNKNOWN) for code in example.code[theirs]]
    share = np.minimum(
        np.sqrt(_TYPICAL_COUNT / (np.bincount(target, minlength=_UNKNOWN + 1) + 1)), 1
    )
    share[[N, _UNKNOWN]] = _N_WEIGHT, 0
    share[S] *= _S_WEIGHT
    yield Case(found, target, weight * share[target])


def first_rows(case: Case) -> Iterator[Rows]:
    for seen, _ in _rounds(case, _UNFITTED):
        inputs = seen.inputs
        yield _rows(case, seen, (inputs["most_unlike"] < -3) & (abs(inputs["before_sinus"]) < 0.1))


def second_rows(case: Case, first: Network) -> Iterator[Rows]:
    for before, again in _rounds(case, first):
        yield _rows(case, again, before.chances[N, again.rows - before.rows[0]] > 0.995)


def _rounds(case: Case, first: Network) -> list[tuple[Round, Round]]:
    return Labeller(FS, len(case.found.views), (first, _UNFITTED)).rounds(case.found)


def _rows(case: Case, seen: Round, plain: Mask) -> Rows:
    """Most beats are plainly normal, and a sample of those does as well as all."""
    target, weight = case.target[seen.rows], case.weight[seen.rows]
    chance = np.where(target != N, 1, np.where(plain, _PLAIN_CHANCE, _OTHER_CHANCE))
    rng = np.random.default_rng(case.found.candidates.place[seen.rows[-1]])
    return Rows.drawn(seen.inputs, target, weight, chance, rng)


def fit_first(parts: list[Rows]) -> str:
    """With no hidden layer it errs least on runs, whose templates it chooses for the second."""
    return fit(parts, hidden=(), epochs=4, jitter=0.3)


def fit_second(parts: list[Rows]) -> str:
    return fit(parts, hidden=(32, 16), epochs=4, jitter=0.4)
