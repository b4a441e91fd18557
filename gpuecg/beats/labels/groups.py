"""Means over each beat's group, in which noise and chance have less say."""

import numpy as np

from gpuecg.aliases import Float32Rows, Int32s, Int64s
from gpuecg.beats.labels.block import (
    AVERAGED,
    GROUP,
    LEAD_PLACE,
    OWN,
    SERIES,
    Lead,
)
from gpuecg.compute.jit import part
from gpuecg.compute.simd import LANES, clip, load, one_lane_on, splat, store, transpose

_OF_OWN = tuple(
    (getattr(GROUP, name), getattr(OWN, name.removeprefix("group_")))
    for name in GROUP.NAMES[: GROUP.group_v]
)
_EARLIEST, _LATEST, _MOST_SPREAD = -0.7, 0.5, 0.3
_SCATTER = 40503  # spreads keys over a hash table


@part
def average_groups(lead: Lead, count: int, series: Float32Rows, tile: Float32Rows) -> None:
    """Some beats' features are turned at a time, so that each adds a vector to its group's row."""
    groups, group_of, largest = lead.groups, lead.places[LEAD_PLACE.kept_group], 0
    for k in range(count):
        largest = max(largest, group_of[k])
    for group in range(largest + 1):
        for column in range(GROUP.members + 1):
            groups[group, column] = 0
    last = -1
    for first in range(0, count, LANES):
        _gather_features(lead.own, series, first, tile)
        for column in range(0, AVERAGED, LANES):
            transpose(tile, LANES, column * LANES, tile, LANES, column * LANES)
        for lane in range(min(LANES, count - first)):
            group = group_of[first + lane]
            for column in range(0, AVERAGED, LANES):
                store(
                    groups,
                    group,
                    column,
                    load(groups, group, column) + load(tile, column + lane, 0),
                )
            groups[group, GROUP.members] += 1
            groups[group, GROUP.group_follows_its_like] += group == last
            last = group
    for group in range(largest + 1):
        share = np.float32(1 / max(np.float64(groups[group, GROUP.members]), 1.0))
        for column in range(GROUP.group_follows_its_like + 1):
            groups[group, column] *= share
    _measure_spreads(groups, largest + 1, group_of, count, series)


@part
def _gather_features(own: Float32Rows, series: Float32Rows, at: int, tile: Float32Rows) -> None:
    for column, row in _OF_OWN:
        store(tile, column, 0, load(own, row, at))
    before, after = load(series, SERIES.before_sinus, at), load(series, SERIES.after_sinus, at)
    store(tile, GROUP.group_v, 0, load(series, SERIES.v, at))
    store(tile, GROUP.group_s, 0, load(series, SERIES.s, at))
    store(tile, GROUP.group_before_sinus, 0, clip(before, _EARLIEST, _LATEST))
    store(tile, GROUP.group_after_sinus, 0, clip(after, _EARLIEST, _LATEST))
    store(tile, GROUP.group_full_pause, 0, load(series, SERIES.full_pause, at))
    store(tile, GROUP.mean_before_sinus, 0, before)
    store(tile, GROUP.mean_before, 0, load(series, SERIES.before, at))
    # An atrial beat's P wave falls on the T wave before it.
    earlier = splat(own[OWN.t_error, at - 1] - own[OWN.t_noise, at - 1]) if at else splat(0)
    t_excess = load(own, OWN.t_error, at) - load(own, OWN.t_noise, at)
    store(tile, GROUP.group_t_error_before, 0, one_lane_on(t_excess, earlier))


@part
def _measure_spreads(
    groups: Float32Rows, rows: int, group_of: Int64s, count: int, series: Float32Rows
) -> None:
    for k in range(count):
        own = groups[group_of[k]]
        of_sinus = abs(series[SERIES.before_sinus, k] - own[GROUP.mean_before_sinus])
        own[GROUP.group_before_sinus_spread] += of_sinus
        own[GROUP.group_before_spread] += abs(series[SERIES.before, k] - own[GROUP.mean_before])
    for group in range(rows):
        members = max(np.float64(groups[group, GROUP.members]), 1.0)
        for column in (GROUP.group_before_sinus_spread, GROUP.group_before_spread):
            groups[group, column] = min(groups[group, column] / members, _MOST_SPREAD)


@part
def split_groups(joint: Int64s, group_of: Int64s, kept: Int64s, count: int, slots: Int32s) -> int:
    """Beats stay in one `joint` group only if they share one here too. Gives their new number.

    `slots` is a hash table, with each key beside its value.
    """
    last, groups = len(slots) - 2, 0
    for slot in range(len(slots)):
        slots[slot] = -1
    for k in range(count):
        key = joint[k] * len(joint) + group_of[kept[k]]
        slot = 2 * key * _SCATTER & last
        while slots[slot] >= 0 and slots[slot] != key:
            slot = slot + 2 & last
        if slots[slot] < 0:
            slots[slot], slots[slot + 1] = key, groups
            groups += 1
        joint[k] = slots[slot + 1]
    return groups
