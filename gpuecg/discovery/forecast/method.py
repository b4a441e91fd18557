"""A forecast from the RR intervals before an event: features, classifiers and their test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate, optimize
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gpuecg.arrays import Floats, Ints, Labels, Mask
from gpuecg.compute.backend import Band, SeriesSet
from gpuecg.compute.cpu.lomb import periodograms
from gpuecg.markers.dfa import fractal_exponents
from gpuecg.markers.intervals import Intervals, measure_intervals
from gpuecg.settings import Settings
from gpuecg.stats.roc import auroc

_EDGES_HZ = np.geomspace(0.001, 0.5, 11)
FEATURES = ("dfa_alpha1", "dfa_alpha2", "mean_nn", *(f"power_{hz:.2g}_hz" for hz in _EDGES_HZ[:-1]))
_STEP_HZ = 1 / 4000
_MOST_GAP, _LEAST_NN = 0.1, 0.5  # shares of the window
_TEST_SHARE = 0.25


def intervals_of(time_s: Floats, label: Labels, usable: Mask, settings: Settings) -> Intervals:
    """Those that follow a usable beat, end to end."""
    whole, kept = measure_intervals(time_s, label, usable, settings), usable[:-1]
    return Intervals(whole.end_s[kept], whole.rr_ms[kept], whole.nn[kept], whole.ends_in_v[kept])


def describe_window(
    intervals: Intervals, end_s: float, beats: int, settings: Settings
) -> tuple[Floats, Floats] | None:
    """The `FEATURES` of the last intervals up to `end_s`, and those intervals, standardised.

    None if there are too few, too much is missing among or after them, or few are normal.
    """
    stop = int(np.searchsorted(intervals.end_s, end_s, side="right"))
    if stop < beats:
        return None
    window = slice(stop - beats, stop)
    time_s, rr, nn = intervals.end_s[window], intervals.rr_ms[window], intervals.nn[window]
    if rr[1:].sum() / 1000 < (1 - _MOST_GAP) * (end_s - time_s[0]) or nn.mean() < _LEAST_NN:
        return None
    alphas = [float(value) for value in fractal_exponents(time_s, rr, settings).values.values()]
    series = SeriesSet(time_s[nn], rr[nn] - rr[nn].mean(), np.array([0, nn.sum()]))
    band = Band.between(_EDGES_HZ[0], _EDGES_HZ[-1], _STEP_HZ)
    hz = _STEP_HZ * np.arange(band.first, band.stop)
    power = np.histogram(hz, _EDGES_HZ, weights=periodograms(series, band)[0])[0]
    features = np.r_[alphas, rr[nn].mean(), np.log(power + 1e-6)]
    return features, (rr - rr.mean()) / max(rr.std(), 1e-3)


def hard_threshold(singular: Floats, shape: tuple[int, ...]) -> float:
    """Gavish and Donoho's, for noise of unknown size."""
    beta = min(shape) / max(shape)
    low, high = (1 - math.sqrt(beta)) ** 2, (1 + math.sqrt(beta)) ** 2

    def density(t: float) -> float:  # Marchenko and Pastur's
        return math.sqrt(max((high - t) * (t - low), 0)) / (2 * math.pi * beta * t)

    median = optimize.brentq(lambda x: integrate.quad(density, low, x)[0] - 0.5, low + 1e-9, high)
    known_noise = 2 * (beta + 1) + 8 * beta / (beta + 1 + math.sqrt(beta**2 + 14 * beta + 1))
    return float(math.sqrt(known_noise / median) * np.median(singular))


@dataclass(frozen=True)
class Episodes:
    features: Floats  # NaN where one is missing
    series: Floats
    patient: Ints
    case: Mask

    def __getitem__(self, rows: Ints | Mask) -> "Episodes":
        return Episodes(self.features[rows], self.series[rows], self.patient[rows], self.case[rows])


def fit(episodes: Episodes, seed: int) -> dict[str, Any]:
    """Both classifiers and all that leads up to them, as plain arrays."""
    _, singular, axes = np.linalg.svd(episodes.series, full_matrices=False)
    known = np.ma.masked_invalid(episodes.features)
    model: dict[str, Any] = {
        "components": axes[singular > hard_threshold(singular, episodes.series.shape)],
        "medians": np.ma.median(known, axis=0).filled(0),
    }
    inputs = _inputs(model, episodes.features, episodes.series)
    model["mean"], model["scale"] = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-9)
    standard = (inputs - model["mean"]) / model["scale"]
    svm = SVC(kernel="linear", class_weight="balanced").fit(standard, episodes.case)
    learner = DecisionTreeClassifier(
        max_depth=4, min_samples_leaf=3, class_weight="balanced", random_state=seed
    )
    tree = learner.fit(standard, episodes.case).tree_
    return model | {
        "weights": np.r_[svm.coef_[0], svm.intercept_],
        "branches": np.column_stack([tree.feature, tree.children_left, tree.children_right]),
        "limits": tree.threshold,
        "risks": tree.value[:, 0, 1] / tree.value[:, 0].sum(axis=1),
    }


def _inputs(model: dict[str, Any], features: Floats, series: Floats) -> Floats:
    axes = np.reshape(model["components"], (-1, series.shape[1]))
    return np.hstack([np.where(np.isnan(features), model["medians"], features), series @ axes.T])


def predict(model: dict[str, Any], features: Floats, series: Floats) -> dict[str, Floats]:
    """For each classifier a score, which is a warning if it is over 0."""
    standard = (_inputs(model, features, series) - model["mean"]) / model["scale"]
    (feature, left, right), limits = np.transpose(model["branches"]), np.asarray(model["limits"])
    node, rows = np.zeros(len(standard), int), np.arange(len(standard))
    for _ in range(len(limits)):
        goes_left = standard[rows, np.maximum(feature[node], 0)].astype(np.float32) <= limits[node]
        node = np.where(left[node] < 0, node, np.where(goes_left, left[node], right[node]))
    weights = np.asarray(model["weights"])
    return {
        "svm": standard @ weights[:-1] + weights[-1],
        "tree": np.take(model["risks"], node) - 0.5,
    }


def splits(episodes: Episodes, count: int, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """Training and test episodes. No patient is in both, and each has as many cases as not."""
    has_case = np.unique(episodes.patient[episodes.case])
    strata = has_case, np.setdiff1d(episodes.patient, has_case)
    for _ in range(count):
        held = [rng.permutation(s)[: math.ceil(_TEST_SHARE * len(s))] for s in strata]
        is_test = np.isin(episodes.patient, np.concatenate(held))
        sides = []
        for side in (~is_test, is_test):
            classes = [np.flatnonzero(side & (episodes.case == had)) for had in (True, False)]
            each = min(map(len, classes))
            sides.append(np.concatenate([rng.choice(rows, each, False) for rows in classes]))
        if len(sides[0]) >= 4 and len(sides[1]):
            yield sides[0], sides[1]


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
    return shares | {"auc": auroc(score, case)}
