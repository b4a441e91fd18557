"""What the viewer's page carries. Long arrays are packed, and the page unpacks what it shows."""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import BeatSet
from gpuecg.pages import formats
from gpuecg.settings import Settings
from gpuecg.symbols.prototypes import make_prototype
from gpuecg.symbols.sequence import SymbolSequence

_CHUNK = 1 << 14  # samples
_MARGIN_S = 5
_FINEST_STEP = 1 / 128  # of the mean R
_BYTES_A_DAY = 7e6  # for each of the two traces
_PROTOTYPE_BEATS = 64
_MAP_BEATS, _MAP_BEATS_A_SYMBOL = 3000, 30
_MAP_SPAN_S = 0.65  # from a beat's start
_TIMES_A_PATTERN = 200
_BELIEVABLE_QRS_MV = (0.01, 50)  # beyond these, the file's unit or gain is wrong
_WINDOW_COLUMNS = ["start_s", "mv", "mv_shuffled", "mv_aligned", "md_noise"]


@dataclass(frozen=True)
class Signals:
    raw: Floats  # only resampled, in the file's units
    clean: Floats  # as it was compared, in units of the mean R
    fs: float
    start_s: float
    mv_per_unit: float | None  # of `raw`


def gather(
    beats: pd.DataFrame,
    windows: pd.DataFrame,
    arrhythmias: pd.DataFrame | None,
    sequence: SymbolSequence | None,
    signals: Signals | None,
    settings: Settings,
) -> dict[str, Any]:
    time_s = beats["time_s"].to_numpy()
    data: dict[str, Any] = {
        "beats": {
            "time": _packed(time_s.astype("<f8")),
            "label": _packed(beats["label"].to_numpy("S1")),
            "usable": _packed(beats["usable"].to_numpy("u1")),
            "af": _packed((2 * beats["af"] + beats["irregular"]).to_numpy("u1", na_value=0)),
            "md": _packed(beats["md"].to_numpy("<f4")),
            "mdAligned": _packed(beats["md_aligned"].to_numpy("<f4")),
            "symbol": _packed(beats["symbol"].to_numpy("<i2", na_value=-1)),
        },
        "windows": _rows(
            windows[_WINDOW_COLUMNS].assign(end_s=windows["start_s"] + settings.window_s),
            decimals=9,
        ),
        "arrhythmias": None if arrhythmias is None else _rows(arrhythmias),
        "longestBeat": settings.max_beat_s / settings.heart_speed,
        "trace": None,
        "symbols": None,
    }
    if signals is None:
        return data
    peak = np.round((time_s - signals.start_s) * signals.fs).astype(np.int64)
    lead_in = round(settings.beat_lead_in_s * settings.morphology_hz)
    shown_s = time_s
    if arrhythmias is not None:  # they may lie beyond the last beat
        beatless = arrhythmias.loc[arrhythmias["beats"] == 0, ["start_s", "end_s"]]
        shown_s = np.append(time_s, beatless.to_numpy(float))
    data["trace"] = _trace(signals, shown_s, peak, beats["usable"].to_numpy()) | {"leadIn": lead_in}
    if sequence is not None:
        waves = BeatSet(signals.clean, peak - lead_in, np.diff(peak, append=peak[-1]))
        transients = sequence.transients()
        transients["times_s"] = [
            times[_spread(len(times), _TIMES_A_PATTERN)] for times in transients["times_s"]
        ]
        # The last beat of a part has no end.
        members = [np.flatnonzero(sequence.symbol[:-1] == k) for k in range(len(sequence.centres))]
        data["symbols"] = {
            "families": sequence._families.tolist(),
            "prototypes": [_prototype(waves, own) for own in members],
            "map": _beat_map(waves, members, round(_MAP_SPAN_S * settings.morphology_hz)),
            "rhythms": _rows(sequence.rhythms()),
            "transients": _rows(transients),
            "entropy": _rows(sequence.entropy_over_time()),
            "episodes": _rows(sequence.entropy_episodes()),
        }
    return data


def _rows(table: pd.DataFrame, decimals: int = 4) -> Any:
    return json.loads(table.to_json(orient="records", double_precision=decimals))


