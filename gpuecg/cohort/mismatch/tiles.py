"""The mismatch matrix in tiles, each kept on disk as soon as it is done.

Patients are put into blocks in the order in which they first arrive, and a block never changes.
A tile is two blocks, so new patients need only new tiles.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpuecg.arrays import Floats, Ints
from gpuecg.compute.choice import choose_backend
from gpuecg.io.writing import read_arrays, write_arrays
from gpuecg.symbols.dynamics import dynamic_mismatch
from gpuecg.symbols.profile import Profile, symbolic_mismatch

BLOCK_SYMBOLS = 2048  # a tile is then a few seconds of one core
_BANDS = 8

Tile = tuple[int, int]  # two blocks, the earlier first
Job = tuple[list[Profile], list[Profile] | None]  # no columns: the rows against themselves


@dataclass(frozen=True)
class Computed:
    values: Floats
    backend: str


def compute_tile(job: Job, backend: str) -> Computed:
    """This runs on a worker."""
    (rows, columns), engine = job, choose_backend(backend)
    compare = symbolic_mismatch if rows[0].dynamics is None else dynamic_mismatch
    if columns is not None:
        return Computed(compare(rows, columns, engine), engine.name)
    # Only a staircase over the upper triangle is computed, and then mirrored.
    upper, step = np.zeros((len(rows), len(rows))), -(-len(rows) // _BANDS)
    for first in range(0, len(rows), step):
        upper[first : first + step, first:] = compare(
            rows[first : first + step], rows[first:], engine
        )
    return Computed(np.triu(upper) + np.triu(upper, 1).T, engine.name)


class TileStore:
    def __init__(
        self, folder: Path, profiles: Mapping[str, Profile], rows: list[str], columns: list[str]
    ) -> None:
        """`rows` and `columns` are the keys of the matrix that is wanted."""
        self._folder, self._profiles = folder, profiles
        stored = read_arrays(folder / "blocks.npz")
        self._blocks: list[list[str]] = [stored[str(k)].tolist() for k in range(len(stored))]
        self._add_blocks(rows)
        self._add_blocks(columns)
        write_arrays(
            folder / "blocks.npz", {str(k): np.array(b) for k, b in enumerate(self._blocks)}
        )
        self._row_places, self._column_places = self._places(rows), self._places(columns)
        self.tiles: list[Tile] = sorted(
            {(min(a, b), max(a, b)) for a in self._row_places for b in self._column_places}
        )

    def _add_blocks(self, keys: Iterable[str]) -> None:
        placed, room = {key for block in self._blocks for key in block}, 0
        for key in dict.fromkeys(key for key in keys if key not in placed):
            symbols = len(self._profiles[key].share)
            if symbols > room:
                self._blocks.append([])
                room = BLOCK_SYMBOLS
            self._blocks[-1].append(key)
            room -= symbols

    def _places(self, keys: Sequence[str]) -> dict[int, Ints]:
        """By block: where its keys are in `keys`, and where in the block."""
        home = {key: (b, k) for b, block in enumerate(self._blocks) for k, key in enumerate(block)}
        places: dict[int, list[tuple[int, int]]] = {}
        for place, key in enumerate(keys):
            places.setdefault(home[key][0], []).append((place, home[key][1]))
        return {block: np.transpose(found) for block, found in places.items()}

    def _present(self, block: int) -> list[int]:
        """A record that has been scored anew leaves its old key behind, with no profile."""
        return [k for k, key in enumerate(self._blocks[block]) if key in self._profiles]

    def _path(self, tile: Tile) -> Path:
        names = " / ".join(" ".join(self._blocks[block]) for block in tile)
        return self._folder / "tiles" / f"{hashlib.sha256(names.encode()).hexdigest()[:24]}.npz"

    def is_done(self, tile: Tile) -> bool:
        values = read_arrays(self._path(tile)).get("values")
        return values is not None and not np.isnan(values[np.ix_(*map(self._present, tile))]).any()

    def missing(self) -> list[Tile]:
        return [tile for tile in self.tiles if not self.is_done(tile)]

    def count_pairs(self, tiles: Iterable[Tile]) -> int:
        """About how many pairs of symbols they align."""
        symbols = [
            sum(len(self._profiles[key].share) for key in block if key in self._profiles)
            for block in self._blocks
        ]
        return sum(symbols[a] * symbols[b] // (2 if a == b else 1) for a, b in tiles)

    def job(self, tile: Tile) -> Job:
        rows, columns = (
            [self._profiles[self._blocks[block][k]] for k in self._present(block)] for block in tile
        )
        return rows, None if tile[0] == tile[1] else columns

    def keep(self, tile: Tile, computed: Floats) -> None:
        values = np.full([len(self._blocks[block]) for block in tile], np.nan, np.float32)
        values[np.ix_(*map(self._present, tile))] = computed
        write_arrays(self._path(tile), {"values": values})

    def fill(self, matrix: Floats) -> None:
        for tile in self.tiles:
            values = read_arrays(self._path(tile))["values"]
            for (down, across), part in ((tile, values), (tile[::-1], values.T)):
                if down in self._row_places and across in self._column_places:
                    (row, k), (column, m) = self._row_places[down], self._column_places[across]
                    matrix[np.ix_(row, column)] = part[np.ix_(k, m)]
