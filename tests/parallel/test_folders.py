"""Caches and scratch files, where the installation and the home folder are read-only."""

import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
import numba
import pytest

from gpuecg import GpuecgError, folders
from gpuecg.compute import jit
from gpuecg.parallel import clients

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these use Linux's folders")


@pytest.fixture(autouse=True)
def shared(tmp_path, monkeypatch):
    """The temporary folder. Files stand where the other folders would go, which stops root too."""
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()
    (tmp_path / "tiny.py").write_text(
        "from gpuecg.compute.jit import kernel\n@kernel\ndef double(x): return 2 * x\n"
    )
    (tmp_path / "tmp").mkdir()
    moved = ("XDG_", "NUMBA_CACHE_", "MPLCONFIGDIR", "CUPY_CACHE_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(moved)}
    own = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    monkeypatch.setattr(os, "environ", kept | own)
    monkeypatch.setattr(tempfile, "tempdir", own["TMPDIR"])
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    jit._spare_cache.cache_clear()
    yield tmp_path / "tmp"
    jit._spare_cache.cache_clear()


@pytest.fixture
def no_temporary_folder(monkeypatch, tmp_path):
    def refuse():
        raise FileNotFoundError

    monkeypatch.setattr(tempfile, "gettempdir", refuse)
    monkeypatch.setattr(folders, "_IN_MEMORY", str(tmp_path / "shm"))


@pytest.mark.slow
def test_another_process_finds_the_kernel_compiled_and_says_nothing(tmp_path, shared):
    assert runpy.run_path(str(tmp_path / "tiny.py"), run_name="__main__")["double"](2) == 4
    script = (
        "import tiny, matplotlib; matplotlib.get_cachedir()\n"
        "print(tiny.double(2), len(tiny.double.stats.cache_hits))"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(folders.__file__).parents[1])}
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (ran.stdout, ran.stderr) == (b"4 1\n", b"")
    assert [path.stat().st_mode & 0o777 for path in shared.iterdir()] == [0o700]


def test_only_our_own_kernels_move_to_the_private_folder(tmp_path):
    double = runpy.run_path(str(tmp_path / "tiny.py"))["double"]
    assert Path(double.stats.cache_path).is_relative_to(folders.private_folder())
    assert numba.config.CACHE_DIR == ""


@pytest.mark.parametrize("taken_by", ["an open folder", "a link", "a file", "another user"])
def test_a_folder_that_is_not_private_is_passed_over(tmp_path, taken_by):
    first = folders.private_folder()
    if taken_by == "an open folder":
        first.chmod(0o777)
    elif taken_by == "a link":
        first.symlink_to(first.rename(tmp_path / "elsewhere"))
    elif taken_by == "a file":
        first.rmdir()
        first.touch(0o600)
    elif os.geteuid() == 0:
        os.chown(first, 1, 1)
    else:
        pytest.skip("only root can give a folder away")
    second = folders.private_folder()
    assert first != second == folders.private_folder()
    assert second.lstat().st_mode & 0o777 == 0o700


def test_the_caches_of_libraries_move_only_if_they_must(tmp_path):
    names = ("MPLCONFIGDIR", "CUPY_CACHE_DIR")
    folders.redirect_unwritable_caches()
    assert {Path(os.environ[name]).parent for name in names} == {folders.private_folder()}
    # A process that inherits these decides again.
    os.environ |= {"HOME": str(tmp_path), "CUPY_CACHE_DIR": str(tmp_path / "mine")}
    folders.redirect_unwritable_caches()
    assert [*map(os.environ.get, names)] == [None, str(tmp_path / "mine")]


def test_dask_works_in_the_private_folder_unless_its_own_setting_will_do(tmp_path):
    private = folders.private_folder()
    for chosen, used in [(None, private), (tmp_path / "home/x", private), (tmp_path, tmp_path)]:
        with dask.config.set({"temporary-directory": chosen}):
            assert clients._scratch_folder() == str(used)


def test_shared_memory_stands_in_for_a_temporary_folder(no_temporary_folder, tmp_path):
    (tmp_path / "shm").mkdir()
    assert folders.private_folder().parent == tmp_path / "shm"


def test_with_no_folder_at_all_kernels_run_and_a_cluster_is_refused(
    no_temporary_folder, tmp_path, caplog
):
    assert runpy.run_path(str(tmp_path / "tiny.py"))["double"](2) == 4
    assert "Set TMPDIR" in caplog.text
    with pytest.raises(GpuecgError, match=r"Set TMPDIR.*--workers 1"), clients.local_cluster(2):
        pass
