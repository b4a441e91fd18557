"""Testing a forecast on patients whom it did not learn from. Each patient counts once."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.discovery.forecast.method import CLASSIFIERS, Episodes, Recipe, fit, predict
from gpuecg.discovery.significance import ROUNDING, permutation_p

FOLDS = 4
_ENOUGH_AS_GOOD = 10


def one_each(episodes: Episodes, rng: np.random.Generator) -> Ints:
    """One episode, at random, for each patient and class."""
    order = rng.permutation(len(episodes.case))
    first = np.unique((2 * episodes.patient + episodes.case)[order], return_index=True)[1]
    return order[first]


def balanced(rows: Ints, case: Mask, rng: np.random.Generator) -> Ints:
    classes = [rows[case[rows] == had] for had in (True, False)]
    each = min(map(len, classes))
    return np.concatenate([rng.permutation(own)[:each] for own in classes])


def splits(episodes: Episodes, count: int, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """Training and test episodes. No patient is in both, and training has equal classes."""
    patients, which = np.unique(episodes.patient, return_inverse=True)
    has_case, has_other = (np.bincount(which, own) > 0 for own in (episodes.case, ~episodes.case))
    # Those with both classes lie between the others, so that every fold is dealt each class.
    kind = has_other.astype(int) - has_case
    fold = np.zeros(len(patients), int)
    for number in range(count):
        if number % FOLDS == 0:
            fold[np.lexsort((rng.random(len(kind)), kind))] = np.arange(len(kind)) % FOLDS
        rows = one_each(episodes, rng)
        is_test = fold[which[rows]] == number % FOLDS
        yield balanced(rows[~is_test], episodes.case, rng), rows[is_test]


def area_under_roc(score: Floats, case: Mask) -> float:
    others = np.sort(score[~case])
    below = sum(np.searchsorted(others, score[case], side).sum() for side in ("left", "right"))
    return float(below / (2 * case.sum() * len(others)))


def measures(score: Floats, case: Mask) -> dict[str, float]:
    warned = score > 0
    parts = {
        "accuracy": warned == case,
        "sensitivity": warned[case],
        "specificity": ~warned[~case],
        "ppv": case[warned],
        "npv": ~case[~warned],
    }
    shares = {name: part.mean() if len(part) else math.nan for name, part in parts.items()}
    return shares | {"auc": area_under_roc(score, case)}


def try_split(taught: Episodes, tested: Episodes, recipe: Recipe) -> Iterator[dict[str, Any]]:
    scores = predict(fit(taught, recipe), tested.features, tested.series)
    for classifier, score in scores.items():
        yield {"classifier": classifier} | measures(score, tested.case)


def shuffled(patient: Ints, case: Mask, rng: np.random.Generator) -> Mask:
    """Of `one_each`: a patient's two episodes may swap, and lone ones are dealt again."""
    _, which, counts = np.unique(patient, return_inverse=True, return_counts=True)
    is_lone = counts[which] == 1
    dealt = case ^ (rng.random(len(counts)) < 0.5)[which]
    dealt[is_lone] = rng.permutation(case[is_lone])
    return np.asarray(dealt)


def held_out_areas(sample: Episodes, recipe: Recipe, seed: int, shuffle: int) -> Floats:
    """Each classifier's mean AUC, all learnt afresh. Shuffle 0 is the truth."""
    rng = np.random.default_rng([seed, shuffle, 1])
    if shuffle:
        sample = replace(sample, case=shuffled(sample.patient, sample.case, rng))
    areas = []
    for training, test in splits(sample, FOLDS, rng):
        scores = predict(fit(sample[training], recipe), sample.features[test], sample.series[test])
        areas.append([area_under_roc(scores[name], sample.case[test]) for name in CLASSIFIERS])
    return np.asarray(np.mean(areas, axis=0))


def shuffles_needed(observed: Floats, null: Floats) -> int | None:
    """Besag and Clifford's rule: stop once ten shuffles have done as well. None until then."""
    as_good = np.flatnonzero(null >= observed.max() - ROUNDING)
    return int(as_good[_ENOUGH_AS_GOOD - 1]) + 1 if len(as_good) >= _ENOUGH_AS_GOOD else None


def sequential_p(observed: Floats, null: Floats) -> Floats:
    """Each statistic by its own stopping point."""
    stops = [shuffles_needed(value, null) for value in observed]
    at_end = permutation_p(observed, null)
    return np.array([_ENOUGH_AS_GOOD / n if n else p for n, p in zip(stops, at_end, strict=True)])
