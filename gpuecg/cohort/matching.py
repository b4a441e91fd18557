"""Finding the row of the run, if it has one, that each input belongs to."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

from gpuecg.cohort.names import folded, name_files
from gpuecg.cohort.run import Entry
from gpuecg.cohort.sources import Source, describe_again, read_through
from gpuecg.errors import GpuecgError
from gpuecg.messages import listing, log

_READING_THREADS = 8

# From an input and the rows that are still free, those that may be the input's.
_Rule = Callable[[Source], Iterable[Entry]]


@dataclass(frozen=True)
class Matches:
    sources: dict[str, Source]  # by the name of the row that each is to have
    renamed: dict[str, str]  # a row's name -> its new one
    dropped: list[str]  # failures whose file is gone, or has another row now
    namesakes: dict[str, str]  # a new row -> an old one with the same file name, but other content


def match_records(
    sources: Sequence[Source], entries: Mapping[str, Entry], annotator: str | None
) -> Matches:
    """Nothing is changed yet, so a refusal leaves the run as it was."""
    _check_ids_differ(sources)
    sources = _with_known_parts_joined(sources, entries, annotator)
    known = {n: e for n, e in entries.items() if e.ok or os.path.lexists(e.source.path)}
    sources = _identified(sources, [e.source for e in known.values() if e.ok], annotator)
    rows = _Rows(_with_evidence(known, sources, annotator), annotator)
    found = rows.claim(sources)
    sources = [_as_listed_before(source, found.get(k)) for k, source in enumerate(sources)]

    listed = {(source.path, str(source.options)) for source in sources}
    others = {
        name: entry
        for name, entry in rows.free.items()
        if entry.ok or (entry.source.path, str(entry.source.options)) not in listed
    }
    names = _names(sources, found, others)
    new = {names[k]: source for k, source in enumerate(sources) if k not in found}
    return Matches(
        sources=dict(sorted(zip(names, sources, strict=True))),
        renamed={e.record: names[k] for k, e in found.items() if e.record != names[k]},
        dropped=sorted(entries.keys() - others - {entry.record for entry in found.values()}),
        namesakes=_namesakes(new, others),
    )


def _check_ids_differ(sources: Sequence[Source]) -> None:
    uses = Counter(folded(source.name) for source in sources if source.name)
    for source in sources:
        if uses[folded(source.name)] > 1:
            raise GpuecgError(
                f"{source.path}: another record is called {source.name!r} too. Rename one or, if "
                "they are one recording, give the manifest a column called part."
            )


def _with_known_parts_joined(
    sources: Sequence[Source], entries: Mapping[str, Entry], annotator: str | None
) -> list[Source]:
    """A part that comes without its manifest, as from its folder, stands for the whole."""
    whole_of = {
        path: entry.source
        for entry in entries.values()
        if entry.source.later_parts
        for path in (entry.source.path, *entry.source.later_parts)
    }
    is_part = [source.path in whole_of and not source.name for source in sources]
    wholes = {whole_of[s.path].name: whole_of[s.path] for s in compress(sources, is_part)}
    named = {source.name for source in sources}
    return [source for source, part in zip(sources, is_part, strict=True) if not part] + [
        describe_again(whole, annotator) for name, whole in wholes.items() if name not in named
    ]


def _identified(
    sources: Sequence[Source], scored: list[Source], annotator: str | None
) -> list[Source]:
    """Only an input that looks like a scored one, and has been touched, is read through."""
    untouched = {(old.path, old.content, old.modified): old for old in scored}
    looks = {old.sample or old.content for old in scored}
    identified, doubtful = list(sources), []
    for k, source in enumerate(sources):
        if old := untouched.get((source.path, source.content, source.modified)):
            identified[k] = replace(source, signal=old.signal, whole=old.whole)
        elif source.sample in looks or source.content in looks:
            doubtful.append(k)
    if doubtful:
        log.info("Reading %d inputs through, to see whether they have changed.", len(doubtful))
    with ThreadPoolExecutor(_READING_THREADS) as pool:
        read = pool.map(partial(read_through, annotator=annotator), [sources[k] for k in doubtful])
        for k, source in zip(doubtful, read, strict=True):
            identified[k] = source
    return identified


def _with_evidence(
    known: Mapping[str, Entry], sources: Sequence[Source], annotator: str | None
) -> dict[str, Entry]:
    """Format 1 kept too little to tell a copy from a lookalike, but its file may still be there."""
    paths = defaultdict(set)
    for source in sources:
        paths[source.content].add(source.path)
    entries = dict(known)
    for name, entry in known.items():
        old = entry.source
        if (
            entry.ok
            and not old.signal
            and paths[old.content]
            and old.path not in paths[old.content]
        ):
            now = describe_again(old, annotator)
            if now.content == old.content:
                entries[name] = replace(entry, source=read_through(now, annotator))
    return entries


class _Rows:
    """The rules by which an input claims a row. What a file holds counts before where it lies."""

    def __init__(self, entries: dict[str, Entry], annotator: str | None) -> None:
        self.free, self._annotator = entries, annotator
        self._by_recording, self._by_path = defaultdict(list), defaultdict(list)
        for _, entry in sorted(entries.items()):
            self._by_path[entry.source.path].append(entry)
            if entry.ok:
                self._by_recording[entry.source.recording].append(entry)

    def claim(self, sources: Sequence[Source]) -> dict[int, Entry]:
        """The row of each input that has one, by the input's position."""
        rules: list[_Rule] = [
            self._same_id,
            self._same_file,
            self._moved,
            self._copied,
            partial(self._renamed, listed={source.path for source in sources}),
            self._changed_under_its_id,
            partial(self._changed_in_place, any_options=False),
            partial(self._changed_in_place, any_options=True),
        ]
        found: dict[int, Entry] = {}
        for rule in rules:
            for k, source in enumerate(sources):
                if k not in found and (entry := next(iter(rule(source)), None)):
                    found[k] = self.free.pop(entry.record)
        return found

    def _same_id(self, source: Source) -> list[Entry]:
        entry = self.free.get(source.name)
        return [entry] if entry and entry.ok and source.holds(entry.source) else []

    def _same_file(self, source: Source) -> Iterator[Entry]:
        return (e for e in self._holding(source) if e.source.path == source.path)

    def _moved(self, source: Source) -> Iterator[Entry]:
        return (e for e in self._holding(source) if _same_stem(source, e) and self._has_left(e))

    def _copied(self, source: Source) -> Iterator[Entry]:
        return (e for e in self._holding(source) if _same_stem(source, e) and not source.name)

    def _renamed(self, source: Source, listed: set[str]) -> Iterator[Entry]:
        """A row whose file is listed, and has not claimed it, is as free as one whose file left."""
        return (e for e in self._holding(source) if e.source.path in listed or self._has_left(e))

    def _changed_under_its_id(self, source: Source) -> list[Entry]:
        if (entry := self.free.get(source.name)) is None:
            return []
        # With neither file there, the manifest may have moved since its files were archived.
        both_gone = not source.sample and _same_stem(source, entry) and self._has_left(entry)
        return [entry] if both_gone or entry.source.path in _spellings(source) else []

    def _changed_in_place(self, source: Source, any_options: bool) -> list[Entry]:
        here = [
            entry
            for path in _spellings(source)
            for entry in self._by_path[path]
            if entry.record in self.free and (any_options or _same_options(source, entry))
        ]
        # Where several patients' rows came from one path, none is known to be the one.
        recordings = {entry.source.recording for entry in here if entry.ok}
        return here if len(recordings) <= 1 and not source.name else []

    def _holding(self, source: Source) -> Iterator[Entry]:
        alike = (e for key in (source.signal, source.content) for e in self._by_recording[key])
        return (e for e in alike if e.record in self.free and _same_options(source, e))

    def _has_left(self, entry: Entry) -> bool:
        """Whether the row's file is gone, or holds another recording."""
        now = describe_again(entry.source, self._annotator)
        if now.is_untouched_since(entry.source):
            return False
        return not read_through(now, self._annotator).holds(entry.source)


