"""The fields of a WFDB header, as header(5) of the WFDB Applications Guide defines them.

wfdb's own reader stops silently where a field surprises it, so that a rate of 3.6e2 is 3.6 Hz. It
also refuses odd dates and most file names, and gives an uncalibrated signal a gain.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from gpuecg.clock import Moment, day_number, moment_of, stated_start
from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.reading import millivolts_in, read_bytes, reading, size_of
from gpuecg.io.recordings.wfdb_header import ABSENT, header_lines, lists_segments, named_file

_DEFAULT_HZ, _DEFAULT_GAIN = 250.0, 200.0
_LONGEST_LINE = 1000
_GAINS = (1e-20, 1e20)  # beyond these, samples do not fit float32
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_STORAGE = re.compile(r"(\d+)(?:x(?P<each>\d+)|:(?P<skew>\d+)|\+(?P<offset>\d+))*")
_CALIBRATION = re.compile(
    rf"(?:(?P<gain>{_NUMBER})|(?=/))(?:\((?P<baseline>{_NUMBER})\))?"
    r"(?:/|(?=[^\W\d])|$)(?P<units>.*)"
)
# The converter's bits and zero, the first sample, a checksum and a block size; then the name.
_REST = re.compile(rf"(?P<numbers>(?:{_NUMBER}(?:\s+|$)){{0,5}})(?P<name>[^\t]*)")


@dataclass(frozen=True)
class Signal:
    file: Path | None  # None if it has no samples
    storage: str
    samples_a_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    first_sample: int
    units: str
    mv_per_unit: float | None
    name: str


@dataclass(frozen=True)
class Segment:
    header: Path | None  # None for a gap
    frames: int


@dataclass(frozen=True)
class Header:
    """It lists signals or segments."""

    path: Path
    signal_count: int
    frame_hz: float
    frames: int  # 0 if it does not say
    signals: tuple[Signal, ...]
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...]
    start: Moment | None


def read_header(path: Path) -> Header:
    with reading(path, "WFDB header"):
        limits.check_size(size_of(path), limits.MOST_HEADER_BYTES, path.name)
        lines = header_lines(read_bytes(path, 0, limits.MOST_HEADER_BYTES))
        if not lines:
            raise ValueError("it is empty")
        if max(map(len, lines.values())) > _LONGEST_LINE:
            raise ValueError(f"a line has over {_LONGEST_LINE} characters")
    number, signals, segments = min(lines), [], []
    try:
        name, count, rate, length, time, date, _ = _fields(lines.pop(number).partition(" #")[0], 7)
        signal_count = _whole(count, "the number of signals", least=0)
        frame_hz = _rate_hz(rate) if rate else _DEFAULT_HZ
        frames = _whole(length or "0", "the number of samples", least=0)
        limits.check_channels(max(signal_count, 0 if lists_segments(name) else len(lines)))
        for number in lines:
            if lists_segments(name):
                segments.append(_segment(path, lines[number]))
            else:
                signals.append(_signal(path, lines[number]))
    except ValueError as error:  # the line is not quoted: it may be a note that lost its #
        raise RecordError(
            f"{path.name} is not a valid WFDB header (line {number}: {error}). Correct that line, "
            "or start it with # if it is a comment."
        ) from error
    unstated = f"{path.name} states no sampling rate, so WFDB's {_DEFAULT_HZ:g} Hz is assumed"
    warnings: tuple[str, ...] = () if rate else (unstated,)
    if segments:
        warnings += _doubts_about_segments(path, int(name.rpartition("/")[2]), frames, segments)
    listed = tuple(signals), tuple(segments)
    return Header(path, signal_count, frame_hz, frames, *listed, warnings, _start(time, date))


def _doubts_about_segments(
    path: Path, count: int, frames: int, segments: list[Segment]
) -> tuple[str, ...]:
    listed = sum(segment.frames for segment in segments)
    if count == len(segments) and frames in (0, listed):
        return ()
    return (
        f"{path.name} announces {count} segments and {frames or 'unstated'} samples, but lists "
        f"{len(segments)} with {listed}, which are scored as if they were all",
    )


def _start(time: str, date: str) -> Moment | None:
    """WFDB lets the hours be left out, as in 13:5 for 00:13:05."""
    clock = re.fullmatch(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?(?:\.\d*)?)", time)
    day = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", date)
    if not clock:
        return None
    hour, minute, second = (float(part or 0) for part in clock.groups())
    number = day_number(int(day[3]), int(day[2]), int(day[1])) if day else None
    return stated_start(moment_of(hour, minute, second, number))


def _fields(line: str, count: int) -> list[str]:
    """The last is the rest of the line. Those that are left out are empty."""
    return (line.split(maxsplit=count - 1) + [""] * count)[:count]


def _whole(field: str, what: str, least: float = -math.inf) -> int:
    value = float(field) if re.fullmatch(_NUMBER, field) else math.nan
    if not (value.is_integer() and value >= least and abs(value) < 2**53):
        raise ValueError(f"{what} is not a whole number")
    return int(value)


def _rate_hz(field: str) -> float:
    rate = field.partition("/")[0]  # a tape counter's rate may follow
    if not (re.fullmatch(_NUMBER, rate) and 0 < float(rate) < math.inf):
        raise ValueError("the sampling rate is not a number above 0, such as 360 or 128.5")
    return float(rate)


def _segment(path: Path, line: str) -> Segment:
    name, length, _ = _fields(line, 3)
    header = None if name == ABSENT else named_file(path, f"{name}.hea")
    return Segment(header, _whole(length, "the segment's length", least=0))


def _signal(path: Path, line: str) -> Signal:
    file, stored, described = _fields(line, 3)
    if not (storage := _STORAGE.fullmatch(stored)):
        raise ValueError("a file's name, with no space in it, and a storage format must come first")
    calibrated, rest = _fields(described, 2)
    if calibration := _CALIBRATION.fullmatch(calibrated):
        gain, units = float(calibration["gain"] or 0), calibration["units"] or "mV"
    elif re.match(_NUMBER, calibrated):
        raise ValueError("the gain is not written as 200.5(0)/mV is")
    else:
        gain, units, rest = 0, "mV", described
    if gain and not _GAINS[0] < abs(gain) < _GAINS[1]:
        raise ValueError("the gain is out of range")
    tail = _REST.match(rest)
    assert tail  # every part of it is optional
    _, zero, first_sample, _ = _fields(tail["numbers"], 4)
    baseline = (calibration and calibration["baseline"]) or zero or "0"
    return Signal(
        file=None if file == ABSENT or storage[1] == "0" else named_file(path, file),
        storage=storage[1],
        samples_a_frame=int(storage["each"] or 1),
        skew=int(storage["skew"] or 0),
        byte_offset=int(storage["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=_rounded(baseline),
        first_sample=_rounded(first_sample or "0"),
        units=units,
        mv_per_unit=millivolts_in(units) if gain else None,  # a gain of 0 means uncalibrated
        name=tail["name"].strip(),
    )


def _rounded(field: str) -> int:
    """Some writers put fractions where counts belong. They only shift the signal."""
    if not abs(float(field)) < 2**53:
        raise ValueError("the baseline or the first sample is out of range")
    return round(float(field))
