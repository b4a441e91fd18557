"""MD between aligned beats, with its noise floor and its place in the beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.beats.alignment import find_shifts, resampled
from gpuecg.beats.pipeline import Beats
from gpuecg.compute.backend import Backend, BeatSet
from gpuecg.compute.downsampling import costs_by
from gpuecg.markers.columns import MD_SHARE_COLUMNS
from gpuecg.markers.md import NO_PAIRS
from gpuecg.markers.md_shares import md_shares, qrs_bounds, spread_over
from gpuecg.markers.noise_floor import NoiseModel, Sample
from gpuecg.markers.values import MarkerValues
from gpuecg.settings import Settings

# The floor of a longer record comes from a sample of its pairs, though from every window.
_WANTED_PAIRS, _LEAST_PAIRS_A_WINDOW = 8192, 24
_PAIRS_AT_ONCE = 1024  # whose differences stay in the cache
_SHORTEST_RR_S = 0.45  # under this, a T wave may last until the next QRS
_OWN_COLUMNS = ("md_aligned_median", "md_noise", "md_excess", *MD_SHARE_COLUMNS)


@dataclass(frozen=True)
class AlignedMd:
    md: Floats  # a value a beat, NaN where the published MD is
    floor: Floats  # the same for noise alone, NaN for the pairs that were not sampled too
    markers: MarkerValues


def aligned_distances(
    beats: Beats, later: Ints, backend: Backend[Any], dtw: str, settings: Settings
) -> AlignedMd:
    """`later` lists the later beat of each pair that has an MD."""
    md, floor = np.full((2, len(beats.time_s)), np.nan, np.float32)
    if len(later) == 0:
        return AlignedMd(md, floor, MarkerValues.empty(" ".join(_OWN_COLUMNS), NO_PAIRS))
    fs, paired = settings.morphology_hz, np.zeros(len(md), bool)
    paired[later - 1] = paired[later] = True
    lead_in = round(settings.beat_lead_in_s * fs)
    shift = find_shifts(beats.waves.samples, beats.waves.starts + lead_in, paired, fs)
    waves = resampled(beats.waves, shift, paired)
    md[later] = costs_by(dtw, waves, np.column_stack([later - 1, later]), backend)

    few = spread_over(later)
    qrs = qrs_bounds(waves, few, lead_in, fs)
    noise = NoiseModel(beats, shift, lead_in, qrs[0], fs)
    samples = _samples(later, beats.time_s[later] // settings.window_s)
    sampled = np.concatenate([sample.later for sample in samples])
    quiet = BeatSet.joined([noise.noise_only(waves, sample) for sample in samples])
    floor[sampled] = costs_by(dtw, quiet, np.arange(2 * len(sampled)).reshape(-1, 2), backend)

    whole, of_sample, md_noise = (_median(v) for v in (md[later], md[sampled], floor[sampled]))
    if of_sample > 0:
        md_noise *= whole / of_sample  # the sample's luck is much the same in both
    values = (whole, md_noise, whole - md_noise, *md_shares(waves, few, qrs))
    named = dict(zip(_OWN_COLUMNS, values, strict=True))
    markers = MarkerValues.explained(named, "the aligned beats are all equal")
    is_fast = np.median(waves.lengths[later]) < _SHORTEST_RR_S * fs
    warnings = ("at this heart rate md_noise may count the T wave as noise",) if is_fast else ()
    return AlignedMd(md, floor, markers + MarkerValues({}, warnings))


def _median(values: Floats) -> float:
    return float(np.median(values.astype(float)))


def _samples(later: Ints, window: Floats) -> list[Sample]:
    """Pairs from all over each window, a group a window."""
    groups = np.split(later, np.flatnonzero(np.diff(window)) + 1)
    share = max(_WANTED_PAIRS, _LEAST_PAIRS_A_WINDOW * len(groups)) / len(later)
    if share < 1:
        counts = [
            max(round(share * len(group)), min(len(group), _LEAST_PAIRS_A_WINDOW))
            for group in groups
        ]
        groups = [g[np.arange(n) * len(g) // n] for g, n in zip(groups, counts, strict=True)]
    step = max(_PAIRS_AT_ONCE * len(groups) // sum(map(len, groups)), 1)
    batches = (groups[first : first + step] for first in range(0, len(groups), step))
    return [Sample(np.concatenate(batch), np.cumsum([0, *map(len, batch)])) for batch in batches]