def _spellings(source: Source) -> set[str]:
    """The path of a missing file is as its manifest wrote it, perhaps with no extension."""
    path = Path(source.path)
    if os.path.lexists(path):
        return {source.path}
    folder = Path(os.path.realpath(path.parent))
    return {str(folder / name) for name in (path.name, f"{path.name}.hea", f"{path.stem}.hea")}


def _same_stem(source: Source, entry: Entry) -> bool:
    path = Path(source.path)
    return Path(entry.source.path).stem in (path.stem, path.name)


def _same_options(source: Source, entry: Entry) -> bool:
    return _is_bare(source, entry) or source.options == entry.source.options


def _is_bare(source: Source, entry: Entry) -> bool:
    """Whether a file that a manifest named has now come by itself, as from its folder."""
    return bool(entry.source.name and not source.name and not source.options)


def _as_listed_before(source: Source, entry: Entry | None) -> Source:
    if entry is None or source.name:
        return source
    options = entry.source.options if _is_bare(source, entry) else source.options
    return replace(source, name=entry.source.name and entry.record, options=options)


def _names(sources: list[Source], found: dict[int, Entry], others: dict[str, Entry]) -> list[str]:
    """A manifest's id; or the row's name, unless the file's own has changed; or a new name."""
    names = {k: source.name for k, source in enumerate(sources) if source.name}
    staying = {k: e for k, e in found.items() if k not in names and _same_stem(sources[k], e)}
    _check_ids_are_free([sources[k] for k in names], [*others.values(), *staying.values()])
    names |= {k: entry.record for k, entry in staying.items()}
    taken = {name: entry.source for name, entry in others.items()}
    taken |= {name: sources[k] for k, name in names.items()}
    nameless = [k for k in range(len(sources)) if k not in names]
    names |= zip(
        nameless, name_files([Path(sources[k].path) for k in nameless], taken), strict=True
    )
    return [names[k] for k in range(len(sources))]


def _check_ids_are_free(named: list[Source], staying: list[Entry]) -> None:
    holders = {folded(entry.record): entry for entry in staying}
    clashes = [
        (source, holders[key]) for source in named if (key := folded(source.name)) in holders
    ]
    if clashes:
        source, entry = clashes[0]
        raise GpuecgError(
            f"{source.path}: another record is called {entry.record!r} too, and it came from "
            f"{entry.source.path}. Nothing was changed. Give the new recordings other ids, or "
            "first take the old ones out with `gpuecg remove`: "
            f"{listing([entry.record for _, entry in clashes])}."
        )


def _namesakes(new: Mapping[str, Source], others: Mapping[str, Entry]) -> dict[str, str]:
    """A file that was both edited and moved, or given a new id, cannot be told from a new one."""
    by_path = {e.source.path: name for name, e in others.items() if e.ok}
    by_stem = {Path(path).stem: name for path, name in by_path.items()}
    pairs = {
        name: by_path.get(source.path) if source.name else by_stem.get(Path(source.path).stem)
        for name, source in new.items()
    }
    return {name: old for name, old in pairs.items() if old}
