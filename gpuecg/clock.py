"""Times of day. A date can identify a patient, so days are only ever compared, and never kept."""

import re
from dataclasses import dataclass
from datetime import date

DAY_S = 86_400
_MOMENT = re.compile(
    r"(?:(?:day ?(?P<day>\d{1,7})|(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?))[t ,]+)?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d*)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)


@dataclass(frozen=True)
class Moment:
    clock_s: float  # since midnight
    day: int | None = None  # a running number, if the day is known


def moment_of(hour: float, minute: float, second: float, day: int | None = None) -> Moment | None:
    """None if no clock shows that."""
    is_time = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60
    return Moment(3600 * hour + 60 * minute + second, day) if is_time else None


def day_number(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal()
    except (ValueError, OverflowError):
        return None


def stated_start(moment: Moment | None) -> Moment | None:
    """Midnight with no date is what a header holds when nobody filled it in."""
    return None if moment == Moment(0) else moment


def parse_moment(text: object) -> Moment | None:
    """Such as 21:30, 9:30:05 PM, day 2 21:30 or 2020-01-31 21:30. None for anything else."""
    found = _MOMENT.fullmatch(str(text).strip().lower())
    if not found:
        return None
    hour, day = int(found["hour"]), found["day"] and int(found["day"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p") if 1 <= hour <= 12 else -1
    if found["date"] and not (day := day_number(*map(int, re.split(r"\D", found["date"])))):
        return None
    second = float((found["second"] or "0").replace(",", "."))
    return moment_of(hour, int(found["minute"]), second, day if day != "" else None)


def clock_s_of(text: object) -> float | None:
    moment = parse_moment(text)
    return moment.clock_s if moment else None


def clock_text(clock_s: float, decimals: int = 0) -> str:
    """HH:MM:SS. Like a clock, it does not round up."""
    seconds, fraction = divmod(int(clock_s % DAY_S * 10**decimals + 1e-6), 10**decimals)
    whole = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{whole}.{fraction:0{decimals}}" if fraction else whole


def seconds_until(start_s: float, clock_s: float) -> float:
    """From a start until the clock first shows a time."""
    return (clock_s - start_s) % DAY_S
