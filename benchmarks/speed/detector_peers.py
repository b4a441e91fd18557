"""Finding beats, beside sleepecg and NeuroKit2: time and accuracy on mitdb's first lead.

python -m benchmarks.speed.detector_peers DATA/mitdb
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import neurokit2
import numpy as np
import sleepecg
import wfdb
from wfdb.processing import compare_annotations

import gpuecg
from benchmarks.common import use_one_core
from gpuecg.aliases import Floats
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.io.recordings.array import open_array
from gpuecg.io.recordings.wfdb_beats import read_wfdb_beats

_FS = 360


def front_end(signal: Floats) -> Floats:
    """This cleans, judges and labels the beats as well."""
    return (
        beats_of_best_lead(open_array(signal, _FS).leads, 0, None, gpuecg.Settings())[1].time_s
        * _FS
    )


def neurokit(signal: Floats) -> Any:
    return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(signal, _FS), _FS)["ECG_R_Peaks"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    headers = sorted(parser.parse_args().folder.glob("*.hea"))
    signals = [wfdb.rdrecord(str(h.with_suffix("")), channels=[0]).p_signal[:, 0] for h in headers]
    truths = [read_wfdb_beats(h.with_suffix(".atr"), _FS).time_s * _FS for h in headers]
    finders: dict[str, Callable[[Floats], Any]] = {
        "gpuecg's whole front end": front_end,
        "sleepecg, C": lambda signal: sleepecg.detect_heartbeats(signal, _FS, backend="c"),
        "NeuroKit2": neurokit,
    }
    use_one_core()
    for name, find in finders.items():
        find(signals[0])
        start = time.perf_counter()
        found = [find(signal) for signal in signals]
        seconds = time.perf_counter() - start
        hits = sum(
            compare_annotations(np.round(truth), np.round(beats), 55).tp
            for truth, beats in zip(truths, found, strict=True)
        )
        sensitivity, predictivity = (100 * hits / sum(map(len, x)) for x in (truths, found))
        print(
            f"{name}: {seconds:.2f} s; sensitivity {sensitivity:.2f} %, predictivity "
            f"{predictivity:.2f} %"
        )


if __name__ == "__main__":
    main()
