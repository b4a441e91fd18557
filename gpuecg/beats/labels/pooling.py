"""From each lead's features to a network's inputs, which are the same for any leads in any order.

They are those of the lead in which the beat is most unlike its neighbours, those of the lead in
which it is least so, and means in which a clean lead weighs more. Then come those of the rhythm.
"""

import numpy as np

from gpuecg.aliases import Float32Rows, Float32Tables, Int64s
from gpuecg.beats.labels.block import (
    GROUP,
    GROUP_WIDTH,
    LEAD_PLACE,
    OWN,
    SERIES,
    Leads,
)
from gpuecg.compute.jit import part
from gpuecg.compute.simd import (
    LANES,
    bits,
    exp,
    load,
    load_clipped,
    minimum,
    multiply_add,
    splat,
    store,
    transpose,
    where,
)

_OF_A_LEAD = (*OWN.NAMES, *GROUP.NAMES)
_OF_ALL_LEADS = (
    "unlike", "surprise", "slower", "t_error", "p_likeness", "p_usual", "strength", "noise",
    "own_wider", "larger", "group_unlike", "group_surprise", "group_t_error", "same_p_wave",
    "group_p_likeness", "share",
)  # fmt: skip
_MIXED_SERIES = ("surprise", "p_likeness", "t_error")
# Each series' values at the beats that are so many steps on.
_STEPS = dict.fromkeys(_MIXED_SERIES, (-1, 1)) | {
    "before_sinus": (-2, -1, 2), "v": (-2, -1, 0, 1, 2), "s": (-2, -1, 0, 1, 2),
}  # fmt: skip
_OF_SERIES = {
    name: (getattr(SERIES, name), 0)
    for name in SERIES.NAMES
    if name not in (*_MIXED_SERIES, "v", "s", "early")
} | {f"{name}_{k:+}": (getattr(SERIES, name), k) for name in _STEPS for k in _STEPS[name]}

INPUTS = (
    *(f"most_{name}" for name in _OF_A_LEAD),
    *(f"least_{name}" for name in _OF_ALL_LEADS),
    *_OF_ALL_LEADS,
    *_OF_SERIES,
)
_LEAST = len(_OF_A_LEAD)
_MEAN = _LEAST + len(_OF_ALL_LEADS)
_RHYTHM = _MEAN + len(_OF_ALL_LEADS)
_POOLED_ROWS = np.array([_OF_A_LEAD.index(name) for name in _OF_ALL_LEADS])
_SERIES_ROWS = np.array(list(_OF_SERIES.values()))
_MIXED_ROWS = tuple((getattr(OWN, name), getattr(SERIES, name)) for name in _MIXED_SERIES)

_UNUSED = ("most_seen", "most_weight", "most_members", "most_mean_before_sinus", "most_mean_before")
_FROM_THE_FIRST = (*SERIES.NAMES[SERIES.v :], "most_group_v", "most_group_s")
SECOND_INPUTS = tuple(name for name in INPUTS if name not in _UNUSED)
FIRST_INPUTS = tuple(
    name for name in SECOND_INPUTS if name not in _FROM_THE_FIRST and name[:2] not in ("v_", "s_")
)


@part
def weigh_leads(own: Float32Tables, leads: int, count: int, series: Float32Rows) -> None:
    """Also mixes those features of which a beat is told its neighbours' too."""
    for at in range(0, count, LANES):
        total = seeing = splat(0)
        for lead in range(leads):
            seen = load(own, lead, OWN.seen, at)
            weight = seen / (exp(load(own, lead, OWN.noise, at)) + 0.02) + 1e-9
            store(own, lead, OWN.weight, at, weight)
            total, seeing = total + weight, seeing + seen
        store(series, SERIES.leads, at, minimum(seeing, 2.0))
        for lead in range(leads):
            store(own, lead, OWN.weight, at, load(own, lead, OWN.weight, at) / total)
        for row, mixed_row in _MIXED_ROWS:
            mixed = splat(0)
            for lead in range(leads):
                weight = load(own, lead, OWN.weight, at)
                mixed = multiply_add(weight, load(own, lead, row, at), mixed)
            store(series, mixed_row, at, mixed)


@part
def pool(
    leads: Leads, series: Float32Rows, at: int, count: int, tile: Float32Rows, rows: Int64s,
    inputs: Float32Rows, column: int,
) -> None:  # fmt: skip
    """A vector of beats from `at`, into that column of `inputs`. `rows` is scratch."""
    highest, lowest = splat(-np.inf), splat(np.inf)
    for lead in range(len(leads.counts)):
        own = leads.own[lead]
        for row in range(OWN.COUNT):
            store(tile, row, 0, load(own, row, at))
        for lane in range(LANES):
            rows[lane] = leads.places[lead, LEAD_PLACE.kept_group, min(at + lane, count - 1)]
            rows[lane] *= GROUP_WIDTH
        for first in range(0, GROUP_WIDTH, LANES):
            transpose(leads.groups[lead], rows, first, tile, LANES, (OWN.COUNT + first) * LANES)

        surprise, seen = load(tile, OWN.surprise, 0), load(tile, OWN.seen, 0) > 0.0
        is_most, is_least = seen & (surprise > highest), seen & (surprise < lowest)
        highest, lowest = where(is_most, surprise, highest), where(is_least, surprise, lowest)
        is_first = splat(lead) == 0.0  # it stands in where no lead sees the beat
        is_most, is_least = is_most | is_first, is_least | is_first
        for row in range(_LEAST if bits(is_most) else 0):
            store(
                inputs, row, column, where(is_most, load(tile, row, 0), load(inputs, row, column))
            )
        weight = load(tile, OWN.weight, 0)
        for k in range(len(_POOLED_ROWS)):
            value, least = load(tile, _POOLED_ROWS[k], 0), load(inputs, _LEAST + k, column)
            mean = where(is_first, 0.0, load(inputs, _MEAN + k, column))
            store(inputs, _LEAST + k, column, where(is_least, value, least))
            store(inputs, _MEAN + k, column, multiply_add(weight, value, mean))
    for k in range(len(_SERIES_ROWS)):
        values = load_clipped(series[_SERIES_ROWS[k, 0]], at + _SERIES_ROWS[k, 1], count)
        store(inputs, _RHYTHM + k, column, values)
