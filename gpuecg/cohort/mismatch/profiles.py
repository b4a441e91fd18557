"""A run's patients, as the profiles that mismatch compares."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from gpuecg.aliases import Ints
from gpuecg.cohort.mismatch.centres import read_centres
from gpuecg.cohort.mismatch.options import Options
from gpuecg.cohort.run import Run
from gpuecg.compute.backend import BeatSet
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import read_arrays, write_arrays
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed
from gpuecg.symbols.dynamics import fit_dynamics
from gpuecg.symbols.polarity import points_down
from gpuecg.symbols.profile import Dynamics, Pooled, Profile, pool, without_rarest

# The release that last changed what mismatch makes of given symbols. Raising it discards all tiles.
_METHOD_VERSION = b"0.1.0"


@dataclass(frozen=True)
class RunProfiles:
    run: Run
    keys: dict[str, str]  # record -> a digest of all that its mismatch depends on
    profiles: dict[str, Profile]  # by key
    downward: list[str]  # the records whose QRS points down as it was recorded


def symbolized_records(run: Run) -> list[str]:
    records = list(run.scores["record"][run.scores["symbols"].notna()])
    if not records:
        raise GpuecgError(
            f"No record in {run.path} has symbols. Score waveforms into a new folder, "
            "without --no-symbols."
        )
    return records


def read_profiles(run: Run, options: Options, *, may_write: bool = False) -> RunProfiles:
    keys, profiles, downward = {}, {}, []
    records = symbolized_records(run)
    for record, scored in zip(
        records, read_centres(run, records, may_write=may_write), strict=True
    ):
        centres = scored.centres
        if points_down(centres, scored.share, run.settings):
            downward.append(record)
            if options.upright:
                centres = replace(centres, samples=-centres.samples)
        profile = without_rarest(Profile(centres, scored.share), options.drop_share)
        sequence = [_sequence(run, record, profile)] if options.dynamics else []
        keys[record] = key_of(profile, *sequence)
        profiles[keys[record]] = profile
    return RunProfiles(run, keys, profiles, downward)


def key_of(profile: Profile, *more: Ints) -> str:
    """Work is kept under this digest, so none is ever taken for that of other symbols."""
    parts = [profile.centres.samples, profile.centres.lengths, profile.share, *more]
    digest = hashlib.sha256(_METHOD_VERSION)
    for part in parts:
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()[:24]


def pool_by_key(profiles: Mapping[str, Profile]) -> tuple[BeatSet, dict[str, Pooled]]:
    centres, pooled = pool(list(profiles.values()))
    return centres, dict(zip(profiles, pooled, strict=True))


def _sequence(run: Run, record: str, profile: Profile) -> Ints:
    """Beats whose symbol was dropped count as gaps."""
    symbol = run.beats(record)["symbol"].to_numpy(np.int16, na_value=-1)
    return np.where(symbol < len(profile.share), symbol, -1)


def _fit(job: tuple[Ints, int]) -> Dynamics:
    return fit_dynamics(*job)


def with_dynamics(patients: RunProfiles, folder: Path, executor: Executor) -> Mapping[str, Profile]:
    """The profiles with their hidden Markov models, each fitted once and kept in `folder`."""
    profiles, records = patients.profiles, {key: name for name, key in patients.keys.items()}
    models = {key: read_arrays(folder / f"{key}.npz") for key in profiles}

    def job(key: str) -> tuple[Ints, int]:
        return _sequence(patients.run, records[key], profiles[key]), len(profiles[key].share)

    with executor.running(_fit, [key for key in models if not models[key]], job) as results:
        for key, fitted in results:
            models[key] = asdict(completed(fitted, f"fitting a model to {records[key]}"))
            write_arrays(folder / f"{key}.npz", models[key])
    return {key: replace(profiles[key], dynamics=Dynamics(**models[key])) for key in profiles}
