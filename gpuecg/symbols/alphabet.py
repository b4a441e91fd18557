"""One patient's beats as symbols. Beat labels play no part."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.rhythm.premature import premature_beats
from gpuecg.beats.table import Beats
from gpuecg.compute.backend import Backend
from gpuecg.settings import Settings
from gpuecg.symbols.maxmin import max_min


@dataclass(frozen=True)
class Alphabet:
    """Symbols are numbered from 0, by falling frequency."""

    of_beat: Ints  # int16; -1 for a beat with no symbol
    count: Ints
    early: Mask
    centre_beat: Ints
    centres: list[Floats]  # smoothed, as they were compared
    warnings: tuple[str, ...] = ()

    @property
    def share(self) -> Floats:
        return self.count / max(self.count.sum(), 1)

    @property
    def markers(self) -> dict[str, float]:
        if len(self.count) == 0:
            return {"symbols": np.nan, "symbol_entropy": np.nan}
        entropy = np.sum(self.share * np.log2(1 / self.share))
        return {"symbols": len(self.count), "symbol_entropy": float(entropy)}


def no_symbols(beats: int, *warnings: str) -> Alphabet:
    none = np.empty(0, np.int64)
    return Alphabet(np.full(beats, -1, np.int16), none, none > 0, none, [], warnings)


def symbolize(
    beats: Beats, waves: Any, fibrillating: Mask, backend: Backend[Any], settings: Settings
) -> Alphabet:
    """`waves` is `beats.waves` on the back end."""
    if not beats.usable.any():
        return no_symbols(len(beats.usable), "no symbols, symbol_entropy: no beat is usable")
    # A premature beat can have an ordinary shape. Only the interval before it gives it away.
    time_s = beats.time_s * settings.heart_speed
    early = premature_beats(time_s, np.zeros_like(beats.usable), fibrillating)
    # Unsmoothed, the sample on which a sharp R happens to fall would split a shape in two.
    length = 2 * int(settings.symbol_smoothing_s * settings.morphology_hz / 2) + 1
    return cluster_waves(backend.smoothed(waves, length), beats.usable, early, backend, settings)


def cluster_waves(
    waves: Any, usable: Mask, early: Mask, backend: Backend[Any], settings: Settings
) -> Alphabet:
    """`waves` are beats on the back end."""
    stand_in, radius = np.arange(len(early)), settings.precluster_share * settings.symbol_theta
    for kind in (~early, early):
        members = np.flatnonzero(usable & kind)
        if radius > 0 and len(members):
            stand_in[members] = backend.stand_ins(waves, members, radius)
    stand_in, place = stand_in[usable], np.zeros(len(early), np.int64)
    standing_for = np.bincount(stand_in)
    chosen = np.flatnonzero(standing_for > 0)
    place[chosen] = np.arange(len(chosen))
    weight, place = standing_for[chosen], place.take(stand_in)
    picked, resident = backend.pick(waves, chosen)
    found = max_min(
        picked,
        early[chosen].astype(int),
        weight.astype(float),
        settings.symbol_theta,
        settings.max_symbols,
        backend,
        quick=settings.precluster_share > 0,
        resident=resident,
    )

    count = np.bincount(found.of_beat, weight).astype(np.int64)
    order = np.argsort(-count, kind="stable")
    of_beat = np.full(len(early), -1, np.int16)
    of_beat[usable] = np.argsort(order).astype(np.int16)[found.of_beat].take(place)
    centre_beat = chosen[found.centres[order]]
    centres = [centre.copy() for centre in picked.pick(found.centres[order])]
    capped = f"stopped at {len(order)} symbols, with beats up to {found.radius:.2g} from a centre"
    warnings = (capped,) if found.radius >= settings.symbol_theta else ()
    return Alphabet(of_beat, count[order], early[centre_beat], centre_beat, centres, warnings)
