"""Telling the user which files of a folder are not scored, and why."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum
from itertools import takewhile
from pathlib import Path

from gpuecg.io.recordings.foreign import foreign_format
from gpuecg.io.writing import printable
from gpuecg.messages import listing, log

_MOST_NAMED = 100  # of a kind


class Kind(Enum):
    UNKNOWN = "with an unknown extension (name a text file to have it read)"
    NO_SERIES = "of text or tables, with no signal and no list of beats"
    FOREIGN = "in a format that gpuecg does not read (export the ECG as EDF)"
    ARCHIVE = "packed as an archive (unpack it first)"
    TWIN = "named like a recording, and perhaps its copy (name the file to score it too)"
    COMPANION = "beside a recording of the same name, such as annotations"
    HIDDEN = "hidden (a folder counts as one)"
    RESULTS = "of gpuecg's own results (a folder counts as one)"


_HARMLESS = (Kind.COMPANION, Kind.HIDDEN, Kind.RESULTS)  # no patient is lost with these
PassedOver = Mapping[Path, Kind]


def summary(passed_over: PassedOver) -> str:
    by_kind = defaultdict(list)
    for path, kind in sorted(passed_over.items()):
        by_kind[kind].append(path)
    count = len(passed_over)
    lines = [f"Passed over {count:,} {'file' if count == 1 else 'files'}:"]
    for kind in filter(by_kind.__contains__, Kind):
        names = _short_names(by_kind[kind])
        if kind is Kind.FOREIGN:
            formats = map(foreign_format, by_kind[kind][:_MOST_NAMED])
            names[:_MOST_NAMED] = map("{} ({})".format, names, formats)
        shown = listing(names) if kind in _HARMLESS else listing(names, _MOST_NAMED)
        lines.append(f"  {len(names):,} {kind.value}: {shown}")
    return "\n".join(lines)


def tell_of(passed_over: PassedOver) -> None:
    if passed_over:
        is_harmless = set(passed_over.values()).issubset(_HARMLESS)
        log.log(logging.INFO if is_harmless else logging.WARNING, "%s", summary(passed_over))
    for path, kind in sorted(passed_over.items()):
        log.debug("Passed over %s: %s", path, kind.value)


def _short_names(paths: list[Path]) -> list[str]:
    """From the folder that they share."""
    folders = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return [printable("/".join(path.parts[shared:])) for path in paths]
