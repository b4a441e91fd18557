"""The check that a device passes before its numbers are trusted."""

from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import Backend, Band, BeatSet, Mixtures, SeriesSet
from gpuecg.compute.cpu import CpuBackend
from gpuecg.compute.cuda.classes import CAPACITIES
from gpuecg.errors import GpuecgError

TOLERANCE = 1e-5


class ParityError(GpuecgError):
    """A device runs the kernels, and gets other numbers than the CPU."""


def check_parity(backend: Backend[Any]) -> float:
    """Run every kernel on a small batch. Returns the largest relative difference from the CPU."""
    ours, theirs = _results(CpuBackend()), _results(backend)
    difference = float(np.abs(theirs / ours - 1).max())
    if not difference <= TOLERANCE:  # NaN fails too
        raise ParityError(
            f"{backend.name} gives other numbers than the CPU (by {difference:.2g}, relative), so "
            "gpuecg will not use it. Use --backend cpu, and report the output of `gpuecg doctor`."
        )
    return difference


def _results(backend: Backend[Any]) -> Floats:
    rng = np.random.default_rng(0)
    edges = [length + over for length in CAPACITIES for over in (0, 1)]
    lengths = np.array([1, 30, 40, *edges], np.int32)
    samples = rng.normal(size=lengths.sum()).astype(np.float32)
    beats = backend.upload(BeatSet.end_to_end(samples, lengths))
    later = np.arange(2, len(lengths))
    pairs = np.column_stack([np.tile(later, 3), np.r_[later - 1, later - 2, 0 * later]])

    offsets = np.array([0, 100, 400], np.int64)
    series = SeriesSet(rng.uniform(0.5, 1, 400).cumsum(), rng.normal(size=400), offsets)
    power = backend.band_power(series, Band(360, 660, 1 / 1200))

    # Each beat in turn is a column, against the three short ones.
    short = Mixtures(np.arange(3), np.array([0.5, 0.3, 0.2]), np.array([0, 3]))
    each = Mixtures(later, np.ones(len(later)), np.arange(len(later) + 1))
    one_a_class = [*later[1::2], later[-1]]
    covers = [backend.cover(beats, np.array([1, k])) for k in one_a_class]
    steps = [(cover.add_centre(0), cover.add_centre(1)) for cover in covers]
    return np.concatenate(
        [
            backend.dtw_pairs(beats, pairs),
            backend.expected_costs(beats, short, each).ravel(),
            np.ravel(steps) + 1,  # an index may be 0
            power,
            *_first_round(backend, rng),
            backend.segment_pairs(rng.uniform(0.1, 2, (len(lengths), 12, 2)).astype("f4"), pairs),
        ]
    )


def _first_round(backend: Backend[Any], rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The steps of symbols that come before Max-Min, on beats of three shapes."""
    waves = rng.uniform(1, 2, (3, 40))[rng.integers(3, size=20)] + rng.uniform(0, 0.01, (20, 40))
    beats = backend.smoothed(backend.upload(BeatSet.of(list(waves))), 3)
    picked, _ = backend.pick(beats, np.array([19, 0]))
    return picked.samples, backend.stand_ins(beats, np.arange(20), 0.2) + 1
