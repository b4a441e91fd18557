"""A small convolutional network over any number of leads, and a compiled pass through it.

Every layer looks at three steps of the one below. The first layers take each lead alone, and the
rest take the greatest and the mean of what those gave, so that the leads' order does not matter.
"""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64Rows
from gpuecg.compute.jit import named_rows, part
from gpuecg.compute.simd import LANES, aligned, load, maximum, store, whole_vectors
from gpuecg.models import network
from gpuecg.models.network import TILE, UNITS, biases, packed, weighed

TAPS = 3
# `below` and `above` are the first rows of a layer's inputs and of its units.
_PLAN = named_rows("below inputs above units spacing weight")


class Stack(NamedTuple):
    """A network as a kernel takes it, with its scratch."""

    plan: Int64Rows  # a row a layer, by `_PLAN`
    of_a_lead: int  # layers
    weights: Float32s
    values: Float32Rows  # the caller fills the first rows, with a column a step


@dataclass(frozen=True)
class Convolution:
    """A layer has a row a unit: its weights of the inputs at each step, and then its bias.

    One with as many units as inputs adds its input to its result.
    """

    of_a_lead: int
    spacings: tuple[int, ...]
    layers: tuple[Floats, ...]

    @classmethod
    def named(cls, name: str) -> Self:
        return network.shipped(name, cls.from_json)

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        layers = tuple(np.array(layer, np.float32) for layer in stored["layers"])
        return cls(stored["of_a_lead"], tuple(stored["spacings"]), layers)

    @property
    def reach(self) -> int:
        """The steps that a result needs on each side."""
        return sum(self.spacings)

    def for_steps(self, most: int) -> Stack:
        plan, weights = self._packed
        rows = plan[-1, _PLAN.above] + plan[-1, _PLAN.units]
        return Stack(plan, self.of_a_lead, weights, aligned(rows, whole_vectors(most) + 3 * LANES))

    @cached_property
    def _packed(self) -> tuple[Int64Rows, Float32s]:
        plan, below = [], 0
        weights: list[Float32s] = []
        for depth, (layer, spacing) in enumerate(zip(self.layers, self.spacings, strict=True)):
            inputs, units = layer.shape[1] // TAPS, -(-len(layer) // UNITS) * UNITS
            below += (depth == self.of_a_lead) * inputs // 2  # past the last lead's own rows
            plan.append(
                [below, inputs, below + inputs, units, spacing, sum(w.size for w in weights)]
            )
            weights.append(packed(layer, inputs * TAPS))
            below += inputs
        return np.array(plan, np.int64), np.concatenate(weights)


@part
def take_lead(stack: Stack, steps: int, number: int) -> None:
    """Pass the inputs of one more lead through its own layers. Leads are numbered from 0."""
    steps = _convolve_all(stack, 0, stack.of_a_lead, steps)
    last, values = stack.plan[stack.of_a_lead - 1], stack.values
    units = last[_PLAN.units]
    for own in range(last[_PLAN.above], last[_PLAN.above] + units):
        for at in range(0, steps, LANES):
            greatest = mean = load(values, own, at)
            if number:
                so_far = load(values, own + 2 * units, at)
                greatest = maximum(greatest, load(values, own + units, at))
                mean = so_far + (mean - so_far) * (1 / (number + 1))
            store(values, own + units, at, greatest)
            store(values, own + 2 * units, at, mean)


@part
def finish(stack: Stack, steps: int) -> int:
    """Gives the first score's row. Its first column is of the step that lies a reach in."""
    for depth in range(stack.of_a_lead):
        steps -= 2 * stack.plan[depth, _PLAN.spacing]
    _convolve_all(stack, stack.of_a_lead, len(stack.plan), steps)
    return int(stack.plan[len(stack.plan) - 1, _PLAN.above])


@part
def _convolve_all(stack: Stack, first: int, stop: int, steps: int) -> int:
    for depth in range(first, stop):
        steps -= 2 * stack.plan[depth, _PLAN.spacing]
        floor = 0.0 if depth < len(stack.plan) - 1 else -np.inf
        for at in range(0, steps, TILE):
            for unit in range(0, stack.plan[depth, _PLAN.units], UNITS):
                _convolve(stack, depth, unit, at, floor)
    return steps


@part
def _convolve(stack: Stack, depth: int, unit: int, at: int, floor: float) -> None:
    """A tile of steps, for `UNITS` units."""
    plan, values, weights = stack.plan[depth], stack.values, stack.weights
    below, inputs, spacing = plan[_PLAN.below], plan[_PLAN.inputs], plan[_PLAN.spacing]
    weight = plan[_PLAN.weight] + unit * (TAPS * inputs + 1)
    sums = biases(weights, weight)
    for step in range(at, at + TAPS * spacing, spacing):
        for row in range(below, below + inputs):
            weight += UNITS
            sums = weighed(sums, values, row, step, weights, weight)
    for pair in sums:
        early, late = maximum(pair[0], floor), maximum(pair[1], floor)
        if inputs == plan[_PLAN.units]:
            early += load(values, below + unit, at + spacing)
            late += load(values, below + unit, at + spacing + LANES)
        store(values, plan[_PLAN.above] + unit, at, early)
        store(values, plan[_PLAN.above] + unit, at + LANES, late)
        unit += 1
