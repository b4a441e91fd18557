"""The mismatch matrix in tiles, kept on disk as soon as they are done.

Patients are put into blocks in the order in which they first arrive, and a block never changes.
A tile is two blocks, so new patients need only new tiles. Tiles are the same on every back end, and
only the panels in which they come differ, so each resumes what another began.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.cohort.mismatch.panels import Panel, gather
from gpuecg.cohort.mismatch.workers import Job
from gpuecg.io.writing import read_arrays, write_arrays
from gpuecg.symbols.profile import Patients, Pooled

BLOCK_SYMBOLS = 2048  # a tile is then a few seconds of one core
GPU_BLOCKS = 8  # along a panel's side, which is then about as long on a GPU
_PANELS_A_GPU = 4  # at least, so that none waits long for the last
_PANEL_NAME = re.compile(r"(\d+)-(\d+)-(\d+)-(\d+)-\w+\.npz")


class TileStore:
    def __init__(
        self, folder: Path, patients: Mapping[str, Pooled], rows: list[str], columns: list[str]
    ) -> None:
        """`rows` and `columns` are the keys of the matrix that is wanted."""
        self._folder, self._patients = folder / "tiles", patients
        stored = read_arrays(folder / "blocks.npz")
        self._blocks: list[list[str]] = [stored[str(k)].tolist() for k in range(len(stored))]
        self._add_blocks(rows)
        self._add_blocks(columns)
        if len(self._blocks) > len(stored):
            blocks = {str(k): np.array(block) for k, block in enumerate(self._blocks)}
            write_arrays(folder / "blocks.npz", blocks)

        # A key's slot is its place in all of the blocks, end to end.
        self._keys = list(chain.from_iterable(self._blocks))
        self._starts = np.cumsum([0, *map(len, self._blocks)])
        slot_of = {key: slot for slot, key in enumerate(self._keys)}
        self._rows, self._columns = _Places(rows, slot_of), _Places(columns, slot_of)
        # A record that has been scored anew leaves its old key behind, with no patient.
        symbols = np.array([len(patients[k].share) if k in patients else 0 for k in self._keys])
        self._is_present, self._symbols = symbols > 0, self._by_block(symbols)

        wanted = np.outer(self._has_any(self._rows), self._has_any(self._columns))
        self._wanted = np.triu(wanted | wanted.T)
        self._missing = self._wanted.copy()
        self._files: dict[Path, Panel] = {}
        for path, panel in self._stored():
            if (values := read_arrays(path).get("values")) is not None:
                self._note(path, panel, values)

    def _add_blocks(self, keys: Iterable[str]) -> None:
        placed, room = {key for block in self._blocks for key in block}, 0
        for key in dict.fromkeys(key for key in keys if key not in placed):
            symbols = len(self._patients[key].share)
            if symbols > room:
                self._blocks.append([])
                room = BLOCK_SYMBOLS
            self._blocks[-1].append(key)
            room -= symbols

    def _by_block(self, by_slot: Ints | Mask) -> Ints:
        return np.add.reduceat(by_slot, self._starts[:-1], dtype=np.int64)

    def _has_any(self, places: "_Places") -> Mask:
        return np.diff(np.searchsorted(places.slots, self._starts)) > 0

    def _slots(self, blocks: range) -> slice:
        return slice(self._starts[blocks.start], self._starts[blocks.stop])

    def _digest(self, panel: Panel) -> str:
        names = " / ".join(" ".join(self._keys[self._slots(blocks)]) for blocks in panel)
        return hashlib.sha256(names.encode()).hexdigest()[:24]

    def _path(self, panel: Panel) -> Path:
        ranges = "-".join(f"{blocks.start}-{blocks.stop}" for blocks in panel)
        return self._folder / f"{ranges}-{self._digest(panel)}.npz"

    def _stored(self) -> Iterator[tuple[Path, Panel]]:
        """The files that hold a wanted tile. The digest in a name proves whose tiles they are."""
        single = {}
        for path in sorted(self._folder.glob("*.npz")):
            if not (named := _PANEL_NAME.fullmatch(path.name)):
                single[path.stem] = path
                continue
            top, bottom, left, right = map(int, named.groups())
            panel = Panel(range(top, bottom), range(left, right))
            is_wanted = right <= len(self._blocks) and self._wanted[top:bottom, left:right].any()
            if is_wanted and path == self._path(panel):
                yield path, panel
        # gpuecg 0.1.0 kept each tile in a file of its own, under the digest alone.
        for down, across in np.argwhere(self._wanted).tolist() if single else ():
            panel = Panel(range(down, down + 1), range(across, across + 1))
            if (digest := self._digest(panel)) in single:
                yield single[digest], panel

    def _note(self, path: Path, panel: Panel, values: Floats) -> None:
        """A tile is still missing if it lacks a patient who was away when it was computed."""
        self._files[path] = panel
        gaps = np.isnan(values) & np.outer(*(self._is_present[self._slots(b)] for b in panel))
        for axis, blocks in enumerate(panel):
            firsts = self._starts[blocks.start : blocks.stop] - self._starts[blocks.start]
            gaps = np.logical_or.reduceat(gaps, firsts, axis)
        down, across = panel
        self._missing[down.start : down.stop, across.start : across.stop] &= gaps

    @property
    def tiles(self) -> int:
        return int(self._wanted.sum())

    @property
    def missing_tiles(self) -> int:
        return int(self._missing.sum())

    @property
    def missing_pairs(self) -> int:
        """About how many pairs of symbols the missing tiles align."""
        pairs = np.outer(self._symbols, self._symbols) * self._missing
        return int(pairs.sum() - pairs.trace() // 2)

    def missing_panels(self, gpus: int) -> list[Panel]:
        """Sized for so many GPUs, or with none, for a core."""
        shared_out = (self.missing_pairs / (_PANELS_A_GPU * gpus)) ** 0.5 if gpus else 0
        blocks = np.clip(shared_out // BLOCK_SYMBOLS, 1, GPU_BLOCKS)
        # However few symbols the patients have, a panel's side has no more than a block can hold.
        sizes = np.maximum(self._symbols, blocks * self._by_block(self._is_present))
        return gather(self._missing, sizes, blocks * BLOCK_SYMBOLS)

    def job(self, panel: Panel) -> Job:
        """Its rows and its columns, or only the rows if they are both."""
        sides = panel[:1] if panel.is_diagonal else panel
        keys = (self._keys[self._slots(blocks)] for blocks in sides)
        return tuple(
            Patients.of([self._patients[key] for key in side if key in self._patients])
            for side in keys
        )

    def keep(self, panel: Panel, computed: Floats) -> None:
        down, across = (self._is_present[self._slots(blocks)] for blocks in panel)
        values = np.full((len(down), len(across)), np.nan, np.float32)
        values[np.outer(down, across)] = computed.ravel()
        write_arrays(self._path(panel), {"values": values})
        self._note(self._path(panel), panel, values)

    def fill(self, matrix: Floats) -> None:
        for path, panel in sorted(self._files.items(), key=lambda item: item[0].name):
            values = read_arrays(path)["values"]
            self._put(matrix, panel.down, panel.across, values)
            if not panel.is_diagonal:
                self._put(matrix, panel.across, panel.down, values.T)

    def _put(self, matrix: Floats, down: range, across: range, values: Floats) -> None:
        rows, from_rows = self._rows.within(self._slots(down))
        columns, from_columns = self._columns.within(self._slots(across))
        place, part = _grid(rows, columns), values[_grid(from_rows, from_columns)]
        gaps = np.isnan(part)  # another file has those
        matrix[place] = np.where(gaps, matrix[place], part) if gaps.any() else part


def _grid(rows: Ints, columns: Ints) -> tuple[Any, ...]:
    """An index for each row with each column. Most are consecutive, and slices are quicker."""
    if all(len(places) and (np.diff(places) == 1).all() for places in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


class _Places:
    """Where the keys of the matrix's rows, or of its columns, are among the slots."""

    def __init__(self, keys: Sequence[str], slot_of: Mapping[str, int]) -> None:
        slots = np.array([slot_of[key] for key in keys])
        self._order = np.argsort(slots, kind="stable")
        self.slots = slots[self._order]

    def within(self, span: slice) -> tuple[Ints, Ints]:
        """Of those in a span of slots: their places in the matrix, and in the span."""
        first, stop = np.searchsorted(self.slots, [span.start, span.stop])
        return self._order[first:stop], self.slots[first:stop] - span.start
