"""ISHNE Holter files and their annotations. The patient's fields are never read."""

import binascii
import struct
from functools import partial
from pathlib import Path

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.clock import Moment, day_number, moment_of, stated_start
from gpuecg.io import limits
from gpuecg.io.reading import (
    by_frames,
    cut_short,
    millivolts_in,
    percent,
    read_bytes,
    reading,
    size_of,
)
from gpuecg.io.recordings.beat_codes import LOST, OTHER, UNKNOWN
from gpuecg.io.recordings.frames import Channel, FrameReader, Frames
from gpuecg.io.recordings.marks import beats_among, not_understood
from gpuecg.recording import Annotations, Lead, Recording

SIGNAL_MARK, BEATS_MARK = b"ISHNE1.0", b"ANN  1.0"
_FIXED_BYTES = 522
_LEAD_NAMES = "ECG ECG X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_NAME_OF_CODE = dict(enumerate(_LEAD_NAMES.split()))
# Bundle branch block is conducted. Calibration and artefact hide beats, and a time-out is no beat.
_KINDS = {
    "N": "N",
    "B": "N",
    "S": "S",
    "V": "V",
    "P": "P",
    "U": "Q",
    "C": LOST,
    "X": LOST,
    "!": OTHER,
}
_PACEMAKER_CODES = range(1, 6)  # 0 is none, and -9 unknown


def _fixed_header(path: Path, mark: bytes) -> tuple[bytes, int]:
    """Its bytes, and the sampling rate."""
    head = read_bytes(path, 0, _FIXED_BYTES)
    if not head.startswith(mark):
        raise ValueError(f"it does not start with {mark.decode()}")
    if len(head) < _FIXED_BYTES:
        raise ValueError("its header is cut short")
    (fs,) = struct.unpack_from("<h", head, 272)
    if fs <= 0:
        raise ValueError(f"its sampling rate is {fs}")
    return head, fs


def _start_and_warnings(head: bytes) -> tuple[Moment | None, list[str]]:
    day, month, year = struct.unpack_from("<3h", head, 138)
    hour, minute, second = struct.unpack_from("<3h", head, 150)
    start = stated_start(moment_of(hour, minute, second, day_number(year, month, day)))
    is_paced = struct.unpack_from("<h", head, 230)[0] in _PACEMAKER_CODES
    paced = (
        "its header says that the patient has a pacemaker, and in pacing markers lose their meaning"
    )
    return start, [paced] if is_paced else []


def open_ishne(path: Path) -> Recording:
    with reading(path, "ISHNE file"):
        head, fs = _fixed_header(path, SIGNAL_MARK)
        checksum, _, stated, _, offset = struct.unpack_from("<H4i", head, 8)
        count, *codes = struct.unpack_from("<13h", head, 156)
        nanovolts = struct.unpack_from("<12h", head, 206)
        if not 1 <= count <= len(codes):
            raise ValueError(f"it claims {count} leads")
        if not _FIXED_BYTES <= offset <= min(size_of(path), limits.MOST_HEADER_BYTES):
            raise ValueError(f"its samples are said to start at byte {offset}")
        length = (size_of(path) - offset) // (2 * count)
        start, warnings = _start_and_warnings(head)
        if checksum not in (0, binascii.crc_hqx(read_bytes(path, 10, offset - 10), 0xFFFF)):
            warnings.append("the header's checksum is wrong, so check its sampling rate")
    # Writers count the samples of one lead, or of all, and a short file may not show which.
    if count > 1 and stated % count == 0 and stated > length * count:
        doubt = f" ({percent(length / stated)} if it counts those of one lead)"
        warnings.append(cut_short(path.name, length * count / stated, doubt))
    elif stated > length and stated // count != length:
        warnings.append(cut_short(path.name, length / stated))

    frames, reader = Frames(path, offset, count), FrameReader()

    def read(channel: int, first: int, last: int) -> Floats:
        with reading(path, "ISHNE file"):
            return reader.read(frames, Channel(channel), first, last)

    names = [_NAME_OF_CODE.get(code, "ECG") for code in codes[:count]]
    names = [f"{name}{k + 1}" if name == "ECG" else name for k, name in enumerate(names)]
    leads = tuple(
        Lead(
            name,
            "counts",
            fs,
            length,
            by_frames(partial(read, k), 1, 2 * count),
            is_ecg=True,
            mv_per_unit=millivolts_in("nV", nanovolts[k]),
        )
        for k, name in enumerate(names)
    )
    return Recording(leads, tuple(warnings), start=start)


def open_ishne_beats(path: Path) -> Recording:
    """An annotation file by itself."""
    beats = read_ishne_beats(path)
    start, warnings = _start_and_warnings(_fixed_header(path, BEATS_MARK)[0])
    return Recording((), ("there is no ISHNE signal beside it", *warnings), beats, start=start)


def read_ishne_beats(path: Path) -> Annotations:
    with reading(path, "ISHNE annotation file"):
        head, fs = _fixed_header(path, BEATS_MARK)
        limits.check_size(size_of(path), limits.MOST_BEAT_FILE_BYTES, path.name)
        (variable,) = struct.unpack_from("<i", head, 10)
        data = read_bytes(path, _FIXED_BYTES + max(variable, 0), limits.MOST_BEAT_FILE_BYTES)
        if len(data) < 4 or len(data) % 4:
            raise ValueError("it is cut short")
    entries = np.frombuffer(data[4:], [("code", "u1"), ("detail", "u1"), ("step", "<u2")])
    sample = int.from_bytes(data[:4], "little") + np.cumsum(entries["step"], dtype=np.int64)
    kind = np.array([_KINDS.get(chr(code), UNKNOWN) for code in range(256)])[entries["code"]]
    strange = (ascii(chr(code))[1:-1] for code in entries["code"][kind == UNKNOWN])
    beats = beats_among(path.name, sample / fs, np.where(kind == UNKNOWN, "Q", kind), {})
    return beats.warning(*not_understood(f"labels of {path.name}", strange, "are taken as Q"))
