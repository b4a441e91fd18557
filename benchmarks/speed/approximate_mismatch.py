"""`gpuecg mismatch --approximate` on a whole trial of synthetic patients, made from real ones.

python -m benchmarks.speed.approximate_mismatch DATA [--run FOLDER] [--patients N]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import gpuecg
from benchmarks.accuracy.mismatch import add_data_arguments, score_public_records
from benchmarks.common import verdict
from benchmarks.synthetic.perturbed import perturbed_symbols
from benchmarks.synthetic.runs import write_symbol_run
from gpuecg.beats.segment import lead_in_samples
from gpuecg.bench.hardware import processor
from gpuecg.cohort.mismatch.options import Options
from gpuecg.cohort.mismatch.profiles import read_profiles, symbolized_records
from gpuecg.compute.cpu import CpuBackend
from gpuecg.symbols.profile import symbolic_mismatch

PATIENTS, SYMBOLS = 4557, 64
_ROWS_CHECKED = 20


def make_trial(real: gpuecg.Run, patients: int, folder: Path) -> gpuecg.Run:
    models = [real.symbols(record) for record in symbolized_records(real)]
    r_wave = lead_in_samples(real.settings)
    tables = (
        perturbed_symbols(models[number % len(models)], SYMBOLS, r_wave, seed=number)
        for number in range(patients)
    )
    return write_symbol_run(folder, tables)


def time_the_command_s(trial: gpuecg.Run) -> float:
    """Each line that it prints is shown with the time so far."""
    command = [sys.executable, "-m", "gpuecg", "mismatch", str(trial.path), "--approximate"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--workers=2", "--backend=cpu"], stderr=subprocess.PIPE, text=True
    ) as process:
        for line in process.stderr or ():
            print(f"{time.perf_counter() - start:5.0f} s  {line}", end="", flush=True)
    if process.returncode:
        sys.exit(process.returncode)
    return time.perf_counter() - start


def nearest_kept(trial: gpuecg.Run, rows: int) -> float:
    """The share of the true five nearest that were listed, for a few random patients."""
    patients = read_profiles(trial, Options())
    records, profiles = list(patients.keys), [patients.profiles[k] for k in patients.keys.values()]
    listed = pd.read_csv(trial.path / "neighbours.csv", dtype=str).groupby("record").neighbour
    kept = []
    for row in np.random.default_rng(0).permutation(len(records))[:rows]:
        exact = symbolic_mismatch([profiles[row]], profiles, CpuBackend())[0]
        nearest = [records[column] for column in np.argsort(exact) if column != row][:5]
        kept.append(listed.get_group(records[row]).isin(nearest).mean())
    return float(np.mean(kept))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    parser.add_argument("--patients", type=int, default=PATIENTS)
    parser.add_argument(
        "--check", action="store_true", help=f"then compute {_ROWS_CHECKED} whole rows exactly"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        real = score_public_records(arguments.data, arguments.run or Path(scratch, "real"))
        trial = make_trial(real, arguments.patients, Path(scratch, "trial"))
        print(f"{arguments.patients:,} synthetic patients of {SYMBOLS} symbols, on {processor()}")
        minutes = time_the_command_s(trial) / 60
        print(f"{minutes:.1f} minutes on two workers", flush=True)
        if arguments.check:
            print(f"five nearest kept: {100 * nearest_kept(trial, _ROWS_CHECKED):.0f} %")
    if arguments.patients == PATIENTS:
        sys.exit(not verdict("minutes", minutes, most=10))


if __name__ == "__main__":
    main()
