"""Which beats are paced: those that follow a stimulus, by the same delay as others nearby do."""

import numpy as np

from gpuecg.aliases import Float64s, Floats, Int64s, Mask
from gpuecg.beats.running import running_mean, running_median
from gpuecg.beats.stretches.usual import Leads, alike_beats, average_shapes
from gpuecg.compute.jit import fused, part
from gpuecg.models.network import FS

# From the stimulus to the R. An atrial one comes a whole PR interval before.
_LEAST_DELAY_S, _VENTRICULAR_DELAY_S, _MOST_DELAY_S = -0.04, 0.16, 0.42
_SAME_DELAY_S = 0.025
_NEIGHBOURS, _FEWEST_ALIKE = 6, 4  # of the beats on each side that have a stimulus
_NEAR_BEATS = 150
_AMID, _OF_A_SHAPE, _MANY = 15, 101, 0.3  # beats, and the share of them that are surely paced
_EARLY, _SAME_RATE = 0.75, 0.025  # of the interval before paced beats


def paced_beats(peak: Int64s, stimuli: Int64s, leads: Leads) -> Mask:
    """All is at the networks' rate. Noise that passes for a stimulus keeps to no delay."""
    sure, delay_s = np.zeros(len(peak), bool), np.empty(len(peak))
    if len(stimuli):
        _mark_locked(peak, stimuli, delay_s, np.empty(len(peak), np.int64), sure)
    if not sure.any():
        return sure
    in_qrs = delay_s < _VENTRICULAR_DELAY_S
    paced = sure | _of_a_paced_shape(peak, sure & in_qrs, leads)
    return paced | _amid_paced(peak / FS, paced, in_qrs)


@fused
def _mark_locked(
    peak: Int64s, stimuli: Int64s, delay_s: Float64s, rows: Int64s, sure: Mask
) -> None:
    """A beat with no stimulus since the one before gets an infinite delay."""
    count = passed = 0
    for k in range(len(peak)):
        taken = passed
        while passed < len(stimuli) and peak[k] - stimuli[passed] >= _LEAST_DELAY_S * FS:
            passed += 1
        delay_s[k] = (peak[k] - stimuli[passed - 1]) / FS if passed > taken else np.inf
        rows[count] = k
        count += delay_s[k] <= _MOST_DELAY_S
    for k in range(count):
        sure[rows[k]] = _count_alike(rows, delay_s, count, k) >= _FEWEST_ALIKE


@part
def _count_alike(rows: Int64s, delay_s: Float64s, count: int, k: int) -> int:
    alike, own = -1, rows[k]
    for other in rows[max(k - _NEIGHBOURS, 0) : min(k + _NEIGHBOURS + 1, count)]:
        is_near = abs(other - own) <= _NEAR_BEATS
        alike += is_near and abs(delay_s[other] - delay_s[own]) <= _SAME_DELAY_S
    return alike


def _of_a_paced_shape(peak: Int64s, sure: Mask, leads: Leads) -> Mask:
    """A small stimulus shows only in some beats, as the samples fall."""
    shapes, paced = average_shapes(leads, peak[sure]), sure.copy()
    alike = alike_beats(leads, shapes, peak, np.ones_like(sure), sure)
    paced[alike] = running_mean(sure[alike], _OF_A_SHAPE) >= _MANY
    return paced


def _amid_paced(time_s: Floats, paced: Mask, in_qrs: Mask) -> Mask:
    """Those at the very rate of the paced beats around them, or that fuse with a stimulus."""
    rr_s, rows = np.diff(time_s, prepend=time_s[0] - 1), np.flatnonzero(paced)
    usual_s = np.interp(np.arange(len(paced)), rows, running_median(rr_s[rows], _AMID))
    is_likely = (in_qrs & (rr_s > _EARLY * usual_s)) | (
        np.abs(rr_s - usual_s) < _SAME_RATE * usual_s
    )
    return np.asarray(is_likely & (running_mean(paced, _AMID) >= _MANY))
