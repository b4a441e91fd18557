"""BIDS's physiological recordings: a table with no header, whose rate and columns are in JSON."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuecg.errors import RecordError, is_number
from gpuecg.io import limits
from gpuecg.io.encoding import decode
from gpuecg.io.reading import read_bytes, reading, size_of
from gpuecg.io.text.series_file import SeriesFile
from gpuecg.io.text.units import bare_unit

_TABLE = re.compile(r"(.*_)?physio\.tsv(\.gz)?", re.I)
_MOST_LEVELS = 4  # the table's own folder, the session's, the subject's and the data set's


def sidecars_of(path: Path) -> list[Path]:
    """The nearest last. One in a folder above applies if its name has only parts of the table's."""
    if not _TABLE.fullmatch(path.name):
        return []
    parts, found = set(path.name.lower().rpartition(".tsv")[0].split("_")), []
    for folder in path.absolute().parents[:_MOST_LEVELS]:
        fitting = [
            f for f in folder.glob("*physio.json") if set(f.stem.lower().split("_")) <= parts
        ]
        found += sorted(fitting, key=lambda file: -len(file.name))
        is_within = re.match("(sub|ses)-", folder.name) or re.match(
            "(sub|ses)-", folder.parent.name
        )
        if not is_within:
            break
    return found[::-1]


def described(file: SeriesFile, sidecars: Sequence[Path]) -> SeriesFile:
    stated: dict[str, Any] = {}
    for sidecar in sidecars:
        with reading(sidecar, "BIDS sidecar"):
            limits.check_size(size_of(sidecar), limits.MOST_HEADER_BYTES, sidecar.name)
            stated |= json.loads(decode(read_bytes(sidecar, 0, limits.MOST_HEADER_BYTES)))
    rate, names = stated.get("SamplingFrequency"), stated.get("Columns")
    if not (rate and is_number(rate) and rate > 0 and isinstance(names, list)):
        raise RecordError(
            f"{sidecars[-1].name} does not give SamplingFrequency and Columns. Add them."
        )
    if len(names) != len(file.columns):
        raise RecordError(
            f"It has {len(file.columns)} columns, and {sidecars[-1].name} names {len(names)}. "
            "Correct its Columns."
        )
    columns = [
        replace(column, name=str(name), units=_units(stated.get(str(name))))
        for column, name in zip(file.columns, names, strict=True)
    ]
    return replace(file, columns=columns, rates=(float(rate),))


def _units(about: Any) -> str:
    units = about.get("Units") if isinstance(about, dict) else None
    return bare_unit(units) if isinstance(units, str) else ""
