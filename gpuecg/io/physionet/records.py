"""Which records a name stands for, and which files each of them needs."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from gpuecg.folders import is_writable
from gpuecg.io.pairing import EDF_SUFFIXES
from gpuecg.io.physionet.cache import Copy, is_inside
from gpuecg.io.physionet.site import SiteError
from gpuecg.io.recordings.wfdb_header import segment_headers, signal_files
from gpuecg.messages import listing, log

_LIST = "RECORDS"


def fetch_records(copy: Copy, wanted: str, annotator: str | None) -> list[Path]:
    """The main file of each record. `wanted` is a record, a folder, or empty for all."""
    lacking: list[str] = []
    if _is_record(copy, wanted):
        names = [wanted]
    else:
        folder = wanted and f"{wanted.rstrip('/')}/"
        names = list(_listed(copy, "", folder, lacking))
        if folder and not names:  # it may have a list that the one above does not lead to
            lacking.clear()
            names = list(_listed(copy, folder, folder, lacking))
    for name in names:
        if copy.obtain(_main_file(name)):
            _fetch_the_rest(copy, name, annotator)
        else:
            lacking.append(_main_file(name))
    if names and lacking:
        where = "on the site" if is_writable(copy.folder) else "in the cache, which is read-only"
        log.warning(
            "These files of physionet:%s are not %s, so their records cannot be scored: %s",
            copy.remote,
            where,
            listing(lacking),
        )
    return [copy.folder / _main_file(name) for name in names]


def _main_file(name: str) -> str:
    return name if name.lower().endswith((*EDF_SUFFIXES, ".hea")) else f"{name}.hea"


def _is_record(copy: Copy, name: str) -> bool:
    if not name or name.endswith("/"):
        return False
    if (copy.folder / name).is_dir():  # a folder that is here must not need the network
        return copy.has(_main_file(name))
    return copy.obtain(_main_file(name))


def _listed(copy: Copy, within: str, wanted: str, lacking: list[str]) -> Iterator[str]:
    """The records under the folder `wanted` that the list in the folder `within` leads to."""
    if not copy.obtain(within + _LIST):
        lacking.append(within + _LIST)
        return
    path = copy.folder / within / _LIST
    lines = path.read_text("utf-8-sig", "replace").splitlines()
    for line in filter(None, (line.strip().removeprefix("./") for line in lines)):
        if not is_inside(line):
            path.unlink(missing_ok=True)  # so that a corrected list is fetched
            raise SiteError(f"{within}{_LIST} has {line[:80]!r}. Name the records one by one.")
        name = within + line
        if name.endswith("/") and (name.startswith(wanted) or wanted.startswith(name)):
            yield from _listed(copy, name, wanted, lacking)
        elif name.startswith(wanted):
            yield name


def _obtain_named(copy: Copy, file: Path) -> bool:
    """A header may name a file in another folder, but cannot lead out of the database."""
    name = Path(os.path.relpath(file, copy.folder)).as_posix()
    return is_inside(name) and copy.obtain(name)


def _fetch_the_rest(copy: Copy, name: str, annotator: str | None) -> None:
    """Some headers name files that were never published. Scoring says what that costs."""
    main = PurePosixPath(_main_file(name))
    stems = [main.stem]
    if main.suffix == ".hea":
        headers = [copy.folder / main, *segment_headers(copy.folder / main)]
        for header in headers:
            if _obtain_named(copy, header):
                for signal in signal_files(header):
                    _obtain_named(copy, signal)
    else:
        stems.insert(0, main.name)  # r.edf.qrs is more usual than r.qrs
    if annotator:
        notes = [str(main.with_name(f"{stem}.{annotator}")) for stem in stems]
        if not any(map(copy.has, notes)):
            any(map(copy.obtain, notes))
