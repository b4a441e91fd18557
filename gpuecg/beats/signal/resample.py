"""From a file's rate to the morphology rate, at any ratio, by a tabulated windowed sinc."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s
from gpuecg.beats.running import copy
from gpuecg.compute.jit import fused
from gpuecg.compute.simd import (
    LANES,
    aligned,
    load,
    load_first,
    multiply_add,
    row_sums,
    splat,
    splat_at,
    store,
    store_first,
    whole_vectors,
)

# The filter of scipy.signal.resample_poly, which cannot take a fractional rate or work in chunks.
_ZERO_CROSSINGS = 10
_KAISER_BETA = 5.0
_PHASE_BITS = 9
_PHASES = 1 << _PHASE_BITS  # exact for whole rates to 128 Hz; else within a thousandth of a sample


@dataclass(frozen=True)
class Resampler:
    """Output sample `k` lies at input position `k * ratio`."""

    ratio: float

    @cached_property
    def _scratch(self) -> Float32s:
        return aligned((LANES + 1) * LANES)

    @cached_property
    def reach(self) -> int:
        """How many input samples an output needs on each side."""
        return math.ceil(_ZERO_CROSSINGS * max(self.ratio, 1)) + 1

    def output_length(self, input_length: int) -> int:
        return math.ceil(input_length / self.ratio)

    def fill(self, out: Float32s, out_start: int, samples: Float32s, samples_start: int) -> None:
        """Compute `out` from `samples`, which must reach far enough beyond it on both sides."""
        table, scratch = _phase_table(self.ratio, self.reach), self._scratch
        _interpolate(samples, samples_start, table, self.reach, self.ratio, scratch, out, out_start)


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
def _interpolate(
    samples: Float32s, samples_start: int, table: Float32Rows, reach: int, ratio: float,
    scratch: Float32s, out: Float32s, out_start: int,
) -> None:  # fmt: skip
    """The scratch has a vector of partial sums for each of some outputs, and then their centres."""
    if ratio == 1:
        copy(samples, out_start - samples_start, len(out), out, 0)
        return
    last, centres = table.shape[1] - LANES, LANES * LANES
    for group in range(0, len(out), LANES):
        for lane in range(min(LANES, len(out) - group)):
            position = np.int64((out_start + group + lane) * ratio * _PHASES + 0.5)
            first = (position >> _PHASE_BITS) - samples_start + 1 - reach
            phase = position & _PHASES - 1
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
