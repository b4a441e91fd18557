"""Each record's episodes, kept as CSV so that the run's table is only their lines end to end."""

import io
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gpuecg.io.writing import csv_cell

ARRHYTHMIAS_FILE = "arrhythmias.csv"
_TYPES = {
    "kind": "object", "start_s": "float64", "end_s": "float64", "beats": "int64",
    "rate_bpm": "float64",
}  # fmt: skip
_HEADER = ",".join(_TYPES).encode() + b"\r\n"


def arrhythmias_bytes(table: pd.DataFrame) -> bytes:
    rows = zip(*(table[name].tolist() for name in _TYPES), strict=True)
    lines = (",".join(str(cell) if cell == cell else "" for cell in row) for row in rows)
    return _HEADER + "".join(f"{line}\r\n" for line in lines).encode()


def parse_arrhythmias(data: bytes = _HEADER) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(data), dtype=_TYPES, float_precision="round_trip")[list(_TYPES)]


def of_the_run(homes: Mapping[str, Path]) -> bytes:
    """Of those records that have the file, by their names."""
    parts = [b"record," + _HEADER]
    for record, home in homes.items():
        try:
            lines = (home / ARRHYTHMIAS_FILE).read_bytes().splitlines(keepends=True)[1:]
        except FileNotFoundError:
            continue
        name = f"{csv_cell(record)},".encode()
        parts.append(b"".join(name + line for line in lines))
    return b"".join(parts)
