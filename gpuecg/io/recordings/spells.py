"""Ventricular fibrillation and asystole among an annotator's marks. Neither has beats."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from gpuecg.aliases import Floats, Labels
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.recording import Spell


def spells_among(time_s: Floats, kind: Labels, rhythms: Mapping[int, str]) -> tuple[Spell, ...]:
    """From marks in time order, and the rhythms that some of them name.

    A file may mark one spell both by its ends and as a rhythm. One that has no end lasts for ever.
    """
    spells: list[Spell] = []
    for name, (starts, ends) in codes.ENDS_OF.items():
        marked = {int(k): kind[k] == starts for k in np.flatnonzero(np.isin(kind, [starts, ends]))}
        noted = {mark: rhythm == name for mark, rhythm in rhythms.items()}
        own: list[Spell] = []
        for start_s, end_s in sorted([*_spans_s(time_s, marked), *_spans_s(time_s, noted)]):
            if own and start_s < own[-1].end_s:
                own[-1] = own[-1]._replace(end_s=max(end_s, own[-1].end_s))
            else:
                own.append(Spell(name, start_s, end_s))
        spells += own
    return tuple(spells)


def _spans_s(time_s: Floats, holds_from: Mapping[int, bool]) -> Iterator[tuple[float, float]]:
    start_s = None
    for mark, holds in holds_from.items():
        if holds and start_s is None:
            start_s = float(time_s[mark])
        elif not holds and start_s is not None:
            yield start_s, float(time_s[mark])
            start_s = None
    if start_s is not None:
        yield start_s, math.inf
