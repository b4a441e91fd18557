"""Writing a folder of results."""

import json
from collections.abc import Mapping
from pathlib import Path

from gpuecg.errors import GpuecgError
from gpuecg.io.writing import STALE_NOTICE, write_json, write_whole

SYNTHETIC_NOTICE = "SYNTHETIC.txt"
_CONTENTS = ".contents.json"


def is_synthetic(*paths: Path) -> bool:
    """Whether any of these lies in a folder that the demo made."""
    return any((path.absolute().parent / SYNTHETIC_NOTICE).exists() for path in paths)


def check_folder(folder: Path) -> list[str]:
    """The files that gpuecg last wrote there. A folder of someone else's files is refused."""
    try:
        if (folder / _CONTENTS).exists():
            return list(json.loads((folder / _CONTENTS).read_bytes())["files"])
        if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
            raise GpuecgError(f"{folder} holds other files. Choose a new or an empty folder.")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GpuecgError(f"{folder} cannot be used ({error}). Choose another folder.") from error
    return []


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """What an earlier call wrote goes first, so that old tables never lie among new ones."""
    earlier = check_folder(folder)
    for name in files:
        if name not in earlier and (folder / name).exists():
            raise GpuecgError(
                f"{folder / name} is not gpuecg's. Move it, or choose another folder."
            )
    try:
        for name in [*earlier, STALE_NOTICE]:
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise GpuecgError(
            f"{error.filename} cannot be replaced ({error.strerror}). Close what has it open."
        ) from error
    write_json(folder / _CONTENTS, {"files": list(files)})
    for name, data in files.items():
        write_whole(folder / name, data)
