"""Beats as annotation files, which editors open and `--annotator` reads back to the same beats.

Each format has a beat's time and label, where beats were lost, noise, rhythms, spells with no
beats, and which labels their maker could give.
"""

import io
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, Labels
from gpuecg.clock import clock_text
from gpuecg.io.pairing import EXPORTED
from gpuecg.io.recordings import beat_codes as codes
from gpuecg.io.writing import csv_bytes
from gpuecg.recording import SINUS, Annotations

_WFDB_CODE = {"P": "/"}  # the other labels are WFDB's too
_ALL_SIGNALS_UNREADABLE = -1  # as the subtype of WFDB's mark of quality
_WHOLE_HZ, _FINEST_HZ = range(100, 2049), 100_000
_BEATS_TRIED = 200


class Exported(NamedTuple):
    beats: Annotations
    pauses_s: Floats  # a row each, with its start and its end
    sampling_hz: float | None
    start_clock_s: float | None


class Format(NamedTuple):
    annotator: str  # its files' extension
    encode: Callable[[Exported], bytes]


def _changes(values: Labels | np.ndarray, before: object) -> Ints:
    """The beats whose value differs from that of the one before."""
    return np.flatnonzero(values != np.append(before, values[:-1]))  # type: ignore[call-overload]


def _edges_s(time_s: Floats) -> Floats:
    """Before each beat, halfway from the last; and one after them all."""
    return np.concatenate([time_s[:1], (time_s[:-1] + time_s[1:]) / 2, time_s[-1:] + 0.001])


def _ends(beats: Annotations) -> list[tuple[float, str]]:
    """The time and the kind of mark of each spell's start and end."""
    return [
        end
        for name, *ends_s in beats.spells
        for end in zip(ends_s, codes.ENDS_OF[name], strict=True)
    ]


def _wfdb_bytes(record: Exported) -> bytes:
    import wfdb  # here, since scoring does without the time that it takes

    beats = record.beats
    rate_hz, edges_s = _grid_hz(beats.time_s, record.sampling_hz), _edges_s(beats.time_s)
    # As time, code, subtype and note. Of those at one time, the earlier in this list comes first.
    marks = [(edges_s[k], "+", 0, f"({beats.rhythm[k]}") for k in _changes(beats.rhythm, "")]
    for k in _changes(beats.unreadable, False):
        quality = (
            (_ALL_SIGNALS_UNREADABLE, codes.UNREADABLE) if beats.unreadable[k] else (0, codes.CLEAN)
        )
        marks.append((edges_s[k], "~", *quality))
    marks += [(time_s, "|", 0, "") for time_s in edges_s[:-1][beats.after_gap]]
    marks += [
        (time_s, _WFDB_CODE.get(label, label), 0, codes.NOISY if is_noisy else "")
        for time_s, label, is_noisy in zip(beats.time_s, beats.label, beats.noisy, strict=True)
    ]
    marks += [(time_s, '"', 0, codes.PAUSE) for time_s in record.pauses_s.mean(axis=1)]
    marks += [
        (time_s, kind if kind in codes.KIND_OF_CODE else '"', 0, codes.WORDS_OF_END[kind])
        for time_s, kind in _ends(beats)
    ]
    # wfdb drops a comment at sample 0.
    marks.append((beats.time_s[0] + 1 / rate_hz, '"', 0, codes.CLASSES + beats.classes))
    times_s, symbols, subtypes, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    with tempfile.TemporaryDirectory(prefix="gpuecg-") as folder:
        wfdb.wrann(
            "record",
            EXPORTED,
            np.round(np.array(times_s) * rate_hz).astype(np.int64),
            symbol=list(map(str, symbols)),
            subtype=np.array(subtypes),
            aux_note=list(notes),
            fs=rate_hz,
            write_dir=folder,
        )
        return Path(folder, f"record.{EXPORTED}").read_bytes()


def _grid_hz(time_s: Floats, sampling_hz: float | None) -> float:
    """The signal's rate if the beats lie on its samples, or else the lowest such rate."""
    rates = np.array([sampling_hz or _WHOLE_HZ[0], *_WHOLE_HZ], float)
    for times in (time_s[:_BEATS_TRIED], time_s):
        rates = np.array([hz for hz in rates if np.abs((times * hz + 0.5) % 1 - 0.5).max() < 1e-3])
    return float(rates[0]) if len(rates) else _FINEST_HZ


def _edf_bytes(record: Exported) -> bytes:
    import edfio

    beats, edges_s = record.beats, _edges_s(record.beats.time_s)
    texts = np.char.add(beats.label, np.where(beats.noisy, f" {codes.NOISY}", ""))
    notes: list[tuple[float, float | None, str]] = [(0, None, codes.CLASSES + beats.classes)]
    notes += [(time_s, None, text) for time_s, text in zip(beats.time_s, texts, strict=True)]
    notes += [(time_s, None, "gap") for time_s in edges_s[:-1][beats.after_gap]]
    notes += [(start_s, end_s - start_s, codes.PAUSE) for start_s, end_s in record.pauses_s]
    notes += [(time_s, None, codes.WORDS_OF_END[kind]) for time_s, kind in _ends(beats)]
    if beats.rhythm[0]:  # sinus rhythm stands throughout, and episodes interrupt it
        notes.append((0, None, f"({SINUS}"))
    episodes = np.where(np.isin(beats.rhythm, ["", SINUS]), "", np.char.add("(", beats.rhythm))
    for spans in (episodes, np.where(beats.unreadable, codes.UNREADABLE, "")):
        starts = _changes(spans, "")
        for first, stop in zip(starts, np.append(starts, len(spans))[1:], strict=True):
            if spans[first]:
                notes.append((edges_s[first], edges_s[stop] - edges_s[first], spans[first]))
    start = (datetime.min + timedelta(seconds=record.start_clock_s or 0)).time()
    annotations = [
        edfio.EdfAnnotation(round(onset_s, 9), duration_s and round(duration_s, 9), str(text))
        for onset_s, duration_s, text in notes
    ]
    out = io.BytesIO()
    edfio.Edf([], starttime=start, annotations=annotations).write(out)
    return out.getvalue()


def _csv_bytes(record: Exported) -> bytes:
    beats, start_s = record.beats, record.start_clock_s
    table = pd.DataFrame(
        {
            "time_s": beats.time_s.round(9),
            "label": beats.label,
            "quality": np.select(
                [beats.unreadable, beats.noisy], [codes.UNREADABLE, codes.NOISY], codes.CLEAN
            ),
            "after_gap": beats.after_gap.astype(int),
            "rhythm": np.where(beats.rhythm == "", codes.NO_RHYTHM, beats.rhythm),
            "classes": beats.classes,
        }
    )
    if ends := [(round(t, 9), codes.WORDS_OF_END[kind], 0) for t, kind in _ends(beats)]:
        table = pd.concat([table, pd.DataFrame(ends, columns=["time_s", "label", "after_gap"])])
        table = table.sort_values("time_s", kind="stable", ignore_index=True)
    if start_s is not None:
        table.insert(
            1, "clock_time", [clock_text(start_s + t, 3) for t in table["time_s"].tolist()]
        )
    return csv_bytes(table)


FORMATS = {
    "wfdb": Format(EXPORTED, _wfdb_bytes),
    "edf": Format(f"{EXPORTED}.edf", _edf_bytes),
    "csv": Format(f"{EXPORTED}.csv", _csv_bytes),
}
