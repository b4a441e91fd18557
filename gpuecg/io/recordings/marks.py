"""From an annotator's marks, in whatever format they came, to beats."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints, Labels, Mask
from gpuecg.errors import RecordError
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.io.recordings.spells import spells_among
from gpuecg.messages import listing
from gpuecg.recording import VF, Annotations

_LONGEST_QUOTED, _LEAST_REPEATS = 24, 3


def beats_among(
    name: str,
    time_s: Floats,
    kind: Labels,
    notes: Mapping[int, str],
    *,
    after_gap: Mask | bool = False,
    **stated: Any,
) -> Annotations:
    """The marks of the file `name` are in its own order, and `notes` go by their place in that.

    A mark of an unknown kind may be a beat, so no interval runs across it. A table may have
    `stated` other fields of `Annotations` outright, with a value for each mark.
    """
    order = np.argsort(time_s, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    breaks = (
        np.isin(kind, [codes.LOST, codes.QUALITY, codes.UNKNOWN, *codes.ENDS_OF[VF]]) | after_gap
    )
    time_s, kind, breaks = time_s[order], kind[order], np.cumsum(breaks[order])
    notes = dict(sorted((int(place[mark]), note) for mark, note in notes.items()))
    for mark, note in notes.items():
        if kind[mark] == codes.OTHER and note in codes.WORDS_OF_END.values():
            kind[mark] = codes.kind_of_mark(note)

    beats = np.flatnonzero(np.isin(kind, [*codes.LABELS, codes.UNLABELLED]))
    if len(beats) == 0:
        raise RecordError(f"{name} marks no beats. Choose another annotator, or none.")
    beats = beats[np.append(True, np.diff(time_s[beats]) > 0)]  # marked on several channels
    rhythms = {
        mark: note
        for mark, note in notes.items()
        if kind[mark] == codes.RHYTHM or (note[:1] == "(" and codes.rhythm_named(note))
    }
    strange = [note for note in rhythms.values() if codes.rhythm_named(note) is None]
    named = {mark: codes.rhythm_named(note) or "" for mark, note in rhythms.items()}
    quality = {
        int(mark): notes.get(int(mark), "") for mark in np.flatnonzero(kind == codes.QUALITY)
    }
    listed = (note for note in notes.values() if note.startswith(codes.CLASSES))
    marked = Annotations(
        time_s=time_s[beats],
        label=np.where(kind[beats] == codes.UNLABELLED, "", kind[beats]),
        after_gap=np.append(False, np.diff(breaks[beats]) > 0),
        noisy=np.isin(beats, [mark for mark, note in notes.items() if note == codes.NOISY]),
        unreadable=_in_force(quality, beats) == codes.UNREADABLE,
        rhythm=_in_force(named, beats),
        classes=next(listed, "").removeprefix(codes.CLASSES),
        warnings=not_understood(f"rhythm notes of {name}", strange, "are not used"),
        spells=spells_among(time_s, kind, named),
    )
    return replace(marked, **{k: v[order][beats] for k, v in stated.items() if v is not None})


def _in_force(changes: Mapping[int, str], beats: Ints) -> Labels:
    """At each beat, the last of them up to it."""
    latest = np.searchsorted(np.array(list(changes), np.int64), beats, side="right")
    return np.array(["", *changes.values()])[latest]


def not_understood(what: str, texts: Iterable[str], fate: str) -> tuple[str, ...]:
    """A warning, if there are any. Free text can name a patient, so only codes are quoted."""
    counts = Counter(texts)
    if not counts:
        return ()
    quoted = [
        text
        for text, count in counts.most_common()
        if len(text) <= _LONGEST_QUOTED and (count >= _LEAST_REPEATS or _is_code(text))
    ]
    such_as = f" ({listing(list(map(repr, quoted)))})" if quoted else ""
    return (f"{counts.total()} {what} are not understood{such_as}, and {fate}",)


def _is_code(text: str) -> bool:
    return len(text) <= 3 or (text[0] == "(" and text.isupper() and " " not in text)
