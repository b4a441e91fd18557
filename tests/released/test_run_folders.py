"""Runs that released versions wrote. Never regenerate one: add another beside it."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from gpuecg import mismatch_cohort, open_run, report_cohort

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"


def test_the_fixture_of_format_1_is_as_it_was_released():
    digest = hashlib.sha256()
    for file in sorted(filter(Path.is_file, FORMAT_1.rglob("*"))):
        digest.update(file.relative_to(FORMAT_1).as_posix().encode() + file.read_bytes())
    assert digest.hexdigest() == "82de6f926f0b09b9eefa4d6f0bb97e6993107f40ccd61d2bb0088efb75fccc3c"


def test_a_run_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    run = open_run(folder)
    assert json.loads((folder / "run.json").read_text())["format_version"] == 1
    assert list(run.scores.status) == ["ok", "ok", "failed", "ok"]
    stored = pd.read_parquet(folder / "scores.parquet")
    pd.testing.assert_frame_equal(run.scores[stored.columns], stored)
    for row in run.scores.query("status == 'ok'").itertuples():
        assert len(run.beats(row.record)) == row.beats
        assert (len(run.symbols(row.record)), len(run.windows(row.record))) == (row.symbols, 1)
    assert "ecg_nd" in list(report_cohort(run, marker=["mv", "ecg_nd"]).tables["markers"].marker)
    matrix = np.load(folder / "mismatch.npy")
    np.testing.assert_allclose(mismatch_cohort(run, workers=1).matrix, matrix, rtol=1e-5)
