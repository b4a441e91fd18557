"""Writing a run folder. Only the driver writes, so workers need no access to it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path

from gpuecg.cohort.arrhythmias import ARRHYTHMIAS_FILE, of_the_run
from gpuecg.cohort.lock import alone_in
from gpuecg.cohort.names import folded, free_name
from gpuecg.cohort.run import (
    CENTRES_FILE,
    ENTRY_FILE,
    FORMAT_VERSION,
    RECORDS,
    RUN_FILE,
    VIEW_FILE,
    Entry,
    home_of,
    homes_of,
    open_run,
    read_entries,
    score_table,
)
from gpuecg.cohort.sources import Source
from gpuecg.cohort.stale import mark_stale
from gpuecg.cohort.task import TABLE_FILES, TaskResult
from gpuecg.errors import GpuecgError
from gpuecg.io.parquet import parquet_bytes
from gpuecg.io.writing import PARTIAL, changing, csv_bytes, write_json, write_whole
from gpuecg.messages import log
from gpuecg.settings import Selection, Settings, differences
from gpuecg.version import __version__

_RENAMING_FILE = ".renaming.json"


class RunWriter:
    """Wherever one of its steps is cut short, each finished result is whole in some folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries = read_entries(folder)
        self._has_marked_stale = False
        self._finish_renaming()

    def has_tables(self, name: str) -> bool:
        """And no spare copy, which shows that a kill cut their writing short."""
        home, spare = home_of(self.folder, name), homes_of(self.folder, name)[-1]
        is_whole = all((home / file).exists() for file in TABLE_FILES)
        return is_whole and not (spare / ENTRY_FILE).exists()

    def add(self, name: str, source: Source, result: TaskResult) -> None:
        entry = Entry(name, result.source or source, __version__, result.backend, result.row)
        self._store(entry, result.tables)

    def amend(self, entry: Entry) -> None:
        """Change what is known about a result, but not the result."""
        if entry != self.entries[entry.record]:
            write_json(home_of(self.folder, entry.record) / ENTRY_FILE, asdict(entry))
            self.entries[entry.record] = entry

    def remove(self, name: str) -> None:
        self._before_changing(name)
        with changing(self.folder):  # it holds a copy of the record's beats
            for file in (CENTRES_FILE, CENTRES_FILE + PARTIAL):
                (self.folder / file).unlink(missing_ok=True)
        for home in reversed(homes_of(self.folder, name)):  # so that no older copy comes to light
            self._clear(home)
        del self.entries[name]

    def rename(self, renamed: Mapping[str, Entry]) -> None:
        """Each record becomes the entry given for it, and takes its tables along.

        One whose new name is still in use, as when ids are swapped, waits under a third name.
        """
        used = set(map(folded, self.entries))
        reserved = used | {folded(entry.record) for entry in renamed.values()}
        waiting = {}
        for old, entry in renamed.items():
            if folded(entry.record) in used:
                third = free_name(f"{entry.record}~", reserved)
                reserved.add(folded(third))
                self._move(old, replace(self.entries[old], record=third))
                waiting[third] = entry
            else:
                self._move(old, entry)
        for third, entry in waiting.items():
            self._move(third, entry)

    def write_scores(self) -> None:
        table = score_table(self.entries)
        write_whole(self.folder / "scores.parquet", parquet_bytes(table))
        write_whole(self.folder / "scores.csv", csv_bytes(table))
        homes = {name: home_of(self.folder, name) for name in table["record"]}
        with changing(self.folder):
            episodes = of_the_run(homes)
        write_whole(self.folder / ARRHYTHMIAS_FILE, episodes)

    def _move(self, old: str, entry: Entry) -> None:
        home = home_of(self.folder, old)
        with changing(home):
            tables = {f: (home / f).read_bytes() for f in TABLE_FILES if (home / f).exists()}
        write_json(self.folder / _RENAMING_FILE, {"old": old, "new": entry.record})
        self._store(entry, tables)
        self._finish_renaming()

    def _finish_renaming(self) -> None:
        note = self.folder / _RENAMING_FILE
        with changing(self.folder):
            if note.exists():
                names = json.loads(note.read_bytes())
                if names["old"] in self.entries and names["new"] in self.entries:
                    self.remove(names["old"])
                note.unlink()

    def _store(self, entry: Entry, tables: Mapping[str, bytes]) -> None:
        home, format_1_home, spare = homes_of(self.folder, entry.record)
        if entry.record in self.entries:
            self._before_changing(entry.record)
            if home_of(self.folder, entry.record) != spare:
                self._write(spare, entry, tables)
            self._clear(format_1_home)
            self._clear(home)
        self._write(home, entry, tables)
        if spare.exists():
            self._clear(spare)
        self.entries[entry.record] = entry

    def _write(self, home: Path, entry: Entry, tables: Mapping[str, bytes]) -> None:
        for file, data in tables.items():
            write_whole(home / file, data)
        write_json(home / ENTRY_FILE, asdict(entry))  # last: now the record is in the run

    def _clear(self, home: Path) -> None:
        with changing(home):
            if home.is_dir():
                for file in (ENTRY_FILE, VIEW_FILE, *TABLE_FILES):
                    (home / file).unlink(missing_ok=True)
        with suppress(OSError):  # it may hold other records' folders
            while home != self.folder / RECORDS:
                home.rmdir()
                home = home.parent

    def _before_changing(self, name: str) -> None:
        if self.entries[name].ok and not self._has_marked_stale:
            self._has_marked_stale = True
            if marked := mark_stale(self.folder):
                log.warning("Marked as stale, until you make them again: %s", ", ".join(marked))


@contextmanager
def writing(folder: Path, settings: Settings, selection: Selection) -> Iterator[RunWriter]:
    """Make or resume a run."""
    with alone_in(folder):
        _start_or_resume(folder, settings, selection)
        with _writer(folder) as writer:
            yield writer


@contextmanager
def editing(folder: Path) -> Iterator[RunWriter]:
    """Change a run's records without scoring any."""
    with alone_in(folder), _writer(folder) as writer:
        yield writer


@contextmanager
def _writer(folder: Path) -> Iterator[RunWriter]:
    """The scores are brought up to date however the work ends."""
    writer = RunWriter(folder)
    try:
        yield writer
    finally:
        writer.write_scores()


def _start_or_resume(folder: Path, settings: Settings, selection: Selection) -> None:
    if (folder / RUN_FILE).exists():
        run = open_run(folder)
        changes = differences(run.settings, settings) + differences(run._selection, selection)
        # A run that holds only failures has nothing to lose, and changing --lead may be the cure.
        if changes and any(entry.ok for entry in read_entries(folder).values()):
            raise GpuecgError(
                f"{folder} was scored with other settings ({'; '.join(changes)}). "
                "Use the same settings to resume it, or choose a new folder."
            )
    about = {
        "format_version": FORMAT_VERSION,
        "gpuecg_version": __version__,
        "selection": asdict(selection),
        "settings": asdict(settings),
    }
    write_json(folder / RUN_FILE, about)
