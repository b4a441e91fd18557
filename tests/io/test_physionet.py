import http.server
import threading
from functools import partial

import numpy as np
import pytest
import wfdb

from gpuecg import GpuecgError, score_cohort, score_record
from gpuecg.io.inputs import find_records


@pytest.fixture
def score(tmp_path):
    return partial(score_cohort, out=tmp_path / "run", workers=1)


@pytest.fixture
def site(cohort, tmp_path, monkeypatch):
    """A stand-in for PhysioNet on loopback. `site.asked` lists the requests."""
    root = tmp_path / "site"
    for folder in ("content/demo", "files/demo"):
        (root / folder).mkdir(parents=True)
    (root / "content/demo/index.html").write_text("<p>\nVersion: 1.0.0</p>\n")
    files = cohort.rename(root / "files/demo/1.0.0")
    (files / "RECORDS").write_text("007\nb\n")
    wfdb.wrann("b", "atr", np.arange(1, 99) * 100, ["N"] * 98, write_dir=str(files))
    (files / "signal1.dat").unlink()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            if server.broken and self.path.endswith(".dat"):
                self.send_response(200)
                self.send_header("Content-Length", "99999")
                self.end_headers()
                self.wfile.write(b"cut short")
            else:
                super().do_GET()

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Handler, directory=root)
    ) as server:
        server.asked, server.broken, server.files = [], False, files
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("GPUECG_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GPUECG_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def test_a_physionet_database_is_fetched_once_and_a_broken_download_is_not_kept(site, score):
    site.broken = True
    with pytest.raises(GpuecgError, match="cannot be fetched"):
        score("physionet:demo")
    site.broken = False
    scores = score("physionet:demo").scores
    assert scores.mean_hr[0] == score_record(site.files / "007").markers["mean_hr"]
    assert "signal1.dat is missing" in scores.reason[1]
    site.asked.clear()
    assert score("physionet:demo").scores.equals(scores)
    assert site.asked == []


def test_one_record_with_its_annotations_and_names_that_are_wrong(site, score):
    assert list(score("physionet:demo/1.0.0/b", annotator="atr").scores.beats) == [98]
    assert not any("007" in path for path in site.asked)
    (site.files / "RECORDS").write_text("../../escape\n")
    for name, message in [("nodb", "has no nodb"), ("demo/../x", "not name a"), ("demo", "escape")]:
        with pytest.raises(GpuecgError, match=message):
            find_records(f"physionet:{name}")
