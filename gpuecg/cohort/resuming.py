"""Deciding which inputs need scoring, and what their results may replace."""

from collections.abc import Sequence
from dataclasses import replace

from gpuecg.cohort.matching import match_records
from gpuecg.cohort.run import Entry
from gpuecg.cohort.sources import Source
from gpuecg.cohort.task import TaskResult
from gpuecg.cohort.writer import RunWriter
from gpuecg.messages import listing, log
from gpuecg.version import __version__


def resume(
    writer: RunWriter, sources: Sequence[Source], annotator: str | None
) -> dict[str, Source]:
    """Bring the rows' names and paths up to date. Gives what is left to score, by name."""
    matches = match_records(sources, writer.entries, annotator)
    _warn(
        "These rows take the new id or file name of their recording: %s",
        [f"{old} -> {new}" for old, new in matches.renamed.items()],
    )
    _warn(
        "These new rows have the file name of an earlier one: %s. If a file is a later version of "
        "the same recording, take the earlier row out with `gpuecg remove`.",
        [f"{new} (like {old})" for new, old in matches.namesakes.items()],
    )
    for name in matches.dropped:
        writer.remove(name)
    writer.rename(
        {
            old: replace(_following(writer.entries[old], matches.sources[new]), record=new)
            for old, new in matches.renamed.items()
        }
    )

    todo, absent, changed = {}, [], []
    for name, source in matches.sources.items():
        entry = writer.entries.get(name)
        if entry is None or not entry.ok:  # a failure's cause may have been put right
            todo[name] = source
        elif _has_lost_files(source, entry):
            absent.append(name)
        elif not _is_unchanged(source, entry):
            writer.amend(_following(entry, source))
            changed.append(name)
            todo[name] = source
        elif entry.gpuecg_version == __version__ and writer.has_tables(name):
            writer.amend(replace(entry, source=source, outdated=""))
        else:
            writer.amend(_following(entry, source))
            todo[name] = source
    _warn("These records' files are missing or unreadable, so their results are kept: %s", absent)
    _warn("These records' files or options have changed, so they are scored again: %s", changed)
    return todo


def store(writer: RunWriter, name: str, source: Source, result: TaskResult) -> None:
    """A failure never takes the place of a finished result."""
    entry = writer.entries.get(name)
    if entry is None or not entry.ok or result.row["status"] == "ok":
        writer.add(name, source, result)
    else:
        log.warning("%s keeps its earlier result. %s", name, result.row["reason"])
        writer.amend(replace(entry, outdated=result.row["reason"]))


def _following(entry: Entry, source: Source) -> Entry:
    """A row lets go of its old path at once, since another patient's file may come to lie there."""
    moved = replace(
        entry.source, path=source.path, name=source.name, later_parts=source.later_parts
    )
    return replace(entry, source=moved)


def _is_unchanged(source: Source, entry: Entry) -> bool:
    old = entry.source
    # Format 1 has no checksum. Its results are replaced in any case, for their version.
    same_bytes = source.whole == old.whole if old.whole else source.content == old.content
    return same_bytes and source.options == old.options


def _has_lost_files(source: Source, entry: Entry) -> bool:
    """What is left may still be scored, as a header with its annotations can, but to less."""
    newly_absent = set(source.absent) - set(entry.source.absent)
    return bool(newly_absent) and not _is_unchanged(source, entry)


def _warn(message: str, items: list[str]) -> None:
    if items:
        log.warning(message, listing(items))
