"""WFDB annotation files.

wfdb's own reader takes longer over a day's beats than the rest of scoring does, and never returns
from a file whose first note is a comment that starts with ##.
"""

import re
from pathlib import Path

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.errors import RecordError
from gpuecg.io.limits import MOST_BEAT_FILE_BYTES, check_size
from gpuecg.io.reading import first_bytes, reading, size_of
from gpuecg.recording import Annotations

# Codes that are not here mark something other than a beat: rhythm, noise, flutter waves, notes.
_CODES = {"N": "NLRB", "S": "AaJSejn", "V": "VrEF", "P": "/f", "Q": "Q?"}
LABEL_OF_CODE = {code: label for label, codes in _CODES.items() for code in codes}
_CODE_OF_NUMBER = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)
_LABEL_OF_NUMBER = np.array([LABEL_OF_CODE.get(code, "") for code in _CODE_OF_NUMBER])
_SKIP, _TEXT = 59, 63
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*(?:[eE][-+]?\d\d?)?)")
_RESOLUTION_WITHIN_BYTES = 256


def read_wfdb_beats(path: Path, fs: float) -> Annotations:
    """`fs` is the record's frame rate, which serves unless the file states its own."""
    with reading(path, "WFDB annotation file"):
        check_size(size_of(path), MOST_BEAT_FILE_BYTES, path.name)
        data = path.read_bytes()
        if len(data) % 2 or not data.endswith(b"\0\0"):
            raise ValueError("it has no end mark, so it is cut short or of another format")
        sample, number = _decode(np.frombuffer(data, "<u2")[:-1].astype(np.int64))
        if stated := _RESOLUTION.search(data, 0, _RESOLUTION_WITHIN_BYTES):
            fs = float(stated[1])
        if not fs > 0:
            raise ValueError("its time resolution is 0")
    label = _LABEL_OF_NUMBER[number]
    # A beat that is marked on several channels counts once.
    sample, first = np.unique(sample[label != ""], return_index=True)
    if len(sample) == 0:
        raise RecordError(f"{path.name} marks no beats. Choose another annotator, or none.")
    return Annotations(sample / fs, label[label != ""][first])


def states_its_rate(path: Path) -> bool:
    return bool(_RESOLUTION.search(first_bytes(path, _RESOLUTION_WITHIN_BYTES)))


def _decode(words: Ints) -> tuple[Ints, Ints]:
    """A word is a 6-bit type and a 10-bit step. After a skip or a text come words of its own."""
    number = words >> 10
    step = np.where(number < _SKIP, words & 1023, 0)
    after = 0
    for k in np.flatnonzero((number == _SKIP) | (number == _TEXT)).tolist():
        if k < after:
            continue
        after = k + 1 + (2 if number[k] == _SKIP else (int(words[k] & 255) + 1) // 2)
        if after > len(words):
            raise ValueError("it ends within an annotation")
        if number[k] == _SKIP:
            step[k] = ((words[k + 1] << 16 | words[k + 2]) ^ 1 << 31) - (1 << 31)
        number[k + 1 : after] = step[k + 1 : after] = 0
    return np.cumsum(step), number
