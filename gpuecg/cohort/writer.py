"""Writing a run folder. Only the driver writes, so workers need no access to it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import filelock

from gpuecg.cohort.run import (
    ENTRY_FILE,
    FORMAT_VERSION,
    RUN_FILE,
    VIEW_FILE,
    Entry,
    home_of,
    open_run,
    read_entries,
    score_table,
)
from gpuecg.cohort.sources import Source
from gpuecg.cohort.task import TABLE_FILES, TaskResult
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import PARTIAL, csv_bytes, write_json, write_whole
from gpuecg.settings import Selection, Settings, differences
from gpuecg.version import __version__

_LOCK_FILE = ".lock"


class RunWriter:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries = read_entries(folder)

    def is_done(self, name: str, source: Source) -> bool:
        """A failure is always tried again: its cause may have been put right."""
        entry = self.entries.get(name)
        return (
            entry is not None
            and entry.ok
            and (entry.source, entry.gpuecg_version) == (source, __version__)
            and all((home_of(self.folder, name) / file).exists() for file in TABLE_FILES)
        )

    def add(self, name: str, source: Source, result: TaskResult) -> None:
        self.remove(name)
        home = home_of(self.folder, name)
        for file, data in result.tables.items():
            write_whole(home / file, data)
        entry = Entry(name, source, __version__, result.backend, result.row)
        write_json(home / ENTRY_FILE, asdict(entry))  # last: now the record is in the run
        self.entries[name] = entry

    def remove(self, name: str) -> None:
        home = home_of(self.folder, name)
        self.entries.pop(name, None)
        try:
            for file in (ENTRY_FILE, VIEW_FILE, *TABLE_FILES):
                (home / file).unlink(missing_ok=True)
        except OSError as error:
            raise GpuecgError(
                f"{home} cannot be changed ({error.strerror}). Check access."
            ) from error
        with suppress(OSError):
            home.rmdir()

    def write_scores(self) -> None:
        table = score_table(self.entries)
        write_whole(self.folder / "scores.parquet", table.to_parquet(index=False))
        write_whole(self.folder / "scores.csv", csv_bytes(table))


@contextmanager
def writing(folder: Path, settings: Settings, selection: Selection) -> Iterator[RunWriter]:
    """Make or resume a run. The scores are brought up to date however the work ends."""
    with alone_in(folder):
        _start_or_resume(folder, settings, selection)
        writer = RunWriter(folder)
        try:
            yield writer
        finally:
            writer.write_scores()


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    lock = filelock.FileLock(folder / _LOCK_FILE)
    try:
        _check_is_free_or_a_run(folder)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout as error:
        raise GpuecgError(
            f"Another command is writing {folder}. Wait for it, or choose another folder."
        ) from error
    except OSError as error:
        raise GpuecgError(
            f"{folder} cannot be made or written ({error.strerror}). Choose another folder."
        ) from error
    try:
        yield
    finally:
        lock.release()


def _check_is_free_or_a_run(folder: Path) -> None:
    if not folder.exists() or (folder / RUN_FILE).exists():
        return
    ours = (_LOCK_FILE, RUN_FILE + PARTIAL)
    if any(path.name not in ours for path in folder.iterdir()):
        raise GpuecgError(
            f"{folder} holds other files and is not a run. Choose a new or an empty folder."
        )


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
