"""Asking PhysioNet, or a mirror of it, for files. wfdb's own downloads have no time limit."""

import os
import re
import time
from http import HTTPStatus
from io import BytesIO
from typing import BinaryIO, Self
from urllib.parse import quote

import requests
from wfdb.io import download

VERSION = r"\d+\.\d+(?:\.\d+)?"
PAGE_MARK_BYTES = 256
_PAGE_MARK = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body)", re.IGNORECASE)
_SILENCE_S = 20
_TRIES = 3
_PAUSE_S = 1.0
_CHUNK_BYTES = 1 << 16
_CHECK_ACCESS = "Check that the database is open to all, and that this network needs no login."


class SiteError(Exception):
    """The site gave neither the file nor word that there is none."""


def is_web_page(start: bytes) -> bool:
    return bool(_PAGE_MARK.match(start))


class Site:
    def __init__(self) -> None:
        mirror = os.environ.get("GPUECG_PHYSIONET_URL", "").rstrip("/")
        self._pages = f"{mirror}/content" if mirror else download.PN_CONTENT_URL.rstrip("/")
        self._files = f"{mirror}/files" if mirror else download.config.db_index_url.rstrip("/")
        self._session = requests.Session()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._session.close()

    def newest_version(self, database: str) -> str:
        """Empty if there is no such database."""
        page = BytesIO()
        if self._get(self._pages, f"{database}/", page, _TRIES) is None:
            return ""
        if found := re.search(rf"Version:\s*({VERSION})", page.getvalue().decode(errors="replace")):
            return found[1]
        raise SiteError(
            f"its page states no version. Name one, as in {database}/1.0.0. {_CHECK_ACCESS}"
        )

    def download(self, name: str, file: BinaryIO, once: bool = False) -> bool:
        """Whether the site has it. An empty file counts as none."""
        media_type = self._get(self._files, name, file, 1 if once else _TRIES)
        if media_type is None:
            return False
        file.seek(0)
        start = file.read(PAGE_MARK_BYTES)
        if media_type.startswith("text/html") or is_web_page(start):
            raise SiteError(f"a web page came in place of {name}. {_CHECK_ACCESS}")
        return bool(start)

    def _get(self, root: str, name: str, file: BinaryIO, tries: int) -> str | None:
        """The media type of what was written to `file`, or None if the site has no such thing."""
        url = f"{root}/{quote(name)}"
        for attempt in range(tries):
            time.sleep(attempt * _PAUSE_S)
            try:
                with self._session.get(url, stream=True, timeout=_SILENCE_S) as response:
                    return _save(response, name, file)
            except requests.RequestException as error:
                cause = _cause(error)
        raise SiteError(f"{name} did not arrive ({cause}). Check the network, and try again.")


def _save(response: requests.Response, name: str, file: BinaryIO) -> str | None:
    if response.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        return None
    if response.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise SiteError(f"access to {name} was refused. {_CHECK_ACCESS}")
    if response.status_code != HTTPStatus.OK:
        raise requests.HTTPError(f"status {response.status_code}")
    file.seek(0)
    file.truncate()
    file.writelines(response.iter_content(_CHUNK_BYTES))
    return response.headers.get("Content-Type", "").lower()


def _cause(error: BaseException) -> str:
    """requests wraps it in several layers that mean nothing to a user."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return f"no answer for {_SILENCE_S:g} s" if isinstance(error, TimeoutError) else str(error)
