"""The scratch in which a block of beats is labelled, and the names of its rows.

Tables have a row for each quantity and a column a beat, so that a vector holds neighbouring beats.
Only `Lead.groups` has a row a group. A round's tables hold only the beats that take part in it.
"""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import (
    Float32Rows,
    Float32Tables,
    Float64Rows,
    Float64s,
    Int16Rows,
    Int16s,
    Int32s,
    Int64Rows,
    Int64Tables,
    MaskRows,
    MaskTables,
)
from gpuecg.beats.rhythm.premature import Pace, make_pace
from gpuecg.compute.jit import named_rows, part
from gpuecg.compute.simd import LANES, aligned, whole_vectors
from gpuecg.models.network import TILE

CLASSES = "NSVQX"  # X is no beat at all
N, S, V, Q, X = range(len(CLASSES))
BLOCK_BEATS = 1500  # shapes are learnt afresh about this often, since posture changes them
MARGIN_BEATS = 30
MOST_BEATS = 3 * BLOCK_BEATS // 2 + 2 * MARGIN_BEATS
TINY = 1e-9

# Of one lead. First what is measured against a beat's template, and then what follows from that.
OWN = named_rows(
    "unlike uncorrelated larger steeper own_slowness own_width own_wider steep_late steep_later "
    "slope_skew sharper slope_unlike onset_error area_error t_error t_likeness t_larger t_opposed "
    "p_error p_change p_wave p_likeness p_size unlike_previous "
    "noise t_noise p_usual surprise unlike_next strength seen weight"
)
MEASURED = OWN.noise
# Of a group. The first `AVERAGED` are means over its beats. It fills whole vectors.
GROUP = named_rows(
    "group_unlike group_surprise group_t_error group_t_opposed group_p_likeness "
    "group_unlike_previous group_onset_error group_steep_late group_v group_s group_before_sinus "
    "group_after_sinus group_full_pause group_t_error_before mean_before_sinus mean_before "
    "group_follows_its_like group_before_sinus_spread group_before_spread members "
    "share unlike_dominant slowness slower wider same_p_wave"
)
AVERAGED, GROUP_WIDTH = GROUP.group_follows_its_like, 32
LEAD_PLACE = named_rows("start peak group kept_start kept_group reference changes")
LEAD_MARK = named_rows("seen ordinary drifted after_p_waves odd conducted was_reference")
# Of all leads together.
SERIES = named_rows(
    "before before_sinus after_sinus before_usual before_long lengthening shortening "
    "surprise_in_time full_pause two_intervals no_pause unrest conducted_near "
    "surprise p_likeness t_error agreed leads "
    "v s v_near s_near s_around s_or_v v_of_kind q_of_kind premature early"
)
PLACE = named_rows("at kept kept_at joint spare")
MARK = named_rows("on_time normal conducted ventricular premature none")
TRAIT = named_rows("members energy size earliness runs slowness spread correlation lag peak kind")
WINDOW = named_rows("samples level energy product template")
WAVE = named_rows("beat template slope template_slope previous")
_SPARE_ROWS = 6
_SLOTS = 8192  # of a hash table with a key a beat, at most

# Seconds from the middle of the QRS.
_START_S, _P_WAVE_S, _P_END_S, _QRS_S = -0.35, -0.265, -0.085, -0.11
_ST_S, _T_WAVE_S, _END_S, _EARLIEST_ONSET_S = 0.11, 0.14, 0.3, -0.12
_ROOM_S, _DRIFT_ROOM_S = 0.047, 0.04  # to shift a complex against a template
_P_LENGTH_S, _PR_SEGMENT_S, _SLOPE_STEP_S = 0.16, 0.03, 0.016


class Outline(NamedTuple):
    """The parts of a beat, in samples from its start."""

    fs: float
    p_start: int
    p_stop: int
    earliest_onset: int
    qrs_start: int
    middle: int
    t_start: int
    qrs_stop: int
    length: int
    room: int  # from here on, lengths
    drift_room: int
    p_length: int
    pr_segment: int
    slope_step: int


class Lead(NamedTuple):
    counts: Int16s
    places: Int64Rows
    marks: MaskRows
    own: Float32Rows
    groups: Float32Rows


class Leads(NamedTuple):
    """The same, with a first axis for the lead."""

    counts: Int16Rows
    places: Int64Tables
    marks: MaskTables
    own: Float32Tables
    groups: Float32Tables


class Shapes(NamedTuple):
    """Scratch for sorting one lead's complexes into groups."""

    qrs: Float32Rows  # a row a group: its mean QRS, without its level, and then zeros
    sums: Float32Rows  # a row a group: of its whole beats
    traits: Float64Rows  # a column a group
    window: Float32Rows  # around one complex, with a column a shift


class Block(NamedTuple):
    places: Int64Rows
    marks: MaskRows
    series: Float32Rows
    chances: Float32Tables  # by round, class and beat
    spare: Float32Rows
    waves: Float32Tables  # by `WAVE`, moment and lane
    tile: Float32Rows  # a row a feature of one lead, and a column a lane
    time_s: Float64s
    slots: Int32s
    pace: Pace


def outline_at(fs: float) -> Outline:
    moments_s = (_P_WAVE_S, _P_END_S, _EARLIEST_ONSET_S, _QRS_S, 0, _ST_S, _T_WAVE_S, _END_S)
    places = [round(moment_s * fs) - round(_START_S * fs) for moment_s in moments_s]
    lengths = [round(s * fs) for s in (_ROOM_S, _DRIFT_ROOM_S, _P_LENGTH_S, _PR_SEGMENT_S)]
    return Outline._make([float(fs), *places, *lengths, max(round(_SLOPE_STEP_S * fs), 1)])


def make_scratch(outline: Outline, leads: int, beats: int) -> tuple[Leads, Shapes, Block]:
    """For blocks of up to so many beats. The caller puts in `Leads.counts`."""
    width, stride = whole_vectors(beats) + TILE + LANES, whole_vectors(outline.length)
    return (
        Leads(
            counts=np.empty((leads, 0), np.int16),
            places=np.zeros((leads, LEAD_PLACE.COUNT, width), np.int64),
            marks=np.zeros((leads, LEAD_MARK.COUNT, width), bool),
            own=aligned(leads, OWN.COUNT, width),
            groups=aligned(leads, beats, GROUP_WIDTH),
        ),
        Shapes(
            qrs=aligned(beats, whole_vectors(outline.qrs_stop - outline.qrs_start)),
            sums=aligned(beats, stride + 2 * LANES),
            traits=np.zeros((TRAIT.COUNT, beats)),
            window=aligned(WINDOW.COUNT, 2 * stride),
        ),
        Block(
            places=np.zeros((PLACE.COUNT, width), np.int64),
            marks=np.zeros((MARK.COUNT, width), bool),
            series=aligned(SERIES.COUNT, width),
            chances=aligned(2, len(CLASSES), width),
            spare=aligned(_SPARE_ROWS, max(width, stride)),
            waves=aligned(WAVE.COUNT, stride + 1, LANES),
            tile=aligned(OWN.COUNT + GROUP_WIDTH, LANES),
            time_s=np.zeros(width),
            slots=np.zeros(2 * _SLOTS, np.int32),
            pace=make_pace(beats),
        ),
    )


@part
def lead_of(leads: Leads, number: int) -> Lead:
    counts, places, marks, own, groups = leads
    return Lead(counts[number], places[number], marks[number], own[number], groups[number])
