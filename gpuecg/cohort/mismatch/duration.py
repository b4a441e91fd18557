"""Saying beforehand how long a matrix will take."""

from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.cohort.mismatch.approximate import LANDMARKS
from gpuecg.cohort.mismatch.profiles import RunProfiles
from gpuecg.cohort.mismatch.task import Measure
from gpuecg.cohort.mismatch.workers import Workers
from gpuecg.messages import log
from gpuecg.parallel.placement import Work
from gpuecg.symbols.profile import Patients, Pooled, Uploaded

LONG_S = 600
_SLOWEST_PAIRS_PER_S = 1e5  # work that is not long even at this rate needs no trial
_USUAL_PAIRS_PER_S = 4e5  # on one core
_APPROXIMATE_PAIRS = 14  # of medoids, for two patients
_CPU_TRIAL_SYMBOLS, _GPU_TRIAL_SYMBOLS = 600, 4000  # a side


def estimate_work(ours: RunProfiles, theirs: RunProfiles, approximate: bool) -> Work:
    """For the choice of a back end. Tiles that are already done are not taken off."""
    rows, columns = (sum(len(p.share) for p in side.profiles.values()) for side in (ours, theirs))
    pairs = rows * columns
    if approximate:
        pairs = min(pairs, _APPROXIMATE_PAIRS * len(ours.keys) * len(theirs.keys))
    pairs = pairs // 2 if ours is theirs else pairs
    return Work(gpu_s=(pairs + approximate * rows * LANDMARKS) / _USUAL_PAIRS_PER_S)


def warn_if_long(
    pairs: int, patients: Sequence[Pooled], measure: Measure, workers: Workers
) -> None:
    """Time a few patients on a worker."""
    if pairs <= LONG_S * _SLOWEST_PAIRS_PER_S:
        return
    symbols = sum(len(patient.share) for patient in patients)
    side = _GPU_TRIAL_SYMBOLS if workers.on_gpus else _CPU_TRIAL_SYMBOLS
    trial, pair_s = Patients.of(patients[:: max(symbols // side, 1)]), dict[int, Floats]()
    workers.compute(partial(_time_a_pair, measure), [0], lambda _: (trial,), pair_s.__setitem__)
    if (seconds := pairs * pair_s[0].item() / workers.at_once) > LONG_S:
        log.warning(
            "The exact matrix needs %s more alignments, which will take about %s. %s",
            f"{pairs:,}",
            f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:,.1f} hours",
            "--drop-share makes it faster."
            if trial.dynamics
            else "--approximate is faster, and measures its own error.",
        )


def _time_a_pair(measure: Measure, centres: Uploaded, patients: Patients) -> Floats:
    """This runs on a worker. Gives the seconds."""
    measure(centres, patients.part(0, 1), patients.part(0, 1))  # loading the kernels is not timed
    start = perf_counter()
    measure(centres, patients, patients)
    return np.array((perf_counter() - start) / len(patients.symbols.beats) ** 2)
