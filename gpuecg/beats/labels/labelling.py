"""Beat labels from every lead, from the patient's own shape groups and from the rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Self

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Ints, Labels, Mask, MaskRows
from gpuecg.beats.detection.candidates import Candidates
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
from gpuecg.beats.spans import SAME_BEAT_S
from gpuecg.beats.table import codes_of, has_label
from gpuecg.compute.jit import fused
from gpuecg.compute.simd import aligned, whole_vectors
from gpuecg.models.network import TILE, Network, network

_LETTERS = codes_of(np.array(list(CLASSES)))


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
    is_doubted: Mask  # it is V, but not surely, or of a shape that does not recur
    atrial: Float32Rows  # by `ATRIAL`: how the P waves repeat, in the lead where they do so best

    @property
    def is_normal(self) -> Mask:
        """Labelled N or paced, where a label can be believed."""
        return has_label(self.label, "N", "P") & self.legible

    @classmethod
    def unmeasured(cls, peak: Int64s, label: Labels, legible: Mask) -> Self:
        """Beats that no detector found."""
        none, unknown = np.zeros(len(peak), bool), np.zeros((len(ATRIAL), len(peak)), np.float32)
        return cls(peak, none, none, label, peak, unknown[0], legible, none, unknown)

    def moved(self, origin: int) -> Self:
        return replace(self, place=self.place + origin, peak=self.peak + origin)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(one, n) for one in parts], axis=-1) for n in names))

    def mended(self, kept: Mask, added: Self) -> Self:
        """Those that are `kept`, with the `added` ones in their places."""
        if kept.all() and not len(added.peak):
            return self
        every = self.joined([self, added])
        order = np.argsort(every.peak, kind="stable")
        return every.at(order[np.append(kept, np.ones(len(added.peak), bool))[order]])

    def at(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, f.name).take(rows, axis=-1) for f in fields(self)))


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
        self._layers = networks[0].reading(INPUTS), networks[1].reading(INPUTS)
        self._inputs = aligned(2, len(INPUTS), TILE)

    def label(self, found: Found, rows: slice) -> Labelled:
        """Those rows of the candidates."""
        verdicts = _no_verdicts(len(found.candidates.place))
        self._classify(found, _blocks(found, rows), self._inputs, verdicts)
        agreed_seen = np.empty((2, len(verdicts.kind)), bool)
        place = np.empty_like(verdicts.peak)
        count = _close_up(
            found.candidates, SAME_BEAT_S * self._outline.fs, verdicts, place, agreed_seen
        )
        return Labelled(
            place=place[:count],
            agreed=agreed_seen[0, :count],
            seen=agreed_seen[1, :count],
            label=_LETTERS.take(verdicts.kind[:count]).view("U1"),
            peak=verdicts.peak[:count],
            noise=np.exp(verdicts.log_noise[:count]) - np.float32(LEAST_P_ERROR),
            legible=verdicts.legible[:count],
            is_doubted=verdicts.is_doubted[:count],
            atrial=verdicts.atrial[:, :count],
        )

    def rounds(self, found: Found) -> list[tuple[Round, Round]]:
        """Both rounds of each block. Fitting takes its examples from here."""
        verdicts, rounds = _no_verdicts(len(found.candidates.place)), []
        for block in _blocks(found, slice(0, len(verdicts.kind))):
            inputs = aligned(2, len(INPUTS), whole_vectors(MOST_BEATS) + TILE)
            start, *counts = self._classify(found, [block], inputs, verdicts)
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
        self, found: Found, blocks: list[tuple[int, int]], inputs: Floats, verdicts: Verdicts
    ) -> tuple[int, int, int]:
        """Gives the last block's first candidate, and how many took part in each round."""
        polarity, leads = self._polarity[found.leads], self._leads._replace(counts=found.counts)
        start = count = kept = 0
        for first, stop in blocks:
            start = max(first - MARGIN_BEATS, 0)
            count = min(stop + MARGIN_BEATS, len(verdicts.kind)) - start
            kept = classify_block(
                found.candidates, found.margin, start, count, first, stop, polarity, self._outline,
                leads, self._shapes, self._block, *self._layers, inputs, verdicts,
            )  # fmt: skip
        self._polarity[found.leads] = polarity
        return start, count, kept


@fused
def _close_up(
    candidates: Candidates,
    same_beat: float,
    verdicts: Verdicts,
    place: Int64s,
    agreed_seen: MaskRows,
) -> int:
    """Move the verdicts on beats to the front, with what is kept of their candidates.

    The two ends of a broad complex can each be detected, and then have one peak.
    """
    count = 0
    for k in range(len(verdicts.kind)):
        is_beat = verdicts.kind[k] != X
        if is_beat and count and verdicts.peak[k] - verdicts.peak[count - 1] < same_beat:
            is_beat = candidates.agreed[k] > agreed_seen[0, count - 1]
            count -= is_beat
        if is_beat:
            place[count] = candidates.place[k]
            agreed_seen[0, count], agreed_seen[1, count] = (
                candidates.agreed[k],
                candidates.seen[0, k],
            )
            verdicts.kind[count], verdicts.peak[count] = verdicts.kind[k], verdicts.peak[k]
            verdicts.log_noise[count] = verdicts.log_noise[k]
            verdicts.legible[count] = verdicts.legible[k]
            verdicts.is_doubted[count] = verdicts.is_doubted[k]
            for row in range(len(verdicts.atrial)):
                verdicts.atrial[row, count] = verdicts.atrial[row, k]
            count += 1
    return count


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
        is_doubted=np.empty(count, bool),
        atrial=np.empty((len(ATRIAL), count), np.float32),
    )
