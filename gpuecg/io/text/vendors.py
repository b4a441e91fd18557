"""The headers that devices and programs write, a row each."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass

Lister = Callable[[str], list[str]]  # from the header's text, something for each channel


@dataclass(frozen=True)
class Vendor:
    """Patterns are searched for line by line. Channels are the last columns, after any times."""

    name: str
    mark: str
    rows_follow: str = ""  # needed only where the header itself has rows of numbers
    rate: str = ""  # its group is in Hz
    period: str = ""  # its groups are a number and its unit
    names: Lister = lambda _: []
    units: Lister = lambda _: []
    block: str = ""  # lines that come again with each block, and must not change
    refusal: str = ""


def _each(pattern: str) -> Lister:
    return lambda header: [found.strip() for found in re.findall(pattern, header, re.M)]


def _cells_after(key: str, header: str) -> list[str]:
    found = re.search(rf'^"?{key}"?([\t;, ])(.*)', header, re.M)
    return [c.strip('" ') for c in found[2].rstrip("\t;, ").split(found[1])] if found else []


def _labchart_units(header: str) -> list[str]:
    """A channel that was not converted has * for its unit, and keeps that of its range."""
    ranges = [cell.rpartition(" ")[2] for cell in _cells_after("Range=", header)]
    named = _cells_after("UnitName=", header)
    if len(named) != len(ranges):
        return [unit.strip("*") for unit in named] or ranges
    return [unit.strip("*") or own for unit, own in zip(named, ranges, strict=True)]


def _acqknowledge_lines(header: str) -> list[str]:
    """A line for each channel's name, and then one for its unit."""
    found = re.search(r"^(\d+) channels?.*\n", header, re.M)
    lines = header[found.end() :].split("\n")[: 2 * int(found[1])] if found else []
    return [line.strip('"\t;, ') for line in lines]


def _opensignals_names(header: str) -> list[str]:
    names = []
    for device in json.loads(header[header.index("{") :].partition("\n")[0]).values():
        sensor = dict(zip(device["label"], device["sensor"], strict=True))
        names += [
            f"{sensor[name]} {name}" if name in sensor else "index" for name in device["column"]
        ]
    return names


_VENDORS = (
    Vendor(
        "LabChart",
        mark=r'^"?(ChannelTitle=|Interval="?[\t;, ]+"?[\d.,]+ ?\w?s)',
        period=r"Interval=\W*(\d[\d.,eE-]*) ?(\w+)",
        names=lambda header: _cells_after("ChannelTitle=", header),
        units=_labchart_units,
        block=r"(?:Interval|ChannelTitle)=[^\r\n]*",
    ),
    Vendor(
        "AcqKnowledge",
        mark=r"^[\d.,]+ \w+/sample",
        rows_follow=r"\bCH\d+[\t;, ]*\n[\t;, ]*([1-9]\d+( samples)?\b[\t;, ]*)+$",
        period=r"^([\d.,]+) (\w+)/sample",
        names=lambda header: _acqknowledge_lines(header)[::2],
        units=lambda header: _acqknowledge_lines(header)[1::2],
    ),
    Vendor(
        "PhysioZoo",
        mark=r"^(Mammal|Integration_level):",
        names=_each(r"\btype: *(?:electrography\s+name:)?(.+)"),
        units=_each(r"\bunit:(.*)"),
    ),
    Vendor("OpenSignals", mark=r"OpenSignals.*\n.*\{", names=_opensignals_names),
    Vendor(
        "Polar intervals",
        mark=r"^\[Params\](?s:.*)^Interval=238\b",
        rows_follow=r"^\[HRData\]",
        names=lambda _: ["RR"],
        units=lambda _: ["ms"],
    ),
    Vendor(
        "Polar heart rates",
        mark=r"^\[Params\](?s:.*)^\[HRData\]",
        refusal="It holds heart rates, averaged over seconds, and no single beats. "
        "Record in the watch's R-R mode.",
    ),
    Vendor("rdsamp", mark=r"^\W*sample interval", period=r"^\W*(\d[\d.e-]*) (sec)"),
    Vendor(
        "Apple Watch",  # its keys are in the owner's language
        mark=r'^[^,\n]+,"?[\d.,]+\s[Hh]ertz"?$',
        rate=r'^[^,\n]+,"?(\d{3}(?:[.,]\d+)?)\s[Hh]ertz',
        names=_each(r"^[^,\n]+,((?:Lead|Ableitung|D[e\u00e9]riva\w+|Afleiding)\sI)$"),
        units=_each(r"^[^,\n]+,([u\u00b5\u03bcm]V)$"),
    ),
)


def vendor_of(text: str) -> Vendor:
    """One with nothing to say, if the file is from none of them."""
    known = (vendor for vendor in _VENDORS if re.search(vendor.mark, text, re.M))
    return next(known, Vendor("", mark=""))
