"""Units, as text files spell them."""

import re

from gpuecg.clock import DAY_S
from gpuecg.io.reading import millivolts_in

# Each unit of time has its name, its spellings and its length in seconds.
_TIME_UNITS = (
    ("seconds", r"s|se[ck]s?|seconds?|sekunden?", 1),
    ("milliseconds", r"ms|m(illi)?se[ck](s|onds?|unden?)?|millis", 1e-3),
    ("microseconds", r"[u\u00b5\u03bc]s(ecs?)?|microsec(s|onds?)?|micros", 1e-6),
    ("nanoseconds", r"ns(ecs?)?|nanosec(s|onds?)?|nanos", 1e-9),
    ("minutes", r"mins?|minute[sn]?", 60),
    ("hours", r"h|hrs|hours?", 3600),
    ("days", r"days?", DAY_S),
    ("1/1024 s", r"1/1024 ?(s|sec)?", 1 / 1024),
)
NAME_OF_UNIT = {seconds: name for name, _, seconds in _TIME_UNITS}
_SAMPLES = re.compile(r"samples?|index|indices|idx", re.I)
_NONE = re.compile(r"-*|\u2013|#|no[ _]?units?|none|n/?a|a\.?u\.?|arb\.?|raw|adc|lsb|bits?", re.I)
_OTHER = re.compile(
    r"mmhg|bpm|%|adu|counts?|m?g|k?ohms?|hz|deg(/s)?|m/\(?s.*|(\S+ )?hh?:mm.*|[\d.]+ sec", re.I
)


def seconds_in(unit: str) -> float | None:
    """None unless it is a unit of time."""
    return next(
        (seconds for _, words, seconds in _TIME_UNITS if re.fullmatch(words, unit, re.I)), None
    )


def is_samples(unit: str) -> bool:
    return bool(_SAMPLES.fullmatch(unit))


def is_unit(cell: str) -> bool:
    """A mark that there is none counts too."""
    unit = bare_unit(cell)
    return not unit or bool(
        seconds_in(unit) or millivolts_in(unit) or is_samples(unit) or _OTHER.fullmatch(unit)
    )


def bare_unit(cell: str) -> str:
    """Without brackets, and empty where the cell says that there is no unit."""
    unit = cell.strip("()[] ")
    return "" if _NONE.fullmatch(unit) else unit