def _packed(values: NDArray[Any]) -> str:
    """All first bytes, then all second bytes and so on, which deflates far better."""
    planes = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1).T
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(planes.tobytes()) + deflater.flush()).decode()


def _trace(
    signals: Signals, shown_s: Floats, peak: Ints, usable: NDArray[np.bool_]
) -> dict[str, Any]:
    ends_s = np.array([shown_s.min() - _MARGIN_S, shown_s.max() + _MARGIN_S]) - signals.start_s
    first, stop = np.round(ends_s * signals.fs).astype(int).clip(0, len(signals.clean)).tolist()
    at = peak[usable] if usable.any() else peak
    around = at[_spread(len(at), 1000), None] + np.arange(-8, 9)
    raw_r, clean_r = (
        np.median(np.ptp(x.take(around, mode="clip"), axis=1)) for x in (signals.raw, signals.clean)
    )
    gain = float(clean_r / raw_r) if raw_r and clean_r else 1.0
    raw = signals.raw[first:stop] * np.float32(gain)
    return {
        "fs": signals.fs,
        "start": signals.start_s + first / signals.fs,
        "length": int(stop - first),
        "chunk": _CHUNK,
        "raw": _chunks(raw, signals.fs),
        "clean": _chunks(signals.clean[first:stop], signals.fs),
        **_voltage_scale(signals.mv_per_unit, float(raw_r), gain),
    }


def _voltage_scale(mv_per_unit: float | None, qrs: float, gain: float) -> dict[str, Any]:
    """The mV in one unit of the page's raw trace, which is the file's times `gain`; or why none."""
    if mv_per_unit is None:
        return {"millivolts": None, "whyNoScale": "the file gives no calibration in volts"}
    qrs_mv = qrs * mv_per_unit
    if not _BELIEVABLE_QRS_MV[0] <= qrs_mv <= _BELIEVABLE_QRS_MV[1]:
        why = f"the file's calibration would make the QRS {formats.figure(qrs_mv)} mV"
        return {"millivolts": None, "whyNoScale": why}
    return {"millivolts": mv_per_unit / gain, "whyNoScale": None}


def _chunks(samples: Floats, fs: float) -> dict[str, Any]:
    """Differences of whole steps. A noisy day gets coarser steps, to keep the page small."""

    def chunk(start: Any, step: float) -> tuple[float, str]:
        part = samples[start : start + _CHUNK].astype(float)
        level = float(np.median(part[::16]))
        counts = np.clip(np.round((part - level) / step), -16000, 16000).astype(np.int32)
        change = np.diff(counts, prepend=0)
        return level, _packed((change << 1 ^ change >> 31).astype("<u2"))  # the sign goes last

    starts, step = np.arange(0, len(samples), _CHUNK), _FINEST_STEP
    tried = starts[_spread(len(starts), 40)]
    allowed = _BYTES_A_DAY * max(len(samples) / fs / 86_400, 1) / len(starts)
    while 0.75 * np.mean([len(chunk(start, step)[1]) for start in tried]) > allowed:
        step *= 2**0.5
    return {"step": step, "chunks": [chunk(start, step) for start in starts]}


def _spread(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _prototype(waves: BeatSet, members: Ints) -> list[float]:
    if len(members) == 0:
        return []
    prototype = make_prototype(waves.pick(members[_spread(len(members), _PROTOTYPE_BEATS)]))
    return list(prototype.astype(float).round(3))


def _beat_map(waves: BeatSet, members: Sequence[Ints], span: int) -> list[list[float]]:
    """Rows of a beat's number and its first two principal components. Rare symbols are kept."""
    share = _MAP_BEATS / max(sum(map(len, members)), 1)
    chosen = np.concatenate(
        [
            own[_spread(len(own), max(round(share * len(own)), _MAP_BEATS_A_SYMBOL))]
            for own in members
        ]
    )
    if len(chosen) < 3:
        return []
    shapes = waves.samples.take(waves.starts[chosen, None] + np.arange(span), mode="clip")
    shapes = shapes * (np.arange(span) < waves.lengths[chosen, None])
    left, sizes, _ = np.linalg.svd(shapes - shapes.mean(axis=0), full_matrices=False)
    return list(np.column_stack([chosen, left[:, :2] * sizes[:2]]).round(3).tolist())
