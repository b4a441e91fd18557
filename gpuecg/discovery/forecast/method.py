"""The classifiers of a forecast, as plain arrays that can be saved."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sklearn
from scipy import integrate, optimize
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gpuecg.aliases import Floats, Ints, Mask

CLASSIFIERS = ("svm", "tree")
_TREE_DEPTH = 4
_NO_VARIANCE = 1e-5  # of the largest singular value


@dataclass(frozen=True)
class Episodes:
    features: Floats  # NaN where one is missing
    series: Floats
    patient: Ints
    case: Mask

    def __getitem__(self, rows: Ints | Mask) -> "Episodes":
        return Episodes(self.features[rows], self.series[rows], self.patient[rows], self.case[rows])


@dataclass(frozen=True)
class Recipe:
    """What a model learns from. One recipe serves every test and the model that is saved."""

    columns: tuple[int, ...]  # of the features
    components: int


def hard_threshold(singular: Floats, shape: tuple[int, ...]) -> float:
    """Gavish and Donoho's, for noise of unknown size."""
    return _threshold_over_median(min(shape) / max(shape)) * float(np.median(singular))


@cache
def _threshold_over_median(beta: float) -> float:
    low, high = (1 - math.sqrt(beta)) ** 2, (1 + math.sqrt(beta)) ** 2

    def density(t: float) -> float:  # Marchenko and Pastur's
        return math.sqrt(max((high - t) * (t - low), 0)) / (2 * math.pi * beta * t)

    median = optimize.brentq(lambda x: integrate.quad(density, low, x)[0] - 0.5, low + 1e-9, high)
    known_noise = 2 * (beta + 1) + 8 * beta / (beta + 1 + math.sqrt(beta**2 + 14 * beta + 1))
    return math.sqrt(known_noise / median)


def count_components(series: Floats) -> int:
    singular = np.linalg.svd(series.astype(float), compute_uv=False)
    return int(np.sum(singular > hard_threshold(singular, series.shape)))


def principal_axes(series: Floats, count: int) -> Floats:
    """The first right singular vectors, by way of the episodes' products, which is quicker."""
    if count == 0:
        return np.empty((0, series.shape[1]))
    series = series.astype(float)
    mixes = np.linalg.eigh(series @ series.T)[1][:, ::-1][:, :count]
    axes = mixes.T @ series
    singular = np.linalg.norm(axes, axis=1, keepdims=True)
    return np.asarray(axes / np.where(singular > _NO_VARIANCE * singular[0], singular, np.inf))


def fit(episodes: Episodes, recipe: Recipe) -> dict[str, Any]:
    """Both classifiers and all that leads up to them. The classes must be of equal size."""
    chosen = episodes.features[:, recipe.columns]
    medians = np.zeros(len(recipe.columns))
    is_known = ~np.isnan(chosen).all(axis=0)
    median = np.nanmedian if np.isnan(chosen).any() else np.median
    medians[is_known] = median(chosen[:, is_known], axis=0)
    model: dict[str, Any] = {
        "columns": list(recipe.columns),
        "components": principal_axes(episodes.series, recipe.components),
        "medians": medians,
    }
    inputs = _inputs(model, episodes.features, episodes.series)
    spread = inputs.std(axis=0)
    model["mean"], model["scale"] = inputs.mean(axis=0), np.where(spread > 1e-9, spread, 1)
    standard = (inputs - model["mean"]) / model["scale"]
    # On so few episodes, scikit-learn's checks take longer than its fits.
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        svm = SVC(kernel="linear").fit(standard, episodes.case)
        learner = DecisionTreeClassifier(max_depth=_TREE_DEPTH, min_samples_leaf=3, random_state=0)
        tree = learner.fit(standard.astype(np.float32), episodes.case, check_input=False).tree_
    return model | {
        "weights": np.r_[svm.coef_[0], svm.intercept_],
        "branches": np.column_stack([tree.feature, tree.children_left, tree.children_right]),
        "limits": tree.threshold,
        "risks": tree.value[:, 0, 1] / tree.value[:, 0].sum(axis=1),
    }


def _inputs(model: dict[str, Any], features: Floats, series: Floats) -> Floats:
    axes = np.reshape(model["components"], (-1, series.shape[1]))
    chosen = features[:, model.get("columns", slice(None))]  # a model of format 1 takes them all
    return np.hstack([np.where(np.isnan(chosen), model["medians"], chosen), series @ axes.T])


def predict(model: dict[str, Any], features: Floats, series: Floats) -> dict[str, Floats]:
    """For each classifier a score, which is a warning if it is over 0."""
    standard = (_inputs(model, features, series) - model["mean"]) / model["scale"]
    (feature, left, right), limits = np.transpose(model["branches"]), np.asarray(model["limits"])
    node, rows = np.zeros(len(standard), int), np.arange(len(standard))
    for _ in range(_TREE_DEPTH):
        goes_left = standard[rows, np.maximum(feature[node], 0)].astype(np.float32) <= limits[node]
        node = np.where(left[node] < 0, node, np.where(goes_left, left[node], right[node]))
    weights = np.asarray(model["weights"])
    return {
        "svm": standard @ weights[:-1] + weights[-1],
        "tree": np.take(model["risks"], node) - 0.5,
    }
