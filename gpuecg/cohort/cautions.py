"""What makes a run's rows unfit to be analysed together."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path

from gpuecg.cohort.run import Entry
from gpuecg.messages import listing

REPEATED = "One recording is in several rows"
# Two patients do not agree in all of these to the last digit.
TELLING_COLUMNS = ("sdnn", "rmssd", "mean_hr", "beats", "hours", "md_median")
_PHYSIONET_RECORD = re.compile(r".*/physionet/([^/]+)/\d+(?:\.\d+)+/(.+)")


def list_cautions(entries: Iterable[Entry]) -> list[str]:
    scored = [entry for entry in entries if entry.ok]
    cautions = repeats_caution(_marks(scored))
    if len(count_versions(scored)) > 1:
        cautions.append(
            f"The records were scored by different versions of gpuecg: {name_versions(scored)}. "
            "Markers can differ between versions. Score the older records again."
        )
    if outdated := sorted(entry.record for entry in scored if entry.outdated):
        cautions.append(
            "These records could not be scored again, and hold their earlier results: "
            f"{listing(outdated)}. Put right the cause in their warnings, or take them out with "
            "`gpuecg remove`."
        )
    return cautions


def count_versions(entries: Iterable[Entry]) -> Counter[str]:
    return Counter(entry.gpuecg_version for entry in entries if entry.ok)


def name_versions(entries: Iterable[Entry]) -> str:
    counts = sorted(count_versions(entries).items())
    return ", ".join(f"{version} ({n:,} record{'s' * (n != 1)})" for version, n in counts)


def repeats_caution(marks: Iterable[tuple[str, Hashable]]) -> list[str]:
    """Records that share a mark are of one recording."""
    sharing = defaultdict(set)
    for record, mark in marks:
        sharing[mark].add(record)
    group_of: dict[str, frozenset[str]] = {}
    for records in sharing.values():
        if len(records) > 1:
            joined = frozenset(records).union(*{group_of[r] for r in records if r in group_of})
            group_of |= dict.fromkeys(joined, joined)
    if not group_of:
        return []
    groups = sorted(f"({listing(sorted(group))})" for group in set(group_of.values()))
    return [
        f"{REPEATED}, and counts as several patients: {listing(groups)}. "
        "Unless you mean that, take the spare rows out with `gpuecg remove`."
    ]


def _marks(scored: list[Entry]) -> Iterator[tuple[str, Hashable]]:
    only_sampled = {entry.source.content for entry in scored if not entry.source.signal} - {""}
    # One path may serve many patients in turn, but only if manifests give them ids.
    without_id = {
        entry.source.path for entry in scored if entry.source.signal and not entry.source.name
    }
    for entry in scored:
        source = entry.source
        if source.signal:
            yield entry.record, source.signal
        if source.content in only_sampled:
            yield entry.record, source.content
        if source.path in without_id:
            yield entry.record, source.path
        if found := _PHYSIONET_RECORD.fullmatch(Path(source.path).as_posix()):
            yield entry.record, found.groups()
        if entry.row.get("sdnn"):  # this finds one recording in files that differ, too
            yield entry.record, tuple(entry.row.get(column) for column in TELLING_COLUMNS)
