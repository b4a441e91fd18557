"""MD between aligned beats, with its noise floor and its place in the beat."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.beats.alignment import find_shifts, resampled
from gpuecg.beats.running import median
from gpuecg.beats.segment import lead_in_samples
from gpuecg.beats.signal.sections import SECTION_S
from gpuecg.beats.table import Beats
from gpuecg.compute.backend import Backend, BeatSet
from gpuecg.compute.downsampling import costs_by
from gpuecg.markers.columns import MD_SHARE_COLUMNS
from gpuecg.markers.md import NO_PAIRS, in_a_pair, with_beat_before
from gpuecg.markers.md_shares import md_shares, qrs_bounds, spread_over
from gpuecg.markers.noise_floor import NoiseModel, Sample
from gpuecg.markers.values import MarkerValues
from gpuecg.markers.windows import window_of
from gpuecg.settings import Settings

# The floor of a longer record comes from a sample of its pairs, though from every window.
_WANTED_PAIRS, _LEAST_PAIRS_A_WINDOW = 8192, 24
_ALIGNED_AT_ONCE = 1 << 15  # pairs, so that the lead is not held twice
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
    fs, paired = settings.morphology_hz, in_a_pair(later, len(md))
    lead_in, shift = lead_in_samples(settings), find_shifts(beats.waves, paired, settings)
    for first in range(0, len(later), _ALIGNED_AT_ONCE):
        own = later[first : first + _ALIGNED_AT_ONCE]
        md[own] = costs_by(dtw, *_aligned_pairs(beats.waves, shift, own), backend)

    waves, few = _aligned_pairs(beats.waves, shift, spread_over(later))
    few = few[:, 1].copy()
    qrs = qrs_bounds(waves, few, lead_in, fs)
    noise = NoiseModel(beats, shift, lead_in, qrs[0], fs)
    samples = _samples(later, beats.time_s[later], settings.window_s)
    sampled = np.concatenate([sample.later for sample in samples])
    quiet = BeatSet.joined([noise.noise_only(sample) for sample in samples])
    floor[sampled] = costs_by(dtw, quiet, np.arange(2 * len(sampled)).reshape(-1, 2), backend)

    whole, of_sample, md_noise = (median(v) for v in (md[later], md[sampled], floor[sampled]))
    if of_sample > 0:
        md_noise *= whole / of_sample  # the sample's luck is much the same in both
    values = (whole, md_noise, whole - md_noise, *md_shares(waves, few, qrs))
    named = dict(zip(_OWN_COLUMNS, values, strict=True))
    markers = MarkerValues.explained(named, "the aligned beats are all equal")
    is_fast = median(beats.waves.lengths[later]) < _SHORTEST_RR_S * fs
    warnings = ("at this heart rate md_noise may count the T wave as noise",) if is_fast else ()
    return AlignedMd(md, floor, markers + MarkerValues({}, warnings))


def _aligned_pairs(waves: BeatSet, shift: Floats, later: Ints) -> tuple[BeatSet, Ints]:
    """The beats of those pairs, and the pairs as places among them."""
    skip = later[0] - 1
    chosen = in_a_pair(later - skip, later[-1] + 1 - skip)
    # A pair adds one beat to those before it, or two if it does not go on from the last pair.
    place = np.cumsum(np.minimum(np.diff(later, prepend=skip - 1), 2)) - 1
    return resampled(waves, shift, skip + np.flatnonzero(chosen)), with_beat_before(place)


def _samples(later: Ints, time_s: Floats, window_s: float) -> list[Sample]:
    """Pairs from all over each window, a group a window. No sample is much over a section long."""
    firsts = np.flatnonzero(np.diff(window_of(time_s, window_s), prepend=-1))
    sizes = np.diff(firsts, append=len(later))
    share = min(max(_WANTED_PAIRS, _LEAST_PAIRS_A_WINDOW * len(sizes)) / len(later), 1)
    counts = np.maximum(
        np.round(share * sizes).astype(int), np.minimum(sizes, _LEAST_PAIRS_A_WINDOW)
    )
    offsets, group = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(sizes)), counts)
    turn = np.arange(offsets[-1]) - offsets[group]
    chosen = later[firsts[group] + turn * sizes[group] // counts[group]]
    cuts = np.flatnonzero(np.diff(time_s[firsts] // SECTION_S, prepend=-1, append=np.inf))
    return [
        Sample(chosen[offsets[first] : offsets[stop]], offsets[first : stop + 1] - offsets[first])
        for first, stop in pairwise(cuts)
    ]
