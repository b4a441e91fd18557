"""A synthetic trial on disk: WFDB recordings and a table of outcomes."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from gpuecg.aliases import Floats
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import csv_bytes, write_whole
from gpuecg.pages.folder import SYNTHETIC_NOTICE

_PATIENTS, _UNSTABLE = 60, 15
_DURATION_S, _FS = 1800, 128
_FOLLOW_UP_DAYS = 365
_YEARLY_HAZARD, _UNSTABLE_HAZARD_RATIO = 0.3, 8
_SEED = 0


def make_trial(folder: Path) -> Path:
    """Write the trial, unless it is there already, and return the folder of its recordings."""
    recordings, outcomes = folder / "recordings", folder / "outcomes.csv"
    try:
        if folder.exists() and any(folder.iterdir()) and not (folder / SYNTHETIC_NOTICE).exists():
            raise GpuecgError(f"{folder} holds other files. Choose a new or an empty folder.")
        if not (outcomes.exists() and recordings.exists()):
            write_whole(
                folder / SYNTHETIC_NOTICE, b"`gpuecg demo` made all of this. No patient is real.\n"
            )
            recordings.mkdir(exist_ok=True)
            write_whole(outcomes, csv_bytes(_write_patients(recordings)))
    except OSError as error:
        raise GpuecgError(
            f"{folder} cannot be written ({error.strerror}). Choose another folder."
        ) from error
    return recordings


def _write_patients(recordings: Path) -> pd.DataFrame:
    rng = np.random.default_rng(_SEED)
    rows = []
    for number, unstable in enumerate(rng.permutation(_PATIENTS) < _UNSTABLE, 1):
        name, age = f"synthetic{number:02}", int(rng.integers(45, 86))
        heart = Heart(
            bpm=rng.uniform(60, 85),
            breath_hz=rng.uniform(0.2, 0.3),
            ventricular_share=rng.exponential(0.01),
            atrial_share=rng.exponential(0.005),
            instability=rng.uniform(0.45, 0.65) if unstable else 0,
            noise_mv=rng.uniform(0.006, 0.02),
            artefacts_an_hour=rng.uniform(0, 8),
        )
        write_record(recordings / name, synthesize(heart, _DURATION_S, _FS, number).signal, _FS)
        hazard = _YEARLY_HAZARD * _UNSTABLE_HAZARD_RATIO**unstable * np.exp((age - 65) / 40)
        death_day = rng.exponential(365 / hazard)
        last_day = min(rng.exponential(10 * _FOLLOW_UP_DAYS), _FOLLOW_UP_DAYS)
        rows.append(
            {
                "record": name,
                "days": int(np.ceil(min(death_day, last_day))),
                "died": int(death_day <= last_day),
                "age": age,
                "unstable": int(unstable),
            }
        )
    return pd.DataFrame(rows)


def write_record(path: Path, signal_mv: Floats, fs: float) -> None:
    """A WFDB record of 16-bit samples, 1 microvolt each, with NaN as the invalid code."""
    leads = signal_mv.shape[1]
    counts = np.nan_to_num(np.clip(np.round(signal_mv * 1000), -32767, 32767), nan=-32768)
    record = wfdb.Record(
        record_name=path.name,
        fs=fs,
        units=["mV"] * leads,
        sig_name=[f"ECG{number + 1}" for number in range(leads)],
        d_signal=counts.astype(np.int16),
        fmt=["16"] * leads,
        adc_gain=[1000.0] * leads,
        baseline=[0] * leads,
        comments=["Synthetic: made by gpuecg."],
    )
    record.set_d_features()
    record.set_defaults()
    record.wrheader(str(path.parent), expanded=False)
    # wfdb would check the samples' range one by one, which takes longer than making them.
    counts.astype("<i2").tofile(path.with_name(record.file_name[0]))
