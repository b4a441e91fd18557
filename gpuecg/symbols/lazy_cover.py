"""Max-Min's very centres, from few alignments.

Only the farthest member matters to the next step. A member that is known to be near one centre
cannot be that, and so need not meet the others until the radius has shrunk to its cost.
"""

import numpy as np

from gpuecg.aliases import Float32s, Floats, Int64Rows, Int64s, Ints, MaskRows
from gpuecg.compute.backend import AlignWithin
from gpuecg.compute.jit import fused
from gpuecg.symbols.outlines import likeliest

# These two trade alignments against calls of the back end, and change no centre.
_FALL = 0.85  # a new level, as a share of the greatest cost
_GROWTH = 4  # of the number of centres tried, from one call to the next


class LazyCover:
    """A `Cover` whose farthest member is exact as long as that is `theta` or more away.

    The far members, whose cost is at least a falling level, have met every centre. The cost of any
    other is to the nearest that it has met. In the end each meets its `tries` likeliest centres.
    """

    def __init__(self, align: AlignWithin, outlines: Floats, tries: Ints, theta: float) -> None:
        self._align, self._outlines = align, outlines
        self._tries, self._theta = tries, theta
        self._centres = np.empty(0, np.int64)
        self._met = np.zeros((1, len(outlines)), bool)
        self._cost = np.full(len(outlines), np.inf, np.float32)
        self._nearest = np.zeros(len(outlines), np.int64)
        self._level = np.inf
        self._far = np.arange(len(outlines))

    def add_centre(self, member: int) -> tuple[int, float]:
        number = len(self._centres)
        self._centres = np.append(self._centres, member)
        if number == len(self._met):
            self._met = np.concatenate([self._met, np.zeros_like(self._met)])
        pairs = np.empty((len(self._far), 2), np.int64)
        pairs[:, 0], pairs[:, 1] = self._far, number
        self._meet(pairs)
        self._keep_far()
        while len(self._far) == 0 and self._level > self._theta:
            self._lower_level()
        farthest = int(self._cost.argmax())
        return farthest, float(self._cost[farthest])

    def nearest(self) -> Ints:
        self._meet_likeliest(np.arange(len(self._outlines)), self._tries)
        return self._nearest

    def _lower_level(self) -> None:
        self._level = max(_FALL * float(self._cost.max()), self._theta)
        self._far = np.flatnonzero(self._cost >= self._level)
        tries = 0
        while len(self._far) and tries < len(self._centres):
            tries = max(_GROWTH * tries, 1)
            self._meet_likeliest(self._far, np.full(len(self._far), tries))
            self._keep_far()

    def _keep_far(self) -> None:
        self._far = self._far[: _keep_from(self._level, self._cost, self._far)]

    def _meet_likeliest(self, members: Ints, tries: Ints) -> None:
        counts = np.minimum(tries, len(self._centres))
        self._meet(likeliest(self._outlines, members, self._centres, counts, self._met))

    def _meet(self, pairs: Ints) -> None:
        """Align each row's member with the centre of its number."""
        if len(pairs) == 0:
            return
        beats, limits = np.empty_like(pairs), np.empty(len(pairs), np.float32)
        _introduce(pairs, self._centres, self._cost, self._met, beats, limits)
        costs = self._align(beats, limits)
        _keep_nearer(pairs, costs, self._cost, self._nearest)


@fused
def _keep_from(level: float, cost: Float32s, members: Int64s) -> int:
    count = 0
    for k in range(len(members)):
        members[count] = members[k]
        count += cost[members[k]] >= np.float32(level)
    return count


@fused
def _introduce(
    pairs: Int64Rows, centres: Int64s, cost: Float32s, met: MaskRows, beats: Int64Rows,
    limits: Float32s,
) -> None:  # fmt: skip
    for k in range(len(pairs)):
        member, number = pairs[k, 0], pairs[k, 1]
        beats[k, 0], beats[k, 1], limits[k] = member, centres[number], cost[member]
        met[number, member] = True


@fused
def _keep_nearer(pairs: Int64Rows, costs: Float32s, cost: Float32s, nearest: Int64s) -> None:
    for k in range(len(pairs)):
        member, number = pairs[k, 0], pairs[k, 1]
        if costs[k] < cost[member] or (costs[k] == cost[member] and number < nearest[member]):
            cost[member], nearest[member] = costs[k], number
