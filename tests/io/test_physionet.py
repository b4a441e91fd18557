"""Against a stand-in for PhysioNet on loopback. No test may reach the real site."""

import errno
import http.server
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import wfdb

from gpuecg import GpuecgError, score_cohort, score_record
from gpuecg.io.inputs import find_records
from gpuecg.io.physionet import fetch

LOGIN = b"\n<!DOCTYPE html>\n<html><body>Log in</body></html>"
FAULTS = {  # status, content type, body, bytes promised beyond it
    "404": (404, "text/html", LOGIN, 0),
    "403": (403, "text/html", LOGIN, 0),
    "503": (503, "text/html", LOGIN, 0),
    "empty": (200, "text/plain", b"", 0),
    "login": (200, "text/html; charset=utf-8", b"Please log in", 0),
    "untyped login": (200, "application/octet-stream", LOGIN, 0),
    "cut": (200, "text/plain", b"cut short", 999),
    "stall": (200, "text/plain", b"a start", 999),
}


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.fault(unquote(self.path))
        if fault in FAULTS:
            status, media_type, body, more = FAULTS[fault]
            self.send_response(status)
            self.send_header("Content-Type", media_type)
            self.send_header("Content-Length", str(len(body) + more))
            self.end_headers()
            self.wfile.write(body)
        elif not fault:
            super().do_GET()
        if fault in ("silence", "stall"):
            self.server.closing.wait(5)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    """`site.asked` lists the requests, and `site.fault(path)` says how to spoil one."""
    root = tmp_path / "site"
    write(root, {"content/demo/index.html": "<p>\nVersion: 1.0.0</p>\n"})
    handler = partial(Handler, directory=root)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.asked = []
        server.fault = lambda path: None
        server.closing = threading.Event()
        server.root = root
        server.files = root / "files/demo/1.0.0"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("GPUECG_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GPUECG_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("gpuecg.io.physionet.site._PAUSE_S", 0)
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "cache/physionet/demo/1.0.0"


@pytest.fixture
def score(tmp_path):
    return partial(score_cohort, out=tmp_path / "run", workers=1)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def records(*names):
    """Files that are enough to fetch, though not to score."""
    files = {}
    for name in names:
        stem = Path(name).name
        files |= {f"{name}.hea": f"{stem} 1 128\n{stem}.dat 16\n", f"{name}.dat": f"signal {name}"}
    return files


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".absent")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def fetched(name, copy, annotator=None):
    return [path.relative_to(copy).as_posix() for path in fetch(name, annotator)]


def spoil(site, ending, fault):
    site.fault = lambda path: path.endswith(ending) and fault


def test_a_signal_file_may_lie_in_a_subfolder_but_not_outside(site, score, make_record):
    for seed, (name, folder) in enumerate({"a": "signals/", "b": "../../"}.items()):
        header = make_record(site.files / name, seed)
        header.write_text(header.read_text().replace("signal", f"{folder}signal"))
        (site.files / folder).mkdir(exist_ok=True)
        (site.files / f"signal{seed}.dat").rename(site.files / folder / f"signal{seed}.dat")
    write(site.files, {"RECORDS": "a\nb\n"})
    scores = score("physionet:demo").scores
    assert list(scores.status) == ["ok", "failed"]
    assert not any("signal1" in path for path in site.asked)
    assert "--annotator EXT" in scores.reason[1]


def test_a_database_is_fetched_once_and_a_missing_file_fails_alone(
    site, score, make_record, caplog
):
    for seed, name in enumerate("ab"):
        make_record(site.files / name, seed)
    write(site.files, {"RECORDS": "a\nb\nheadless\n"})
    (site.files / "signal1.dat").unlink()
    scores = score("physionet:demo").scores
    assert list(scores.status) == ["ok", "failed", "failed"]
    assert scores.mean_hr[0] == score_record(site.files / "a").markers["mean_hr"]
    assert "signal1.dat is missing" in scores.reason[1]
    assert "not on the site, so their records cannot be scored: headless.hea" in caplog.text

    site.asked.clear()
    spoil(site, "", "hang up")
    assert score("physionet:demo").scores.equals(scores)
    assert len(site.asked) == 1  # for a missing file, and then the site is left alone

    spoil(site, "", None)
    make_record(site.files / "headless", 1)
    assert list(score("physionet:demo").scores.status) == ["ok"] * 3
    site.asked.clear()
    fetch("demo", None)
    assert site.asked == []


