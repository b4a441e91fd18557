"""Telling input records apart: what each is called in a run, and whether it has changed."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any

from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io.formats import files_of, record_stem
from gpuecg.io.manifest import Listed
from gpuecg.io.reading import read_bytes
from gpuecg.io.writing import printable

_SAMPLED_BYTES = 1 << 16


@dataclass(frozen=True)
class Source:
    path: str  # of the file that stands for the record
    content: str  # survives a move or a copy: names, sizes, and the start and end of each file
    modified: str  # catches an edit that `content` would miss
    options: dict[str, Any] = field(default_factory=dict)  # from a manifest
    name: str = ""  # from a manifest


def describe(listed: Listed, annotator: str | None) -> Source:
    """Only a little of each file is read, so that resuming a large run takes seconds."""
    content, modified = hashlib.sha256(), hashlib.sha256()
    for path in files_of(listed.path, listed.options.get("annotator", annotator)):
        content.update(ascii(path.name).encode())
        try:
            status = path.stat()
            content.update(b"%d" % status.st_size)
            for start in (0, max(status.st_size - _SAMPLED_BYTES, _SAMPLED_BYTES)):
                content.update(read_bytes(path, start, _SAMPLED_BYTES))
            # A tool can put the time of modification back, but not the time of change.
            modified.update(b"%d %d " % (status.st_mtime_ns, status.st_ctime_ns))
        except (OSError, RecordError):
            content.update(b"unreadable")  # scoring will give the reason
    digests = content.hexdigest()[:32], modified.hexdigest()[:16]
    return Source(str(listed.path), *digests, listed.options, listed.name)


def describe_again(source: Source, annotator: str | None) -> Source:
    return describe(Listed(Path(source.path), source.name, source.options), annotator)


def name_records(sources: Sequence[Source], known: Mapping[str, Source]) -> dict[str, Source]:
    """Name each source. One that is in the run already keeps its name, even if it has moved."""
    named = {source.name: source for source in sources if source.name}
    uses = Counter(
        name.casefold() for name in [s.name for s in sources if s.name] + [*known.keys() - named]
    )
    for name, source in named.items():
        if uses[name.casefold()] > 1:
            raise GpuecgError(f"{source.path}: another record is called {name!r} too. Rename one.")

    new = [source for source in sources if not source.name]
    for key in (attrgetter("path", "options"), attrgetter("path"), attrgetter("content")):
        by_key = {str(key(old)): name for name, old in known.items() if name not in named}
        waiting, new = new, []
        for source in waiting:
            if name := by_key.pop(str(key(source)), ""):
                named[name] = source
            else:
                new.append(source)
    names = _unique_names([Path(source.path) for source in new], [*known, *named])
    return dict(sorted((named | dict(zip(names, new, strict=True))).items()))


def _unique_names(paths: list[Path], taken: list[str]) -> list[str]:
    """The file's name with as much of its folder as sets it apart, whatever the letter case."""
    twins = Counter((path.parent, record_stem(path).casefold()) for path in set(paths))
    stems = [
        p.name if twins[p.parent, record_stem(p).casefold()] > 1 else record_stem(p) for p in paths
    ]
    parts = [
        [*map(printable, (*p.parent.parts[1:], stem))] for p, stem in zip(paths, stems, strict=True)
    ]
    depths = [1] * len(paths)
    while True:
        names = ["/".join(part[-depth:]) for part, depth in zip(parts, depths, strict=True)]
        files = [name for name, _ in {*zip(names, paths, strict=True)}]
        uses = Counter(name.casefold() for name in files + taken)
        longer = [uses[name.casefold()] > 1 for name in names]
        longer = [more and d < len(p) for more, d, p in zip(longer, depths, parts, strict=True)]
        if not any(longer):
            break
        depths = [depth + more for depth, more in zip(depths, longer, strict=True)]

    # Whole paths can still clash: by letter case, with an earlier record, or if listed twice.
    used = {name.casefold() for name in taken}
    for index in range(len(names)):
        while names[index].casefold() in used:
            names[index] += "_"
        used.add(names[index].casefold())
    return names
