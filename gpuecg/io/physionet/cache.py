"""The copy of a database on this machine.

A file gets its name only once it is whole, so commands can share the copy with no lock.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from gpuecg.folders import is_writable
from gpuecg.io.pairing import EDF_SUFFIXES
from gpuecg.io.physionet.site import PAGE_MARK_BYTES, VERSION, Site, SiteError, is_web_page
from gpuecg.io.reading import first_bytes
from gpuecg.io.writing import PARTIAL
from gpuecg.messages import log

_ABSENT = ".absent"  # marks a file that the site did not have when it was last asked
_ABANDONED_S = 24 * 3600
_PART = re.compile(r'(?!\.)[^\x00-\x1f\\:<>"|?*]+')  # a name that every system can hold


def is_inside(name: str) -> bool:
    """Whether it is a path that cannot lead out of the copy."""
    return all(map(_PART.fullmatch, name.removesuffix("/").split("/")))


def newest_kept(home: Path) -> str:
    """Empty if there is none. A version that was asked for in vain does not count."""
    kept = [
        folder.name
        for folder in home.glob("*.*")
        if re.fullmatch(VERSION, folder.name)
        and any(p.is_file() and p.suffix not in (_ABSENT, PARTIAL) for p in folder.rglob("*"))
    ]
    return max(kept, key=lambda version: [*map(int, version.split("."))], default="")


class Copy:
    def __init__(self, folder: Path, remote: str, site: Site) -> None:
        self.folder = folder
        self.remote = remote
        self._site = site
        self._is_offline = False

    def has(self, name: str) -> bool:
        """Whether the file is here. Nothing is fetched."""
        path = self.folder / name
        if path.is_file() and is_web_page(first_bytes(path, PAGE_MARK_BYTES)):
            path.unlink(missing_ok=True)  # release 0.1.0 kept login pages
        return path.is_file()

    def obtain(self, name: str) -> bool:
        """Whether the file is here, after fetching it if need be.

        One that the site lacked before is asked for again, but that needs no network to succeed.
        """
        if self.has(name):
            return True
        absent = self.folder / f"{name}{_ABSENT}"
        was_absent = absent.exists()
        if not is_writable(absent.parent) or (was_absent and self._is_offline):
            return False
        if not was_absent and name.lower().endswith((".hea", *EDF_SUFFIXES)):
            log.info("Fetching physionet:%s/%s", self.remote, name)
        try:
            found = self._download(name, once=was_absent)
        except SiteError:
            if not was_absent:
                raise
            self._is_offline = True
            return False
        if found:
            absent.unlink(missing_ok=True)
        elif not was_absent:
            absent.parent.mkdir(parents=True, exist_ok=True)
            absent.touch()
        return found

    def _download(self, name: str, once: bool) -> bool:
        path, partial = self.folder / name, self._new_partial()
        try:
            with partial.open("x+b") as file:
                if not self._site.download(f"{self.remote}/{name}", file, once):
                    return False
                file.flush()
                os.fsync(file.fileno())
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.is_file():  # another command may have been quicker, and be reading it
                partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        return True

    def _new_partial(self) -> Path:
        """It also clears away what killed commands left behind."""
        fetching = self.folder / ".fetching"
        fetching.mkdir(parents=True, exist_ok=True)
        for left in fetching.iterdir():
            with suppress(OSError):
                if time.time() - left.stat().st_mtime > _ABANDONED_S:
                    left.unlink()
        return fetching / f"{uuid4().hex}{PARTIAL}"
