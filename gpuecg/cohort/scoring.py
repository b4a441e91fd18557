"""How a run was scored. A saved model keeps this, and is applied only to a run scored alike."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from gpuecg.aliases import PathLike
from gpuecg.cohort.run import Run, require_ecg
from gpuecg.errors import GpuecgError
from gpuecg.io.pairing import names_a_file
from gpuecg.messages import listing
from gpuecg.settings import Selection, Settings, differences


@dataclass(frozen=True)
class Scoring:
    settings: Settings
    selection: Selection
    # What its records really had, since a manifest or the automatic choice can settle these.
    leads: tuple[str, ...]
    annotators: tuple[str, ...]  # "" where none was read
    versions: tuple[str, ...]

    @classmethod
    def of(cls, run: Run) -> Self:
        scored = [entry for entry in run._entries.values() if entry.ok]
        usual = run._selection.annotator
        leads = {entry.row["lead"] for entry in scored} - {""}
        annotators = {_extension(entry.source.options.get("annotator", usual)) for entry in scored}
        versions = {entry.gpuecg_version for entry in scored}
        found = (tuple(sorted(names)) for names in (leads, annotators, versions))
        return cls(run.settings, run._selection, *found)

    @classmethod
    def from_plain(cls, stored: dict[str, Any]) -> Self:
        """The reverse of `to_plain`. Damage raises a TypeError, a KeyError or a GpuecgError."""
        found = (tuple(map(str, stored[name])) for name in ("leads", "annotators", "versions"))
        return cls(Settings(**stored["settings"]), Selection(**stored["selection"]), *found)

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)


def _extension(annotator: str | None) -> str:
    """A manifest may name each record's own file, and a model must keep no patient's path."""
    if annotator and names_a_file(annotator):
        return Path(annotator).suffix[1:] or "file"
    return annotator or ""


def check_scoring(learnt: Scoring | None, run: Run, model: PathLike) -> list[str]:
    """Refuse a run that was scored in another way than `model`'s, and caution on the rest."""
    if learnt is None:
        require_ecg(run, str(model))
        return [
            f"{model} does not say how its records were scored, so nothing shows that {run.path} "
            "was scored in the same way. Check that, or make the model again from a run."
        ]
    now = Scoring.of(run)
    if changes := list_changes(learnt, now):
        raise GpuecgError(
            f"{run.path} was scored in another way than the records of {model} "
            f"({'; '.join(changes)}), so their figures cannot be compared. Score it into a new "
            "folder as those were, or make the model again from records scored as these are."
        )
    unlike = {
        "leads": (learnt.leads, now.leads),
        "annotation files": (learnt.annotators, now.annotators),
        "versions of gpuecg": (learnt.versions, now.versions),
    }
    return [
        f"{run.path} was scored with {what} ({_named(new)}) that the records of {model} were not "
        f"({_named(before)}). That can shift every figure."
        for what, (before, these) in unlike.items()
        if before and (new := tuple(name for name in these if name not in before))
    ]


def list_changes(learnt: Scoring, now: Scoring) -> list[str]:
    before = learnt.selection
    # The same lead has several names and places, and a file's rate is no choice.
    has_other_leads = bool(learnt.leads and now.leads) and set(learnt.leads).isdisjoint(now.leads)
    compared = replace(
        now.selection,
        lead=now.selection.lead if has_other_leads else before.lead,
        annotator=before.annotator,
        symbols=before.symbols,
        fs=before.fs,
    )
    changes = differences(learnt.settings, now.settings) + differences(before, compared)
    if set(map(bool, learnt.annotators)).isdisjoint(map(bool, now.annotators)):
        changes.append(f"annotator was {_named(learnt.annotators)}, now {_named(now.annotators)}")
    return changes


def _named(names: tuple[str, ...]) -> str:
    return listing([name or "none" for name in names])
