"""What the lines above a text file's numbers state.

They may hold a patient's name, so nothing is taken from them but sampling rates, the columns'
names and their units.
"""

import re

from gpuecg.io import cells
from gpuecg.io.reading import millivolts_in
from gpuecg.io.text.rows import SPACES, Rows, kind_of, split
from gpuecg.io.text.units import bare_unit, is_unit, seconds_in
from gpuecg.io.text.vendors import Vendor

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_TO_NUMBER = r"(?:(?![,;\t]\"?[a-z]+\d)[^\d\n]){0,16}"  # not into a column's name, such as V1
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bsrate|samples (?:per |/ ?)sec|abtast(?:rate|freq)"
    rf"|chantillonnage|muestreo|campionamento|amostragem)({_TO_NUMBER})\s*({_NUMBER}) *(\w*)"
    rf"|({_NUMBER}) ?(?:(k?hz).{{0,3}}sampl|samples(?: per |/)s)",
    re.I,
)
_PERIOD = re.compile(
    r"(?:sampl\w*[ _]?(?:interval|period)|abtastintervall|\bdt\b|time[ _]?step)"
    rf"(?:\W*(\w+)[)\]])?[\s:=,;\"]*({_NUMBER}) *(\w*)",
    re.I,
)
_FASTEST_HZ = 50_000
_LONGEST_PERIOD_S = 1
_ROUNDING = 2e-4  # of a period that is written with four digits
_PERSONAL = re.compile(r"name|patient|subject|birth|\bdob\b", re.I)
_NAME_OR_UNIT = re.compile(r"samples?|index|idx|raw|adc|counts?|bits?", re.I)
_KNOWN_NAME = re.compile(r"time|zeit|e[ck]g|^(rr|ibi)\b", re.I)


def stated_rates(above: list[str], vendor: Vendor) -> tuple[float, ...]:
    """In Hz, each once. If some are said to be the ECG's, only those."""
    stated = [(line, rate) for line in above for rate in _rates_in(line, vendor) if rate > 0]
    of_ecg = [rate for line, rate in stated if re.search("e[ck]g", line, re.I)]
    return tuple(dict.fromkeys(of_ecg or [rate for _, rate in stated]))


def _rates_in(line: str, vendor: Vendor) -> list[float]:
    if vendor.period and (found := re.search(vendor.period, line)):
        return _rate_of_period(found[1], found[2])
    if found := _RATE.search(line):
        number, unit = found[2] or found[4], found[3] or found[5] or ""
        if rates := _rate_of_period(number, unit):  # "Sampling rate: 4 ms"
            return rates
        if re.fullmatch("k|khz|ks|ksps", unit, re.I) or "khz" in (found[1] or "").lower():
            return [1000 * cells.number(number, "," if "," in number else ".")]
        return [_hertz(number)]
    if vendor.rate and (found := re.search(vendor.rate, line)):
        return [_hertz(found[1])]
    found = _PERIOD.search(line)
    return _rate_of_period(found[2], found[1] or found[3]) if found else []


def _hertz(number: str) -> float:
    """1,000 has a thousands mark, and 512,000 a decimal comma."""
    rate = cells.number(number, ".")
    return rate if rate <= _FASTEST_HZ else cells.number(number, ",")


def _rate_of_period(number: str, unit: str) -> list[float]:
    period_s = cells.number(number, "," if "," in number else ".") * (seconds_in(unit) or 0)
    if not 0 < period_s <= _LONGEST_PERIOD_S:
        return []
    rate = 1 / period_s
    return [float(round(rate)) if abs(round(rate) / rate - 1) < _ROUNDING else rate]


def names_and_units(above: list[str], rows: Rows, vendor: Vendor) -> tuple[list[str], list[str]]:
    """One of each a column, empty where the file gives none."""
    width = len(rows.cells[0])
    filled = width - (not any(row[-1] for row in rows.cells))  # a separator may end each line
    header = "\n".join(above)
    channels, channel_units = vendor.names(header), vendor.units(header)
    if not 0 < len(channels) <= filled:
        names, units = _titles(above, rows, filled)
        return names, channel_units if len(channel_units) == width else units
    if len(channel_units) != len(channels):
        channel_units = [""] * len(channels)
    names, units = [""] * width, [""] * width
    first = filled - len(channels)
    names[first:filled], units[first:filled] = channels, map(bare_unit, channel_units)
    if first:
        corners = [split(line, rows.separator)[0] for line in above[-2:] if line.strip()]
        names[0], units[0] = "time", next(filter(seconds_in, corners), "")
    return names, units


