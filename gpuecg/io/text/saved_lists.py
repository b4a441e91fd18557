"""A list of beats that is saved as arrays. It is read as the same columns of text would be."""

import re
import tempfile
from pathlib import Path

import pandas as pd

from gpuecg.io import limits
from gpuecg.io.reading import reading
from gpuecg.io.recordings.array import Arrays
from gpuecg.io.recordings.array_files import PARQUET_SUFFIXES
from gpuecg.io.recordings.array_rates import stated_rates
from gpuecg.io.recordings.parquet_columns import open_parquet
from gpuecg.io.recordings.saved_arrays import ECG_NAME, long_arrays, rises
from gpuecg.io.text.recording import open_text
from gpuecg.io.text.roles import BEAT_NAME, RR_NAME
from gpuecg.recording import Recording

_BYTES_A_CELL = 16


def open_saved_list(path: Path, arrays: Arrays, fs: float | None) -> Recording | None:
    """None unless its longest arrays are named as intervals, or as the times of beats."""
    long = long_arrays(arrays)
    most = max((len(rows[0]) for rows in long.values()), default=0)
    # There is one interval fewer than there are beats.
    lists = {n: rows[0] for n, rows in long.items() if len(rows) == 1 and len(rows[0]) >= most - 1}
    named = [name for name in lists if RR_NAME.search(_title(name))]
    named = named or [n for n in lists if BEAT_NAME.search(_title(n)) and rises(lists[n])]
    has_ecg = any(ECG_NAME.search(name) for name in long.keys() - named)
    if has_ecg or not named:
        return None
    length = len(lists[named[0]])
    limits.check_size(_BYTES_A_CELL * length * len(lists), limits.MOST_BEAT_FILE_BYTES, "Its list")
    with (
        reading(path, f"{path.suffix} file"),
        tempfile.TemporaryDirectory(prefix="gpuecg-") as folder,
    ):
        if path.suffix.lower() in PARQUET_SUFFIXES:  # it may have labels too
            table = open_parquet(path).read().to_pandas()
        else:
            table = pd.DataFrame({n: row[:] for n, row in lists.items() if len(row) == length})
        copy = Path(folder, "list.csv")
        table.rename(columns=_title).to_csv(copy, index=False)
        rates = set(stated_rates(arrays, named, [])[0].values())
        return open_text(copy, rates.pop() if len(rates) == 1 else fs, [])


def _title(name: str) -> str:
    return re.sub(r".*/", "", str(name))
