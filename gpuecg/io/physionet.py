"""PhysioNet's open databases by name, fetched through wfdb and kept."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import filelock
import platformdirs
from wfdb.io import download

from gpuecg.errors import GpuecgError
from gpuecg.io.recordings.wfdb_header import segment_headers, signal_files
from gpuecg.log import log

PREFIX = "physionet:"
_NAME = re.compile(r"([\w-]+)(?:/(\d+\.\d+\.\d+))?((?:/\w[\w.-]*)*)/?")
_RECORD = re.compile(r"(\w[\w.-]*/)*\w[\w.-]*/?")


def fetch(name: str, annotator: str | None) -> list[Path]:
    """`name` is DATABASE[/VERSION][/RECORD]. What is in the cache needs no network."""
    if not (parts := _NAME.fullmatch(name)):
        raise GpuecgError(
            f"{PREFIX}{name} does not name a PhysioNet database or record. "
            f"Write {PREFIX}mitdb or {PREFIX}mitdb/100."
        )
    database, version, record = parts[1], parts[2], parts[3].lstrip("/")
    cache = Path(os.environ.get("GPUECG_CACHE") or platformdirs.user_cache_dir("gpuecg"))
    home = cache.expanduser().absolute() / "physionet" / database
    try:
        home.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(home / ".lock"), _mirror():
            kept = sorted(
                home.glob("*.*.*"), key=lambda p: list(map(int, re.findall(r"\d+", p.name)))
            )
            version = version or (kept[-1].name if kept else download.get_version(database))
            if not re.fullmatch(r"\d+\.\d+\.\d+", version):
                raise FileNotFoundError
            copy = _Copy(home / version, f"{database}/{version}")
            return [
                copy.record(name, annotator) for name in ([record] if record else copy.names(""))
            ]
    except (FileNotFoundError, IndexError) as error:
        raise GpuecgError(
            f"PhysioNet has no {name} with a list of records. Check the name on its web site."
        ) from error
    except OSError as error:
        raise GpuecgError(
            f"{PREFIX}{name} cannot be fetched into {home} ({error}). Check the network and the "
            "disk, and that the database is open to all. Finished files are kept."
        ) from error


@contextmanager
def _mirror() -> Iterator[None]:
    before = download.PN_CONTENT_URL, download.config.db_index_url
    if site := os.environ.get("GPUECG_PHYSIONET_URL", "").rstrip("/"):
        download.PN_CONTENT_URL = f"{site}/content/"
        download.set_db_index_url(f"{site}/files/")
    try:
        yield
    finally:
        download.PN_CONTENT_URL, download.config.db_index_url = before


class _Copy:
    def __init__(self, folder: Path, remote: str) -> None:
        self._folder, self._remote = folder, remote

    def names(self, within: str) -> Iterator[str]:
        for line in self._file(f"{within}RECORDS").read_text("ascii", "replace").split():
            if not _RECORD.fullmatch(line):  # it must not lead out of the cache
                raise OSError(f"its list of records has {line!r}")
            yield from self.names(within + line) if line.endswith("/") else [within + line]

    def record(self, name: str, annotator: str | None) -> Path:
        is_edf = name.lower().endswith(".edf")
        main = self._file(name if is_edf else f"{name}.hea")
        if annotator:
            self._if_there(f"{name}.{annotator}")
        parts = [] if is_edf else [main]
        parts += [
            self._if_there(self._beside(name, p)) for one in parts for p in segment_headers(one)
        ]
        for part in parts:
            for signal in signal_files(part):
                self._if_there(self._beside(name, signal))
        return main

    def _beside(self, name: str, path: Path) -> str:
        return str(PurePosixPath(name).with_name(path.name))

    def _if_there(self, name: str) -> Path:
        """Some headers name files that were never published. Scoring says what that costs."""
        absent = self._folder / f"{name}.absent"
        if not absent.exists():
            with suppress(FileNotFoundError):
                return self._file(name)
            absent.touch()
        return self._folder / name

    def _file(self, name: str) -> Path:
        path = self._folder / name
        if not path.exists():
            if name.endswith((".hea", ".edf")):
                log.info("Fetching %s%s/%s", PREFIX, self._remote, name)
            partial = self._folder.parent / ".partial"
            url = "/".join([download.config.db_index_url.rstrip("/"), self._remote, name])
            download.dl_full_file(url, partial)
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.replace(path)
        return path
