"""Seeded shuffles within windows, in the very order that NumPy's `Generator.shuffle` gives."""

from collections.abc import Iterator

import numpy as np

from gpuecg.aliases import Float32s, Int32s, Int64s
from gpuecg.compute.jit import fused

# A swap takes under two draws on average, so these all but never run out. Then they are reused.
_DRAWS_A_VALUE, _SPARE_DRAWS = 2, 1024


def shuffles_of(values: Float32s, offsets: Int64s, count: int) -> Iterator[Float32s]:
    """Shuffles each `values[offsets[k]:offsets[k + 1]]` in place, so many times."""
    doubles = (_DRAWS_A_VALUE * count * len(values) + _SPARE_DRAWS) // 2
    draws, used = np.random.PCG64(0).random_raw(doubles).view(np.int32), 0
    for _ in range(count):
        used = _shuffle(values, offsets, draws, used)
        yield values


@fused
def _shuffle(values: Float32s, offsets: Int64s, draws: Int32s, used: int) -> int:
    for window in range(len(offsets) - 1):
        first, last, mask = offsets[window], offsets[window + 1] - offsets[window] - 1, 1
        while mask < last:
            mask = 2 * mask + 1
        while last > 0:
            mask >>= last <= mask >> 1
            drawn, used = draws[used] & mask, used + 1 if used + 1 < len(draws) else 0
            # A draw that is too large swaps nothing. A branch here could not be predicted.
            ours, other = first + last, first + min(drawn, last)
            values[ours], values[other] = values[other], values[ours]
            last -= drawn <= last
    return used
