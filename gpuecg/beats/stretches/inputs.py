"""What the network is shown of a lead: its wave, its steepness, and where its usual QRS recurs.

The baseline is taken out only by a gentle filter, since its leaps give an artefact away.
"""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Vector
from gpuecg.beats.signal.filters import STRIDE, fir, low_pass
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    absolute,
    add_lanes,
    aligned,
    arcsinh,
    clip,
    load,
    load_clipped,
    load_every,
    maximum,
    multiply_add,
    splat,
    splat_at,
    square_root,
    store,
)
from gpuecg.models.network import FS

STEP = 8  # samples, each of which has its own row
ROWS = 3 * STEP
QRS = 32  # samples, with the R in their middle
SLOPE_REACH = 2
_BASELINE_HZ, _BASELINE_S = 0.7, 1.0
_MARGIN = round(_BASELINE_S * FS / 2)
_GAIN, _STEP_GAIN, _MOST = 4.0, 8.0, 1e3  # in usual R waves
_LEAST_ENERGY = 1e-3


class Channels(NamedTuple):
    """A filter, and scratch with a value a sample."""

    baseline: Float32s
    raw: Float32s
    slope: Float32s
    values: Float32s


def make_channels(steps: int) -> Channels:
    scratch = aligned(3, (steps + LANES) * STEP + 2 * _MARGIN + 2 * STRIDE)
    return Channels(low_pass(_BASELINE_HZ, _BASELINE_S, FS), *scratch)


@part
def slope_at(samples: Float32s, at: int) -> Vector:
    """It is greatest near 20 Hz, where a QRS stands out from both wander and muscle."""
    later = load(samples, at + SLOPE_REACH) + load(samples, at + 1)
    return later - (load(samples, at - 1) + load(samples, at - SLOPE_REACH))


@fused
def fill_inputs(
    samples: Float32s, usual_r: float, usual_slope: Float32s, first: int, steps: int,
    channels: Channels, rows: Float32Rows,
) -> None:  # fmt: skip
    """For so many steps from the `first`. `usual_slope` is that of the QRS, or 0 if unknown."""
    baseline, raw, slope, values = channels
    count, level = steps * STEP, samples[min(max(first * STEP, 0), len(samples) - 1)]
    for at in range(0, count + 2 * _MARGIN, LANES):
        own = load_clipped(samples, first * STEP - _MARGIN + at, len(samples))
        store(raw, at, clip((own - level) * (1 / usual_r), -_MOST, _MOST))

    fir(raw, 0, count, baseline, False, values)
    for at in range(0, count, LANES):
        store(values, at, arcsinh((load(raw, _MARGIN + at) - load(values, at)) * _GAIN) * 0.5)
    _deal(values, steps, rows, 0)

    for at in range(0, count, LANES):
        rise = load(raw, _MARGIN + at + 1) - load(raw, _MARGIN + at)
        store(values, at, arcsinh(absolute(rise) * _STEP_GAIN) * 0.5)
    _deal(values, steps, rows, STEP)

    for at in range(0, count + QRS, LANES):
        store(slope, at, slope_at(raw, _MARGIN - QRS // 2 + at))
    _correlate(slope, usual_slope, count, values)
    _deal(values, steps, rows, 2 * STEP)


@part
def _correlate(slope: Float32s, usual: Float32s, count: int, out: Float32s) -> None:
    """To the fourth power, so that only a close likeness counts."""
    squares = splat(0)
    for at in range(0, QRS, LANES):
        squares = multiply_add(load(usual, at), load(usual, at), squares)
    usual_energy = np.float64(add_lanes(squares)) + 1e-12
    for at in range(0, count, LANES):
        product, energy = splat(0), splat(_LEAST_ENERGY)
        for k in range(QRS):
            own = load(slope, at + k)
            product = multiply_add(splat_at(usual, k), own, product)
            energy = multiply_add(own, own, energy)
        likeness = maximum(product, 0.0) / square_root(energy * usual_energy)
        store(out, at, 2.0 * (likeness * likeness) * (likeness * likeness))


@part
def _deal(values: Float32s, steps: int, rows: Float32Rows, first_row: int) -> None:
    for at in range(0, steps, LANES):
        for phase in range(STEP):
            store(rows, first_row + phase, at, load_every(values, at * STEP + phase, STEP))
