import gzip
import logging
import re
import zipfile

import numpy as np
import pytest

from gpuecg import GpuecgError, Settings, score_cohort
from gpuecg.io.config import read_settings
from gpuecg.io.inputs import find_records as find_listed
from tests import writers


def find_records(inputs):
    return [listed.path for listed in find_listed(inputs)]


def test_folders_patterns_and_names_find_each_record_once(cohort, make_record):
    deep = make_record(cohort / "site [1]" / "d.2")
    (cohort / "._b.hea").write_bytes(b"\0resource fork")
    (cohort / "loop").symlink_to(cohort)
    everything = [cohort / "007.hea", cohort / "b.hea", cohort / "c.hea", deep]
    assert find_records(cohort) == find_records([cohort, cohort / "b"]) == everything
    assert find_records(f"{cohort}/[bc].*") == everything[1:3]
    assert find_records(cohort / "site [1]") == find_records(deep.with_suffix("")) == [deep]


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone", "no such record"), ("b.1", "no such record"), ("*.dat", "no WFDB, EDF")],
)
def test_an_input_with_no_record_is_refused(cohort, name, message):
    with pytest.raises(GpuecgError, match=f"{re.escape(name)}: .*{message}"):
        find_records([cohort, cohort / name])


def test_every_file_of_a_folder_is_a_recording_or_part_of_one_or_is_counted(cohort, caplog):
    signal, table = b"ecg\n" + b"0.1\n0.2\n" * 99, b"id,days\n7,800\n8,900\n"
    (cohort / "d.hea").write_text("r.mat 1 500 9\nr.mat 16+24")
    (cohort / "site").mkdir()
    names = "r.mat e.edf e.npy e.edf.gz e.atr f.MAT g.zip h.doc site/h.doc .i.edf"
    for name in names.split():
        (cohort / name).write_bytes(b"\1\0")
    (cohort / "j.csv.gz").write_bytes(gzip.compress(signal))
    (cohort / "k.csv.gz").write_bytes(gzip.compress(table))
    found = [path.name for path in find_records([cohort, cohort / "[bh].*"])]
    assert found == ["007.hea", "b.hea", "c.hea", "d.hea", "e.edf", "f.MAT", "j.csv.gz"]
    [told] = caplog.records
    total, *kinds = told.getMessage().splitlines()
    assert (told.levelname, total) == ("WARNING", "Passed over 8 files:")
    assert [(int(line.split()[0]), line.rpartition(": ")[2]) for line in kinds] == [
        (2, "h.doc, site/h.doc"), (1, "k.csv.gz"), (1, "g.zip"), (2, "e.edf.gz, e.npy"),
        (1, "e.atr"), (1, ".i.edf"),
    ]  # fmt: skip


def test_annotations_alone_are_no_cause_for_a_warning(cohort, caplog):
    caplog.set_level(logging.INFO, "gpuecg")
    (cohort / "b.atr").touch()
    find_listed(cohort, "atr")
    assert not caplog.records
    find_listed(cohort)
    [told] = caplog.records
    assert (told.levelname, told.getMessage()[-5:]) == ("INFO", "b.atr")


def test_an_archive_fails_alone_and_a_packed_file_keeps_its_name(ecg, tmp_path):
    plain = writers.write_edf(tmp_path / "r.edf", ecg.signal[:5000], 250)
    (tmp_path / "p1.edf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(tmp_path / "p2.zip", "w") as archive:
        archive.write(plain, "r.edf")
    np.savez(tmp_path / "p3.npz", ecg=ecg.signal[:5000], fs=250)
    scores = score_cohort(sorted(tmp_path.glob("p*")), tmp_path / "run", workers=1).scores
    assert list(scores.record + " " + scores.status) == ["p1 ok", "p2 failed", "p3 ok"]
    assert "Unpack it" in scores.reason[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_settings_are_read_however_an_editor_saved_them(tmp_path, encoding, newline):
    path = tmp_path / "settings.toml"
    path.write_text("# fenêtre\nwindow_s = 120\n", encoding, newline=newline)
    assert read_settings(path) == Settings(window_s=120)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windows_s = 1", "Did you mean window_s"),
        ("window_s = 1,5", "not valid TOML.*line 1"),
        ("window_s = '300'", "Give a number from 10"),
        ("window_s = nan", "Give a number"),
        ("window_s = true", "Give a number"),
        ("oversampling = 2.5", "whole number"),
        ("mv_low_hz = 0.6", "less than mv_high_hz"),
        ("mv_low_hz = 0.5499", "no frequency"),
    ],
)
def test_a_bad_setting_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(GpuecgError, match=rf"s\.toml.*{message}"):
        read_settings(tmp_path / "s.toml")
