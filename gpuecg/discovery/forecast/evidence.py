"""A forecast's splits and shuffles, spread over workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.discovery.forecast import trials
from gpuecg.discovery.forecast.method import CLASSIFIERS, Episodes, Recipe
from gpuecg.discovery.significance import LEVEL, permutation_p
from gpuecg.discovery.tasks import in_order
from gpuecg.parallel.executor import Executor

VALIDATION_DRAWS, VALIDATION_SHUFFLES = 200, 1999
_LEAST_ROUND = 12


@dataclass(frozen=True)
class Evidence:
    observed: Floats  # each classifier's AUC
    null: Floats  # the better classifier's, in each shuffle
    p: Floats

    @property
    def table(self) -> pd.DataFrame:
        columns = {"classifier": CLASSIFIERS, "auc": self.observed, "p": self.p}
        return pd.DataFrame(columns).assign(significant=self.p < LEVEL, shuffles=len(self.null))


def try_splits(
    executor: Executor,
    episodes: Episodes,
    splits: Sequence[tuple[Ints, Ints]],
    recipes: Mapping[str, Recipe],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each recipe in each split, and the last one with its training labels shuffled too."""
    keys = [
        (taught, trials.balanced(test, episodes.case, rng), rng.permutation(episodes.case[taught]))
        for taught, test in splits
    ]
    task = partial(_try_recipes, recipes=recipes)
    done = in_order(
        executor, task, keys, lambda k: (episodes[k[0]], episodes[k[1]], k[2]), "testing"
    )
    return pd.DataFrame({"split": number} | row for number, rows in enumerate(done) for row in rows)


def _try_recipes(
    job: tuple[Episodes, Episodes, Mask], recipes: Mapping[str, Recipe]
) -> list[dict[str, Any]]:
    taught, tested, dealt = job
    lessons = [(name, "true", taught) for name in recipes]
    lessons.append((list(recipes)[-1], "shuffled", replace(taught, case=dealt)))
    return [
        {"features": name, "labels": labels} | trial
        for name, labels, lesson in lessons
        for trial in trials.try_split(lesson, tested, recipes[name])
    ]


def weigh_recipe(
    executor: Executor, sample: Episodes, recipe: Recipe, seed: int, most: int
) -> Evidence:
    """Shuffles come in rounds that grow, and those past the stopping point are discarded."""
    task = partial(trials.held_out_areas, sample, recipe, seed)
    observed, null = task(0), np.empty(0)
    while len(null) < most and not trials.shuffles_needed(observed, null):
        more = max(len(null) // 2, _LEAST_ROUND)
        numbers = range(len(null) + 1, min(len(null) + more, most) + 1)
        areas = in_order(executor, task, numbers, lambda number: number, "shuffling")
        null = np.r_[null, np.max(areas, axis=1)]
    null = null[: trials.shuffles_needed(observed, null)]
    return Evidence(observed, null, trials.sequential_p(observed, null))


def weigh_scores(episodes: Episodes, scores: Mapping[str, Floats]) -> tuple[Evidence, pd.DataFrame]:
    """Of a model that is already learnt: its test, and its measures in draws of equal classes."""
    rng = np.random.default_rng(0)
    rows = trials.one_each(episodes, rng)
    patient, case = episodes.patient[rows], episodes.case[rows]
    dealt = [case] + [trials.shuffled(patient, case, rng) for _ in range(VALIDATION_SHUFFLES)]
    areas = np.array(
        [[trials.area_under_roc(scores[c][rows], d) for c in CLASSIFIERS] for d in dealt]
    )
    null = areas[1:].max(axis=1)
    draws = (
        trials.balanced(trials.one_each(episodes, rng), episodes.case, rng)
        for _ in range(VALIDATION_DRAWS)
    )
    measures = pd.DataFrame(
        {"classifier": name} | trials.measures(score[drawn], episodes.case[drawn])
        for drawn in draws
        for name, score in scores.items()
    )
    return Evidence(areas[0], null, permutation_p(areas[0], null)), measures
