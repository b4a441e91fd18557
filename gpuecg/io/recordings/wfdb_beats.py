"""WFDB annotation files.

wfdb's own reader takes longer over a day's beats than the rest of scoring does, and never returns
from a file whose first note is a comment that starts with ##.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.io.limits import MOST_BEAT_FILE_BYTES, check_size
from gpuecg.io.reading import first_bytes, read_bytes, reading, size_of
from gpuecg.io.recordings.beat_codes import KIND_OF_CODE, OTHER, UNKNOWN, kind_of_mark
from gpuecg.io.recordings.marks import beats_among, not_understood
from gpuecg.recording import Annotations

_CODE_OF_NUMBER = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_MOST_CODE, _SKIP, _TEXT = 58, 59, 63  # the numbers above a code's carry more about a mark
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*(?:[eE][-+]?\d\d?)?)")
_RESOLUTION_WITHIN_BYTES = 256
_TABLE_STARTS, _TABLE_ENDS = "## annotation type definitions", "## end of definitions"
_DEFINITION = re.compile(r"(\d\d?)\s+(\S+)\s*(.*)")
_MOST_KINDS = 32  # of code in one file. Other data, read as annotations, have nearly all
_BEAT_APART_S = (0.2, 3)


def read_wfdb_beats(path: Path, fs: float | None) -> Annotations:
    """`fs` is the record's frame rate, which serves unless the file states its own."""
    with reading(path, "WFDB annotation file"):
        check_size(size_of(path), MOST_BEAT_FILE_BYTES, path.name)
        data = read_bytes(path, 0, MOST_BEAT_FILE_BYTES)
        if stated := _RESOLUTION.search(data, 0, _RESOLUTION_WITHIN_BYTES):
            fs = float(stated[1])
        if not fs:
            raise ValueError("its time resolution is 0, or not stated")
        sample, number, notes = _decode(data)
        if len(np.unique(number)) > _MOST_KINDS:
            raise ValueError("its codes are those of random bytes, so it is of another format")
        is_whole = len(data) % 2 == 0 and data.endswith(b"\0\0")
        if not (is_whole or _are_a_beat_apart(sample[number > 0] / fs)):
            raise ValueError("it has no end mark, so it is cut short or of another format")
    kind = _kinds(notes.values())[number]
    beats = beats_among(path.name, sample / fs, kind, notes)
    strange = map(str, number[kind == UNKNOWN].tolist())
    beats = beats.warning(
        *not_understood(f"codes of {path.name}", strange, "no interval runs across them")
    )
    return beats if is_whole else beats.warning(f"{path.name} has no end mark, so may be cut short")


def states_its_rate(path: Path) -> bool:
    return bool(_RESOLUTION.search(first_bytes(path, _RESOLUTION_WITHIN_BYTES)))


def _are_a_beat_apart(time_s: np.ndarray) -> bool:
    return len(time_s) > 2 and _BEAT_APART_S[0] < np.median(np.diff(time_s)) < _BEAT_APART_S[1]


def _kinds(notes: Iterable[str]) -> np.ndarray:
    """By number: WFDB's own, unless the file's table of codes says otherwise."""
    kinds = [KIND_OF_CODE.get(code, UNKNOWN) for code in _CODE_OF_NUMBER.ljust(_MOST_CODE + 1)]
    kinds[0], is_in_table = OTHER, False
    for note in notes:
        is_in_table = note == _TABLE_STARTS or (is_in_table and note != _TABLE_ENDS)
        found = _DEFINITION.fullmatch(note) if is_in_table else None
        if found and 0 < int(found[1]) <= _MOST_CODE:
            by_words = kind_of_mark(found[3]) if len(found[3]) > 1 else UNKNOWN
            kinds[int(found[1])] = kind_of_mark(found[2]) if by_words == UNKNOWN else by_words
    return np.array(kinds)


def _decode(data: bytes) -> tuple[Ints, Ints, dict[int, str]]:
    """Each mark's sample and code, and the notes by their mark.

    A word is a 6-bit type and a 10-bit step. After a skip or a text come words of its own.
    """
    words = np.frombuffer(data, "<u2", len(data) // 2).astype(np.int64)
    number = words >> 10
    is_mark = number <= _MOST_CODE
    step = np.where(is_mark, words & 1023, 0)
    after, texts = 0, {}
    for k in np.flatnonzero((number == _SKIP) | (number == _TEXT)).tolist():
        if k < after:
            continue
        length = 4 if number[k] == _SKIP else int(words[k] & 255)
        after = k + 1 + (length + 1) // 2
        if number[k] == _TEXT:
            text = data[2 * k + 2 : 2 * k + 2 + length].partition(b"\0")[0]
            texts[k] = text.decode("latin-1").strip()
        elif after <= len(words):
            step[k] = ((words[k + 1] << 16 | words[k + 2]) ^ 1 << 31) - (1 << 31)
        is_mark[k + 1 : after] = step[k + 1 : after] = 0
    marks_so_far = np.cumsum(is_mark)
    notes = {int(marks_so_far[k]) - 1: text for k, text in texts.items() if marks_so_far[k]}
    return np.cumsum(step)[is_mark], number[is_mark], notes
