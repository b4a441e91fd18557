"""Fitting one network, with scikit-learn."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.models.network import Features

_BATCH = 512
_FIRST_RATE = 4e-3
_DECAY = 0.05
_TAIL = 1e-4  # of each input's values, at each end, that lies outside the range kept
_DIGITS = 5


@dataclass(frozen=True)
class Rows:
    inputs: tuple[str, ...]
    values: Floats  # a row a beat
    target: Ints
    weight: Floats

    @classmethod
    def drawn(
        cls, features: Features, target: Ints | Mask, weight: Floats, chance: Floats | float,
        rng: np.random.Generator,
    ) -> Self:  # fmt: skip
        """A sample of the beats, each weighted up by the odds against its being drawn."""
        taken = (rng.random(len(target)) < chance) & (weight > 0)
        values = np.array([column[taken] for column in features.values()], np.float32).T
        return cls(tuple(features), values, target[taken].astype(int), (weight / chance)[taken])


def fit(parts: Sequence[Rows], hidden: Sequence[int], epochs: int, jitter: float) -> str:
    """The network as JSON. `jitter` is noise on the inputs, in standard deviations.

    With few patients, that noise keeps a network from knowing one by the exact values of its beats.
    """
    values, target, weight = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("values", "target", "weight")
    )
    low, high = np.quantile(values[::3], [_TAIL, 1 - _TAIL], axis=0).astype(np.float32)
    values = np.clip(values, low, high)
    mean, spread = values.mean(axis=0, dtype=float), values.std(axis=0, dtype=float) + 1e-6
    standard = ((values - mean) / spread).astype(np.float32)
    weight = (weight / weight.mean()).astype(np.float32)

    model = MLPClassifier(hidden, alpha=_DECAY, batch_size=_BATCH, max_iter=1, warm_start=True)
    rng = np.random.default_rng(0)
    for epoch in range(epochs):
        rate = _FIRST_RATE * (1 + np.cos(np.pi * (epoch + 0.5) / epochs)) / 2
        noisy = standard + np.float32(jitter) * rng.standard_normal(standard.shape, np.float32)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.set_params(learning_rate_init=rate, random_state=epoch).fit(noisy, target, weight)

    weights, biases = list(model.coefs_), list(model.intercepts_)
    weights[0] = weights[0] / spread[:, None]  # the first layer takes the inputs as they come
    biases[0] = biases[0] - mean @ weights[0]
    layers = [np.column_stack([w.T, b]) for w, b in zip(weights, biases, strict=True)]
    return _as_json(parts[0].inputs, np.array([low, high]), layers)


def _as_json(inputs: Sequence[str], limits: Floats, layers: Sequence[Floats]) -> str:
    def table(rows: Floats) -> str:
        lines = (json.dumps([round(float(value), _DIGITS) for value in row]) for row in rows)
        return "[\n" + ",\n".join(lines) + "\n]"

    return (
        f'{{\n"inputs": {json.dumps(list(inputs))},\n"range": {table(limits)},\n'
        f'"layers": [{", ".join(map(table, layers))}]\n}}\n'
    )
