"""PhysioNet's open databases by name, fetched once and kept."""

import os
import re
from pathlib import Path

import platformdirs

from gpuecg.errors import GpuecgError
from gpuecg.folders import is_writable
from gpuecg.io.formats import PHYSIONET
from gpuecg.io.physionet.cache import Copy, is_inside, newest_kept
from gpuecg.io.physionet.records import fetch_records
from gpuecg.io.physionet.site import VERSION, Site, SiteError

_NAME = re.compile(rf"([\w-]+)(?:/({VERSION}))?(?:/(.*))?")


def fetch(name: str, annotator: str | None) -> list[Path]:
    """`name` is DATABASE[/VERSION][/RECORD or /FOLDER]. What is in the cache needs no network.

    A listed record that cannot be had keeps its place, so that it fails alone when it is scored.
    """
    parts = _NAME.fullmatch(name)
    if not parts or (parts[3] and not is_inside(parts[3])):
        raise GpuecgError(
            f"{PHYSIONET}{name} does not name a PhysioNet database or record. "
            f"Write {PHYSIONET}mitdb or {PHYSIONET}mitdb/100."
        )
    database, version, wanted = parts[1], parts[2], parts[3] or ""
    cache = os.environ.get("GPUECG_CACHE") or platformdirs.user_cache_dir("gpuecg")
    home = Path(os.path.expanduser(cache), "physionet", database).absolute()  # noqa: PTH111
    try:
        with Site() as site:
            version = version or newest_kept(home)
            if not version and is_writable(home):
                version = site.newest_version(database)
            folder = home / version
            copy = Copy(folder, f"{database}/{version}", site)
            records = fetch_records(copy, wanted, annotator) if version else []
    except SiteError as error:
        raise GpuecgError(
            f"{PHYSIONET}{name} cannot be fetched: {error} Finished files are kept."
        ) from error
    except OSError as error:
        raise GpuecgError(
            f"{PHYSIONET}{name} cannot be fetched into {home} ({error}). Check the disk, or set "
            "GPUECG_CACHE to another folder. Finished files are kept."
        ) from error
    if records:
        return records
    if not is_writable(folder):
        raise GpuecgError(
            f"{PHYSIONET}{name} is not in {home}, which cannot be written. "
            "Set GPUECG_CACHE to a folder that can."
        )
    raise GpuecgError(
        f"PhysioNet has no {name}, as a record or with a list of records. "
        "Check the name on its web site."
    )
