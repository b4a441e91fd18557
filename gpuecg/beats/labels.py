"""Beat labels from every lead, from the patient's own shape groups and from the rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuecg.arrays import Floats, Ints, Labels, Mask
from gpuecg.beats import comparison
from gpuecg.beats.candidates import Candidates
from gpuecg.beats.label_features import best_lead, mix_leads
from gpuecg.beats.rounds import CLASSES, Block, N, V, X, blocks, first_round, second_round
from gpuecg.beats.running import running_mean
from gpuecg.beats.views import View
from gpuecg.models.network import network

# On each class's probability. The noise added in fitting makes artefacts commoner than they are.
_WEIGHTS = np.array([1, 1, 1, 1, 0.3])[:, None]
_SAME_QRS = 0.025  # unlikeness
_MOST_UNLIKENESS = 0.15  # among the conducted beats of the cleanest lead
_MOST_ARTEFACTS, _ARTEFACT_BEATS = 0.2, 15
_ATRIAL = ("p_wave", "p_likeness", "p_size", "p_error", "t_noise")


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
    found = block.candidates[again.kept]

    # A beat with the usual QRS in every lead is conducted, whatever else is odd about it.
    unlike = np.where(found.seen, again.leads["unlike"], -np.inf).max(axis=0)
    second[V, unlike < np.log(_SAME_QRS)] = 0
    kind = (second * _WEIGHTS).argmax(axis=0)

    clearest = best_lead(again.leads["p_usual"], found.seen)
    atrial = mix_leads(np.array([again.leads[name] for name in _ATRIAL]), clearest)
    least_noise = np.where(found.seen, again.leads["noise"], np.inf).min(axis=0)
    artefacts = running_mean(first[X].astype(float), _ARTEFACT_BEATS)[again.kept]
    peak = block.start + block.shapes[0].peak[again.kept]
    columns = {
        "index": found.index,
        "class": kind,
        "peak": np.where(found.seen[0], peak, found.index),
        "noise": comparison.noise_before_qrs(again.leads, kind != N),
        "legible": (least_noise < np.log(_MOST_UNLIKENESS)) & (artefacts < _MOST_ARTEFACTS),
        **dict(zip(_ATRIAL, atrial, strict=True)),
    }
    own = (kind != X) & (again.kept >= block.own.start) & (again.kept < block.own.stop)
    return {name: values[own] for name, values in columns.items()}