def test_one_record_with_its_annotations(site, score, make_record):
    make_record(site.files / "b")
    wfdb.wrann("b", "atr", np.arange(1, 99) * 100, ["N"] * 98, write_dir=str(site.files))
    assert list(score("physionet:demo/1.0.0/b", annotator="atr").scores.beats) == [98]
    assert len(site.asked) == 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nodb", "has no nodb"),
        ("demo/nobody", "has no demo/nobody"),
        ("demo/9.9.9", "has no demo/9.9.9"),
        ("demo/../x", "not name a"),
        ("demo//x", "not name a"),
        ("demo/a\\..\\x", "not name a"),
    ],
)
def test_a_wrong_name_is_refused_and_spoils_no_later_call(site, copy, name, message):
    write(site.files, {"RECORDS": "a\n"} | records("a"))
    with pytest.raises(GpuecgError, match=message):
        find_records(f"physionet:{name}")
    assert fetched("demo", copy) == ["a.hea"]


@pytest.mark.parametrize("line", ["../../escape", "/escape", "a/../../escape", "C:escape"])
def test_a_list_that_leads_out_of_the_cache_is_refused_and_not_kept(site, copy, line):
    write(site.files, {"RECORDS": line})
    with pytest.raises(GpuecgError, match="escape"):
        fetch("demo", None)
    assert contents(copy) == {}


def test_versions_of_two_parts(site, copy):
    write(site.root, {"content/demo/index.html": "<p>Published: 2020. Version: 1.9</p>"})
    for version in ("1.9", "1.10", "1.2.0"):
        write(site.files.with_name(version), {"RECORDS": "a\n"} | records("a"))
    assert fetched("demo", copy.parent) == ["1.9/a.hea"]
    assert fetched("demo/1.10/a", copy.parent) == ["1.10/a.hea"]
    assert fetched("demo/1.2.0/", copy.parent) == ["1.2.0/a.hea"]
    assert fetched("demo", copy.parent) == ["1.10/a.hea"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("demo", ["top", "flat/a", "flatter/a", "deep/p1/a", "deep/p2/a"]),
        ("demo/flat", ["flat/a"]),
        ("demo/1.0.0/flat/", ["flat/a"]),
        ("demo/deep", ["deep/p1/a", "deep/p2/a"]),
        ("demo/deep/p2", ["deep/p2/a"]),
        ("demo/deep/p2/a", ["deep/p2/a"]),
        ("demo/unlisted", ["unlisted/a"]),
    ],
)
def test_subfolders(site, copy, name, expected):
    lists = {"RECORDS": "top\r\nflat/a\r\n./flatter/a\r\n\r\ndeep/", "deep/RECORDS": "p1/\np2/\n"}
    lists |= {f"{folder}/RECORDS": "a\n" for folder in ("deep/p1", "deep/p2", "unlisted")}
    names = ["top", "flat/a", "flatter/a", "deep/p1/a", "deep/p2/a", "unlisted/a"]
    write(site.files, lists | records(*names))
    for fault in (None, "hang up"):
        spoil(site, "", fault)
        assert fetched(name, copy) == [f"{one}.hea" for one in expected]
    assert {k: v for k, v in contents(copy).items() if k not in lists} == records(*expected)


def test_a_subfolder_without_its_list_is_named_and_the_rest_is_fetched(site, copy, caplog):
    write(site.files, {"RECORDS": "lost/\na\n"} | records("a"))
    assert fetched("demo", copy) == ["a.hea"]
    assert "lost/RECORDS" in caplog.text


def test_records_of_one_file_with_odd_names_and_either_kind_of_annotation(site, copy):
    names = ["u2.rec", "p/p_16+.edf", "B 1#%.BDF"]
    files = {name: name for name in [*names, "u2.qrs", "p/p_16+.edf.qrs"]}
    write(site.files, files | {"RECORDS": "\n".join(names)})
    assert fetched("demo", copy, "qrs") == names
    assert fetched("demo/p/p_16+.edf", copy) == ["p/p_16+.edf"]
    assert contents(copy) == contents(site.files)


def test_the_segments_of_a_record_come_with_it(site, copy):
    write(site.files, {"p/m.hea": "m/3 1 128\ns1 9\n~ 9\ns2 9\n"} | records("p/s1", "p/s2"))
    assert fetched("demo/p/m", copy) == ["p/m.hea"]
    assert contents(copy) == contents(site.files)


