"""With eight lanes, and with every access of an array checked, the results are the same."""

import os
import pickle
import platform
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

from gpuecg import RecordError, Settings, score_record
from gpuecg.compute.simd import LANES
from gpuecg.demo.ecg import Heart, synthesize

_OF_THE_ENGINE = (
    "morphology_hz", "baseline_window_s", "heart_speed", "beat_lead_in_s", "quality_window_s",
    "flat_s", "label_leads", "md_median_length", "window_s", "symbol_smoothing_s", "max_beat_s",
    "precluster_share", "chunk_s", "trust_given_beats",
)  # fmt: skip


def cases():
    made = synthesize(Heart(ventricular_share=0.05, atrial_share=0.05), 330, 250, seed=2)
    signal, rng = made.signal, np.random.default_rng(0)
    faulty = signal + rng.normal(0, 0.03, signal.shape)
    faulty[:300], faulty[9000:9900, 0], faulty[20_000:30_000] = (
        np.nan,
        9,
        rng.normal(size=(10_000, 2)),
    )
    yield "plain", signal, {}
    yield "faulty", faulty, {}
    yield "one lead", faulty[:, 1], {}
    yield "five leads", faulty @ rng.normal(size=(2, 5)), {"settings": Settings(label_leads=5)}
    yield "other rate", signal, {"fs": 249.3}
    yield "two blocks", np.tile(faulty, (8, 1)), {}
    for length in (250, 700, 1001, 2777):
        yield f"{length} samples", signal[100:][:length], {}
    given = {"beat_times_s": np.r_[0, made.time_s, 329.99]}
    for field in fields(Settings):
        for end in ("least", "most") if field.name in _OF_THE_ENGINE else ():
            changed = {field.name: field.metadata[end], "min_beat_s": 0.2}
            changed["oversampling"] = 64 if changed.get("window_s") == 10 else 1
            options = given if field.name == "trust_given_beats" else {}
            yield f"{end} {field.name}", signal, options | {"settings": Settings(**changed)}


def results():
    found = {}
    for name, signal, options in cases():
        try:
            score = score_record(signal, **{"fs": 250, "backend": "cpu"} | options)
            found[name] = score.beats, score.markers
        except RecordError as error:
            found[name] = str(error)
    return found


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
def test_eight_lanes_stay_within_their_arrays_and_agree(tmp_path):
    changes = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    ran = subprocess.run([sys.executable, __file__], env=os.environ | changes, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()
    (lanes, theirs), ours = pickle.loads(ran.stdout), results()
    assert lanes == 8
    assert sum(isinstance(one, str) for one in ours.values()) <= 5
    for name, own in ours.items():
        if isinstance(own, str):
            assert theirs[name] == own
            continue
        (beats, markers), columns = theirs[name], ["time_s", "label", "usable", "counted", "af"]
        assert beats[columns].equals(own[0][columns]), name
        assert markers == pytest.approx(own[1], rel=1e-3, abs=1e-6, nan_ok=True), name


if __name__ == "__main__":
    pickle.dump((LANES, results()), sys.stdout.buffer)
