"""Gathering tiles into panels. A panel is what one task computes, and one file keeps."""

from typing import NamedTuple

import numpy as np

from gpuecg.aliases import Floats, Mask


class Panel(NamedTuple):
    """Two ranges of blocks: the same one twice, or else one that ends before the other starts."""

    down: range
    across: range

    @property
    def is_diagonal(self) -> bool:
        return self.down == self.across

    @property
    def tiles(self) -> int:
        height = len(self.down)
        return height * (height + 1) // 2 if self.is_diagonal else height * len(self.across)


def gather(tiles: Mask, sizes: Floats, side: float) -> list[Panel]:
    """Panels that hold each of the tiles, which lie in the upper triangle, once, and no other.

    The `sizes` of the blocks along a side add up to at most `side`, unless it is only one block.
    """
    ends = np.cumsum(sizes)
    reach = np.searchsorted(ends, ends - sizes + side, "right").tolist()
    left, panels = tiles.copy(), []
    for top in range(len(left)):
        right = 0
        for start in np.flatnonzero(left[top]).tolist():
            if start < right:
                continue
            bottom, right = top + 1, start + 1
            if start == top:
                while right < reach[top] and left[top : right + 1, right].all():
                    bottom = right = right + 1
            else:
                while right < reach[start] and left[top, right]:
                    right += 1
                while bottom < min(reach[top], start) and left[bottom, start:right].all():
                    bottom += 1
            left[top:bottom, start:right] = False
            panels.append(Panel(range(top, bottom), range(start, right)))
    return panels
