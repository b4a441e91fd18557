"""Marking what was made from a run's records, once one of them is replaced, renamed or removed."""

from pathlib import Path

from gpuecg.io.writing import STALE_NOTICE, changing, write_whole

_MISMATCH_FILES = ("clusters.csv", "neighbours.csv", "mismatch.npy")
_PREFIX = "stale-"
_NOTICE = (
    b"Records of the run were replaced, renamed or removed after this folder was written.\n"
    b"Run the command that made it again.\n"
)


def mark_stale(run: Path) -> list[str]:
    """The files and folders that are marked."""
    files = [name for name in _MISMATCH_FILES if (run / name).exists()]
    with changing(run):
        for name in files:
            (run / name).replace(run / f"{_PREFIX}{name}")
    folders = sorted(page.parent for page in run.glob("*/index.html") if page.is_file())
    for folder in folders:
        write_whole(folder / STALE_NOTICE, _NOTICE)
    return files + [f"{folder.name}/" for folder in folders]


def has_stale_mismatch(run: Path) -> bool:
    return any((run / f"{_PREFIX}{name}").exists() for name in _MISMATCH_FILES)


def delete_stale_mismatch(run: Path) -> None:
    with changing(run):
        for name in _MISMATCH_FILES:
            (run / f"{_PREFIX}{name}").unlink(missing_ok=True)
