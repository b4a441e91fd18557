"""The work that is timed, all of it on synthetic beats."""

import logging
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuecg.cohort.cautions import REPEATED
from gpuecg.cohort.score import score_cohort
from gpuecg.compute.backend import Backend, BeatSet
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record
from gpuecg.messages import log
from gpuecg.scoring.record import score_record
from gpuecg.symbols.maxmin import max_min
from gpuecg.symbols.profile import make_profile, symbolic_mismatch

HOLTER_SAMPLES = 107  # a beat at 72 a minute and 128 Hz
_FS, _BEATS, _SYMBOLS = 128, 4096, 25


@dataclass(frozen=True)
class Job:
    work: Callable[[], object]
    amount: float
    unit: str


def _beats(count: int, length: int) -> BeatSet:
    """Noise, which no bound can prune. Lengths vary by a tenth, as real ones do."""
    rng = np.random.default_rng(0)
    lengths = np.round(length * rng.uniform(0.9, 1.1, count)).astype(np.int32)
    return BeatSet.end_to_end(rng.normal(size=lengths.sum()).astype(np.float32), lengths)


def dtw_job(backend: Backend[Any], pairs: int, length: int = HOLTER_SAMPLES) -> Job:
    beats = _beats(min(pairs + 1, _BEATS), length)
    indices = np.random.default_rng(1).integers(len(beats.lengths), size=(pairs, 2))
    return Job(lambda: backend.dtw_pairs(backend.upload(beats), indices), pairs, "pairs")


def max_min_job(backend: Backend[Any], pairs: int) -> Job:
    count = max(pairs // _SYMBOLS, _SYMBOLS)
    beats, kind, weight = _beats(count, HOLTER_SAMPLES), np.zeros(count, int), np.ones(count)
    return Job(
        lambda: max_min(beats, kind, weight, 1e-3, _SYMBOLS, backend), count * _SYMBOLS, "pairs"
    )


def mismatch_job(backend: Backend[Any], pairs: int) -> Job:
    patients = max(round(pairs**0.5 / _SYMBOLS), 1)
    beats = _beats(patients * _SYMBOLS, HOLTER_SAMPLES)
    profiles = [
        make_profile(beats.pick(own), np.full(_SYMBOLS, 1 / _SYMBOLS), 0)
        for own in np.arange(patients * _SYMBOLS).reshape(patients, -1)
    ]
    return Job(
        lambda: symbolic_mismatch(profiles, profiles, backend), (patients * _SYMBOLS) ** 2, "pairs"
    )


def _signal(hours: float) -> Any:
    part = synthesize(Heart(), min(3600 * hours, 600), _FS, 0).signal
    return np.resize(part, (round(3600 * hours * _FS), 2))


def record_job(backend: str, hours: float) -> Job:
    signal = _signal(hours)
    return Job(lambda: score_record(signal, fs=_FS, backend=backend), hours, "hours")


def cohort_seconds(backend: str, workers: int, records: int, hours: float) -> float:
    """From the first record handed out to the last one stored, with the cluster's start."""
    with tempfile.TemporaryDirectory(prefix="gpuecg-") as scratch:
        write_record(Path(scratch, "0"), _signal(hours), _FS)
        for number in range(1, records):
            shutil.copy(Path(scratch, "0.hea"), Path(scratch, f"{number}.hea"))
        start = time.perf_counter()
        log.addFilter(_is_not_about_copies)
        try:
            score_cohort(scratch, Path(scratch, "run"), workers=workers, backend=backend)
        finally:
            log.removeFilter(_is_not_about_copies)
        return time.perf_counter() - start


def _is_not_about_copies(message: logging.LogRecord) -> bool:
    return not message.getMessage().startswith(REPEATED)
