"""Damaged and absurd files, in a process whose memory is capped."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import wfdb

from gpuecg.demo.trial import write_record
from tests import writers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")

_CAPPED = """
import logging, resource, signal, sys, warnings, psutil, gpuecg
from pathlib import Path
from gpuecg.cohort.task import compile_kernels
from gpuecg.io.inputs import find_records
from gpuecg.io.tables.files import read_table
compile_kernels()
logging.disable()
cap = psutil.Process().memory_info().vms + (600 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
warnings.simplefilter("error", RuntimeWarning)
for path in sorted(Path(sys.argv[1]).glob("*/case.*")):
    print(path.parent.name, end=" ", flush=True)
    signal.alarm(60)
    try:
        if path.stem == "case" and path.parent.name.startswith("table"):
            table = read_table(path, ["path"])
            [(table.numbers(name), table.days(name)) for name in table.names]
        find_records(path)
        annotator = "ann" if path.with_suffix(".ann").exists() else None
        gpuecg.score_record(path, annotator=annotator, backend="cpu")
        print("ok")
    except gpuecg.GpuecgError as error:
        print(ascii(str(error)))
"""


def outcomes(folder):
    """For each folder's case, `ok` or the refusal. Any other end fails the test."""
    ran = subprocess.run([sys.executable, "-c", _CAPPED, folder], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, ""), ran.stdout[-200:]
    return dict(line.split(" ", 1) for line in ran.stdout.splitlines())


@pytest.fixture
def sound(ecg, tmp_path_factory):
    """Each kind's files, with the one to damage first."""
    home, signal = tmp_path_factory.mktemp("sound"), ecg.signal[:3000]
    write_record(home / "w", signal, 250)
    samples = np.round(ecg.time_s[:12] * 250).astype(int)
    wfdb.wrann("w", "ann", samples, ["N"] * 12, aux_note=["(N"] * 12, fs=250, write_dir=str(home))
    record = {"case.hea": (home / "w.hea").read_bytes(), "w.dat": (home / "w.dat").read_bytes()}
    ishne = {"case.ecg": writers.write_ishne(home / "r.ecg", signal, 250).read_bytes()}
    beats = writers.write_ishne_beats(home / "r.ann", 250, 0, np.diff(samples, prepend=0), "N" * 12)
    rows = "".join(
        f"{t:.3f};{rr * 1000:.0f};N\n"
        for t, rr in zip(ecg.time_s[1:40], np.diff(ecg.time_s), strict=False)
    )
    counts = writers.counts_of(signal)
    np.save(home / "r.npy", counts)
    np.savez(home / "r.npz", ecg=counts, fs=250)
    scipy.io.savemat(home / "r.mat", {"fs": 250, "ecg": counts})
    return {
        "wfdb": record,
        "notes": {"case.ann": (home / "w.ann").read_bytes(), "case.hea": b"w 0 250"},
        "segments": {
            "case.hea": b"m/3 2 250 7000\nw 3000\n~ 1000\nw 3000\n",
            "w.hea": record["case.hea"],
            "w.dat": record["w.dat"],
        },
        "edf": {
            "case.edf": writers.write_edf(home / "r.edf", signal, 250)
            .read_bytes()
            .replace(b"F+C", b"F+D")
        },
        "bdf": {"case.bdf": writers.write_edf(home / "r.bdf", signal, 250).read_bytes()},
        "ishne": ishne,
        "ishnenotes": {"case.ann": beats.read_bytes(), **ishne},
        "text": {"case.csv": writers.write_text(home / "r.csv", signal, 250).read_bytes()},
        "list": {"case.txt": f"time;rr;label\n{rows}".encode()},
        "table": {
            "case.csv": b'path,fs,day\nw,"1,5",13/01/2024\nw.hea,2,2024-01-01\n',
            "w.hea": b"",
        },
        "packed": {"case.ecg.gz": gzip.compress(ishne["case.ecg"], mtime=0)},
        **{k: {f"case.{k}": (home / f"r.{k}").read_bytes()} for k in ("npy", "npz", "mat")},
    }


def lay(folder, files):
    folder.mkdir()
    for name, data in files.items():
        (folder / name).write_bytes(data)


def test_no_header_decides_by_itself_how_much_memory_is_taken(sound, tmp_path):
    cases = {
        "length": ("wfdb", b" 3000", b" 99999999999999", "ok"),
        "channels": ("wfdb", b"w 2 ", b"w 999999999 ", "limit is 1024"),
        "slow": ("wfdb", b" 250 ", b" 0.00001 ", "limit is 31"),
        "fast": ("wfdb", b" 250 ", b" 99999999999 ", "outside 60 to 50000 Hz"),
        "frame": ("wfdb", b".dat 16", b".dat 16x999999999", "a frame must have"),
        "skew": ("wfdb", b".dat 16", b".dat 16:999999999", "skew"),
        "null": ("wfdb", b".dat 16", b".dat 0", "None of its signals"),
        "header": ("wfdb", b"#", b"#" * 2**21, "limit is 1,048,576"),
        "gap": ("segments", b"~ 1000", b"~ 600000000", "nearly all gap"),
        "segment": ("segments", b"w 3000", b"w 600000000", "nearly all gap"),
        "loop": ("segments", b"w 3000", b"case 3000", "not a valid"),
        "records": ("edf", b"6       2   ", b"999999992   ", "ok"),
        "duration": ("edf", b"6       2       ", b"6       99999999", "out of order"),
        "signals": ("edf", b"2       4   ", b"2       9999", "limit is 1024"),
        "samples": ("bdf", b"500     500     ", b"9999999999999999", "limit is 268,435,456"),
        "resolution": ("notes", b"resolution: 250", b"resolution: 0.0", "resolution is 0"),
        "count": ("ishne", (3000).to_bytes(4, "little"), b"\xff\xff\xff\x7f", "ok"),
    }
    for name, (kind, old, new, _) in cases.items():
        first, data = next(iter(sound[kind].items()))
        assert old in data
        lay(tmp_path / name, sound[kind] | {first: data.replace(old, new, 2 - (kind != "wfdb"))})
    lay(tmp_path / "pipe", {"case.hea": sound["wfdb"]["case.hea"]})
    os.mkfifo(tmp_path / "pipe/w.dat")
    found = outcomes(tmp_path)
    assert "not an ordinary file" in found["pipe"]
    assert {name: found[name] for name, case in cases.items() if case[3] not in found[name]} == {}


def damage(data, rng):
    pieces = [
        b"0",
        b"-1",
        b"99999999",
        b"1e308",
        b"nan",
        b" ",
        b"\n",
        b",",
        b'"',
        b"\xff\x7f",
        b"\0\0",
    ]
    for _ in range(rng.integers(1, 4)):
        place = rng.integers(min(len(data), rng.choice([60, 600, 1600, 10**9])) + 1)
        new = (
            pieces[rng.integers(len(pieces))] if rng.random() < 0.7 else rng.bytes(rng.integers(4))
        )
        gone = rng.choice([len(new), 0, 3, len(data)], p=[0.7, 0.1, 0.1, 0.1])
        data = data[:place] + new + data[place + gone :]
    return data


@pytest.mark.slow
def test_any_damage_gets_a_result_or_a_plain_refusal(sound, tmp_path):
    rounds = int(os.environ.get("GPUECG_FUZZ_ROUNDS", "25"))
    for number, (kind, files) in enumerate(sound.items()):
        first, data = next(iter(files.items()))
        for seed in range(rounds):
            damaged = damage(data, np.random.default_rng([number, seed]))
            lay(Path(tmp_path, f"{kind}-{seed}"), files | {first: damaged})
    found = outcomes(tmp_path)
    assert len(found) == rounds * len(sound)
    assert 0.1 < np.mean([outcome == "ok" for outcome in found.values()]) < 0.9