@pytest.mark.parametrize("ending", ["RECORDS", "a.dat"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("403", "was refused"),
        ("503", "status 503"),
        ("login", "a web page came"),
        ("untyped login", "a web page came"),
        ("cut", "did not arrive"),
        ("hang up", "did not arrive"),
        ("silence", "no answer for 0.05 s"),
        ("stall", "no answer for 0.05 s"),
    ],
)
def test_a_bad_answer_is_a_plain_error_and_is_not_kept(
    site, copy, monkeypatch, ending, fault, message
):
    write(site.files, {"RECORDS": "a\n"} | records("a"))
    if ending != "RECORDS":
        write(copy, {name: contents(site.files)[name] for name in ("RECORDS", "a.hea")})
    spoil(site, ending, fault)
    with monkeypatch.context() as patch, pytest.raises(GpuecgError, match=message):
        patch.setattr("gpuecg.io.physionet.site._SILENCE_S", 0.05 if "0.05" in message else 20)
        fetch("demo/1.0.0", None)
    spoil(site, "", None)
    fetch("demo", None)
    assert contents(copy) == contents(site.files)


def test_a_login_page_in_place_of_the_databases_page(site):
    spoil(site, "/demo/", "login")
    with pytest.raises(GpuecgError, match="states no version"):
        fetch("demo", None)


def test_a_passing_fault_is_tried_again(site, copy):
    write(site.files, records("a"))
    faults = iter(["503", "cut"])
    site.fault = lambda path: path.endswith(".dat") and next(faults, None)
    fetch("demo/a", None)
    assert contents(copy) == records("a")


def test_what_the_first_release_kept_by_mistake_is_replaced(site, copy):
    write(site.files, {"RECORDS": "a\nb\n"} | records("a", "b"))
    write(copy, dict.fromkeys(["RECORDS", "a.hea", "a.dat"], LOGIN.decode()) | {"b.dat.absent": ""})
    fetch("demo", None)
    assert contents(copy) == contents(site.files)


@pytest.mark.parametrize("seed", range(3))
def test_no_run_of_faults_leaves_a_wrong_file_or_outlasts_a_sound_call(site, copy, seed):
    write(site.files, {"RECORDS": "a\np/\n", "p/RECORDS": "b\nc\n"} | records("a", "p/b", "p/c"))
    rng, faults = random.Random(seed), [*sorted(FAULTS.keys() - {"stall"}), "hang up"]
    site.fault = lambda path: rng.random() < 0.4 and rng.choice(faults)
    for _ in range(12):
        with suppress(GpuecgError):
            fetch(rng.choice(["demo", "demo/p", "demo/1.0.0/p/b", "demo/2.0"]), None)
        assert contents(copy).items() <= contents(site.files).items()
    spoil(site, "", None)
    assert fetched("demo", copy) == ["a.hea", "p/b.hea", "p/c.hea"]
    assert contents(copy) == contents(site.files)


def test_a_read_only_cache_is_used_as_it_is(site, copy, tmp_path, monkeypatch, caplog):
    write(copy, {"RECORDS": "a\nb\n"} | records("a"))
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # root may write anywhere
    assert fetched("demo", copy, "atr") == ["a.hea", "b.hea"]
    assert "in the cache, which is read-only" in caplog.text
    for name in ("demo/b", "demo/2.0", "other"):
        with pytest.raises(GpuecgError, match=r"cannot be written\. Set GPUECG_CACHE"):
            fetch(name, None)
    assert (site.asked, sorted(tmp_path.rglob("*"))) == ([], before)


def test_several_calls_fill_one_cache_on_a_file_system_without_locks(site, copy, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    for lock in ("flock", "lockf"):
        monkeypatch.setattr(pytest.importorskip("fcntl"), lock, refuse)
    write(site.files, {"RECORDS": "\n".join("abcdef")} | records(*"abcdef"))
    write(copy, {".fetching/killed.partial": "half"})
    os.utime(copy / ".fetching/killed.partial", (0, 0))
    with ThreadPoolExecutor(3) as pool:
        assert [*map(len, pool.map(fetch, ["demo"] * 3, [None] * 3))] == [6] * 3
    assert contents(copy) == contents(site.files)
