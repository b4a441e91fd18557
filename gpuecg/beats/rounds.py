"""What each of the two labelling networks is given, for a block of detections at a time.

The first takes as conducted whatever is common, narrow and on time. The second sees the beats
without the artefacts, against templates of those that the first called N, and knows what the first
made of each beat's group and neighbours.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpuecg.arrays import Floats, Ints, Mask, clip
from gpuecg.beats import comparison, rhythm
from gpuecg.beats.candidates import Candidates
from gpuecg.beats.label_features import around, lead_features, pooled, timing_features
from gpuecg.beats.running import running_mean
from gpuecg.beats.shapes import GROUP_FEATURES, Shapes, group_mean, sort_shapes
from gpuecg.beats.views import View

CLASSES = "NSVQX"  # X is no beat at all
N, S, V, Q, X = range(len(CLASSES))

_BLOCK_BEATS = 1500  # shapes are learnt afresh this often, since posture changes them
_MARGIN_BEATS = 30
_ON_TIME = -0.1  # log of the interval before, over the usual one
_FEWEST_CONDUCTED = 5
_SURELY_NORMAL = 0.7
_SURELY_ARTEFACT = 0.8
_REFRACTORY_S = 0.2
_MOST_STRENGTH = 2
_LEAST_PROBABILITY = 0.003
_STEPS = (-2, -1, 0, 1, 2)
_V_NEAR, _S_NEAR, _S_AROUND = 61, 15, 401  # beats over which the first's answers are averaged


@dataclass(frozen=True)
class Block:
    """Some minutes of detections, with their shapes in each lead."""

    candidates: Candidates
    fs: float
    start: int  # the sample from which the shapes count their peaks
    own: slice  # the rest belong to the blocks before and after
    shapes: list[Shapes]


@dataclass(frozen=True)
class Round:
    """What one network is given."""

    kept: Ints  # the block's detections that take part
    features: dict[str, Floats]
    leads: dict[str, Floats]  # each lead's own features, with a row a lead


def blocks(views: Sequence[View], candidates: Candidates) -> Iterator[Block]:
    """There must be two candidates or more."""
    fs, count = views[0].fs, len(candidates.index)
    early = rhythm.measure_timing(candidates.index / fs).early
    polarity = [0.0] * len(views)
    edges = np.linspace(0, count, max(round(count / _BLOCK_BEATS), 1) + 1).astype(int)
    for first, stop in pairwise(edges):
        part = slice(max(first - _MARGIN_BEATS, 0), stop + _MARGIN_BEATS)
        own = candidates[part]
        start, end = own.index[0] - round(fs), own.index[-1] + round(fs)
        shapes = [
            sort_shapes(view.excerpt(start, end), fs, own.index - start, seen, early[part], sign)
            for view, seen, sign in zip(views, own.seen, polarity, strict=True)
        ]
        polarity = [one.polarity for one in shapes]
        yield Block(own, fs, start, slice(first - part.start, stop - part.start), shapes)


def first_round(block: Block) -> Round:
    on_time = rhythm.measure_timing(block.candidates.index / block.fs).early > _ON_TIME
    ordinary = [comparison.with_drifted(one, block.fs, on_time) for one in block.shapes]
    # A ventricular beat can look ordinary in one lead.
    odd = np.any([one.odd & ~own for one, own in zip(block.shapes, ordinary, strict=True)], axis=0)
    bundle_branch_block = np.any([one.after_p_waves for one in block.shapes], axis=0)
    conducted = [_enough(own & ~odd | bundle_branch_block, own) for own in ordinary]
    return _round(block, np.arange(len(on_time)), conducted, {})


def second_round(block: Block, first: Floats) -> Round:
    """`first` has a row of probabilities for each class."""
    kept = _without_artefacts(block.candidates.index / block.fs, first[X])
    first = first[:, kept] / (first[:X, kept].sum(axis=0) + 1e-9)
    joint = _joint_groups([one.group[kept] for one in block.shapes])
    doubted = group_mean(first[V], joint)[joint] > 1 - _SURELY_NORMAL
    normal = _enough((first[N] > _SURELY_NORMAL) & ~doubted, first[N] >= np.median(first[N]))
    conducted = [_enough(normal & seen[kept], normal) for seen in block.candidates.seen]
    odds = {name: _logit(first[k]) for name, k in (("v", V), ("s", S))}
    found = _round(block, kept, conducted, odds)
    time_s, ventricular = block.candidates.index[kept] / block.fs, first[V] > 0.5
    ectopic = group_mean(first[S] + first[V], joint) + 1e-6
    found.features.update(
        around("v", odds["v"], _STEPS) | around("s", odds["s"], _STEPS),
        v_near=_logit(running_mean(first[V].astype(float), _V_NEAR)),
        s_near=_logit(running_mean(first[S].astype(float), _S_NEAR)),
        s_around=_logit(running_mean(first[S].astype(float), _S_AROUND)),
        s_or_v=_logit(group_mean(first[S], joint) / ectopic)[joint],
        v_of_kind=_logit(group_mean(first[V], joint))[joint],
        q_of_kind=_logit(group_mean(first[Q], joint))[joint],
        premature=1.0 * rhythm.premature_beats(time_s, ventricular, np.zeros_like(normal)),
    )
    return found


def _joint_groups(groups: Sequence[Ints]) -> Ints:
    """Beats share one if they share a group in every lead."""
    joint = groups[0]
    for group in groups[1:]:
        joint = np.unique(joint * (group.max() + 1) + group, return_inverse=True)[1]
    return joint


def _without_artefacts(time_s: Floats, artefact: Floats) -> Ints:
    """Of two detections that are too close to be two beats, the less likely goes as well."""
    kept = np.flatnonzero(_enough(artefact < _SURELY_ARTEFACT, np.ones(len(time_s), bool)))
    close = np.flatnonzero(np.diff(time_s[kept]) < _REFRACTORY_S)
    apart = np.delete(kept, close + (artefact[kept[close]] < artefact[kept[close + 1]]))
    return apart if len(apart) > 1 else kept


def _round(block: Block, kept: Ints, conducted: list[Mask], of_beats: dict[str, Floats]) -> Round:
    found = block.candidates
    timing = timing_features(found.index[kept] / block.fs, np.any(conducted, axis=0))
    # A lead with no conducted beat shows no heart in the whole block.
    references = [own if own.any() else ~own for own in conducted]
    compared = comparison.compare(block.shapes, kept, block.fs, references)
    group = np.array([one.group[kept] for one in block.shapes])
    of_groups = [
        one.features.take(own, axis=1) for one, own in zip(block.shapes, group, strict=True)
    ]
    compared |= dict(zip(GROUP_FEATURES, np.stack(of_groups, axis=1), strict=True))
    compared["strength"] = np.minimum(found.strength.take(kept, axis=1), _MOST_STRENGTH)
    leads = lead_features(compared, group, timing, of_beats)
    features = pooled(leads, found.seen.take(kept, axis=1)) | timing
    features["agreed"] = found.agreed[kept].astype(float)
    return Round(kept, features, leads)


def _enough(strict: Mask, lenient: Mask) -> Mask:
    return strict if strict.sum() >= _FEWEST_CONDUCTED else lenient


def _logit(probability: Floats) -> Floats:
    held = clip(probability, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.log(held / (1 - held))
