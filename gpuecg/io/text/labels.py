"""The labels in a list of beats, and its notes of rhythm."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gpuecg.aliases import Labels
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.io.recordings.marks import not_understood
from gpuecg.io.text.roles import Roles, is_rhythm, names_labels, spelt_as_codes
from gpuecg.io.text.series_file import Series, SeriesFile

_RHYTHM_NOTE = re.compile(r"""[\s,;|"]\+[\s,;|"](?:.*?(\(\w+))?""")  # as rdann writes it
_MOST_KINDS = 20


@dataclass(frozen=True)
class RowMarks:
    kind: Labels  # one a row
    notes: dict[int, str] = field(default_factory=dict)


def row_marks(file: SeriesFile, roles: Roles, warnings: list[str]) -> RowMarks:
    if roles.labels is None:
        warnings += [
            f"{column.title} is not understood as beat labels, such as N, S and V"
            for column in file.columns
            if _may_be_labels(column)
        ]
        return RowMarks(_doubted_or_not(file, roles))
    if not roles.labels.name:
        warnings.append(f"{roles.labels.title} is assumed to hold WFDB's beat codes")
    which, texts = pd.factorize(text_of(file, roles.labels))
    spelt = spelt_as_codes(texts, roles.labels)
    kind = np.array(list(map(codes.kind_of_mark, spelt)))[which]
    strange = texts[which[kind == codes.UNKNOWN]]
    warnings += not_understood(f"labels in {roles.labels.title}", strange, "are taken as Q")
    kind[kind == codes.UNKNOWN] = "Q"
    return RowMarks(kind, _rhythm_notes(file, np.flatnonzero(kind == codes.RHYTHM).tolist()))


def row_rhythms(file: SeriesFile, warnings: list[str]) -> Labels | None:
    """From a column that names each beat's rhythm."""
    column = next(filter(is_rhythm, file.columns), None)
    if column is None:
        return None
    which, texts = pd.factorize(text_of(file, column))
    names = [codes.rhythm_named(text) if text else "" for text in texts]
    strange = texts[which[np.array([name is None for name in names])[which]]]
    warnings += not_understood(f"notes in {column.title}", strange, "are not used")
    return np.array([name or "" for name in names])[which]


def text_of(file: SeriesFile, column: Series) -> pd.Series:
    return pd.concat(list(file.chunks(column))).fillna("").astype(str).str.strip()


def _may_be_labels(column: Series) -> bool:
    is_varied_text = column.kind == "text" and 1 < len(set(column.start)) <= _MOST_KINDS
    return (is_varied_text and not is_rhythm(column)) or names_labels(column)


def _doubted_or_not(file: SeriesFile, roles: Roles) -> Labels:
    """Polar's `blocker` marks the beats that it doubts."""
    doubts = [column for column in file.columns if column.name.lower() == "blocker"]
    some = (roles.values or roles.clocks)[0]
    doubted = file.whole(doubts[0]) == 1 if doubts else np.zeros(len(file.whole(some)), bool)
    return np.where(doubted, "Q", codes.UNLABELLED)


def _rhythm_notes(file: SeriesFile, rows: list[int]) -> dict[int, str]:
    """They stand at the ends of those rows, beyond the columns that all rows have."""
    if not rows:
        return {}
    found = (_RHYTHM_NOTE.search(f" {line} ") for line in file.lines())
    notes = [one[1] or "+" for one in found if one]
    return dict(zip(rows, notes if len(notes) == len(rows) else ["+"] * len(rows), strict=True))
