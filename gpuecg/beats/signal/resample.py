"""From a file's rate to the morphology rate, at any ratio, by a tabulated windowed sinc."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Int64s, Vector
from gpuecg.beats.running import copy
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    aligned,
    lay_out,
    load,
    load_first,
    multiply_add,
    prefetch,
    row_sums,
    splat,
    splat_at,
    store,
    store_first,
    transpose,
    whole_vectors,
)

# The filter of scipy.signal.resample_poly, which cannot take a fractional rate or work in chunks.
_ZERO_CROSSINGS = 10
_KAISER_BETA = 5.0
_PHASE_BITS = 9
_PHASES = 1 << _PHASE_BITS  # exact for whole rates to 128 Hz; else within a thousandth of a sample
_LEAST_CYCLE, _MOST_CYCLE = 128, 1024  # outputs
_AHEAD = 1024  # samples. The output is far larger than any cache


class _Cycle(NamedTuple):
    """The phases repeat after so many outputs and inputs, so each lane can take one cycle."""

    outputs: int
    inputs: int
    starts: Int64s
    samples: Float32s  # a vector a moment
    sums: Float32s  # the same for some outputs
    out: Float32s  # the cycles, end to end


@dataclass(frozen=True)
class Resampler:
    """Output sample `k` lies at input position `k * ratio`."""

    ratio: float

    @cached_property
    def _scratch(self) -> Float32s:
        return aligned((LANES + 1) * LANES)

    @cached_property
    def _cycle(self) -> _Cycle | None:
        exact = Fraction(self.ratio).limit_denominator(_MOST_CYCLE)
        if self.ratio == 1 or float(exact) != self.ratio:
            return None
        outputs = math.lcm(exact.denominator, LANES)
        outputs *= -(-_LEAST_CYCLE // outputs)
        inputs, starts = int(outputs * exact), np.empty(LANES, np.int64)
        moments = whole_vectors(inputs + 2 * self.reach + 1)
        scratch = (aligned(vectors * LANES) for vectors in (moments, LANES, outputs))
        return _Cycle(outputs, inputs, starts, *scratch)

    @cached_property
    def reach(self) -> int:
        """How many input samples an output needs on each side."""
        return math.ceil(_ZERO_CROSSINGS * max(self.ratio, 1)) + 1

    def output_length(self, input_length: int) -> int:
        return math.ceil(input_length / self.ratio)

    def fill(self, out: Float32s, out_start: int, samples: Float32s, samples_start: int) -> None:
        """Compute `out` from `samples`, which must reach far enough beyond it on both sides."""
        given = samples, samples_start, _phase_table(self.ratio, self.reach), self.reach, self.ratio
        if self._cycle:
            _interpolate_cycles(*given, self._cycle, out, out_start)
        else:
            _interpolate(*given, self._scratch, out, out_start)


@lru_cache(maxsize=16)
def _phase_table(ratio: float, reach: int) -> Float32Rows:
    distance = np.arange(1 - reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
    crossings = distance / max(ratio, 1)
    inside = np.clip(1 - (crossings / _ZERO_CROSSINGS) ** 2, 0, None)
    taps = np.sinc(crossings) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    table = aligned(_PHASES, whole_vectors(2 * reach))
    table[:, : 2 * reach] = taps / taps.sum(axis=1, keepdims=True)
    return table


@fused
def _interpolate_cycles(
    samples: Float32s, samples_start: int, table: Float32Rows, reach: int, ratio: float,
    cycle: _Cycle, out: Float32s, out_start: int,
) -> None:  # fmt: skip
    out_stop = out_start + len(out)
    for number in range(out_start // cycle.outputs, -(-out_stop // cycle.outputs), LANES):
        for lane in range(LANES):
            own = min(number + lane, (out_stop - 1) // cycle.outputs)
            cycle.starts[lane] = own * cycle.inputs - samples_start + 1 - reach
        lay_out(samples, cycle.starts, cycle.inputs + 2 * reach + 1, cycle.samples, LANES)
        for group in range(0, cycle.outputs, LANES):
            for k in range(0, LANES, 2):
                one, two = _two_outputs(cycle.samples, table, reach, ratio, group + k)
                store(cycle.sums, k * LANES, one)
                store(cycle.sums, (k + 1) * LANES, two)
            transpose(cycle.sums, LANES, 0, cycle.out, cycle.outputs, group)
        origin = number * cycle.outputs
        first, stop = max(origin, out_start), min(origin + len(cycle.out), out_stop)
        copy(cycle.out, first - origin, stop - first, out, first - out_start)


@part
def _two_outputs(
    samples: Float32s, table: Float32Rows, reach: int, ratio: float, k: int
) -> tuple[Vector, Vector]:
    """Four sums are under way at once, since each step of one waits for the last."""
    (a, a_phase), (b, b_phase) = _position(k, ratio), _position(k + 1, ratio)
    a_centre, b_centre = load(samples, (a + reach) * LANES), load(samples, (b + reach) * LANES)
    a_even = a_odd = b_even = b_odd = splat(0)
    for tap in range(0, 2 * reach, 2):
        a_even = _add_tap(a_even, samples, a, a_centre, table, a_phase, tap)
        b_even = _add_tap(b_even, samples, b, b_centre, table, b_phase, tap)
        a_odd = _add_tap(a_odd, samples, a, a_centre, table, a_phase, tap + 1)
        b_odd = _add_tap(b_odd, samples, b, b_centre, table, b_phase, tap + 1)
    return a_centre + (a_even + a_odd), b_centre + (b_even + b_odd)


@part
def _add_tap(
    total: Vector, samples: Float32s, first: int, centre: Vector, table: Float32Rows, phase: int,
    tap: int,
) -> Vector:  # fmt: skip
    near = load(samples, (first + tap) * LANES)
    return multiply_add(splat_at(table, phase, tap), near - centre, total)


@part
def _position(output: int, ratio: float) -> tuple[int, int]:
    """The input sample at or before it, and its phase from there."""
    position = int(output * ratio * _PHASES + 0.5)
    return position >> _PHASE_BITS, position & _PHASES - 1


@fused
def _interpolate(
    samples: Float32s, samples_start: int, table: Float32Rows, reach: int, ratio: float,
    scratch: Float32s, out: Float32s, out_start: int,
) -> None:  # fmt: skip
    """The scratch has a vector of partial sums for each of some outputs, and then their centres."""
    if ratio == 1:
        for at in range(0, len(out), LANES):
            prefetch(out, at + _AHEAD)
            same = load_first(samples, out_start - samples_start + at, len(out) - at)
            store_first(out, at, len(out) - at, same)
        return
    last, centres = table.shape[1] - LANES, LANES * LANES
    for group in range(0, len(out), LANES):
        for lane in range(min(LANES, len(out) - group)):
            before, phase = _position(out_start + group + lane, ratio)
            first = before - samples_start + 1 - reach
            # Summing differences keeps a large offset out of the rounding, and a flat line flat.
            centre, total = splat_at(samples, first + reach), splat(0)
            for tap in range(0, last, LANES):
                near = load(samples, first + tap)
                total = multiply_add(load(table, phase, tap), near - centre, total)
            near = load_first(samples, first + last, 2 * reach - last)
            total = multiply_add(load(table, phase, last), near - centre, total)
            store(scratch, lane * LANES, total)
            scratch[centres + lane] = samples[np.uint64(first + reach)]
        store_first(out, group, len(out) - group, load(scratch, centres) + row_sums(scratch))
