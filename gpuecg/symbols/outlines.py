"""A guess at which centres are nearest to a beat under DTW, at a small part of its cost.

A beat's outline is the highest and the lowest value in each of a few equal parts. Warping can
move a wave but cannot remove it, so two beats are far apart if the outline of one sticks out of
the other's even when that is widened in time. This is LB_Keogh made coarse, and is no bound.
"""

import numpy as np

from gpuecg.aliases import (
    Float32Rows,
    Float32s,
    Float32Tables,
    Floats,
    Int32s,
    Int64Rows,
    Int64s,
    Ints,
    MaskRows,
)
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.jit import fused
from gpuecg.compute.simd import (
    LANES,
    aligned,
    first_lanes,
    load,
    maximum,
    multiply_add,
    splat,
    splat_at,
    store,
    whole_vectors,
)
from gpuecg.compute.sketches import place_of_least, table_of

_PARTS = 16
_REACH = 2  # the parts, to each side, by which an outline is widened
_VALUES = 2 * _PARTS


def outline(beats: BeatSet, members: Ints) -> Floats:
    """One row a member: its outline, and then the widened one."""
    outlines = np.empty((len(members), 4, _PARTS), np.float32)
    _trace(beats.samples, beats.starts[members], beats.lengths[members], outlines)
    return outlines.reshape(len(members), -1)


@fused
def _trace(samples: Float32s, starts: Int64s, lengths: Int32s, outlines: Float32Tables) -> None:
    """The lowest values are negated, so that on both sides more is further out."""
    for k in range(len(starts)):
        for part in range(_PARTS):
            first = starts[k] + part * lengths[k] // _PARTS
            high = low = samples[first]
            for i in range(first + 1, starts[k] + (part + 1) * lengths[k] // _PARTS):
                high, low = max(high, samples[np.uint64(i)]), min(low, samples[np.uint64(i)])
            outlines[k, 0, part], outlines[k, 1, part] = high, -low
        for side in range(2):
            for part in range(_PARTS):
                furthest = outlines[k, side, part]
                for step in range(-_REACH, _REACH + 1):
                    near = min(max(part + step, 0), _PARTS - 1)
                    furthest = max(furthest, outlines[k, side, near])
                outlines[k, 2 + side, part] = furthest


def likeliest(outlines: Floats, members: Ints, centres: Ints, counts: Ints, met: MaskRows) -> Ints:
    """Rows of a member and a centre's number: for each, its `counts` likeliest, less those `met`.

    `met` has a row for each centre. No count may exceed the number of centres.
    """
    pairs = np.empty((counts.sum(), 2), np.int64)
    table, scores = table_of(outlines[centres]), aligned(whole_vectors(len(centres)))
    return pairs[: _choose(outlines, members, counts, table, len(centres), met, scores, pairs)]


@fused
def _choose(
    outlines: Float32Rows, members: Int64s, counts: Int64s, table: Float32Tables, centres: int,
    met: MaskRows, scores: Float32s, pairs: Int64Rows,
) -> int:  # fmt: skip
    found, zero = 0, splat(0)
    for k in range(len(members)):
        member = members[k]
        for first in range(0, centres, LANES):
            ours = theirs = zero
            for i in range(_VALUES):
                own, other = member * 2 * _VALUES + i, first * 2 * _VALUES + i * LANES
                out = maximum(splat_at(outlines, own) - load(table, other + _VALUES * LANES), zero)
                ours = multiply_add(out, out, ours)
                out = maximum(load(table, other) - splat_at(outlines, own + _VALUES), zero)
                theirs = multiply_add(out, out, theirs)
            store(scores, first, first_lanes(centres - first, ours + theirs, splat(np.inf)))
        for _ in range(counts[k]):
            centre = place_of_least(scores, centres)
            scores[centre] = np.inf
            if not met[centre, member]:
                pairs[found, 0], pairs[found, 1] = member, centre
                found += 1
    return found
