"""The morphologic distance (MD) series."""

from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.table import Beats
from gpuecg.compute.backend import Backend
from gpuecg.compute.downsampling import costs_by

NO_PAIRS = "no two usable normal beats are adjacent and clear of ectopy"


def ends_a_pair(sinus: Mask, usable: Mask) -> Mask:
    """The beats that are compared with the beat before: both usable, amid sinus beats."""
    normal = np.pad(sinus, 1, constant_values=True)
    eligible = usable & normal[:-2] & normal[1:-1] & normal[2:]
    return np.r_[False, eligible[:-1] & eligible[1:]]


def paired_beats(beats: Beats, sinus: Mask) -> Ints:
    """The later beat of each pair that has an MD."""
    return np.flatnonzero(ends_a_pair(sinus, beats.usable & beats.steady))


def in_a_pair(later: Ints, beats: int) -> Mask:
    paired = np.zeros(beats, bool)
    paired[later] = True
    paired[:-1] |= paired[1:]
    return paired


def with_beat_before(later: Ints) -> Ints:
    """A row a pair."""
    pairs = later.repeat(2).reshape(-1, 2)
    pairs[:, 0] -= 1
    return pairs


def morphologic_distances(
    beats: Beats, waves: Any, later: Ints, backend: Backend[Any], dtw: str
) -> Floats:
    """Each beat's DTW cost from the beat before it, or NaN where that pair is left out.

    `waves` is `beats.waves` on the back end.
    """
    md = np.full(len(beats.time_s), np.nan, np.float32)
    md[later] = costs_by(dtw, beats.waves, with_beat_before(later), backend, waves)
    return md
