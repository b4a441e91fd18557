"""How every back end lays a pair out: the shorter beat down the rows, the longer across."""

from typing import Any

import numpy as np

from gpuecg.aliases import Ints


def padded(length: Any, other_length: Any) -> Ints:
    """A beat's length once it has the zeros that it needs for a path to the other to exist."""
    needed: Ints = np.maximum(length, (other_length + 1) // 3 + 1)
    return needed


def sorted_by(major: Ints, minor: Ints) -> Ints:
    """The order of two small, non-negative keys. NumPy sorts 16-bit keys in linear time."""
    key = major * (minor.max(initial=0) + 1) + minor
    return np.argsort(key.astype(np.uint16) if key.max(initial=0) < 2**16 else key, kind="stable")


def all_pairs(rows: Ints, columns: Ints) -> Ints:
    """Each row with each column, row by row."""
    return np.column_stack([np.repeat(rows, len(columns)), np.tile(columns, len(rows))])
