"""EDF, EDF+ and BDF. edfio reads the channels' headers, and the samples of BDF."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.errors import RecordError
from gpuecg.io.reading import by_frames, cut_short, millivolts_in, reading, with_gaps
from gpuecg.io.recordings.edf_beats import read_edf_beats
from gpuecg.io.recordings.edf_layout import Layout, read_layout, text_of
from gpuecg.io.recordings.edf_times import read_timing
from gpuecg.io.recordings.frames import Channel, FrameReader, Frames
from gpuecg.recording import Lead, Recording


def open_edf(path: Path) -> Recording:
    with reading(path, "EDF or BDF file"):
        layout = read_layout(path)
        if layout.records == 0:
            raise RecordError("It holds a header and no samples. Replace it with a sound copy.")
        if len(layout.note_starts) == len(layout.ends):
            return _without_signal(layout)
        if not layout.record_s > 0:
            raise ValueError(f"its records last {layout.record_s:g} s")
        signals = zip(layout.signal_starts, layout.parsed(layout.raw(0, 1)).signals, strict=True)
        reader, timing = FrameReader(), read_timing(layout)
        leads = [_lead(layout, k, *signal, reader) for k, signal in enumerate(signals)]
        share = layout.records / max(layout.stated_records, 1)
    leads = [
        with_gaps(lead, timing.before * (lead.length // layout.records), timing.missing_s)
        for lead in leads
    ]
    start = layout.start and replace(layout.start, clock_s=layout.start.clock_s + timing.first_s)
    recording = Recording(tuple(leads), timing.warnings, start=start)
    return recording.warning(cut_short(path.name, share)) if share < 1 else recording


def _without_signal(layout: Layout) -> Recording:
    try:
        beats = read_edf_beats(layout.path)
    except RecordError as error:
        raise RecordError(
            "It holds annotations and no signal, and none of them is a beat. Name the file that "
            "has the ECG."
        ) from error
    return Recording((), ("it holds annotations and no signal",), beats, start=layout.start)


def _lead(layout: Layout, channel: int, start: int, signal: Any, reader: FrameReader) -> Lead:
    """`channel` counts only signals, and `start` is its first byte within a record."""
    step, zero = _calibration(signal)
    sign = -1 if step < 0 else 1
    each = signal.samples_per_data_record
    frames = Frames(layout.path, len(layout.header), layout.ends[-1] // 2, marks_missing=False)

    def read(first: int, last: int) -> Floats:
        with reading(layout.path, "EDF or BDF file"):
            if not layout.is_bdf:
                return reader.read(frames, Channel(start // 2, each, gain=sign), first, last)
            counts = layout.parsed(layout.raw(first, last)).signals[channel].digital
            return np.multiply(counts, sign, dtype=np.float32)

    return Lead(
        name=text_of(signal.label) or f"signal {channel}",
        units=text_of(signal.physical_dimension),
        fs=signal.sampling_frequency,
        length=each * layout.records,
        read=by_frames(read, each, layout.ends[-1]),
        mv_per_unit=millivolts_in(text_of(signal.physical_dimension), abs(step)),
        scale=abs(step) or 1,
        offset=zero,
    )


def _calibration(signal: Any) -> tuple[float, float]:
    """The physical value of a step of one count, and of no counts. Both are 0 if not stated."""
    try:
        step = (signal.physical_max - signal.physical_min) / (
            signal.digital_max - signal.digital_min
        )
    except (ValueError, ZeroDivisionError):
        return 0, 0
    return step, signal.physical_min - step * signal.digital_min
