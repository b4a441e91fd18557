"""Names for the array types that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Labels = NDArray[np.str_]
# A kernel passes np.int64(0) for 0, or numba would compile what it calls again for that literal.
Index = int | np.int64


def clip(values: Floats, low: float, high: float) -> Floats:
    """`numpy.clip`, without the checks that take most of its time on a short array."""
    return np.minimum(np.maximum(values, low), high)
