"""The work on one panel, as it runs on a worker."""

from collections.abc import Callable

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.cohort.mismatch import tiles
from gpuecg.symbols.profile import Patients, Uploaded

_BANDS = 8

Measure = Callable[[Uploaded, Patients, Patients], Floats]


def compute_panel(
    measure: Measure, centres: Uploaded, rows: Patients, columns: Patients | None = None
) -> Floats:
    """With no columns, the rows are compared with themselves."""
    if columns is not None:
        return measure(centres, rows, columns).astype(np.float32)
    # Only a staircase over the upper triangle is computed, and then mirrored.
    blocks = -(-len(rows.symbols.beats) // tiles.BLOCK_SYMBOLS)
    bands = min(blocks, _BANDS) if centres.on_gpu else _BANDS  # less would not fill a GPU
    upper, step = np.zeros((len(rows), len(rows)), np.float32), -(-len(rows) // bands)
    for first in range(0, len(rows), step):
        band, rest = rows.part(first, first + step), rows.part(first, len(rows))
        upper[first : first + step, first:] = measure(centres, band, rest)
    return np.triu(upper) + np.triu(upper, 1).T
