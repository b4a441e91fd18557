"""Beat labels from every lead, from the patient's own shape groups and from the rhythm.

A first network sorts the detections, taking as conducted whatever is common, narrow and on time.
A second sees the beats without the artefacts, against templates of those that the first called N,
and knows what the first made of each beat's group and neighbours.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuecg.arrays import Floats, Ints, Labels, Mask
from gpuecg.beats import comparison, rhythm
from gpuecg.beats.candidates import Candidates
from gpuecg.beats.label_features import around, lead_features, pooled, timing_features
from gpuecg.beats.running import running_mean
from gpuecg.beats.shapes import Shapes, group_mean, sort_shapes
from gpuecg.beats.views import View
from gpuecg.models.network import network

CLASSES = "NSVQX"  # X is no beat at all
N, S, V, Q, X = range(len(CLASSES))

_BLOCK_BEATS = 1500  # shapes are learnt afresh this often, since posture changes them
_MARGIN_BEATS = 30
_ON_TIME = -0.1  # log of the interval before, over the usual one
_FEWEST_CONDUCTED = 5
_SURELY_NORMAL = 0.7
_SURELY_ARTEFACT = 0.75
_REFRACTORY_S = 0.2
# On each class's probability. Fitting gives a record's many V beats less weight than they have.
_WEIGHTS = np.array([1, 1, 1, 1, 0.4])[:, None]
_MOST_UNLIKENESS = 0.15  # among the conducted beats of the cleanest lead
_MOST_ARTEFACTS, _ARTEFACT_BEATS = 0.2, 15
_ATRIAL = ("p_wave", "p_likeness", "p_size", "p_error", "t_noise")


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
    leads: list[dict[str, Floats]]  # each one's own features


@dataclass(frozen=True)
class Labelled:
    """The detections that are beats, with one value a beat."""

    found: Candidates
    label: Labels
    peak: Ints  # where its R is in the scored lead
    noise: Floats  # before the QRS in that lead, in QRS heights
    legible: Mask  # some lead is clean enough there for a label to be believed
    atrial: dict[str, Floats]  # how the P waves repeat, in the lead where they do so best


def label_beats(views: Sequence[View], candidates: Candidates) -> Labelled:
    """The first view is the scored lead's."""
    parts = [_label_block(block) for block in blocks(views, candidates)]
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Labelled(
        found=candidates[np.searchsorted(candidates.index, whole["index"])],
        label=np.array(list(CLASSES))[whole["class"]],
        peak=np.clip(whole["peak"], 0, len(views[0].counts) - 1),
        noise=whole["noise"],
        legible=whole["legible"],
        atrial={name: whole[name] for name in _ATRIAL},
    )


def _label_block(block: Block) -> dict[str, NDArray[Any]]:
    first = network("labels_first").probabilities(first_round(block).features)
    again = second_round(block, first)
    second = network("labels_second").probabilities(again.features)
    kind = (second * _WEIGHTS).argmax(axis=0)
    found = block.candidates[again.kept]

    def in_each_lead(name: str) -> Floats:
        return np.array([lead[name] for lead in again.leads])

    clearest = np.where(found.seen, in_each_lead("p_usual"), -np.inf).argmax(axis=0)
    beats = np.arange(len(kind))
    least_noise = np.where(found.seen, in_each_lead("noise"), np.inf).min(axis=0)
    artefacts = running_mean(first[X].astype(float), _ARTEFACT_BEATS)[again.kept]
    columns = {
        "index": found.index,
        "class": kind,
        "peak": np.where(
            found.seen[0], block.start + block.shapes[0].peak[again.kept], found.index
        ),
        "noise": comparison.noise_before_qrs(again.leads[0]),
        "legible": (least_noise < np.log(_MOST_UNLIKENESS)) & (artefacts < _MOST_ARTEFACTS),
        **{name: in_each_lead(name)[clearest, beats] for name in _ATRIAL},
    }
    own = (kind != X) & (again.kept >= block.own.start) & (again.kept < block.own.stop)
    return {name: values[own] for name, values in columns.items()}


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
            sort_shapes(
                view.excerpt(start, end),
                fs, own.index - start, seen, early[part], sign,
            )
            for view, seen, sign in zip(views, own.seen, polarity, strict=True)
        ]  # fmt: skip
        polarity = [one.polarity for one in shapes]
        yield Block(own, fs, start, slice(first - part.start, stop - part.start), shapes)


def first_round(block: Block) -> Round:
    on_time = rhythm.measure_timing(block.candidates.index / block.fs).early > _ON_TIME
    ordinary = [
        comparison.with_drifted(one.waves, block.fs, one.ordinary, on_time) for one in block.shapes
    ]
    # A ventricular beat can look ordinary in one lead.
    odd = np.any([one.odd & ~own for one, own in zip(block.shapes, ordinary, strict=True)], axis=0)
    blocked = np.any([one.after_p_waves for one in block.shapes], axis=0)
    conducted = [_enough(own & ~odd | blocked, own) for own in ordinary]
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
    found.features.update(
        around("v", odds["v"], (-2, -1, 0, 1, 2)) | around("s", odds["s"], (-2, -1, 0, 1, 2)),
        v_near=_logit(running_mean(first[V].astype(float), 61)),
        s_near=_logit(running_mean(first[S].astype(float), 15)),
        s_around=_logit(running_mean(first[S].astype(float), 401)),
        s_or_v=_logit(
            group_mean(first[S], joint) / (group_mean(first[S] + first[V], joint) + 1e-6)
        )[joint],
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
    leads = []
    for shapes, own, strength in zip(block.shapes, conducted, found.strength, strict=True):
        compared = comparison.compare(
            shapes.waves[kept], block.fs, _enough(own, np.ones_like(own), 1)
        )
        compared |= {name: values[kept] for name, values in shapes.features.items()}
        compared["strength"] = np.minimum(strength[kept], 2)
        leads.append(lead_features(compared, shapes.group[kept], timing, of_beats))
    features = pooled(leads, found.seen[:, kept]) | timing
    features["agreed"] = found.agreed[kept].astype(float)
    return Round(kept, features, leads)


def _enough(strict: Mask, lenient: Mask, fewest: int = _FEWEST_CONDUCTED) -> Mask:
    return strict if strict.sum() >= fewest else lenient


def _logit(probability: Floats) -> Floats:
    held = np.clip(probability, 0.003, 0.997)
    return np.log(held / (1 - held))
