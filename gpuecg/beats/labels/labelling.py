"""Beat labels from every lead, from the patient's own shape groups and from the rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Labels, Mask
from gpuecg.beats.detection.search import Found
from gpuecg.beats.labels.block import (
    BLOCK_BEATS,
    CLASSES,
    MARGIN_BEATS,
    MOST_BEATS,
    PLACE,
    X,
    make_scratch,
    outline_at,
)
from gpuecg.beats.labels.classify import ATRIAL, Verdicts, classify_block
from gpuecg.beats.labels.comparison import LEAST_P_ERROR
from gpuecg.beats.labels.pooling import FIRST_INPUTS, INPUTS, SECOND_INPUTS
from gpuecg.compute.simd import aligned, whole_vectors
from gpuecg.models.network import TILE, Network, network

_LETTERS = np.array(list(CLASSES))


@dataclass(frozen=True)
class Labelled:
    """The detections that are beats, with one value a beat."""

    place: Int64s
    agreed: Mask  # both detectors found it in the scored lead
    seen: Mask  # that lead shows a heart there
    label: Labels
    peak: Int64s  # where its R is in that lead
    noise: Float32s  # before the QRS in that lead, in QRS heights
    legible: Mask  # some lead is clean enough there for a label to be believed
    atrial: Float32Rows  # by `ATRIAL`: how the P waves repeat, in the lead where they do so best

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(one, n) for one in parts], axis=-1) for n in names))


@dataclass(frozen=True)
class Round:
    """What one network was given, and what it answered."""

    rows: Int64s  # of the candidates that took part
    inputs: dict[str, Floats]
    chances: Floats  # a row a class


class Labeller:
    """With scratch for so many leads. It is given a recording's sections in turn."""

    def __init__(self, fs: float, leads: int, networks: Sequence[Network] | None = None) -> None:
        self._outline, self._polarity = outline_at(fs), np.zeros(leads, np.float32)
        self._leads, self._shapes, self._block = make_scratch(self._outline, leads, MOST_BEATS)
        networks = networks or [network("labels_first"), network("labels_second")]
        self._layers = [one.reading(INPUTS) for one in networks]
        self._inputs = aligned(2, len(INPUTS), TILE)

    def label(self, found: Found, rows: slice, origin: int) -> Labelled:
        """Those rows of the candidates, with `origin` added to their places."""
        verdicts = _no_verdicts(len(found.candidates.place))
        for first, stop in _blocks(found, rows):
            self._classify(found, first, stop, self._inputs, verdicts)
        beats, candidates = np.flatnonzero(verdicts.kind != X), found.candidates
        return Labelled(
            place=candidates.place[beats] + origin,
            agreed=candidates.agreed[beats],
            seen=candidates.seen[0, beats],
            label=_LETTERS.take(verdicts.kind[beats]),
            peak=verdicts.peak[beats] + origin,
            noise=np.exp(verdicts.log_noise[beats]) - np.float32(LEAST_P_ERROR),
            legible=verdicts.legible[beats],
            atrial=verdicts.atrial.take(beats, axis=1),
        )

    def rounds(self, found: Found) -> list[tuple[Round, Round]]:
        """Both rounds of each block. Fitting takes its examples from here."""
        verdicts, rounds = _no_verdicts(len(found.candidates.place)), []
        for first, stop in _blocks(found, slice(0, len(verdicts.kind))):
            inputs = aligned(2, len(INPUTS), whole_vectors(MOST_BEATS) + TILE)
            start, *counts = self._classify(found, first, stop, inputs, verdicts)
            rows = np.arange(counts[0]), self._block.places[PLACE.kept, : counts[1]]
            one, two = (
                Round(
                    start + rows[k],
                    {name: inputs[k, INPUTS.index(name), : counts[k]] for name in names},
                    self._block.chances[k, :, : counts[k]].copy(),
                )
                for k, names in enumerate((FIRST_INPUTS, SECOND_INPUTS))
            )
            rounds.append((one, two))
        return rounds

    def _classify(
        self, found: Found, first: int, stop: int, inputs: Floats, verdicts: Verdicts
    ) -> tuple[int, int, int]:
        polarity, leads = self._polarity[found.leads], self._leads._replace(counts=found.counts)
        start = max(first - MARGIN_BEATS, 0)
        count = min(stop + MARGIN_BEATS, len(verdicts.kind)) - start
        kept = classify_block(
            found.candidates, found.margin, start, count, first, stop, polarity, self._outline,
            leads, self._shapes, self._block, self._layers[0], self._layers[1], inputs, verdicts,
        )  # fmt: skip
        self._polarity[found.leads] = polarity
        return start, count, kept


def _blocks(found: Found, rows: slice) -> list[tuple[int, int]]:
    count = rows.stop - rows.start
    if count < 1 or len(found.candidates.place) < 2:  # one beat has no interval
        return []
    edges = np.linspace(0, count, max(round(count / BLOCK_BEATS), 1) + 1).astype(int)
    return list(pairwise((rows.start + edges).tolist()))


def _no_verdicts(count: int) -> Verdicts:
    return Verdicts(
        kind=np.full(count, X, np.uint8),
        peak=np.empty(count, np.int64),
        log_noise=np.empty(count, np.float32),
        legible=np.empty(count, bool),
        atrial=np.empty((len(ATRIAL), count), np.float32),
    )
