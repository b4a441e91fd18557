"""A small neural network: plain weights, and a compiled pass through them.

`python -m benchmarks.fitting` makes the weights. The pass uses no BLAS, whose threads would compete
with Dask's, and whose sums depend on the size of a batch.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Vector
from gpuecg.compute.jit import kernel, part
from gpuecg.compute.simd import LANES, aligned, clip, load, maximum, multiply_add, splat_at, store

Features = Mapping[str, Floats]  # one value a beat under each name

FS = 128  # of the samples that a network is shown, whatever the morphology rate is
TILE = 2 * LANES  # beats that go through the layers together
UNITS = 4  # summed side by side, so that each input is loaded once for them all
Pair = tuple[Vector, Vector]  # a tile
Sums = tuple[Pair, Pair, Pair, Pair]
Model = TypeVar("Model")


class Layers(NamedTuple):
    """A network as a kernel takes it, with its scratch."""

    rows: Int64s  # where each input lies in the caller's table
    low: Float32s
    high: Float32s
    units: Int64s  # of each layer, rounded up to a multiple of `UNITS`
    weights: Float32s  # for each few units in turn: their biases, then their weights of each input
    values: Float32Rows  # a row for each input and then for each unit, and a column a beat


@dataclass(frozen=True)
class Network:
    """Layers of rectified linear units. Each has a row a unit: its weights, and then its bias."""

    inputs: tuple[str, ...]
    low: Floats  # each input is held within the range that was seen in fitting
    high: Floats
    layers: tuple[Floats, ...]

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        low, high, *layers = (
            np.array(values, np.float32) for values in (*stored["range"], *stored["layers"])
        )
        return cls(tuple(stored["inputs"]), low, high, tuple(layers))

    def reading(self, names: Sequence[str]) -> Layers:
        """For a table whose rows have these names."""
        places = {name: place for place, name in enumerate(names)}
        rows = np.array([places[name] for name in self.inputs], np.int64)
        units, weights = self._packed
        values = aligned(len(rows) + int(units.sum()), TILE)
        return Layers(rows, self.low, self.high, units, weights, values)

    @cached_property
    def _packed(self) -> tuple[Int64s, Float32s]:
        units, weights = [len(self.inputs)], []
        for layer in self.layers:
            weights.append(packed(layer, units[-1]))
            units.append(-(-len(layer) // UNITS) * UNITS)
        return np.array(units[1:], np.int64), np.concatenate(weights)

    def scores(self, features: Features) -> Floats:
        """The last layer's values: a row an output, and a column a beat."""
        count = len(features[self.inputs[0]])
        table = np.zeros((len(self.inputs), count + TILE), np.float32)
        table[:, :count] = [features[name] for name in self.inputs]
        out = np.empty((len(self.layers[-1]), count + TILE), np.float32)
        _score_all(self.reading(self.inputs), table, count, out)
        return out[:, :count]

    def log_odds(self, features: Features) -> Floats:
        """For a network with one output."""
        return np.asarray(self.scores(features)[0], float)

    def probabilities(self, features: Features) -> Floats:
        """For a network with an output for each class."""
        scores = self.scores(features)
        odds = np.exp(scores - scores.max(axis=0))
        return np.asarray(odds / odds.sum(axis=0))


def packed(layer: Floats, inputs: int) -> Float32s:
    """In the order of `Layers.weights`, with zeros for any units and inputs that it lacks."""
    padded = np.zeros((-(-len(layer) // UNITS) * UNITS, inputs + 1), np.float32)
    padded[: len(layer), : layer.shape[1]] = np.roll(layer, 1, axis=1)
    return padded.reshape(-1, UNITS, inputs + 1).transpose(0, 2, 1).ravel()


def network(name: str) -> Network:
    return shipped(name, Network.from_json)


def shipped(name: str, parse: Callable[[str], Model]) -> Model:
    return cast(Model, _shipped(name, parse))


@cache
def _shipped(name: str, parse: Callable[[str], object]) -> object:
    return parse(resources.files("gpuecg.models").joinpath(f"{name}.json").read_text())


@kernel
def _score_all(layers: Layers, table: Float32Rows, count: int, out: Float32Rows) -> None:
    for first in range(0, count, TILE):
        scores = forward(layers, table, first)
        for row in range(len(out)):
            for k in range(TILE):
                out[row, first + k] = layers.values[scores + row, k]


@part
def forward(layers: Layers, table: Float32Rows, column: int) -> int:
    """A tile of beats from that column on. Gives the first score's row of `layers.values`."""
    values, weights = layers.values, layers.weights
    for k in range(len(layers.rows)):
        low, high = splat_at(layers.low, k), splat_at(layers.high, k)
        for lane in range(0, TILE, LANES):
            store(values, k, lane, clip(load(table, layers.rows[k], column + lane), low, high))
    below, above, weight = 0, len(layers.rows), 0
    for depth in range(len(layers.units)):
        floor = 0.0 if depth < len(layers.units) - 1 else -np.inf
        for unit in range(above, above + layers.units[depth], UNITS):
            _sum_units(weights, weight, values, below, above, unit, floor)
            weight += (above - below + 1) * UNITS
        below, above = above, above + layers.units[depth]
    return below


@part
def _sum_units(
    weights: Float32s, at: int, values: Float32Rows, first: int, stop: int, unit: int, floor: float
) -> None:
    """From the rows `first` to `stop`, those of `UNITS` units."""
    sums = biases(weights, at)
    for row in range(first, stop):
        at += UNITS
        sums = weighed(sums, values, row, 0, weights, at)
    for pair in sums:
        store(values, unit, 0, maximum(pair[0], floor))
        store(values, unit, LANES, maximum(pair[1], floor))
        unit += 1


@part
def biases(weights: Float32s, at: int) -> Sums:
    a, b = _bias(weights, at), _bias(weights, at + 1)
    return a, b, _bias(weights, at + 2), _bias(weights, at + 3)


@part
def weighed(
    sums: Sums, values: Float32Rows, row: int, column: int, weights: Float32s, at: int
) -> Sums:
    """With one more input, a tile of which starts at that column."""
    inputs = load(values, row, column), load(values, row, column + LANES)
    a, b = _weighed(sums[0], inputs, weights, at), _weighed(sums[1], inputs, weights, at + 1)
    c, d = _weighed(sums[2], inputs, weights, at + 2), _weighed(sums[3], inputs, weights, at + 3)
    return a, b, c, d


@part
def _bias(weights: Float32s, at: int) -> Pair:
    return splat_at(weights, at), splat_at(weights, at)


@part
def _weighed(sums: Pair, inputs: Pair, weights: Float32s, at: int) -> Pair:
    weight = splat_at(weights, at)
    return multiply_add(weight, inputs[0], sums[0]), multiply_add(weight, inputs[1], sums[1])