def _titles(above: list[str], rows: Rows, filled: int) -> tuple[list[str], list[str]]:
    """From a row of names, a row of units, or both."""
    width = len(rows.cells[0])
    names, units = [""] * width, [""] * width
    lines = [line for line in above if line.strip("\t;|, ")]
    if len(lines) > 1 and _is_damaged_row(lines[-1], lines[-2], rows):
        lines.pop()
    lines = [line.lstrip("#% ") for line in lines[-2:] if not _RATE.search(line)]
    if rows.separator == SPACES:
        lines = [re.sub(r"(?<![)\]])\s+(?=[(\[])", "", line) for line in lines]
    titles = [_fitted(split(line, rows.separator), rows, filled) for line in lines]
    if titles and _are_units(titles[-1], above=titles[0] if len(titles) > 1 else []):
        units = list(map(bare_unit, titles.pop()))
    if titles and titles[-1] and not any(map(_PERSONAL.search, titles[-1])):
        names = titles[-1]
    for k, title in enumerate(names):
        names[k], unit = _name_and_unit(title)
        units[k] = units[k] or unit
    return names, units


def _is_damaged_row(line: str, before: str, rows: Rows) -> bool:
    """It has some number or stamp in it, and follows a row of nothing but names."""
    row, names = split(line, rows.separator), split(before, rows.separator)
    if not len(row) == len(names) == len(rows.cells[0]) or not _KNOWN_NAME.search(before):
        return False
    return any(map(_is_value, row)) and not any(map(_is_value, names))


def _is_value(cell: str) -> bool:
    return kind_of(cell) != "text" and not cells.is_missing(cell)


def _fitted(title: list[str], rows: Rows, filled: int) -> list[str]:
    """With a cell a column, or empty if it is no title of these rows."""
    width = len(rows.cells[0])
    if len(title) == width:
        return title
    if len(title) == width - 1:
        if all(row[0] == str(k + 1) for k, row in enumerate(rows.cells[:20])) and filled == width:
            is_named = any(map(_KNOWN_NAME.search, title))
            return ["row", *title] if is_named else []  # R gives its row numbers no title
        return [*title, ""] if len(title) > 1 or filled < width else []
    # Columns that are mostly empty may be left off the rows' ends.
    is_longer = len(title) > width > 1 and rows.separator != SPACES
    return title[:width] if is_longer and _KNOWN_NAME.search(title[0]) else []


def _are_units(title: list[str], above: list[str]) -> bool:
    """Below a row of names, a voltage or a majority vouches for units that are not known here."""
    if any(map(_NAME_OR_UNIT.fullmatch, title)) and not any(map(_KNOWN_NAME.search, above)):
        return False
    if title and all(map(is_unit, title)):
        return True
    has_voltage = any(millivolts_in(bare_unit(cell)) and cell != "V" for cell in title)
    is_vouched = has_voltage or sum(map(is_unit, title)) > len(title) / 2
    return bool(above) and is_vouched and not any(map(_KNOWN_NAME.search, title))


def _name_and_unit(title: str) -> tuple[str, str]:
    if re.search(r"[\s:=,]\d[\d.,]* (s|sec\w*|min\w*|h|hours?|days?)$", title):  # "Length: 24 h"
        return "", ""
    if tail := re.search(r"\s*[(\[](.*)[)\]]$", title):
        return title[: tail.start()], bare_unit(tail[1])
    tail = re.search(r"(?:[_ ]in)?[_ /]+(\w+)$|(?<=[a-z])(Ms|Us|Ns|Sec|Millis)$", title)
    unit = (tail[1] or tail[2]) if tail else ""
    is_voltage = millivolts_in(unit) and unit.lower() != "v"  # "Lead V" is a name
    if tail and (seconds_in(unit) or is_voltage):
        return title[: tail.start()], unit
    return title, ""
