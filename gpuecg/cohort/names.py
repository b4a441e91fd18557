"""What a record is called, and the folder that its name stands for."""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from gpuecg.cohort.sources import Source
from gpuecg.io.pairing import record_stem
from gpuecg.io.writing import printable

# What leads out of a folder, looks like one of a record's own files, or is barred on Windows.
_FORMAT_1_UNSAFE = r'^\.|\.$|\.(?=json$|html$|parquet$|partial$)|[%\\:*?"<>|\x00-\x1f]'
_DEVICE = r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)"
_UNSAFE = {
    1: re.compile(_FORMAT_1_UNSAFE),
    2: re.compile(rf"{_FORMAT_1_UNSAFE}| $|^(?={_DEVICE}).", re.IGNORECASE),
}
_LONGEST_PART = 200

_Parts = tuple[str, ...]


def folder_of(record: str, format_version: int = 2) -> Path:
    """Whatever the name, it leads downwards, and to no other name's folder."""
    parts = []
    for part in record.split("/"):
        safe = _UNSAFE[format_version].sub(lambda found: f"%{ord(found[0]):02X}", part) or "%"
        if len(safe.encode()) > _LONGEST_PART:
            safe = "%%" + hashlib.sha256(part.encode()).hexdigest()[:32]
        parts.append(safe)
    return Path(*parts)


def folded(name: str) -> str:
    """Names that fold alike would share a folder on Windows or macOS."""
    return unicodedata.normalize("NFC", name).casefold()


def name_files(paths: Sequence[Path], taken: Mapping[str, Source]) -> list[str]:
    """Each file's name, with as much of its folder as sets it apart.

    The files of rows that are `taken` count as well, so an interruption changes no name.
    """
    earlier = {name: Path(source.path) for name, source in taken.items() if not source.name}
    parts = _parts([*paths, *earlier.values()])
    owners = [(name, parts[earlier[name]] if name in earlier else ()) for name in taken]
    depths = dict.fromkeys(parts.values(), 1)
    while True:
        short = {whole: "/".join(whole[-depth:]) for whole, depth in depths.items()}
        clashing = _clashing([*((name, whole) for whole, name in short.items()), *owners])
        longer = [w for w, name in short.items() if name in clashing and depths[w] < len(w)]
        if not longer:
            break
        for whole in longer:
            depths[whole] += 1

    # No folder sets apart files that differ only by letter case, or one that is listed twice.
    names, used = [], set(map(folded, taken))
    for path in paths:
        names.append(free_name(short[parts[path]], used))
        used.add(folded(names[-1]))
    return names


def free_name(name: str, used: set[str]) -> str:
    while folded(name) in used:
        name += "_"
    return name


def _parts(paths: list[Path]) -> dict[Path, _Parts]:
    """The folders and the name, whose extension stays only where files differ by nothing else."""
    suffixes = defaultdict(set)
    for path in paths:
        suffixes[path.parent, folded(record_stem(path))].add(folded(path.name))
    parts = {}
    for path in paths:
        last = (
            path.name
            if len(suffixes[path.parent, folded(record_stem(path))]) > 1
            else record_stem(path)
        )
        parts[path] = tuple(map(printable, (*path.parent.parts[1:], last)))
    return parts


def _clashing(names: list[tuple[str, _Parts]]) -> set[str]:
    """The names that several files want, and that more of their folders would set apart."""
    exact, loose = defaultdict(set), defaultdict(set)
    for name, whole in names:
        exact[name].add(whole)
        loose[folded(name)].add(folded("/".join(whole)))
    return {name for name in exact if len(exact[name]) > 1 or len(loose[folded(name)]) > 1}
